"""Finds the header of a grid, and the columns in it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats.problems import Problems, nearest, shown, warn
from cpfjsp.formats.tables.grid import Cell, Grid, cell_at
from cpfjsp.formats.tables.layout import GUESSED, HEADER_WITHIN, Layout, Match, key
from cpfjsp.formats.tables.numbers import is_number
from cpfjsp.formats.tables.units import unit_named
from cpfjsp.model.values import TimeUnit

_REMARKS = re.compile(
    r"(?:note|comment|remark|description|customer|client)s?(?:name|id|no)?$|^unnamed|^index$"
)
_UNIT_TITLES = ("unit", "units", "uom", "timeunit", "unitoftime", "durationunit", "einheit")
_HARMLESS_BRACKETS = re.compile(
    r"optional|required|date|operations|(?!m+:s+$)[dmyhs]+[-./: ][-./: dmyhs]+", re.IGNORECASE
)
_UNIT_OF = re.compile(r"(?:unit|uom)(?:for|of)?(.+)|(.+?)(?:unit|uom|unitofmeas(?:ure)?(?:code)?)")
LENGTH_COLUMNS = ("duration", "min_wait", "max_wait", "per_unit", "setup")
TIME_COLUMNS = {*LENGTH_COLUMNS, "rate", "release", "due", "deadline", "start", "end"}


@dataclass
class Header:
    """Row `at` of a grid, and the place, the title as typed and the stated unit of each column in it."""

    at: int
    places: dict[str, int] = field(default_factory=dict)
    titles: dict[str, str] = field(default_factory=dict)
    units: dict[str, TimeUnit] = field(default_factory=dict)
    unit_places: dict[str, int] = field(default_factory=dict)  # for lengths whose unit stands in each row
    guessed: set[str] = field(default_factory=set)  # the columns that one of their `guesses` named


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
    matches = _matches(grid, layout, header.at)
    taken: dict[str, Match] = {}
    for place, match in sorted(matches, key=lambda entry: entry[1].rank):
        if match.column not in taken:
            taken[match.column] = match
            header.places[match.column], header.titles[match.column] = (
                place,
                " ".join(str(row[place]).split()),
            )
        elif match.rank == taken[match.column].rank and match.column != "name":  # labels hold no rule
            cause = f"both {header.titles[match.column]!r} and {row[place]!r} mean the column {match.column}"
            problems.add(
                Problem(cause, grid.source, layout.name, number, remedy="Rename one, or join the two")
            )
    header.guessed = {column for column, match in taken.items() if match.rank >= GUESSED}
    header.unit_places = dict(_unit_places(grid, layout, header))
    used = {*header.places.values(), *header.unit_places.values()}
    others = {at: str(cell) for at, cell in enumerate(row) if cell is not None and at not in used}
    for column in layout.missing(taken):
        near = nearest(column, list(others.values()))
        remedy = f"Is {near!r} meant? Rename it" if near else _expected(layout)
        problems.add(Problem(f"has no column {column!r}", grid.source, layout.name, number, remedy=remedy))
    problems.raise_if_any()

    header.units = {column: match.unit for column, match in taken.items() if match.unit}
    for name, match in taken.items():
        if (
            name in TIME_COLUMNS - {"rate"}
            and match.remark
            and not _HARMLESS_BRACKETS.fullmatch(match.remark)
        ):
            cause = f"{match.remark!r} is not a known unit of time, so the numbers were taken as they stand"
            warn(Problem(cause, grid.source, layout.name, number, header.titles[name]))
    if layout.warns:
        _warn_of_unknown(_without_explained(others, grid, layout, header), grid, layout, header)
    return header


def is_remark(title: Cell) -> bool:
    """Whether a column of this title is plainly for people only."""
    return bool(_REMARKS.search(key(title)))


def _filled(grid: Grid, at: int, place: int) -> set[Cell]:
    """The different cells below the title at `place` of row `at`."""
    return {cell_at(row, place) for row in grid.rows[at + 1 :]} - {None, grid.rows[at][place]}


def _matches(grid: Grid, layout: Layout, at: int) -> list[tuple[int, Match]]:
    """`Operation` holds a step's number in one export and its name in the next, as its cells tell."""
    matches = {place: match for place, cell in enumerate(grid.rows[at]) if (match := layout.match(cell))}
    steps = [place for place, match in matches.items() if match.column == "step"]
    if steps and (len(steps) > 1 or "step" not in layout.missing(())):
        named = [place for place in steps if not any(map(is_number, _filled(grid, at, place)))]
        if len(named) < len(steps) or "step" not in layout.missing(()):
            for place in named:
                del matches[place]
            if "name" in layout.added:
                matches |= {p: Match("name", GUESSED + 1) for p in named[:1] if _filled(grid, at, p)}
    return list(matches.items())


def _unit_places(grid: Grid, layout: Layout, header: Header) -> Iterator[tuple[str, int]]:
    """ERP exports keep a length in one column and its unit in another: one for all lengths, or one each."""
    lengths = {column: header.places[column] for column in LENGTH_COLUMNS if column in header.places}
    titles = grid.rows[header.at]

    def holds_units(place: int) -> bool:
        words = _filled(grid, header.at, place)
        return bool(words) and all(unit_named(str(word)) for word in words)

    free = [place for place in range(len(titles)) if lengths and place not in header.places.values()]
    general = [place for place in free if key(titles[place]) in _UNIT_TITLES and holds_units(place)]
    if general:
        yield from ((column, at + 1 if at + 1 in general else general[0]) for column, at in lengths.items())
    for place in free if layout.added else ():
        found = _UNIT_OF.fullmatch(key(titles[place]))
        owner = found and layout.match(found[1] or found[2])
        if owner and owner.column in lengths and holds_units(place):
            yield owner.column, place


def _without_explained(others: dict[int, str], grid: Grid, layout: Layout, header: Header) -> list[str]:
    """Warns of the columns that are left out for a known reason, and gives the titles of the rest."""
    rest, newer = [], []
    for place, title in others.items():
        if layout.is_known(title):
            continue
        match = layout.newer.match(title) if layout.newer else None
        if remedy := layout.unclear.get(key(title.partition("(")[0])):
            cause = f"the column {shown(title)!r} can mean several things, and was ignored"
            warn(Problem(cause, grid.source, layout.name, remedy=remedy))
        elif match is None or match.column in header.places:
            rest.append(title)
        elif _filled(grid, header.at, place):
            newer.append(repr(shown(title)))
    if newer:
        warn(left_to_version_2(f"the column(s) {', '.join(newer)}", grid.source, layout.name))
    return rest


def left_to_version_2(what: str, source: str | None, table: str | None = None) -> Problem:
    cause = f"ignored {what}, which format_version 1 does not have"
    return Problem(cause, source, table, remedy="If that should count, set format_version to 2")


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
