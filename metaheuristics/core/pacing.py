"""Fits the runs of a search into a budget, of which only the used share is known."""

import math
from collections.abc import Callable
from typing import NamedTuple


class Span(NamedTuple):
    """A run's share of the budget, or a part of that."""

    progress: Callable[[], float]  # from 0 to 1
    slices: float

    def part(self, first: float, last: float) -> "Span":
        return Span(lambda: (self.progress() - first) / (last - first), self.slices * (last - first))


class Pacer:
    """The search counts its `slices` here. Their pace so far tells how many more it can afford."""

    def __init__(self, fraction: Callable[[], float]) -> None:
        self.fraction, self.slices = fraction, 0
        self._opened: float | None = None

    def affordable(self) -> float:
        """Infinite until there is a pace."""
        now = self.fraction()
        opened = self._opened = now if self._opened is None else self._opened
        return (
            max(1.0, self.slices * (1 - now) / (now - opened)) if self.slices and now > opened else math.inf
        )

    def next_run(self, slices: float, runs_left: float) -> Span:
        """A run of `slices`, or the last run, unless the budget holds `runs_left` of that length."""
        affordable = self.affordable()
        return self.span(affordable, is_last=True) if affordable < runs_left * slices else self.span(slices)

    def span(self, slices: float, is_last: bool = False) -> Span:
        """Any run cools in time for the end of the budget, and the last one uses all of it."""
        began, first = self.fraction(), self.slices

        def progress() -> float:
            by_budget = (self.fraction() - began) / (1 - began) if began < 1 else 1
            return by_budget if is_last else max(by_budget, (self.slices - first) / slices)

        return Span(progress, slices)
