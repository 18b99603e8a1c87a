"""Finds the header of a grid, and the columns in it."""

import re
from dataclasses import dataclass, field

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats.problems import Problems, nearest, shown, warn
from cpfjsp.formats.tables.grid import Cell, Grid, cell_at
from cpfjsp.formats.tables.layout import HEADER_WITHIN, Layout, Match, key
from cpfjsp.formats.tables.units import unit_named
from cpfjsp.model.values import TimeUnit

_REMARKS = re.compile(
    r"(?:note|comment|remark|description|customer|client)s?(?:name|id|no)?$|^unnamed|^index$"
)
_UNIT_TITLES = ("unit", "units", "uom", "timeunit", "unitoftime", "durationunit", "einheit")
_HARMLESS_BRACKETS = re.compile(
    r"optional|required|date|(?!m+:s+$)[dmyhs]+[-./: ][-./: dmyhs]+", re.IGNORECASE
)
TIME_COLUMNS = {"duration", "min_wait", "max_wait", "release", "due", "deadline", "start", "end"}


@dataclass
class Header:
    """Row `at` of a grid, and the place, the title as typed and the stated unit of each column in it."""

    at: int
    places: dict[str, int] = field(default_factory=dict)
    titles: dict[str, str] = field(default_factory=dict)
    units: dict[str, TimeUnit] = field(default_factory=dict)
    unit_place: int | None = None  # a column that gives each row's lengths of time their unit


def header_row(grid: Grid, layout: Layout) -> int:
    """The first of the top rows that names the most columns."""
    top = grid.rows[:HEADER_WITHIN]
    return max(range(len(top)), key=lambda at: (layout.fits(top[at]), layout.recognised(top[at])))


def has_header(grid: Grid, layout: Layout) -> bool:
    return any(map(layout.fits, grid.rows[:HEADER_WITHIN]))


def find_header(grid: Grid, layout: Layout) -> Header:
    """Raises if a required column is missing or a column is there twice."""
    if not grid.rows:
        raise InputError(Problem("is empty", grid.source, layout.name, remedy=_expected(layout)))
    header, problems = Header(header_row(grid, layout)), Problems()
    row, number = grid.rows[header.at], grid.numbers[header.at] or None
    matches = [(place, match) for place, cell in enumerate(row) if (match := layout.match(cell))]
    taken: dict[str, Match] = {}
    for place, match in sorted(matches, key=lambda entry: entry[1].rank):
        if match.column not in taken:
            taken[match.column] = match
            header.places[match.column], header.titles[match.column] = (
                place,
                " ".join(str(row[place]).split()),
            )
        elif match.rank == taken[match.column].rank:
            cause = f"both {header.titles[match.column]!r} and {row[place]!r} mean the column {match.column}"
            problems.add(
                Problem(cause, grid.source, layout.name, number, remedy="Rename one, or join the two")
            )
    header.unit_place = _unit_place(grid, header) if "duration" in taken else None
    used = {*header.places.values(), header.unit_place}
    others = [str(cell) for at, cell in enumerate(row) if cell is not None and at not in used]
    for column in layout.columns:
        if column.required and column.name not in taken:
            near = nearest(column.name, others)
            remedy = f"Is {near!r} meant? Rename it" if near else _expected(layout)
            cause = f"has no column {column.name!r}"
            problems.add(Problem(cause, grid.source, layout.name, number, remedy=remedy))
    problems.raise_if_any()

    header.units = {column: match.unit for column, match in taken.items() if match.unit}
    for name, match in taken.items():
        if name in TIME_COLUMNS and match.remark and not _HARMLESS_BRACKETS.fullmatch(match.remark):
            cause = f"{match.remark!r} is not a known unit of time, so the numbers were taken as they stand"
            warn(Problem(cause, grid.source, layout.name, number, header.titles[name]))
    if layout.warns:
        _warn_of_unknown(others, grid, layout, header)
    return header


def is_remark(title: Cell) -> bool:
    """Whether a column of this title is plainly for people only."""
    return bool(_REMARKS.search(key(title)))


def _unit_place(grid: Grid, header: Header) -> int | None:
    """ERP exports keep a length in one column and its unit in the next."""
    titles = grid.rows[header.at]
    for place in (place for place, title in enumerate(titles) if key(title) in _UNIT_TITLES):
        words = {cell_at(row, place) for row in grid.rows[header.at + 1 :]} - {None, titles[place]}
        if words and all(unit_named(str(word)) for word in words):
            return place
    return None


def _expected(layout: Layout) -> str:
    return f"It needs a header row with {', '.join(c.name for c in layout.columns if c.required)}"


def _warn_of_unknown(titles: list[str], grid: Grid, layout: Layout, header: Header) -> None:
    absent = {word: column for word, column in layout.spellings.items() if column not in header.places}
    unknown = []
    for title in titles:
        if near := nearest(key(title), absent, cutoff=0.72):
            cause, remedy = f"the column {shown(title)!r} was ignored", f"Did you mean {absent[near]!r}?"
            warn(Problem(cause, grid.source, layout.name, remedy=remedy))
        elif layout.match(title) or (absent and not is_remark(title)):
            unknown.append(repr(shown(title)))
    if unknown:
        remedy = f"The columns that are read are {', '.join(column.name for column in layout.columns)}"
        warn(
            Problem(
                f"ignored the column(s) {', '.join(unknown[:20])}", grid.source, layout.name, remedy=remedy
            )
        )
