"""All that commands print goes through here, so that users' text is never markup or a terminal escape.

Results go to standard output; progress, warnings and errors go to standard error.
"""

import json
import logging
import os
import re
import stat
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from cpfjsp.errors import InputWarning

if TYPE_CHECKING:
    from rich.console import Console

# Control characters but the line feed, marks that reverse the direction of text, and lone surrogates.
_UNSAFE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_NUMBER = re.compile(r"[-+]?([\d,.]*%?|([\d,.]+ (wk|d|h|min|s) ?)+)")  # or a duration
_UNWRAPPED = 10_000

_warnings: dict[str, None] = {}  # those that the running command has shown, in their order
_shared: list["Console"] = []


def literal(text: object) -> str:
    """`text` with whatever a terminal would obey spelt out, as in `\\x1b`."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def console(stderr: bool = False) -> "Console":
    """A console that shows strings as they are. Only a real terminal has its lines wrapped."""
    from rich.console import Console

    if stderr and _shared:
        return _shared[-1]
    width = None if (sys.stderr if stderr else sys.stdout).isatty() else _UNWRAPPED
    return Console(stderr=stderr, width=width, markup=False, emoji=False, highlight=False)


@contextmanager
def shared_console() -> Iterator["Console"]:
    """For a live line on standard error. Notices then go through its console, which prints them above it."""
    _shared.append(console(stderr=True))
    try:
        yield _shared[-1]
    finally:
        _shared.pop()


def _printable(text: object, screen: "Console") -> str:
    return literal(text).encode(screen.encoding, "backslashreplace").decode(screen.encoding)


def say(text: object = "", style: str | None = None) -> None:
    """Print part of a command's result."""
    screen = console()
    screen.print(_printable(text, screen), style=style, soft_wrap=True)


def tell(text: object, label: str = "", style: str = "yellow") -> None:
    """Print a notice on standard error."""
    from rich.text import Text

    screen = console(stderr=True)
    screen.print(Text.assemble((label and f"{label}: ", style), _printable(text, screen)), soft_wrap=True)


def say_table(header: Sequence[str] | None, rows: Iterable[Sequence[object]]) -> None:
    """Print a table, with columns of numbers aligned right. None is an empty cell."""
    from rich.table import Table
    from rich.text import Text

    screen = console()
    cells = [[_printable(cell_text(cell), screen).replace("\n", "\\n") for cell in row] for row in rows]
    table = Table(box=None, show_header=header is not None, padding=(0, 0, 0, 2), header_style="bold")
    for at, title in enumerate(header or [""] * max(map(len, cells), default=0)):
        numeric = all(_NUMBER.fullmatch(row[at]) for row in cells)
        table.add_column(_printable(title, screen), justify="right" if numeric else "left", overflow="fold")
    for row in cells:
        table.add_row(*row)
    # The console must do the printing: an old one on Windows takes styles as calls, not as escape codes.
    lines = [
        Text.assemble(*((part.text, part.style or "") for part in parts))
        for parts in screen.render_lines(table, pad=False)
    ]
    for line in lines:
        line.rstrip()
    screen.print(Text("\n").join(lines), soft_wrap=True)


def say_json(value: object) -> None:
    """Print what `--json` asks for. It is plain ASCII, whatever the names hold."""
    print(json.dumps(value, allow_nan=False))


def cell_text(value: object) -> str:
    """A value for people to read: a fraction has at most four decimals, and None is empty."""
    if isinstance(value, float):
        return f"{value:.4f}".rstrip("0").rstrip(".") if abs(value) >= 0.01 else f"{value:.3g}"
    return "" if value is None else str(value)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


@contextmanager
def notices_on_stderr() -> Iterator[None]:
    """Show warnings and the library's notices as plain lines, each warning once."""
    log, handler, shown = logging.getLogger("cpfjsp"), _Notices(logging.WARNING), set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            tell(message, "Warning")
        if isinstance(message, InputWarning):
            _warnings[str(message)] = None

    log.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = show
            yield
    finally:
        log.removeHandler(handler)
        _warnings.clear()


def with_warnings(notes: Iterable[str]) -> tuple[str, ...]:
    """`notes`, and the warnings about this command's other inputs, such as a schedule."""
    return tuple(dict.fromkeys([*notes, *_warnings]))


def say_notes(notes: Iterable[str]) -> None:
    """A note that was shown as a warning is not repeated, unless the result goes to a file of its own."""
    if fresh := [note for note in notes if note not in _warnings or _prints_to_its_own_file()]:
        say("".join(f"\nNote: {note}" for note in fresh), "yellow")


def tell_notes(notes: Iterable[str], about: str = "") -> None:
    """As `say_notes`, on standard error."""
    for note in notes:
        if note not in _warnings:
            tell(f"{about}: {note}" if about else note, "Note")


def _prints_to_its_own_file() -> bool:
    try:
        out, errors = os.fstat(sys.stdout.fileno()), os.fstat(sys.stderr.fileno())
    except (OSError, ValueError):
        return False
    return stat.S_ISREG(out.st_mode) and not os.path.samestat(out, errors)
