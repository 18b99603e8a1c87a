"""Compiles kernels with numba, keeps their cache valid, and tells how long compiling has taken."""

import hashlib
import logging
import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# An unsigned index spares numba's test for a negative one, a third of the hot loop.
at = np.uint64
# A literal is a type of its own to numba, which would compile the callee a second time.
ZERO = cast(int, np.int64(0))

_log = logging.getLogger("cpfjsp")
_PACKAGE = Path(__file__).parent.parent


def _cache_folder() -> str | None:
    """A writable folder named after all the sources, since numba misses a change in a callee's file."""
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py"))))
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for root in filter(None, (numba.config.CACHE_DIR, user_cache, _PACKAGE / "__pycache__")):
        folder = Path(root, "cpfjsp", digest.hexdigest()[:16])
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


_CACHE = _cache_folder()


def _compile(function: Function, **options: object) -> Function:
    # numba reads the folder when it wraps a function, so other users of numba keep their own.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE
    try:
        wrap = numba.njit(
            nogil=True, cache=_CACHE is not None, error_model="numpy", no_cfunc_wrapper=True, **options
        )
        return cast(Function, wrap(function))
    finally:
        numba.config.CACHE_DIR = theirs


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing. Without reference counts, tuples of arrays are cheap.

    Keep `:=` out of kernels: numba loses the type of a call's result there.
    """
    return _compile(function, _nrt=False)


def inner(function: Function) -> Function:
    """Like `kernel`, for a function that only kernels call: it compiles faster, but Python cannot call it."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """Like `inner`, for a small function in a hot loop."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


class _CompileWatch(event.Listener):
    """numba compiles under one global lock, so nested starts and ends come from one thread at a time."""

    def __init__(self) -> None:
        self.depth = 0
        self.announced = False
        self.state: tuple[float, float | None] = 0.0, None  # seconds so far, and since when it is running

    def on_start(self, _: object) -> None:
        if self.depth == 0:
            self.state = self.state[0], time.monotonic()
        self.depth += 1
        if not self.announced:
            self.announced = True
            _log.warning(
                "Compiling the search for this computer. Each part needs this once, and it is not timed."
            )

    def on_end(self, _: object) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.state = compile_seconds(), None


_watch = _CompileWatch()
event.register("numba:compile", _watch)


def compile_seconds() -> float:
    """Time that this process has spent compiling, a compile under way included."""
    seconds, since = _watch.state
    return seconds if since is None else seconds + time.monotonic() - since
