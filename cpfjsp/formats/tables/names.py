"""Tells when two spellings are one name."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from functools import cached_property
from typing import TypeVar

from cpfjsp.formats.problems import shown, suggestion
from cpfjsp.formats.tables.grid import CellError, printable

T = TypeVar("T")

_MOST_COMMAS = 5  # in one name of a list
_PLAIN_PUNCTUATION = str.maketrans("\u2018\u2019\u201c\u201d\u2010\u2013\u2014", "''\"\"---")


def likeness(name: str) -> str:
    """What is left of a name without its letter case, its kind of spaces and a word processor's touches."""
    plain = unicodedata.normalize("NFKC", printable(name)).translate(_PLAIN_PUNCTUATION)
    return " ".join(plain.casefold().split())


class UnknownName(CellError):
    """Its cause is the bare name, since a suggestion is too dear for each way to split a list."""


class Names:
    """Known names, found by their own spelling or else by one that only they can mean."""

    def __init__(self, known: Iterable[str]) -> None:
        self.known: Collection[str] = dict.fromkeys(known)

    def find(self, name: str) -> str | None:
        return name if name in self.known else self._alike.get(likeness(name))

    def all_in(self, text: str, kind: str, home: str) -> list[str]:
        """The names in a cell that holds one or a list. `home` is the table that they come from."""
        if whole := self.find(text):
            return [whole]

        def read(item: str) -> str:
            if (name := self.find(item)) is None:
                raise UnknownName(item)
            return name

        try:
            return list(dict.fromkeys(listed(text, read) or [read(text)]))
        except UnknownName as error:
            cause = f"unknown {kind}" if error.cause == text else f"unknown {kind} {shown(error.cause)!r}"
            remedy = suggestion(error.cause, self.known, f"Correct it, or add it to {home}")
            raise CellError(cause, remedy) from None

    @cached_property
    def _alike(self) -> dict[str, str | None]:
        alike: dict[str, str | None] = {}
        for name in self.known:
            alike[likeness(name)] = None if likeness(name) in alike else name
        return alike


def listed(text: str, read: Callable[[str], T]) -> list[T]:
    """The items of a list in one cell. Commas separate too, where that splits nothing that `read` knows."""
    items: list[T] = []
    for part in filter(None, map(str.strip, re.split("[;\n]", text))):
        pieces = part.split(",")
        while pieces:
            item, used = _first_item(pieces, read)
            items += item
            del pieces[:used]
    return items


def _first_item(pieces: list[str], read: Callable[[str], T]) -> tuple[list[T], int]:
    for used in range(min(len(pieces), _MOST_COMMAS + 1), 1, -1):
        with suppress(CellError):
            return [read(",".join(pieces[:used]).strip())], used
    return [read(pieces[0].strip())] if pieces[0].strip() else [], 1


def usual_spellings(names: Iterable[str]) -> dict[str, str]:
    """For each name, the most frequent of the spellings that are like it."""
    usual: dict[str, str] = {}
    return {name: usual.setdefault(likeness(name), name) for name, _ in Counter(names).most_common()}
