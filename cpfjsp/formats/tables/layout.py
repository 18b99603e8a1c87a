"""What a table is called and which columns it has, under all the names that people give them."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from cpfjsp.formats.tables.grid import Cell
from cpfjsp.formats.tables.units import unit_named
from cpfjsp.model.values import TimeUnit

HEADER_WITHIN = 50  # rows that are not empty

_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_TRAILING_WORD = re.compile(r"(.+?)(?:[\s_]in)?[\s_/,]+(\w+)\.?")
_IDENTIFIER = re.compile(r"(?:name|id|no|nr|number|code)$")
_MASS = {"kg", "kgs", "g", "t", "lb", "lbs", "ton", "tons", "tonnes"}


def key(text: object) -> str:
    """A name without its letter case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", str(text)[:200]).casefold()))


@dataclass(frozen=True)
class Column:
    """`synonyms` are separated by commas. `help` is what a workbook's header says about the column."""

    name: str
    required: bool = False
    synonyms: str = ""
    help: str = ""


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
    """A kind of table. With `warns`, an unknown column is reported, because it may have been a rule."""

    name: str
    columns: tuple[Column, ...]
    synonyms: str = ""
    required: bool = False
    warns: bool = False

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
        remark = " ".join(_BRACKETS.findall(header)).strip()
        if remark.casefold() in _MASS:  # "Weight (kg)" is not an order's importance
            return None
        unit, text = unit_named(remark), _BRACKETS.sub(" ", header).strip() or remark
        unit = unit or unit_named(text)  # a column of durations that is just called "Minutes"
        bare = _IDENTIFIER.sub("", key(text))
        readings = [(key(text), unit, 0), (bare, unit, 2 if key(text).endswith("name") else 1)]
        if (words := _TRAILING_WORD.fullmatch(text)) and unit_named(words[2]):
            readings.append((key(words[1]), unit_named(words[2]), 0))
        for word, its_unit, rank in readings:
            if column := self.spellings.get(word):
                rank += 0 if word == key(column) else 6 if word in ("name", "id") else 3
                other = remark if remark != text and not its_unit else None
                return Match(column, rank, its_unit, other or None)
        return None

    def columns_in(self, row: Iterable[Cell]) -> set[str]:
        return {match.column for match in map(self.match, row) if match}

    def recognised(self, row: Iterable[Cell]) -> int:
        """How many different columns `row` names."""
        return len(self.columns_in(row))

    def fits(self, row: Iterable[Cell]) -> bool:
        """Whether `row` names every required column."""
        return self.columns_in(row) >= {column.name for column in self.columns if column.required}
