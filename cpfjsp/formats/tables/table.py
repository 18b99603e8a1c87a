"""A table whose columns are known, and that can say where each of its errors is."""

import re
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import TypeVar

from cpfjsp.errors import Problem
from cpfjsp.formats.files import PathLike, read_bytes
from cpfjsp.formats.problems import Problems, shown, suggestion, warn
from cpfjsp.formats.tables.body import data_rows
from cpfjsp.formats.tables.delimited import read_csv
from cpfjsp.formats.tables.grid import Cell, CellError, Grid, Unreadable, cell_at, to_name
from cpfjsp.formats.tables.header import Header, find_header, has_header
from cpfjsp.formats.tables.layout import Layout, key
from cpfjsp.formats.tables.names import Names, usual_spellings
from cpfjsp.formats.tables.numbers import DecimalMark, NumberReader, is_number
from cpfjsp.model.values import Exact, Number, plain

T = TypeVar("T")

WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods")
DASHES = ("-", "--", "\u2013", "\u2014")
_NO_VALUE = ("n/a", "na", "n.a.", "none", "null")
_PER_CENT = re.compile(r"%|per ?cent|pct|effi[cz]", re.IGNORECASE)
_LARGEST_FACTOR = 2  # under such a title; a spreadsheet holds a cell that shows 120% as 1.2


class Table:
    """Columns are read whole, since one cell often settles how the others are meant.

    A cell that cannot be read gives None, adds to `problems` and puts its row in `faulty`.
    """

    def __init__(self, grid: Grid, layout: Layout, problems: Problems, header: Header | None = None) -> None:
        self.grid, self.layout, self.problems = grid, layout, problems
        grid.announce()
        self.header = header or find_header(grid, layout)
        self.faulty: set[int] = set()
        self.decimal_mark: DecimalMark | None = None
        self._body = data_rows(grid, layout, self.header, problems)
        self._required = self._find_required()
        self.on_trial: set[str] = set()  # guessed columns, which are given up if no cell of theirs fits

    def _find_required(self) -> set[str]:
        """The columns in which no cell may be empty."""
        columns = self.layout.columns
        return {
            c.name for c in columns if c.required and c.name in self and not any(map(self.has, c.instead))
        }

    def __len__(self) -> int:
        return len(self._body)

    def __bool__(self) -> bool:
        return True  # a table without rows is still there

    def __contains__(self, column: str) -> bool:
        return column in self.header.places

    def has(self, column: str) -> bool:
        """Whether any cell of the column is filled."""
        return column in self and any(cell is not None for cell in self.cells(column))

    def title(self, column: str) -> str:
        return self.header.titles.get(column, column)

    def keep(self, rows: Iterable[int]) -> None:
        """Leave all other rows out. Call it before any column is read."""
        self._body = [self._body[at] for at in rows]
        self.faulty.clear()

    def part(
        self, layout: Layout, columns: Mapping[str, str], rows: Iterable[tuple[int, list[Cell]]]
    ) -> "Table":
        """A table whose errors point into this one. `columns` gives our name for each of its columns."""
        header = Header(0, {column: place for place, column in enumerate(columns)})
        header.titles = {column: self.title(own) for column, own in columns.items()}
        header.units = {
            column: self.header.units[own] for column, own in columns.items() if own in self.header.units
        }
        part, rows = copy(self), list(rows)
        numbers = [self.row_number(at) for at, _ in rows]
        part.grid = replace(self.grid, rows=[cells for _, cells in rows], numbers=numbers)
        part.layout, part.header, part.faulty, part._body = layout, header, set(), list(range(len(rows)))
        part._required, part.on_trial = part._find_required(), set()
        return part

    def row_number(self, at: int) -> int:
        return self.grid.numbers[self._body[at]]

    def cell(self, at: int, column: str) -> Cell:
        return cell_at(self.grid.rows[self._body[at]], self.header.places.get(column))

    def clear(self, at: int, column: str) -> None:
        self.fill(at, column, None)

    def fill(self, at: int, column: str, cell: Cell) -> None:
        row, place = self.grid.rows[self._body[at]], self.header.places[column]
        row += [None] * (place + 1 - len(row))
        row[place] = cell

    def cells(self, column: str) -> list[Cell]:
        return self.cells_at(self.header.places[column]) if column in self else [None] * len(self)

    def cells_at(self, place: int) -> list[Cell]:
        rows = self.grid.rows
        return [rows[at][place] if place < len(rows[at]) else None for at in self._body]

    def problem(self, at: int, column: str, cause: str, remedy: str | None = None) -> Problem:
        cell, title = self.cell(at, column), self.title(column)
        value = None if cell is None else shown(cell)
        return Problem(cause, self.grid.source, self.layout.name, self.row_number(at), title, value, remedy)

    def complain(self, at: int, column: str, cause: str, remedy: str | None = None) -> bool:
        """Record an error; False once the column has had its share of them."""
        self.faulty.add(at)
        return self.problems.add(self.problem(at, column, cause, remedy))

    def parse(self, column: str, convert: Callable[[Cell], T]) -> list[T | None]:
        """The column through `convert`, which sees each different cell once, and no empty one."""
        if column not in self or (column in self.on_trial and self._give_up(column, convert)):
            return [None] * len(self)
        values: list[T | None] = []
        known: dict[Cell, T | None] = {} if column in self._required else {None: None}
        for at, cell in enumerate(self.cells(column)):
            try:
                if cell not in known:
                    known[cell] = convert(_filled(cell))
                values.append(known[cell])
            except CellError as error:
                values.append(None)
                if not self.complain(at, column, error.cause, error.remedy):
                    self.faulty.update(range(at, len(self)))
                    return values + [None] * (len(self) - len(values))
        return values

    def _give_up(self, column: str, convert: Callable[[Cell], object]) -> bool:
        self.on_trial.discard(column)
        cells = [cell for cell in dict.fromkeys(self.cells(column)) if cell is not None]
        for cell in cells:
            with suppress(CellError):
                convert(_filled(cell))
                return False
        if cells:
            cause = f"the column {self.title(column)!r} was ignored, since it cannot be read as `{column}`"
            warn(
                Problem(cause, self.grid.source, self.layout.name, remedy=f"If it is that, call it {column}")
            )
            del self.header.places[column]
        return True

    def parse_quantity(self, column: str, convert: Callable[[Cell], T]) -> list[T | None]:
        """As `parse`, but where the column is optional, a dash or `n/a` is an empty cell."""

        def unless_absent(cell: Cell) -> T | None:
            if column in self._required or not isinstance(cell, str):
                return convert(cell)
            if cell.casefold() in _NO_VALUE:
                warn(self.problem(self.cells(column).index(cell), column, "was read as an empty cell"))
                return None
            return None if cell in DASHES else convert(cell)

        return self.parse(column, unless_absent)

    def names(self, column: str) -> list[str | None]:
        return self.parse(column, to_name)

    def groups(self, column: str) -> list[str | None]:
        """Names that several rows share. One `MIXING` among `mixing` must not start a group of its own."""
        names = self.names(column)
        usual = usual_spellings(filter(None, names))
        for name, spelling in usual.items():
            if name != spelling:
                warn(self.problem(names.index(name), column, f"was read as {spelling!r}"))
        return [name and usual[name] for name in names]

    def references(
        self, column: str, known: Collection[str] | None, kind: str, home: str
    ) -> list[str | None]:
        """Names that must be among `known`, those of the table `home`; None if that was unreadable."""
        if known is None or column not in self:
            return self.names(column)
        names = Names(known)

        def resolve(cell: Cell) -> str:
            if name := names.find(to_name(cell)):
                return name
            raise CellError(
                f"unknown {kind}", suggestion(to_name(cell), known, f"Correct it, or add it to {home}")
            )

        return self.parse(column, resolve)

    def number_reader(self, column: str, related: Iterable[str] = ()) -> NumberReader:
        """Reads numbers as `column` writes them, or else as the `related` columns do."""
        others = (cell for other in related for cell in self.cells(other))
        return NumberReader(self.cells(column), others, self.grid, self.decimal_mark)

    def numbers(self, column: str) -> list[Number | None]:
        read = self.number_reader(column)
        return self.parse_quantity(column, lambda cell: plain(read(cell)))

    def choices(self, column: str, words: Mapping[str, T], remedy: str) -> list[T | None]:
        """`words` gives the meaning of each word that a cell may hold, by its key."""

        def choice(cell: Cell) -> T:
            if (word := key(to_name(cell))) not in words:
                raise CellError("is not understood", remedy)
            return words[word]

        return self.parse(column, lambda cell: None if cell in DASHES else choice(cell))

    def shares(self, column: str, check: Callable[[Exact], None]) -> list[Number | None]:
        """`0.8` or `80%`. Under a title that speaks of per cent, `80` is that too."""
        cells = [cell.rstrip("% ") if isinstance(cell, str) else cell for cell in self.cells(column)]
        read = NumberReader(cells, (), self.grid, self.decimal_mark)
        read.keeps_decimals = True
        bare = (
            str(cell).replace(",", ".").partition(".")[0] for cell in self.cells(column) if is_number(cell)
        )
        in_per_cent = _PER_CENT.search(self.title(column)) and any(
            whole.isdecimal() and int(whole) > _LARGEST_FACTOR for whole in bare
        )

        def share(cell: Cell) -> Number:
            has_sign = isinstance(cell, str) and cell.endswith("%")
            value = read(str(cell).rstrip("% ") if has_sign else cell)
            value = Fraction(value, 100) if has_sign or in_per_cent else value
            check(value)
            return plain(value)

        return self.parse_quantity(column, share)

    def counts(self, column: str, least: int) -> list[int | None]:
        """Whole numbers from `least` up."""
        read = self.number_reader(column)

        def count(cell: Cell) -> int:
            value: Exact = read(cell)
            if value.denominator != 1 or value < least:
                raise CellError(
                    f"must be a whole number of at least {least}", "Correct it, or remove the row"
                )
            return int(value)

        return self.parse_quantity(column, count)

    def refuse_repeats(self, column: str, keys: Iterable[Hashable | None], kind: str) -> None:
        """Complain of each row whose key an earlier row has too."""
        first: dict[Hashable, int] = {}
        for at, row_key in enumerate(keys):
            if row_key is not None and first.setdefault(row_key, at) != at:
                cause = f"this {kind} is already in row {self.row_number(first[row_key])}"
                self.complain(at, column, cause, "Keep one of the two rows")


def read_table(path: PathLike, layout: Layout) -> Table:
    """A table from a CSV file or a workbook. Call `problems.raise_if_any()` after reading its columns."""
    data, source = read_bytes(path), str(path)
    if Path(path).suffix.lower() in WORKBOOK_ENDINGS:
        return Table(grid_in_workbook(data, source, layout), layout, Problems())
    return Table(read_csv(data, source, layout), layout, Problems())


def grid_in_workbook(data: bytes, source: str, layout: Layout) -> Grid:
    """The sheet that is named as `layout` is, or else the only one that has its columns."""
    from cpfjsp.formats.tables.workbook import Workbook

    return Workbook(data, source).find(layout.names, lambda grid: has_header(grid, layout))


def _filled(cell: Cell) -> Cell:
    if cell is None:
        raise CellError("is empty", "Fill it in, or remove the row")
    if isinstance(cell, Unreadable):
        raise CellError(cell.cause, cell.remedy)
    return cell
