"""Turns the bytes of any text file into text."""

import codecs
import re
from collections.abc import Iterable
from typing import NamedTuple

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats.problems import shown, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
COMPOUND_FILE = b"\xd0\xcf\x11\xe0"  # how an .xls file begins, and an encrypted .xlsx file
_OTHER_FILES = {b"PK\x03\x04": "a workbook or zip file", COMPOUND_FILE: "an old or locked workbook"}
_CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, 1254, 1257, 1253, 1255, 1256, 932, 936, 949, 950, 874)]
_FENCE = re.compile(r"\A\s*```\w*(?=\n)|(?<=\n)```\s*\Z")
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\xff]*")
_WESTERN = re.compile(r"[\x00-\x7f\xc0-\xff\xa0°µ²€£§®©™ªº«»\u2013\u2014\u2018\u2019“”„…·½¼œŒ]*")
_SAMPLE_BYTES = 200_000


class CodePage(NamedTuple):
    """How to read bytes that are not Unicode. A guess is announced, since it may garble names."""

    name: str
    guessed: bool = False


def decode(data: bytes, source: str, code_page: CodePage | None = None) -> str:
    """The text of a file, with `\\n` for every line end. `code_page` applies only if it is not Unicode."""
    for signature, kind in _OTHER_FILES.items():
        if data.startswith(signature):
            raise InputError(Problem(f"is {kind}, not text", source, remedy="Save it as .xlsx or as CSV"))
    text = unicode_text(data)
    if text is None:
        text = _legacy_text(data, source, code_page or guess_code_page([data]))
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return _FENCE.sub("", text) if "```" in text else text


def unicode_text(data: bytes) -> str | None:
    """The text, if `data` is valid UTF-8, UTF-16 or UTF-32."""
    try:
        return data.decode(_wide_encoding(data) or "utf-8")
    except UnicodeDecodeError:
        return None


def guess_code_page(files: Iterable[bytes], known_text: str = "") -> CodePage:
    """One code page for all `files`, so that a name reads the same in each.

    A page under which every foreign word occurs in `known_text` is no guess.
    """
    words = dict.fromkeys(word for data in files for word in _FOREIGN_WORD.findall(data[:_SAMPLE_BYTES]))
    sample = b" ".join(words)
    readings = {page: text for page in _CODE_PAGES if (text := _try(sample, page)) is not None}
    letters = set(known_text)
    for page, text in readings.items():
        if text and all(letter.isascii() or letter in letters for letter in text):
            return CodePage(page)
    western = readings.get("cp1252")
    if western is not None and _WESTERN.fullmatch(western) and not re.search(r"[\xc0-\xff]{3}", western):
        return CodePage("cp1252", guessed=True)

    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(readings)).best() if readings else None
    return CodePage(best.encoding if best else next(iter(readings), "cp1252"), guessed=True)


def _try(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > len(data[:200]) / 4 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _legacy_text(data: bytes, source: str, code_page: CodePage) -> str:
    remedy = "Save it as UTF-8"
    if _wide_encoding(data):
        raise InputError(Problem("is damaged or cut-off UTF-16 text", source, remedy=remedy))
    if code_page.guessed and (mixed := _mostly_utf8(data)):
        warn(Problem("is UTF-8 with stray bytes, which were read as code page cp1252", source, remedy=remedy))
        return mixed
    try:
        text = data.removeprefix(codecs.BOM_UTF8).decode(code_page.name)
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        cause = f"is neither Unicode nor text in code page {code_page.name}"
        raise InputError(Problem(cause, source, row=row, remedy=remedy)) from None
    if code_page.guessed and (word := re.search(r"\w{0,20}[^\x00-\x7f]\w*", text)):
        cause = f"is not Unicode, and was read as code page {code_page.name}, which gives {shown(word[0])!r}"
        warn(Problem(cause, source, remedy="If that is wrong, save it as UTF-8"))
    return text


def _mostly_utf8(data: bytes) -> str | None:
    """The text of a UTF-8 file into which someone pasted a few Western bytes."""
    text = data.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    sound = len(re.findall("[^\x00-\x7f\udc80-\udcff]", text))
    if sound < len(stray.findall(text)) or re.search("[\udc80-\udcff]{2}", text):
        return None
    return stray.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)
