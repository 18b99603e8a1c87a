"""A live line on the terminal while a solve runs, and Ctrl-C as a request to stop and keep the best."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from cpfjsp.cli.terminal import cell_text, console, literal, shared_console, tell
from metaheuristics.core.compiler.waiting import compile_progress, compile_seconds

if TYPE_CHECKING:
    from cpfjsp.model import Progress

_GRACE_SECONDS = 1.0
_SECONDS_A_LINE = 10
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


def _now() -> float:
    """Like a solve's own clock, it stands still while the search is compiled."""
    return time.monotonic() - compile_seconds()


class Watch:
    """Pass `stop` and `on_progress` to a solve. A study of several solves can change `label` as it goes."""

    def __init__(self, label: str, time_limit: float | None, stop: threading.Event) -> None:
        self.label, self.time_limit, self.stop = label, time_limit, stop
        self.has_schedule = False
        self._latest: Progress | None = None
        self._origin = _now()

    def on_progress(self, progress: "Progress") -> None:
        self._latest, self._origin = progress, _now() - progress.seconds
        self.has_schedule |= progress.objective is not None

    def __str__(self) -> str:
        if not self.stop.is_set() and (compiling := compile_progress()):
            return compiling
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
        return "   ".join([*parts, f"{_now() - self._origin:.0f}{limit} s"])


@contextmanager
def watching(label: str = "Solving", time_limit: float | None = None) -> Iterator[Watch]:
    """Show best, bound, gap and time if standard error is a terminal, and catch Ctrl-C."""
    is_live = console(stderr=True).is_interactive
    with stop_on_interrupt() as stop, ExitStack() as display:
        watch = Watch(label, time_limit, stop)
        if is_live:
            display.enter_context(_live_line(watch))
        with _guarding(watch, display, logs=not is_live):
            yield watch


@contextmanager
def _live_line(watch: Watch) -> Iterator[None]:
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    spinner = Spinner("line", style="cyan")

    def line() -> Spinner:
        hint = "Ctrl-C keeps the best" if watch.has_schedule else "Ctrl-C stops"
        spinner.update(text=Text.assemble(str(watch), (f"   {hint}", "dim")))
        return spinner

    with (
        shared_console() as screen,
        Live(console=screen, get_renderable=line, transient=True, redirect_stdout=False),
    ):
        yield


@contextmanager
def _guarding(watch: Watch, display: ExitStack, logs: bool) -> Iterator[None]:
    """End the process if a stop goes unheeded while there is nothing to keep, as in the first compile.

    With `logs`, a line now and then shows that a compile is getting on.
    """
    finished = threading.Event()

    def guard() -> None:
        logged = compile_seconds()
        while not watch.stop.is_set():
            if finished.wait(_GRACE_SECONDS / 10):
                return
            if logs and compile_seconds() > logged + _SECONDS_A_LINE and (line := compile_progress()):
                logged = compile_seconds()
                tell(line)
        if not finished.wait(_GRACE_SECONDS) and not watch.has_schedule:
            display.close()
            tell("Stopped, as asked, before there was a schedule.")
            os._exit(_ABORTED)

    threading.Thread(target=guard, daemon=True).start()
    try:
        yield
    finally:
        finished.set()
