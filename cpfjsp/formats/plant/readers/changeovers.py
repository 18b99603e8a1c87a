"""The changeovers table, as a list or as a from/to matrix."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Literal

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats.plant.layouts import CHANGEOVERS
from cpfjsp.formats.plant.readers.machines import Floor
from cpfjsp.formats.plant.readers.settings import Settings
from cpfjsp.formats.problems import Problems, shown, suggestion, warn
from cpfjsp.formats.tables.grid import Cell, CellError, Grid, to_name
from cpfjsp.formats.tables.header import Header, has_header, is_remark
from cpfjsp.formats.tables.layout import HEADER_WITHIN, Column, Layout, key
from cpfjsp.formats.tables.names import Names
from cpfjsp.formats.tables.table import DASHES, Table
from cpfjsp.formats.tables.times import TimeColumn
from cpfjsp.formats.tables.units import unit_named
from cpfjsp.model import Changeover
from cpfjsp.model.parts import ANY_PRODUCT, FORBIDDEN
from cpfjsp.model.values import Number

Duration = Number | Literal["forbidden"]

_FORBIDDEN_WORDS = ("forbidden", "notallowed", "never", "prohibited", "verboten", "verboden", "interdit")
_MARGIN = Layout(
    "changeovers",
    (
        *(column for column in CHANGEOVERS.columns if column.name != "duration"),
        Column("corner", synonyms="from to, product, products, von nach, changeover, changeovers, setup"),
    ),
)


class ChangeoverReader:
    """`products` are the names that a row may use; None if the recipes could not be read."""

    def __init__(
        self, floor: Floor, products: Collection[str] | None, settings: Settings, problems: Problems
    ) -> None:
        self._floor, self._settings, self._problems = floor, settings, problems
        self._products = None if products is None else dict.fromkeys([*products, ANY_PRODUCT])
        self._names = Names(self._products or ())

    def read(self, grid: Grid) -> list[Changeover]:
        at = None if has_header(grid, CHANGEOVERS) else self._matrix_header(grid)
        if at is None:
            rows = self._from_list(grid)
        else:
            rows = [row for block, top in self._blocks(grid, at) for row in self._from_matrix(block, top)]
        return self._for_each_copy(rows) if self._floor.copies else rows

    def _for_each_copy(self, rows: list[Changeover]) -> list[Changeover]:
        """A row for one of the copies beats that for all of them."""
        typed = {(row.machine, row.from_product, row.to_product) for row in rows}
        return [
            row.model_copy(update={"machine": scope})
            for row in rows
            for scope in self._floor.spread(row.machine)
            if scope == row.machine or (scope, row.from_product, row.to_product) not in typed
        ]

    def _table(self, grid: Grid, layout: Layout, header: Header | None = None) -> Table:
        table = Table(grid, layout, self._problems, header)
        table.decimal_mark = self._settings.decimal_mark
        return table

    def _from_list(self, grid: Grid) -> list[Changeover]:
        table = self._table(grid, CHANGEOVERS)
        scopes = self._floor.scopes(table)
        olds, news = (table.references(end, self._products, "product", "recipes") for end in ("from", "to"))
        pairs = list(zip(scopes, olds, news, strict=True))
        table.refuse_repeats(
            "to", (None if at in table.faulty else p for at, p in enumerate(pairs)), "changeover"
        )
        return [
            Changeover(machine=scope, from_product=old, to_product=new, duration=duration)
            for (scope, old, new), duration in zip(pairs, self._durations(table, "duration"), strict=True)
            if old and new and duration is not None
        ]

    def _durations(self, table: Table, column: str) -> list[Duration | None]:
        times = TimeColumn(table, column, self._settings.calendar)

        def duration(cell: Cell) -> Duration:
            if not isinstance(cell, str) or any(map(str.isdigit, cell)):
                return times.duration(cell)
            if key(cell) in _FORBIDDEN_WORDS:
                return FORBIDDEN
            raise CellError("is not a length of time", "Type a number, or the word forbidden")

        return table.parse_quantity(column, duration)

    def _matrix_header(self, grid: Grid) -> int | None:
        """The first row in which products stand side by side, or a single one beside a corner."""
        for at, row in enumerate(grid.rows[:HEADER_WITHIN]):
            columns = CHANGEOVERS.columns_in(row) & {"from", "to", "duration"}
            has_products = self._products and any(map(self._product, row))
            if {"from", "to"} <= columns or (
                len(columns) > 1 and not has_products and not self._is_title(grid, at)
            ):
                return None  # a list that lacks a column
            named = [cell for cell in row[1:] if self._product(cell)]
            cornered = bool(_MARGIN.columns_in(row) - {"machine", "stage"})
            if len(named) > 1 or (named and (cornered or row[0] is None)):
                return at
        return None

    def _is_title(self, grid: Grid, at: int) -> bool:
        """Whether a matrix's row of products follows, as below `From | Minutes`."""
        below = [cell for row in grid.rows[at + 1 : at + 2] for cell in row[1:] if cell is not None]
        return len(below) > 1 and all(map(self._product, below))

    def _product(self, cell: Cell) -> str | None:
        try:
            name = None if cell is None else to_name(cell)
        except CellError:
            return None
        return name if name is None or self._products is None else self._names.find(name)

    def _is_known(self, cell: Cell) -> bool:
        return bool(self._products and self._product(cell)) or bool(self._floor.places.find(str(cell)))

    def _blocks(self, grid: Grid, at: int) -> Iterator[tuple[Grid, int]]:
        """Matrices may stand below one another, each with its machine or stage in its corner."""

        def is_header(row: list[Cell]) -> bool:
            corner, *others = (cell for cell in row if cell is not None)
            is_scope = self._floor.places.find(str(corner)) and not self._product(corner)
            return bool(is_scope and others and all(map(self._product, others)))

        cornered = not _MARGIN.columns_in(grid.rows[at]) & {"machine", "stage"}
        tops = [n for n in range(at + 1, len(grid.rows)) if cornered and is_header(grid.rows[n])]
        for top, bottom in pairwise([0, *tops, len(grid.rows)]):
            yield (
                replace(grid, rows=grid.rows[top:bottom], numbers=grid.numbers[top:bottom]),
                0 if top else at,
            )

    def _from_matrix(self, grid: Grid, at: int) -> list[Changeover]:
        header, corner_scope, rows_are_from = self._margin(grid, at)
        targets = self._targets(grid, header)
        table = self._table(grid, Layout("changeovers", (Column("from", True),), warns=True), header)
        scopes = [scope or corner_scope for scope in self._floor.scopes(table)]
        labels = table.references("from", self._products, "product", "recipes")
        keys = zip(scopes, labels, strict=True)
        table.refuse_repeats(
            "from", (None if n in table.faulty else k for n, k in enumerate(keys)), "product"
        )
        for column, target in targets.items():
            _blank_crosses(table, column, [n for n, label in enumerate(labels) if label == target])
        columns = {target: self._durations(table, column) for column, target in targets.items()}
        return [
            Changeover(machine=scope, from_product=old, to_product=new, duration=duration)
            for row, (scope, label) in enumerate(zip(scopes, labels, strict=True))
            for target, durations in columns.items()
            if label and (duration := durations[row]) is not None
            for old, new in [(label, target) if rows_are_from else (target, label)]
        ]

    def _margin(self, grid: Grid, at: int) -> tuple[Header, str | None, bool]:
        """The columns beside the products: perhaps a scope, and the corner above the row labels."""
        row, header = grid.rows[at], Header(at)
        marks = {
            n: m for n, cell in enumerate(row) if (m := _MARGIN.match(cell)) and not self._is_known(cell)
        }
        for n, mark in marks.items():
            if mark.column in ("machine", "stage"):
                header.places.setdefault(mark.column, n)
        free = [n for n in range(len(row)) if n not in header.places.values()]
        used = (n for n in free if any(n < len(r) and r[n] is not None for r in grid.rows[at:]))
        place = next((n for n in free if n in marks), next(used, 0))
        corner, match, header.places["from"] = row[place], marks.get(place), place
        header.titles["from"] = str(corner or "from")
        if unit := (match.unit if match else None) or unit_named(str(corner)):
            header.units["from"] = unit
        if match or corner is None or unit:
            if "machine" not in header.places:
                self._warn_of_scope_in_title(grid, at)
            return header, None, not match or match.column != "to"
        try:
            return header, self._floor.scope(corner), True
        except CellError:
            cause = "the corner of the matrix does not say that its rows are from and its columns to"
            remedy = "Type from/to, or the machine or stage that the matrix is for"
            problem = Problem(
                cause, grid.source, "changeovers", grid.numbers[at], None, shown(corner), remedy
            )
            raise InputError(problem) from None

    def _warn_of_scope_in_title(self, grid: Grid, at: int) -> None:
        scopes = self._floor.places.known
        title = " ".join(str(cell) for row in grid.rows[:at] for cell in row if cell is not None)
        if named := next((scope for scope in scopes if f" {scope} " in f" {title} "), None):
            cause = f"the title names {named!r}, but the matrix was applied to all machines"
            warn(Problem(cause, grid.source, remedy=f"To narrow it, type {named} in its corner"))

    def _targets(self, grid: Grid, header: Header) -> dict[str, str]:
        """Enter each product above the matrix in `header` as a column of its own."""
        targets: dict[str, str] = {}
        row, number = grid.rows[header.at], grid.numbers[header.at] or None
        margin = set(header.places.values())
        for place in range(len(row)):
            name = self._product(row[place])
            if row[place] is None or place in margin or (name is None and is_remark(row[place])):
                continue
            if name is None or f"to {name}" in targets:
                cause = "unknown product" if name is None else "this product is already above the matrix"
                remedy = (
                    None if name else suggestion(str(row[place]), self._products or (), "Add it to recipes")
                )
                where = grid.source, "changeovers", number, str(place + 1), shown(row[place])
                self._problems.add(Problem(cause, *where, remedy or "Keep one of the two columns"))
                continue
            column = f"to {name}"
            targets[column], header.places[column], header.titles[column] = name, place, name
            if "from" in header.units:
                header.units[column] = header.units["from"]
        return targets


def _blank_crosses(table: Table, column: str, diagonal: list[int]) -> None:
    """People cross out the diagonal. Elsewhere an x could mean forbidden, so there it stays an error."""
    for at in diagonal:
        if table.cell(at, column) in ("x", "X", "/", "\\", *DASHES):
            table.clear(at, column)
