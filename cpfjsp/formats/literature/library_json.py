"""Reads the JSON in which FJSPLib and JSPLib publish their shops."""

from collections import defaultdict
from typing import Annotated, Any

from pydantic import Field

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats.fields import validated
from cpfjsp.formats.literature.shop import Shop, shop_of_graph
from cpfjsp.model import Instance
from cpfjsp.model.values import Count, Frozen, Number, Time


class _Option(Frozen):
    operation: Count
    option: Count | None = None
    machine: Count
    duration: Time


class _JobsOption(_Option):
    job: Count


class _Precedence(Frozen):
    before: Count
    after: Count
    job: int | str | None = None


class _FlexibleShop(Frozen):
    operations: Annotated[list[_Option], Field(min_length=1)]
    precedences: list[_Precedence]


class _JobShop(Frozen):
    data: Annotated[list[_JobsOption], Field(min_length=1)]


def is_library_json(fields: dict[str, Any]) -> bool:
    keys = {name.strip().lower() for name in fields}
    return bool(keys & {"operations", "data"}) and not keys & {"products", "orders"}


def read_library_json(fields: dict[str, Any], name: str, source: str) -> Instance:
    """Single values, such as the family and the year, only describe the shop."""
    lists = {key.strip().lower(): value for key, value in fields.items() if isinstance(value, list | dict)}
    shop = _job_shop(lists, source) if "data" in lists else _flexible_shop(lists, source)
    return shop.instance(name, source)


def _flexible_shop(lists: dict[str, Any], source: str) -> Shop:
    document = validated(_FlexibleShop, lists, source)
    operations: dict[int, dict[int, Number]] = defaultdict(dict)
    for at, row in enumerate(document.operations):
        _add(operations[row.operation], row, f"operations[{at}]", source)
    for at, arc in enumerate(document.precedences):
        if unknown := [number for number in (arc.before, arc.after) if number not in operations]:
            raise InputError(Problem(f"precedences[{at}]: there is no operation {min(unknown)}", source))
    arcs = [(arc.before, arc.after, arc.job) for arc in document.precedences]
    return shop_of_graph(operations, list(arcs), sorted({row.machine for row in document.operations}), source)


def _job_shop(lists: dict[str, Any], source: str) -> Shop:
    rows = validated(_JobShop, lists, source).data
    jobs: dict[int, dict[int, dict[int, Number]]] = defaultdict(lambda: defaultdict(dict))
    for at, row in enumerate(rows):
        _add(jobs[row.job][row.operation], row, f"data[{at}]", source)
    steps = [[jobs[job][step] for step in sorted(jobs[job])] for job in sorted(jobs)]
    return Shop(steps, sorted({row.machine for row in rows}))


def _add(durations: dict[int, Number], row: _Option, place: str, source: str) -> None:
    if row.machine in durations:
        raise InputError(
            Problem(f"{place}: operation {row.operation} lists machine {row.machine} twice", source)
        )
    durations[row.machine] = row.duration
