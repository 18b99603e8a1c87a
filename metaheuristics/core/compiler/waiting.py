"""Compiles in a thread of its own, so that whoever needs the code can watch, time and give up the wait.

It loads no numba, and so any part of a program may ask how the compile stands.
"""

import gc
import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Outcome = TypeVar("Outcome")

_POLL_SECONDS = 0.02

_log = logging.getLogger("cpfjsp")
_is_needless: ContextVar[Callable[[], bool]] = ContextVar("is_needless", default=lambda: False)


class _GivenUp(BaseException):
    """No `Exception`, which numba would take for a fault in the function."""


class _Meter:
    """Numba compiles under one global lock, so only one thread at a time changes this."""

    def __init__(self) -> None:
        self.depth = self.functions = 0
        self.is_announced = False
        self.time: tuple[float, float | None] = 0.0, None  # seconds so far, and since when it is running


_meter = _Meter()


def compile_seconds() -> float:
    """Time that this process has spent compiling, a compile under way included."""
    seconds, since = _meter.time
    return seconds if since is None else seconds + time.monotonic() - since


def is_compiling() -> bool:
    return _meter.depth > 0


def compile_progress() -> str | None:
    """For people to read, while a compile is under way."""
    if not is_compiling():
        return None
    return f"Compiling the search: {_meter.functions} functions done in {compile_seconds():.0f} s"


@contextmanager
def skipped_when(is_needless: Callable[[], bool]) -> Iterator[None]:
    """Leave the block if it waits for a compile while `is_needless` holds."""
    token = _is_needless.set(is_needless)
    try:
        yield
    except _GivenUp:
        pass
    finally:
        _is_needless.reset(token)


class _Errand(threading.Thread):
    is_awaited = True


def in_own_thread(work: Callable[[], Outcome]) -> Outcome:
    """LLVM can take seconds over one call, during which its thread heeds neither Ctrl-C nor a stop."""
    future: Future[Outcome] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    # No daemon: Python would take LLVM apart under it at exit.
    errand = _Errand(target=run, name="cpfjsp-compiler", daemon=False)
    try:
        errand.start()
        while wait([future], _POLL_SECONDS).not_done:
            if is_compiling() and _is_needless.get()():
                raise _GivenUp
    finally:
        errand.is_awaited = False
    return future.result()


def _end_if_given_up() -> None:
    if not getattr(threading.current_thread(), "is_awaited", True):
        raise _GivenUp


@contextmanager
def compiling() -> Iterator[None]:
    """Around the compile of each function, within which its callees are compiled."""
    _end_if_given_up()
    if not _meter.is_announced:
        _meter.is_announced = True
        _log.warning(
            "Compiling the search for this computer. Each part needs this once, and it is not timed."
        )
    is_outermost, collects = _meter.depth == 0, gc.isenabled()
    if is_outermost:
        _meter.time = _meter.time[0], time.monotonic()
        gc.disable()  # its passes over numba's millions of objects would add a tenth
    _meter.depth += 1
    try:
        yield
        _meter.functions += 1
    finally:
        _meter.depth -= 1
        if is_outermost:
            _meter.time = compile_seconds(), None
            if collects:
                gc.enable()
