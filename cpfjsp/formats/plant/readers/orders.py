"""The orders table."""

import re
from bisect import bisect_left
from functools import partial
from typing import NamedTuple

from cpfjsp.errors import Problem
from cpfjsp.formats import limits
from cpfjsp.formats.plant.readers.quantities import read_batches
from cpfjsp.formats.plant.readers.recipes import Recipes
from cpfjsp.formats.plant.readers.settings import Settings
from cpfjsp.formats.problems import note, some
from cpfjsp.formats.tables.grid import Cell, CellError, to_name
from cpfjsp.formats.tables.layout import key
from cpfjsp.formats.tables.names import Names
from cpfjsp.formats.tables.table import DASHES, Table
from cpfjsp.formats.tables.times import TimeColumn
from cpfjsp.model import Order
from cpfjsp.model.references import circle
from cpfjsp.model.values import Number

_OVER = re.compile(
    "done|completed?|finished|closed|cancell?ed|cancel|delivered|shipped|deleted|technicallycompleted?"
    "|erledigt|fertig|abgeschlossen|storniert"
)
# SAP lists several codes in a cell: confirmed, technically completed, closed, delivered, to be deleted.
_SAP_OVER = {"CNF", "TECO", "CLSD", "DLV", "DLT", "DLFL"}


class Orders(NamedTuple):
    """`batches` gives the orders that each name stands for, which are none for a row that was left out."""

    orders: list[Order]
    batches: dict[str, list[str]]


def is_over(status: Cell) -> bool:
    """Whether a status says that no work is left."""
    return isinstance(status, str) and bool(_OVER.fullmatch(key(status)) or _SAP_OVER & {*status.split()})


def read_orders(table: Table, recipes: Recipes | None, settings: Settings) -> Orders:
    """One order a batch."""
    left_out = _leave_out_by_status(table)
    numbers = recipes.numbers if recipes else None
    names, products = table.names("order"), table.references("product", numbers, "product", "recipes")
    table.refuse_repeats("order", names, "order")
    steps = [(numbers or {}).get(product or "") or [] for product in products]
    needed = [bool(recipes and product in recipes.by_quantity) for product in products]
    batches = read_batches(table, needed, keeps_all=settings.version == 2)
    total = sum(own.number * (len(recipe) or 1) for own, recipe in zip(batches, steps, strict=True))
    limits.enforce(total, limits.STEPS, "steps", table.grid.source)

    firsts = _first_places(table, names, steps)
    batch_names = _batch_names(table, names, [own.number for own in batches])
    planned = [own if first else [] for own, first in zip(batch_names, firsts, strict=True)]
    known: dict[str, list[str]] = {name: [] for name in left_out}
    known |= {batch: [batch] for own in planned if len(own) > 1 for batch in own}
    known |= {name: own for name, own in zip(names, planned, strict=True) if name}
    afters = _predecessors(table, planned, known)

    release, due, deadline, weight = (
        TimeColumn(table, column, settings.calendar) for column in ("release", "due", "deadline", "weight")
    )
    columns = zip(
        planned,
        products,
        release.read(release.moment),
        due.read(due.due),
        deadline.read(partial(_deadline, deadline)),
        weight.read(weight.weight),
        batches,
        afters,
        firsts,
        strict=True,
    )
    # Each value has been checked in its cell; validating it again for every order would double the time.
    orders = [
        Order.model_construct(
            name=name,
            product=product,
            release=earliest or 0,
            due=soft,
            deadline=hard,
            weight=1 if w is None else w,
            quantity=sizes.last if name is own[-1] else sizes.size,
            after=after,
            from_step=first,
        )
        for own, product, earliest, soft, hard, w, sizes, after, first in columns
        for name in own
        if product
    ]
    if not orders and not table.problems.any_found():
        table.problems.add(Problem("has no order with work left to plan", table.grid.source, "orders"))
    return Orders(orders, known)


def _leave_out_by_status(table: Table) -> list[str]:
    """Nothing else in such a row is read, since its product may be long gone. Gives their names."""
    statuses = table.cells("status")
    over = set(filter(is_over, set(statuses)))
    if not over:
        return []
    cells = [cell for cell, status in zip(table.cells("order"), statuses, strict=True) if status in over]
    names = [str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell) for cell in cells]
    cause = f"left out {len(names):,} order(s) whose status is {some(sorted(map(str, over)))}: {some(names)}"
    note(Problem(cause, table.grid.source, "orders"))
    table.keep(at for at, status in enumerate(statuses) if status not in over)
    return names


def _first_places(table: Table, names: list[str | None], steps: list[list[int]]) -> list[int]:
    """The place of each order's first step that is not done, or 0 if all are."""
    places, done = [], []
    for name, numbers, first in zip(names, steps, table.counts("from_step", least=0), strict=True):
        place = 1 if first is None else bisect_left(numbers, first) + 1
        if numbers and place > len(numbers):
            place = 0
            done.append(name or "")
        places.append(place)
    if done:
        cause = f"left out {len(done):,} order(s) whose from_step lies beyond their last step: {some(done)}"
        note(Problem(cause, table.grid.source, "orders"))
    return places


def _predecessors(
    table: Table, planned: list[list[str]], known: dict[str, list[str]]
) -> list[tuple[str, ...]]:
    names = Names(known)

    def batches(cell: Cell) -> tuple[str, ...]:
        text = to_name(cell)
        if text.casefold() in (*DASHES, "none") and not names.find(text):
            return ()
        return tuple(
            dict.fromkeys(own for name in names.all_in(text, "order", "orders") for own in known[name])
        )

    afters = [after or () for after in table.parse("after", batches)]
    graph = {batch: after for own, after in zip(planned, afters, strict=True) if after for batch in own}
    if ring := circle(graph):
        at = next(at for at, own in enumerate(planned) if not set(own).isdisjoint(ring))
        cause = f"these orders form a circle: {' before '.join(ring)}"
        table.complain(at, "after", cause, "Take one of them out of its cell")
    return afters


def _deadline(times: TimeColumn, cell: Cell) -> Number:
    deadline = times.due(cell)
    if deadline < 0:
        raise CellError(
            "lies before the start of the plan", "Move it, or make it a due date, which may be past"
        )
    return deadline


def _batch_names(table: Table, names: list[str | None], batches: list[int]) -> list[list[str]]:
    single = {name: at for at, name in enumerate(names) if batches[at] == 1}
    result = []
    for at, (name, count) in enumerate(zip(names, batches, strict=True)):
        own = [] if name is None else [name] if count == 1 else [f"{name}-{n + 1}" for n in range(count)]
        if count > 1 and (taken := next((batch for batch in own if batch in single), None)):
            cause = f"its batch {taken} has the name of the order in row {table.row_number(single[taken])}"
            table.complain(at, "order", cause, "Rename one of the two")
        result.append(own)
    return result
