"""Tells which of the rows around a header are data."""

import re
from itertools import pairwise

from cpfjsp.errors import Problem
from cpfjsp.formats.problems import Problems, shown, warn
from cpfjsp.formats.tables.grid import Cell, Grid, Quantity, cell_at
from cpfjsp.formats.tables.header import TIME_COLUMNS, Header
from cpfjsp.formats.tables.layout import Layout, key
from cpfjsp.formats.tables.numbers import is_number
from cpfjsp.formats.tables.units import unit_named

_RULER = re.compile(r"[-=_\u2013\u2014]+")
_TOTALS = {"total", "totals", "grandtotal", "sum", "summe", "gesamt", "totaal", "totale", "somme"}


def data_rows(grid: Grid, layout: Layout, header: Header, problems: Problems) -> list[int]:
    """The positions of the rows below `header`, less repeated headers, a row of units and a total."""
    titles = grid.rows[header.at]
    body = [at for at in range(header.at + 1, len(grid.rows)) if grid.rows[at] != titles]
    if body and _is_ruler(grid.rows[body[0]]):
        del body[0]
    if body and _take_units(grid.rows[body[0]], header):
        del body[0]
    if body and _is_total(grid.rows[body[-1]], layout, header):
        del body[-1]
    if grid.delimiter:
        _check_widths(grid, layout, header, body, problems)
    if layout.warns:
        _warn_of_untitled(grid, layout, header, body)
    _warn_of_rows_above(grid, layout, header, body)
    for at in body if header.unit_places else ():
        _join_unit(grid.rows[at], header)
    return body


def _is_ruler(row: list[Cell]) -> bool:
    marks = [cell for cell in row if cell is not None]
    return all(_RULER.fullmatch(str(mark)) for mark in marks) and (len(marks) > 1 or row[0] is None)


def _take_units(row: list[Cell], header: Header) -> bool:
    """A row without a digit that states a unit, or has only remarks in brackets, belongs to the header."""
    cells = {column: row[at] for column, at in header.places.items() if at < len(row) and row[at] is not None}
    if not all(isinstance(cell, str) and not re.search(r"\d", cell) for cell in cells.values()):
        return False
    units = {c: unit for c, cell in cells.items() if c in TIME_COLUMNS and (unit := unit_named(str(cell)))}
    bracketed = all(re.fullmatch(r"[(\[].*[)\]]|-", str(cell)) for cell in cells.values())
    if not units and not (bracketed and TIME_COLUMNS & cells.keys()):
        return False
    header.units |= units
    return True


def _join_unit(row: list[Cell], header: Header) -> None:
    for column, unit_place in header.unit_places.items():
        place, unit = header.places[column], unit_named(str(cell_at(row, unit_place)))
        if unit and is_number(cell := cell_at(row, place)):
            row[place] = Quantity(cell, unit)


def _is_total(row: list[Cell], layout: Layout, header: Header) -> bool:
    """An order or a product may be called Total, but then its row is complete."""
    label = next(cell for cell in row if cell is not None)
    filled = {column for column, at in header.places.items() if at < len(row) and row[at] is not None}
    lacks_column = bool(layout.missing(filled))
    lacks_place = "step" in filled and not filled & {"stage", "machine"}
    return key(label) in _TOTALS and (lacks_column or lacks_place)


def _check_widths(grid: Grid, layout: Layout, header: Header, body: list[int], problems: Problems) -> None:
    """An unquoted comma in `1,5` moves every later cell of its row into the wrong column."""
    width = len(grid.rows[header.at])
    some_fit = any(len(grid.rows[at]) == width for at in body)
    for at in body:
        row = grid.rows[at]
        if len(row) <= width or grid.delimiter != ",":
            continue
        split_number = any(str(a).isdigit() and str(b).isdigit() for a, b in pairwise(row))
        if any(cell is not None for cell in row[width:]) or (some_fit and split_number):
            cause = f"has {len(row)} cells, but the header has {width}"
            remedy = 'Put quotation marks around a cell that holds a comma, as in "1,5"'
            problems.add(Problem(cause, grid.source, layout.name, grid.numbers[at], remedy=remedy))
    if len(body) > 2 and len(grid.rows[body[-1]]) < width <= min(len(grid.rows[at]) for at in body[:-1]):
        cause = "is shorter than all the others, so the file may be cut off"
        warn(Problem(cause, grid.source, layout.name, grid.numbers[body[-1]]))


def _warn_of_untitled(grid: Grid, layout: Layout, header: Header, body: list[int]) -> None:
    titles = grid.rows[header.at]
    first = min(header.places.values())  # what stands left of the table is a row number or a margin
    untitled = [place for place in range(first, len(titles)) if titles[place] is None]
    untitled = [place for place in untitled if place not in header.places.values()]  # a matrix's corner
    for at in body:
        row = grid.rows[at]
        beyond = () if grid.delimiter == "," else range(len(titles), len(row))
        for place in (*untitled, *beyond):
            if place < len(row) and row[place] is not None:
                cause = "this column has no header and was ignored"
                warn(
                    Problem(
                        cause, grid.source, layout.name, grid.numbers[at], str(place + 1), shown(row[place])
                    )
                )
                return


def _warn_of_rows_above(grid: Grid, layout: Layout, header: Header, body: list[int]) -> None:
    """Sorting a table can move its header down among the rows, which then pass for titles."""
    for at, row in enumerate(grid.rows[: header.at]):
        filled = {place: column for column, place in header.places.items() if cell_at(row, place) is not None}
        complete = len(filled) > 1 and not layout.missing(filled.values())
        if complete and (not body or any(row[p] == cell_at(grid.rows[n], p) for n in body for p in filled)):
            cause, remedy = "stands above the header and was ignored", "If it is data, move the header up"
            warn(Problem(cause, grid.source, layout.name, grid.numbers[at], remedy=remedy))
            return
