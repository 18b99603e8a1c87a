"""Reads a schedule. Whether it fits the instance is for the checker and the warm start to say."""

from contextlib import suppress
from functools import lru_cache
from typing import Any

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats import limits, stored
from cpfjsp.formats.fields import validated
from cpfjsp.formats.plant.schedule_layout import SCHEDULE, SCHEDULE_2
from cpfjsp.formats.problems import Problems, model_errors, shown, warn
from cpfjsp.formats.schedule.edits import Times, with_edited_dates
from cpfjsp.formats.schedule.fitting import fitted
from cpfjsp.formats.schedule.times import read_times
from cpfjsp.formats.tables.dates import DateReader
from cpfjsp.formats.tables.delimited import read_csv
from cpfjsp.formats.tables.grid import CellError, Grid
from cpfjsp.formats.tables.header import has_header
from cpfjsp.formats.tables.layout import Layout, key
from cpfjsp.formats.tables.table import Table
from cpfjsp.formats.text import guess_code_page, unicode_text
from cpfjsp.model import Instance, Schedule, check
from cpfjsp.model.rules import format_version
from cpfjsp.model.values import Number, exact, plain

_PAPERS_TITLES = {"order": "job", "step": "operation", "end": "completion"}
_PAPERS_DECIMALS = 4  # their times come from a MILP solver, as in 7.999999997

_key = lru_cache(maxsize=100)(key)


def schedule_from_json(data: bytes, source: str, instance: Instance) -> Schedule:
    document = {key(name): value for name, value in stored.load_fields("schedule", data, source).items()}
    steps = document.get("steps")
    if not isinstance(steps, list):
        raise InputError(Problem("has no list of `steps`, so it is no schedule", source))
    limits.enforce(len(steps), limits.STEPS, "steps", source)
    fields = {key(column.name) for column in _layout(instance).columns} - {"formatversion"}
    rows = [
        {name: row[name] for name in row if _key(name) in fields} if isinstance(row, dict) else row
        for row in steps
    ]
    _warn_of_other_calendar(document, instance, source)
    return fitted(validated(Schedule, {"steps": rows}, source), instance)


def schedule_from_csv(data: bytes, source: str, instance: Instance) -> Schedule:
    code_page = None
    if unicode_text(data) is None:
        names = [order.name + order.product for order in instance.orders]
        names += [part.name for part in instance.machines] + [part.name for part in instance.resources]
        code_page = guess_code_page([data], "".join(names))
    return _from_grid(read_csv(data, source, SCHEDULE, code_page), instance, _layout(instance))


def schedule_from_workbook(data: bytes, source: str, instance: Instance) -> Schedule:
    from cpfjsp.formats.tables.workbook import Workbook

    book, layout = Workbook(data, source), _layout(instance)
    for title in book.titles:
        for row in book.grid(title).rows if key(title) == "summary" else ():
            if key(row[0]) == "formatversion" and len(row) > 1:
                stored.check_version(row[1], source)
                layout = SCHEDULE if row[1] in (1, "1") else layout
    return _from_grid(book.find(SCHEDULE.names, lambda grid: has_header(grid, SCHEDULE)), instance, layout)


def _layout(instance: Instance) -> Layout:
    return SCHEDULE if format_version(instance) == 1 else SCHEDULE_2


def _from_grid(grid: Grid, instance: Instance, layout: Layout) -> Schedule:
    problems = Problems()
    table = Table(grid, layout, problems)
    limits.enforce(len(table), limits.STEPS, "steps", grid.source)
    if not len(table):
        raise InputError(Problem("has no rows below its header", grid.source))
    for version in set(table.cells("format_version")) - {None}:
        stored.check_version(version, grid.source)

    orders, machines, times = table.names("order"), table.names("machine"), read_times(table, instance)
    papers = all(key(table.header.titles[column]) == title for column, title in _PAPERS_TITLES.items())
    steps = table.counts("step", least=0 if papers else 1)
    needs = [text or "" for text in table.names("needs")] if "needs" in table else [None] * len(table)
    problems.raise_if_any()
    if papers and 0 in steps:
        steps = [(step or 0) + 1 for step in steps]
        orders = _named(orders, [order.name for order in instance.orders], "J")
        machines = _named(machines, [machine.name for machine in instance.machines], "M")
        times = {column: _without_noise(own) for column, own in times.items()}

    def schedule(times: Times) -> Schedule:
        columns: dict[str, list[Any]] = {"order": orders, "step": steps, "machine": machines, "needs": needs}
        columns |= times
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        with model_errors(grid.source):
            return fitted(Schedule.model_validate({"steps": rows}), instance)

    return schedule(
        with_edited_dates(table, instance, times, lambda own: check(instance, schedule(own)).valid)
    )


def _without_noise(times: list[Number | None]) -> list[Number | None]:
    return [None if time is None else plain(exact(round(time, _PAPERS_DECIMALS))) for time in times]


def _named(numbers: list[str | None], known: list[str], letter: str) -> list[str | None]:
    """The papers count from 0. Job 3 is `J3` in their own plants, and the fourth order in any other."""
    if all(name.removeprefix(letter).isdecimal() for name in known) and f"{letter}0" in known:
        names = {
            text: letter + text.removesuffix(".0") for text in filter(None, numbers) if text[0].isdigit()
        }
    elif set(numbers) <= set(known):
        names = {}
    else:
        names = {f"{at}{point}": name for at, name in enumerate(known) for point in ("", ".0")}
    return [number and names.get(number, number) for number in numbers]


def _warn_of_other_calendar(document: dict[str, Any], instance: Instance, source: str) -> None:
    """The times are numbers, which mean something else once the plant's start or unit has changed."""
    start, unit = document.get("start"), document.get("timeunit")
    with suppress(CellError):
        start = DateReader([], None)(start) if isinstance(start, str) else None
        for name, own, plants in (
            ("start", start, instance.start),
            ("time_unit", unit, instance.time_unit),
            ("timezone", document.get("timezone"), instance.timezone),
        ):
            if own and plants and own != plants:
                cause = f"has the {name} {shown(own)}, but its times were read with the plant's, {plants}"
                warn(Problem(cause, source))
