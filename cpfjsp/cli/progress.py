"""A live line on the terminal while a solve runs, and Ctrl-C as a request to stop and keep the best."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from cpfjsp.cli.terminal import cell_text, console, literal, tell

if TYPE_CHECKING:
    from cpfjsp.model import Progress

_GRACE_SECONDS = 1.5
_ABORTED = 130


@contextmanager
def stop_on_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C or SIGTERM sets the flag; the second has its usual effect."""
    stop = threading.Event()
    in_main_thread = threading.current_thread() is threading.main_thread()
    usual = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM) if in_main_thread}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def request_stop(*_: object) -> None:
        stop.set()
        restore()

    for number in usual:
        signal.signal(number, request_stop)
    try:
        yield stop
    finally:
        restore()


class Watch:
    """Pass `stop` and `on_progress` to a solve. A study of several solves can change `label` as it goes."""

    def __init__(self, label: str, time_limit: float | None, stop: threading.Event) -> None:
        self.label, self.time_limit, self.stop = label, time_limit, stop
        self._latest: Progress | None = None
        self._origin = time.monotonic()

    def on_progress(self, progress: "Progress") -> None:
        # Follow the solve's own clock, which stands still while the search is compiled.
        self._latest, self._origin = progress, time.monotonic() - progress.seconds

    @property
    def has_schedule(self) -> bool:
        return self._latest is not None and self._latest.objective is not None

    def __str__(self) -> str:
        parts = ["Stopping" if self.stop.is_set() else literal(self.label)]
        if (latest := self._latest) is not None:
            parts.append(
                "no schedule yet" if latest.objective is None else f"best {cell_text(latest.objective)}"
            )
            if latest.lower_bound is not None:
                parts.append(f"bound {cell_text(latest.lower_bound)}")
            if latest.gap is not None:
                parts.append(f"gap {latest.gap:.1%}")
        limit = "" if self.time_limit is None else f" of {self.time_limit:g}"
        return "   ".join([*parts, f"{time.monotonic() - self._origin:.0f}{limit} s"])


@contextmanager
def watching(label: str = "Solving", time_limit: float | None = None) -> Iterator[Watch]:
    """Show best, bound, gap and time if standard error is a terminal, and catch Ctrl-C."""
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    screen, spinner = console(stderr=True), Spinner("line", style="cyan")
    with stop_on_interrupt() as stop:
        watch = Watch(label, time_limit, stop)
        if not screen.is_interactive:
            yield watch
            return

        def line() -> Spinner:
            spinner.update(text=Text.assemble(str(watch), ("   Ctrl-C keeps the best", "dim")))
            return spinner

        with Live(console=screen, get_renderable=line, transient=True, redirect_stdout=False):
            yield watch


@contextmanager
def aborting_without_schedule(watch: Watch) -> Iterator[None]:
    """End the process if a stop goes unheeded while there is nothing to keep, as in the first compile."""
    finished = threading.Event()

    def guard() -> None:
        while not watch.stop.is_set():
            if finished.wait(_GRACE_SECONDS / 10):
                return
        if not finished.wait(_GRACE_SECONDS) and not watch.has_schedule:
            console(stderr=True).show_cursor()
            tell("Stopped, as asked, before there was a schedule.")
            os._exit(_ABORTED)

    threading.Thread(target=guard, daemon=True).start()
    try:
        yield
    finally:
        finished.set()
