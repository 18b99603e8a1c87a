"""How a running method learns when to stop, and hands in what it finds."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from metaheuristics.core.goal import Goal
from metaheuristics.core.plan import Plan
from metaheuristics.core.shop import Ints, Shop


class Exchange(Protocol):
    """Where a search gets plans and hands them in."""

    rng: np.random.Generator

    def best(self) -> Plan | None:
        """The best plan of all workers, the warm start included. It may have a violation."""

    def offer(self, plan: Plan, source: str) -> bool:
        """Hand in a plan, and learn whether it is the new best."""

    def keep(self, plan: Plan) -> None:
        """Hand in the outcome of an independent run, for operators that compare good plans."""

    def fraction(self) -> float:
        """The share of the budget that is used: of the iterations if they are limited, else of the time."""


class Control(Exchange, Protocol):
    """One worker's view of a solve.

    A method calls kernels in slices of some tens of milliseconds and asks `expired` in between. Slices
    are sized by work, never by the clock, so that a seed with an iteration budget repeats exactly.
    """

    def spend(self, iterations: int = 1) -> None:
        """Count iterations against the budget. Each method says what its iteration is."""

    def expired(self) -> bool:
        """Whether time or iterations have run out, the user has stopped, or the best plan is proved."""


# Given a plan, other good plans, a size and random numbers: about that many distinct steps to free.
Destroy = Callable[[Plan, Sequence[Plan], int, np.random.Generator], Ints]
DestroyFactory = Callable[[Shop, Goal], Destroy]
