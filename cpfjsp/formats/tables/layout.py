"""What a table is called and which columns it has, under all the names that people give them."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from cpfjsp.formats.tables.grid import Cell
from cpfjsp.formats.tables.units import unit_named
from cpfjsp.model.values import TimeUnit

HEADER_WITHIN = 50  # rows that are not empty
GUESSED = 10  # the rank of the first of a column's `guesses`

_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_TRAILING_WORD = re.compile(r"(.+?)(?:[\s_]in)?[\s_/,]+(\w+)\.?")
_IDENTIFIER = re.compile(r"(?:name|id|no|nr|number|code)$")
_MASS = {"kg", "kgs", "g", "t", "lb", "lbs", "ton", "tons", "tonnes"}
_PIECES = "pc pcs piece pieces unit units part parts item items ea each nos stk stuck l litre litres m"
QUANTITY_UNITS = {*_MASS, *_PIECES.split()}
_RATIO = re.compile(r"(.+?)(?: ?/ ?| per )(.+)")


def key(text: object) -> str:
    """A name without its letter case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", str(text)[:200]).casefold()))


@dataclass(frozen=True)
class Column:
    """`synonyms` are separated by commas. `help` is what a workbook's header says about the column.

    `since` is the format version that first read it. `guesses` are the synonyms that came with version 2.
    They yield to the others and to those in front of them, so that no older file is read as ambiguous.
    A required column may be missing where one of those `instead` is there.
    """

    name: str
    required: bool = False
    synonyms: str = ""
    help: str = ""
    since: int = 1
    guesses: str = ""
    instead: tuple[str, ...] = ()


class Match(NamedTuple):
    """A header that was recognised. `remark` is whatever it has in brackets, if that is no unit.

    The lowest `rank` wins: `product`, then `product code`, then `product name`, then synonyms likewise.
    """

    column: str
    rank: int
    unit: TimeUnit | None = None
    remark: str | None = None


@dataclass(frozen=True)
class Layout:
    """A kind of table. With `warns`, an unknown column is reported, because it may have been a rule.

    `unclear` holds the titles that are not guessed at, each with what to do about it.
    """

    name: str
    columns: tuple[Column, ...]
    synonyms: str = ""
    required: bool = False
    warns: bool = False
    since: int = 1
    unclear: Mapping[str, str] = field(default_factory=dict, compare=False)
    newer: "Layout | None" = None

    @cached_property
    def version_1(self) -> "Layout":
        columns = tuple(replace(c, guesses="", instead=()) for c in self.columns if c.since == 1)
        return replace(self, columns=columns, newer=self)

    @cached_property
    def added(self) -> set[str]:
        """The columns that version 1 lacks."""
        return {column.name for column in self.columns if column.since > 1}

    @cached_property
    def _guesses(self) -> dict[str, tuple[str, int]]:
        return {
            key(word): (column.name, GUESSED + 3 * at)
            for column in self.columns
            for at, word in enumerate(column.guesses.split(","))
            if word
        }

    @cached_property
    def names(self) -> set[str]:
        """The keys of the file and sheet names that mean this table."""
        keys = {key(name) for name in (self.name, *self.synonyms.split(",")) if name}
        return keys | {name.removesuffix("s") for name in keys} | {f"{name}s" for name in keys}

    @cached_property
    def spellings(self) -> dict[str, str]:
        """The column that each key stands for."""
        synonyms = {key(word): c.name for c in self.columns for word in c.synonyms.split(",") if word}
        return synonyms | {key(column.name): column.name for column in self.columns}

    def match(self, header: Cell) -> Match | None:
        """The column that `header` names, as in `Due date`, `Order no.` or `Duration (min)`."""
        if not isinstance(header, str) or len(header) > 200:
            return None
        header = header.translate(_WIDE_BRACKETS)
        remark = " ".join(_BRACKETS.findall(header)).strip()
        unit, text = unit_named(remark), _BRACKETS.sub(" ", header).strip() or remark
        unit = unit or unit_named(text)  # a column of durations that is just called "Minutes"
        bare = _IDENTIFIER.sub("", key(text))
        readings = [(key(text), unit, 0), (bare, unit, 2 if key(text).endswith("name") else 1)]
        if (words := _TRAILING_WORD.fullmatch(text)) and unit_named(words[2]):
            readings.append((key(words[1]), unit_named(words[2]), 0))
        for word, its_unit, rank in readings:
            if column := self.spellings.get(word):
                rank += 0 if word == key(column) else 6 if word in ("name", "id") else 3
            elif word in self._guesses:
                column, rank = self._guesses[word][0], self._guesses[word][1] + rank
            else:
                continue
            if column in self.added and word == bare != key(text):  # "Setup no." is no set-up time
                continue
            if column not in self.added and remark.casefold() in _MASS:  # "Weight (kg)" is no importance
                return None
            other = remark if remark != text and not its_unit else None
            return self._with_ratio(Match(column, rank, its_unit, other or None))
        return None

    def _with_ratio(self, match: Match) -> Match:
        """`Run time (min/pc)` is a time for each unit, and `Rate (kg/h)` counts units an hour."""
        found = _RATIO.fullmatch(match.remark or "")
        if not found or "per_unit" not in self.added:
            return match
        above, below = found[1], found[2]
        if match.column in ("duration", "per_unit") and unit_named(above) and key(below) in QUANTITY_UNITS:
            rank = match.rank if match.column == "per_unit" else GUESSED
            return Match("per_unit", rank, unit_named(above))
        if match.column == "rate" and unit_named(below) and key(above) in QUANTITY_UNITS:
            return Match("rate", match.rank, unit_named(below))
        return match

    def is_known(self, title: Cell) -> bool:
        """Whether a column that is not read is known to hold no rule."""
        return False

    def columns_in(self, row: Iterable[Cell]) -> set[str]:
        return {match.column for match in map(self.match, row) if match}

    def recognised(self, row: Iterable[Cell]) -> int:
        """How many different columns `row` names."""
        return len(self.columns_in(row))

    def fits(self, row: Iterable[Cell]) -> bool:
        """Whether `row` names every required column."""
        return not self.missing(self.columns_in(row))

    def missing(self, present: Collection[str]) -> list[str]:
        """The required columns that are not among `present`, and have no stand-in there."""
        required = (column for column in self.columns if column.required)
        return [c.name for c in required if not any(name in present for name in (c.name, *c.instead))]
