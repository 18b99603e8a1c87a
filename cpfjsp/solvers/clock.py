"""The solve's clock."""

import time

from metaheuristics.core.compiler.waiting import compile_seconds


class Clock:
    """Seconds since the solve began. Compiling is left out, or a first run would have no time to search."""

    def __init__(self) -> None:
        self._origin = time.monotonic() - compile_seconds()

    def __call__(self) -> float:
        return time.monotonic() - compile_seconds() - self._origin
