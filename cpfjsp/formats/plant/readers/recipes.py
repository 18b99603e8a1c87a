"""The recipes table."""

import re
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

from cpfjsp.errors import Problem
from cpfjsp.formats import limits
from cpfjsp.formats.plant.readers.machines import Floor
from cpfjsp.formats.plant.readers.resources import Pools
from cpfjsp.formats.plant.readers.settings import Settings
from cpfjsp.formats.plant.readers.slips import warn_of_broken_recipes, warn_of_mixed_steps
from cpfjsp.formats.plant.readers.steps import Row, build_step
from cpfjsp.formats.problems import warn
from cpfjsp.formats.tables.grid import Cell, CellError, printable, to_name
from cpfjsp.formats.tables.layout import key
from cpfjsp.formats.tables.table import DASHES, Table
from cpfjsp.formats.tables.times import Calendar, TimeColumn
from cpfjsp.model import Product
from cpfjsp.model.parts import ANY_PRODUCT, OffShift
from cpfjsp.model.references import circle
from cpfjsp.model.values import Exact, Number, exact, plain

_OFF_SHIFT: dict[str, OffShift] = {"pause": "pause", "run": "run", "avoid": "avoid"}
_YES_OR_NO = {
    **dict.fromkeys(("yes", "y", "true", "1", "x", "ja", "oui", "si", "wahr"), True),
    **dict.fromkeys(("no", "n", "false", "0", "nein", "non", "falsch"), False),
}


class Recipes(NamedTuple):
    """`numbers` holds the typed number of each step of each product, in the order of their places.

    It and `families` include the names of faulty rows, so that other tables can still use them.
    """

    products: dict[str, Product]
    numbers: dict[str, list[int]]
    families: list[str]
    by_quantity: set[str]  # the products of which some length depends on the quantity


def read_recipes(
    table: Table, floor: Floor, pools: Pools, settings: Settings, is_typed: bool = True
) -> Recipes:
    """Only a table that `is_typed` by hand is searched for slips."""
    if settings.version is None:
        _drop_unclear_rate(table)
    names, numbers = table.groups("product"), table.counts("step", least=0)
    rows = _rows(table, floor, pools, settings.calendar)
    recipes: dict[str, dict[int, list[Row]]] = {name: defaultdict(list) for name in names if name}
    for name, number, row in zip(names, numbers, rows, strict=True):
        if name == ANY_PRODUCT:
            table.complain(row.at, "product", "means any other product in changeovers", "Choose another name")
        elif name is not None and number is not None:
            recipes[name][number].append(row)

    by_quantity = {name for name, row in zip(names, rows, strict=True) if name and row.per_unit}
    found = Recipes({}, {}, [row.family for row in rows if row.family], by_quantity)
    for name, recipe in recipes.items():
        steps = _steps(recipe, settings.same_step == "parallel")
        found.numbers[name] = [number for number, _ in steps]
        afters = _predecessors(table, steps)
        built = [build_step(table, floor, own, after) for (_, own), after in zip(steps, afters, strict=True)]
        if built and all(built):
            found.products[name] = Product(name=name, steps=tuple(filter(None, built)))
    if not table.faulty:
        if is_typed:
            first_rows = {
                name: {n: own[0].at for n, own in recipe.items()} for name, recipe in recipes.items()
            }
            warn_of_broken_recipes(table, first_rows)
            floor.check_stages(found.products.values())
        if settings.same_step is None:
            shared = (own for recipe in recipes.values() for own in recipe.values() if len(own) > 1)
            warn_of_mixed_steps(table, shared, stages_too=settings.version != 2)
    return found


def _steps(recipe: dict[int, list[Row]], is_parallel: bool) -> list[tuple[int, list[Row]]]:
    """The number and the rows of each step."""
    if not is_parallel:
        return sorted(recipe.items())
    by_name: dict[tuple[int, str], list[Row]] = defaultdict(list)
    for number, rows in sorted(recipe.items()):
        for row in rows:
            by_name[number, (row.name or "").casefold()].append(row)
    return [(number, rows) for (number, _), rows in by_name.items()]


def _predecessors(table: Table, steps: list[tuple[int, list[Row]]]) -> list[tuple[int, ...] | None]:
    """For each step, the places of those that come first, or None for just the previous one."""
    places: dict[int, tuple[int, ...]] = {}
    for place, (number, _) in enumerate(steps, 1):
        places[number] = (*places.get(number, ()), place)
    if len(places) == len(steps) and "after" not in table:
        return [None] * len(steps)
    before = dict(zip(places, [(), *places.values()], strict=False))
    graph: dict[int, tuple[int, ...]] = {}
    typed: dict[int, int] = {}  # the row that fills `after`, by place
    for place, (number, rows) in enumerate(steps, 1):
        row = next((row for row in rows if row.after is not None), None)
        if row is None or row.after is None:
            graph[place] = before[number]
            continue
        if unknown := [other for other in row.after if other not in places]:
            remedy = f"Choose from {', '.join(map(str, places))}, or type none"
            table.complain(row.at, "after", f"the product has no step {unknown[0]}", remedy)
        graph[place] = tuple(own for other in row.after for own in places.get(other, ()))
        typed[place] = row.at
    if typed and (ring := circle(graph)):
        cause = f"these steps form a circle: {' before '.join(str(steps[place - 1][0]) for place in ring)}"
        at = min(typed[place] for place in ring if place in typed)
        table.complain(at, "after", cause, "Correct it; an empty cell means the previous step")
    return [
        None if place not in typed and after == ((place - 1,) if place > 1 else ()) else after
        for place, after in graph.items()
    ]


def _drop_unclear_rate(table: Table) -> None:
    """Where every row has its duration, a bare rate may as well be what an hour costs."""
    if not table.has("rate") or "duration" not in table or None in table.cells("duration"):
        return
    title = table.title("rate")
    is_bare = key(title.partition("(")[0]).startswith("rate") and not (
        "/" in title and "rate" in table.header.units
    )
    if is_bare or "rate" not in table.header.units:
        cause = f"the column {title!r} may be a cost or a speed, and was ignored"
        remedy = "If it says how many units are made, call it 'units per hour', or set format_version to 2"
        warn(Problem(cause, table.grid.source, "recipes", remedy=remedy))
        del table.header.places["rate"]


def _rows(table: Table, floor: Floor, pools: Pools, calendar: Calendar) -> list[Row]:
    def lengths(column: str) -> list[Number | None]:
        times = TimeColumn(table, column, calendar)
        return times.read(times.duration)

    def machines(cell: Cell) -> tuple[str, ...]:
        text = to_name(cell)
        return tuple(floor.places.all_in(text, "machine", "machines")) if floor.table else (text,)

    columns = zip(
        range(len(table)),
        table.references("stage", floor.stage_names, "stage", "machines"),
        table.parse("machine", machines),
        *map(lengths, ("duration", "min_wait", "max_wait", "setup")),
        _per_unit(table, calendar, lengths("per_unit")),
        table.groups("family"),
        table.parse("name", _label),
        table.parse("after", _step_numbers),
        table.shares("overlap", _check_overlap),
        table.choices("off_shift", _OFF_SHIFT, "Choose from pause, run, avoid"),
        pools.needs(table, "needs"),
        table.choices("holds", _YES_OR_NO, "Type yes or no"),
        strict=True,
    )
    rows = list(map(Row._make, columns))
    for row in rows:
        if row.at not in table.faulty:
            _check_row(table, floor, row)
    return rows


def _per_unit(table: Table, calendar: Calendar, times: list[Number | None]) -> list[Number | None]:
    """`times` are those of the column per_unit, which count for `base_quantity` units."""
    if "base_quantity" in table:
        bases = table.numbers("base_quantity")
        for at, (time, base) in enumerate(zip(times, bases, strict=True)):
            if time and base and base > 0:
                times[at] = plain(Fraction(exact(time)) / exact(base))
    rates = TimeColumn(table, "rate", calendar)
    for at, time in enumerate(rates.read(rates.per_unit)):
        if time is not None and times[at] is not None:
            table.complain(at, "rate", "stands beside a time per unit", "Empty one of the two cells")
        elif time is not None:
            times[at] = time
    return times


def _check_row(table: Table, floor: Floor, row: Row) -> None:
    if row.duration is None and row.per_unit is None:
        column = next(column for column in ("duration", "per_unit", "rate") if column in table)
        table.complain(row.at, column, "is empty", "Give a duration, a time per unit or a rate")
    if row.machines is None and row.stage is None:
        column = "stage" if "stage" in table or "machine" not in table else "machine"
        table.complain(row.at, column, "is empty", "Name the stage or the machine that runs this step")
    elif floor.table and row.stage and not all(floor.is_in(name, row.stage) for name in row.machines or ()):
        table.complain(row.at, "machine", f"is not in stage {row.stage!r}", "Correct one of the two")


def _label(cell: Cell) -> str:
    """Nothing refers to a step's name, so any cell will do."""
    text = printable(cell) if isinstance(cell, str) else str(cell).removesuffix(".0")
    return text[: limits.NAME_LENGTH].rstrip()


def _step_numbers(cell: Cell) -> tuple[int, ...] | None:
    text = to_name(cell)
    if text in DASHES or key(text) == "none":
        return ()
    items = [item.removesuffix(".0") for item in re.split(r"[;,|\s]+", text) if item]
    if not items or not all(item.isdecimal() for item in items):
        raise CellError("is not a list of step numbers", "Type it as 10; 20, or none")
    return tuple(dict.fromkeys(map(int, items)))


def _check_overlap(share: Exact) -> None:
    if not 0 <= share <= 1:
        raise CellError("must be a share from 0% to 100%", "Type it as 75% or 0.75")
