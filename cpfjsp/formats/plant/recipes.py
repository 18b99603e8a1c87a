"""The recipes table."""

from collections import defaultdict
from typing import NamedTuple

from cpfjsp.formats.plant.machines import Floor
from cpfjsp.formats.plant.slips import warn_of_broken_recipes
from cpfjsp.formats.tables.table import Table
from cpfjsp.formats.tables.times import Calendar, TimeColumn
from cpfjsp.model import Product, Step
from cpfjsp.model.parts import ANY_PRODUCT
from cpfjsp.model.values import Number

_ONE_A_STEP = ("stage", "min_wait", "max_wait", "family")


class Recipes(NamedTuple):
    """`lengths` and `families` include the names of faulty rows, so that other tables can still use them."""

    products: list[Product]
    lengths: dict[str, int]
    families: list[str]


class _Row(NamedTuple):
    at: int
    stage: str | None
    machine: str | None
    duration: Number | None
    min_wait: Number | None
    max_wait: Number | None
    family: str | None


def read_recipes(table: Table, floor: Floor, calendar: Calendar) -> Recipes:
    names, numbers, rows = (
        table.groups("product"),
        table.counts("step", least=0),
        _rows(table, floor, calendar),
    )
    recipes: dict[str, dict[int, list[_Row]]] = {name: defaultdict(list) for name in names if name}
    for name, number, row in zip(names, numbers, rows, strict=True):
        if name == ANY_PRODUCT:
            table.complain(row.at, "product", "means any other product in changeovers", "Choose another name")
        elif name is not None and number is not None:
            recipes[name][number].append(row)

    products = []
    for name, recipe in recipes.items():
        steps = [_step(table, recipe[number]) for number in sorted(recipe)]
        if steps and all(steps):
            products.append(Product(name=name, steps=tuple(filter(None, steps))))
    if not table.faulty:
        first_rows = {name: {n: step[0].at for n, step in recipe.items()} for name, recipe in recipes.items()}
        warn_of_broken_recipes(table, first_rows)
        floor.check_stages(products)
    families = [row.family for row in rows if row.family]
    return Recipes(products, {name: len(recipe) for name, recipe in recipes.items()}, families)


def _rows(table: Table, floor: Floor, calendar: Calendar) -> list[_Row]:
    def lengths(column: str) -> list[Number | None]:
        times = TimeColumn(table, column, calendar)
        return times.read(times.duration)

    places = floor.places.known if floor.table else None
    columns = zip(
        range(len(table)),
        table.references("stage", floor.stage_names, "stage", "machines"),
        table.references("machine", places, "machine", "machines"),
        *map(lengths, ("duration", "min_wait", "max_wait")),
        table.groups("family"),
        strict=True,
    )
    return [_placed(table, floor, _Row._make(values)) for values in columns]


def _placed(table: Table, floor: Floor, row: _Row) -> _Row:
    """Check where the row runs. A stage in the machine column means the whole stage."""
    if row.at in table.faulty:
        return row
    if row.machine is None:
        if row.stage is None:
            table.complain(row.at, "stage", "is empty", "Name the stage or the machine that runs this step")
    elif floor.table:
        if row.stage not in (None, floor.stage_of.get(row.machine, row.machine)):
            table.complain(row.at, "machine", f"is not in stage {row.stage!r}", "Correct one of the two")
        elif row.machine not in floor.stage_of:
            return row._replace(stage=row.machine, machine=None)
    return row


def _step(table: Table, rows: list[_Row]) -> Step | None:
    if any(row.at in table.faulty for row in rows):
        return None
    _refuse_repeated_machines(table, rows)
    shared = {column: _agreed(table, rows, column) for column in _ONE_A_STEP}
    least, most = shared["min_wait"].min_wait or 0, shared["max_wait"].max_wait
    if most is not None and most < least:
        table.complain(
            shared["max_wait"].at, "max_wait", f"is below min_wait {least}", "Correct one of the two"
        )
    if any(row.at in table.faulty for row in rows):
        return None
    return Step(
        stage=shared["stage"].stage,
        duration=None if rows[0].machine else rows[0].duration,
        durations={row.machine: row.duration or 0 for row in rows if row.machine},
        min_wait=least,
        max_wait=most,
        family=shared["family"].family,
    )


def _refuse_repeated_machines(table: Table, rows: list[_Row]) -> None:
    seen = {rows[0].machine: rows[0]}
    for row in rows[1:]:
        earlier = seen.get(row.machine) or seen.get(None) or (rows[0] if row.machine is None else None)
        if earlier:
            cause = f"this step of the product is already in row {table.row_number(earlier.at)}"
            table.complain(
                row.at, "step", cause, "Give a step one row for its stage, or one for each machine"
            )
        seen.setdefault(row.machine, row)


def _agreed(table: Table, rows: list[_Row], column: str) -> _Row:
    """The first row of a step that fills `column`; the others must leave it empty or agree."""
    first, *others = [row for row in rows if getattr(row, column) is not None] or rows[:1]
    for row in others:
        if getattr(row, column) != getattr(first, column) and row.at not in table.faulty:
            cause = f"contradicts row {table.row_number(first.at)}, which is about the same step"
            table.complain(row.at, column, cause, "Make the two equal, or leave the cells empty")
    return first
