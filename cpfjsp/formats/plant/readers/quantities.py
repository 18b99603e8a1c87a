"""The quantity of each order, and the batches that it is made in."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from cpfjsp.errors import Problem
from cpfjsp.formats.problems import note, warn
from cpfjsp.formats.tables.grid import Cell, CellError, Unreadable
from cpfjsp.formats.tables.layout import QUANTITY_UNITS, key
from cpfjsp.formats.tables.numbers import NumberReader
from cpfjsp.formats.tables.table import DASHES, Table
from cpfjsp.model.values import Exact, Number, plain

_WITH_UNIT = re.compile(r"(.*\d) ?([^\W\d]+)\.?")
_FOR_A_BATCH = re.compile("duration|dauer|batch|total|fixed|expected")


class Batches(NamedTuple):
    """So many batches of `size`, but for the `last`."""

    number: int
    size: Number = 1
    last: Number = 1


def read_batches(table: Table, needed: Sequence[bool], keeps_all: bool) -> list[Batches]:
    """`needed` tells the rows whose lengths depend on the quantity.

    The others may hold anything there. With `keeps_all`, what is a number is kept all the same.
    """
    counts = table.counts("batches", least=1)
    if "quantity" not in table and "batch_size" not in table:
        return [Batches(count or 1) for count in counts]
    filled = zip(table.cells("quantity"), table.cells("batch_size"), strict=True)
    is_split = [all(cell not in (None, *DASHES) for cell in cells) for cells in filled]
    read = [first or second for first, second in zip(needed, is_split, strict=True)]
    quantities, sizes = (
        _amounts(table, "quantity", read, keeps_all),
        _amounts(table, "batch_size", read, False),
    )
    batches, repeated = [], []
    for at, (count, quantity, size) in enumerate(zip(counts, quantities, sizes, strict=True)):
        if quantity and size:
            number = math.ceil(Fraction(quantity) / size)
            if count not in (None, number):
                cause = f"contradicts the quantity and the batch size, which make {number:,}"
                table.complain(at, "batches", cause, "Empty one of the cells")
            batches.append(Batches(number, plain(size), plain(quantity - (number - 1) * size)))
            continue
        each = plain(size or 1) if quantity is None else plain(quantity)
        batches.append(Batches(count or 1, each, each))
        if needed[at] and quantity and (count or 1) > 1:
            repeated.append(at)
    if repeated:
        remedy = "To split a quantity, give `batch_size` in place of `batches`"
        warn(
            table.problem(
                repeated[0], "quantity", "each of the batches was given this whole quantity", remedy
            )
        )
    return batches


def _amounts(table: Table, column: str, needed: Sequence[bool], keeps_all: bool) -> list[Exact | None]:
    cells = [_without_unit(cell) for cell in table.cells(column)]
    read = NumberReader(cells, (), table.grid, table.decimal_mark)
    read.keeps_decimals = True
    amounts: list[Exact | None] = [None] * len(cells)
    for at, cell in enumerate(cells):
        if cell is None or cell in DASHES or not (needed[at] or keeps_all):
            continue
        try:
            if isinstance(cell, Unreadable):
                raise CellError(cell.cause, cell.remedy)
            amount = read(cell)
            if amount < 0:
                raise CellError("must not be negative", "Type 0 or more")
            amounts[at] = amount
        except CellError as error:
            if needed[at]:
                table.complain(at, column, error.cause, error.remedy)
    return amounts


def _without_unit(cell: Cell) -> Cell:
    found = _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) else None
    return found[1] if found and key(found[2]) in QUANTITY_UNITS else cell


def report_unused_quantities(orders: Table, recipes: Table, is_versioned: bool) -> None:
    """For recipes without any time per unit. An order system's run time is often a piece's."""
    if set(orders.cells("quantity")) <= {None, 1, "1"} or "duration" not in recipes:
        return
    title, source = recipes.title("duration"), recipes.grid.source
    if not _FOR_A_BATCH.search(key(title)):
        cause = (
            f"the column {title!r} may be the time for one piece or for a whole batch. "
            "It was read as a batch's, so the quantities change no length"
        )
        remedy = "Call it per_unit if it is a piece's, or duration if it is a batch's"
        warn(Problem(cause, source, "recipes", remedy=remedy))
    elif not is_versioned:
        cause = f"the quantities change no length, since {title!r} is the time for a whole batch"
        note(Problem(cause, source, "recipes", remedy="A time for each piece goes in a column per_unit"))
