"""Reads the papers' instances: Python files of literal assignments, which are parsed and never run."""

import ast
import warnings
from typing import Any

from pydantic import BaseModel, Field

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats import limits
from cpfjsp.formats.problems import Problems, model_errors, suggestion, warn
from cpfjsp.formats.text import decode
from cpfjsp.model import Changeover, Instance, Machine, Order, Product, Step
from cpfjsp.model.values import Amount, Frozen, Name, Number, SignedAmount

Recipe = list[dict[int, Number]]  # for each step, its duration on each machine number

_LITERALS_ONLY = "The file is read, never run, so it may hold only lines such as jobs = [0, 1]"


class _Order(Frozen):
    product: Name
    due: SignedAmount | None = None


class _Assignments(BaseModel):
    nr_machines: int | None = None
    nr_jobs: int | None = None
    machines: list[int]
    jobs: list[int]
    orders: dict[int, _Order]
    operations: dict[int, list[int]]
    alternatives: dict[tuple[int, int], list[int]] = Field(alias="machineAlternatives")
    durations: dict[tuple[int, int, int], Amount] = Field(alias="processingTimes")
    changeovers: dict[tuple[int, Name, Name], Amount] = Field(alias="changeOvers")


def read_papers(data: bytes, name: str, source: str) -> Instance:
    limits.enforce(len(data), limits.PYTHON_FILE_BYTES, "bytes", source)
    values, rows = _literals(decode(data, source), source)
    with model_errors(source):
        given = _Assignments.model_validate(values)
        recipes = _recipes(given, source, rows)
        stage_of = _stages([set(step) for recipe in recipes.values() for step in recipe])
        products, product_of = _products(given, recipes, stage_of)
        ordered = {given.orders[job].product for job in given.jobs}
        return Instance(
            name=name,
            machines=tuple(Machine(name=f"M{m}", stage=stage_of.get(m)) for m in given.machines),
            products=tuple(products),
            orders=tuple(
                Order(name=f"J{job}", product=product_of[job], due=given.orders[job].due)
                for job in given.jobs
            ),
            changeovers=tuple(
                Changeover(machine=f"M{machine}", from_product=old, to_product=new, duration=duration)
                for (machine, old, new), duration in given.changeovers.items()
                if duration and {old, new} <= ordered
            ),
        )


def _literals(text: str, source: str) -> tuple[dict[str, Any], dict[str, int]]:
    """The value and the row of each assignment."""
    known = [field.alias or name for name, field in _Assignments.model_fields.items()]
    values, rows = {}, {}
    for statement in _parse(text, source).body:
        match statement:
            case ast.Assign(targets=[ast.Name(id=name)], value=value):
                try:
                    values[name], rows[name] = ast.literal_eval(value), statement.lineno
                except (ValueError, TypeError, RecursionError, OverflowError):
                    cause = f"{name} is not a plain value"
                    raise InputError(
                        Problem(cause, source, row=value.lineno, remedy=_LITERALS_ONLY)
                    ) from None
                if name not in known:
                    warn(
                        Problem(f"{name} was ignored", source, row=rows[name], remedy=suggestion(name, known))
                    )
            case ast.Expr(value=ast.Constant()):
                pass  # a docstring
            case _:
                raise InputError(
                    Problem("is no assignment", source, row=statement.lineno, remedy=_LITERALS_ONLY)
                )
    return values, rows


def _parse(text: str, source: str) -> ast.Module:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(text)
    except SyntaxError as error:
        raise InputError(Problem(f"is not valid Python: {error.msg}", source, row=error.lineno)) from None
    except (ValueError, RecursionError, MemoryError):
        raise InputError(Problem("is not valid Python, or is nested too deeply", source)) from None


def _recipes(given: _Assignments, source: str, rows: dict[str, int]) -> dict[int, Recipe]:
    """`operations` says which steps exist; the published files have stray keys for others."""
    problems = Problems()

    def entry(name: str, table: dict[Any, Any], key: object, default: Any) -> Any:
        if key not in table:
            problems.add(Problem(f"{name} has no entry for {key}", source, row=rows[name]))
        return table.get(key, default)

    for name, stated, listed in (
        ("machines", given.nr_machines, given.machines),
        ("jobs", given.nr_jobs, given.jobs),
    ):
        if stated not in (None, len(listed)):
            problems.add(
                Problem(f"nr_{name} is {stated}, but {len(listed)} are listed", source, row=rows[name])
            )
    recipes = {}
    for job in given.jobs:
        entry("orders", given.orders, job, None)
        recipes[job] = [
            {
                machine: entry("processingTimes", given.durations, (job, step, machine), 0)
                for machine in entry("machineAlternatives", given.alternatives, (job, step), [])
            }
            for step in entry("operations", given.operations, job, [])
        ]
    problems.raise_if_any()
    return recipes


def _stages(eligible: list[set[int]]) -> dict[int, str]:
    """The files name no stages, but where the steps' sets of machines never overlap, those are the stages."""
    groups = sorted({tuple(sorted(machines)) for machines in eligible})
    stage_of = {machine: f"stage{number}" for number, group in enumerate(groups, 1) for machine in group}
    return stage_of if len(stage_of) == sum(map(len, groups)) else {}


def _products(
    given: _Assignments, recipes: dict[int, Recipe], stage_of: dict[int, str]
) -> tuple[list[Product], dict[int, str]]:
    """A job that departs from its product's recipe gets a product of its own, with the same changeovers."""
    first: dict[str, Recipe] = {}
    products, product_of = {}, {}
    for job, recipe in recipes.items():
        product = given.orders[job].product
        family = None if first.setdefault(product, recipe) == recipe else product
        name = product_of[job] = f"{product} (J{job})" if family else product
        if name not in products:
            products[name] = Product(name=name, steps=tuple(_step(step, stage_of, family) for step in recipe))
    return list(products.values()), product_of


def _step(durations: dict[int, Number], stage_of: dict[int, str], family: str | None) -> Step:
    if stage_of and len(set(durations.values())) == 1:
        machine, duration = next(iter(durations.items()))
        return Step(stage=stage_of[machine], duration=duration, family=family)
    return Step(durations={f"M{machine}": time for machine, time in durations.items()}, family=family)
