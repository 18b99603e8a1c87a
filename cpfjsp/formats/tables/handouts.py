"""Lays out a table of texts for landscape A4 at full size: long texts wrap, and nothing is shrunk."""

import math
from collections.abc import Sequence
from functools import lru_cache
from unicodedata import east_asian_width

# In a spreadsheet's unit, the width of a digit. Where a wider font stands in for Calibri, a page that is
# this full is shrunk, and still has 10 of its 11 points.
PAGE_WIDTH = 120

_PADDING = 2
_WIDE_LETTERS = "mwMW@%"


def column_widths(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[int]:
    """As wide as their texts. Where the page is too narrow for that, the widest give way."""
    widths = [
        math.ceil(max(_width(line) for text in set(column) for line in text.split("\n"))) + _PADDING
        for column in zip(header, *rows, strict=True)
    ]
    most = min(max(widths), PAGE_WIDTH)
    while sum(min(width, most) for width in widths) > PAGE_WIDTH:
        most -= 1
    return [min(width, most) for width in widths]


def line_count(text: str, column_width: int) -> int:
    """How many lines `text` takes when it is wrapped between words."""
    room, lines = max(1, column_width - _PADDING), 0
    for line in text.split("\n"):
        lines, used = lines + 1, -1.0
        for length in map(_width, line.split(" ")) if _width(line) > room else ():
            if used >= 0 and used + 1 + length > room:
                lines, used = lines + 1, -1
            used += 1 + length
            while used > room:
                lines, used = lines + 1, used - room
    return lines


@lru_cache(maxsize=4096)
def _width(text: str) -> float:
    return sum(map(_letter_width, text))


def _letter_width(letter: str) -> float:
    if east_asian_width(letter) in "WF":
        return 2.2
    return 1.7 if letter in _WIDE_LETTERS else 1.25 if letter.isupper() else 0.5 if letter in " .,:" else 1
