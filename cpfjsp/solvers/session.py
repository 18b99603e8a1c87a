"""What the workers of one solve share: the best plans, the bounds and the budget."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cpfjsp.solvers.groups import Group, machine_groups
from metaheuristics.core.goal import INFEASIBLE, Goal
from metaheuristics.core.plan import Plan
from metaheuristics.core.shop import Shop

_ELITE_SIZE = 6


@dataclass
class Tally:
    """What one destroy operator has done, with the gain in the goal's integer units."""

    calls: int = 0
    improvements: int = 0
    gain: int = 0
    seconds: float = 0
    size: int = 0


@dataclass(frozen=True)
class Budget:
    """Clock times and iterations. Without a valid plan the work goes on past `until`, up to `at_most`."""

    until: float = math.inf
    at_most: float = math.inf
    iterations: int | None = None


class Session:
    """The search for one goal. Thread-safe."""

    def __init__(
        self,
        shop: Shop,
        goal: Goal,
        budget: Budget,
        clock: Callable[[], float],
        on_change: Callable[["Session", str], None] = lambda session, source: None,
    ) -> None:
        self.shop, self.goal, self.budget, self.clock = shop, goal, budget, clock
        self.began = clock()
        self.best: Plan | None = None
        self.origin: Plan | None = None  # the warm start, which a replan should stay close to
        self.elite: list[Plan] = []
        self.bound = 0
        self.spent = 0
        self.notes: list[str] = []
        self.tallies: dict[str, Tally] = {}
        self.stopped = False
        self.opened = threading.Event()  # for workers that wait for what the first does first
        self._bounds: list[tuple[int, str]] = []
        self._interrupts: list[Callable[[], None]] = []
        self._on_change = on_change
        self._lock = threading.RLock()

    @cached_property
    def groups(self) -> list[Group]:
        return machine_groups(self.shop)

    @property
    def valid_best(self) -> Plan | None:
        best = self.best
        return best if best is not None and best.violation == 0 else None

    @property
    def proved(self) -> bool:
        best = self.valid_best
        return self.bound >= (INFEASIBLE if best is None else best.cost)

    def offer(self, plan: Plan, source: str) -> bool:
        with self._lock:
            if self.best is not None and plan.rank >= self.best.rank:
                return False
            self.best = plan
            if plan.violation == 0:
                self._settle_bound()
                self._on_change(self, source)
            return True

    def keep(self, plan: Plan) -> None:
        """Remember the outcome of an independent run, for operators that compare good plans."""
        with self._lock:
            if not any(np.array_equal(plan.start, other.start) for other in self.elite):
                self.elite = sorted([plan, *self.elite], key=lambda other: other.rank)[:_ELITE_SIZE]

    def prove(self, bound: int, source: str) -> None:
        """Record that no valid plan costs less than `bound`."""
        with self._lock:
            if bound > (old := self.bound):
                self._bounds.append((bound, source))
                self._settle_bound()
                if self.bound > old:
                    self._on_change(self, source)

    def _settle_bound(self) -> None:
        # CP-SAT's presolve has given false proofs, and a valid plan outranks any proof.
        best = self.valid_best
        while best is not None and self._bounds and self._bounds[-1][0] > best.cost:
            source = self._bounds.pop()[1]
            self.notes.append(f"A lower bound from {source} was above a valid schedule and was discarded.")
        self.bound = self._bounds[-1][0] if self._bounds else 0

    def spend(self, iterations: int) -> None:
        with self._lock:
            self.spent += iterations

    def tally(self, operator: str, gain: int, seconds: float, size: int) -> None:
        with self._lock:
            tally = self.tallies.setdefault(operator, Tally())
            tally.calls += 1
            tally.improvements += gain > 0
            tally.gain += gain
            tally.seconds += seconds
            tally.size = size

    def remaining(self) -> float:
        """Seconds left."""
        now = self.clock()
        overtime = now >= self.budget.until and self.valid_best is None
        return max(0.0, (self.budget.at_most if overtime else self.budget.until) - now)

    def expired(self) -> bool:
        iterations = self.budget.iterations
        return self.must_halt() or (iterations is not None and self.spent >= iterations)

    def must_halt(self) -> bool:
        """Whether work under way is to be broken off, rather than finished as its iteration."""
        return self.stopped or self.proved or self.remaining() <= 0

    def fraction(self) -> float:
        if self.budget.iterations is not None:
            return min(1.0, self.spent / self.budget.iterations)
        return min(1.0, (self.clock() - self.began) / max(1e-9, self.budget.until - self.began))

    @contextmanager
    def interruptible(self, interrupt: Callable[[], None]) -> Iterator[None]:
        """While inside, `interrupt` is called again and again once the work must halt."""
        with self._lock:
            self._interrupts.append(interrupt)
        try:
            yield
        finally:
            with self._lock:
                self._interrupts.remove(interrupt)

    def interrupt(self) -> None:
        with self._lock:
            interrupts = list(self._interrupts)
        for interrupt in interrupts:
            interrupt()


class Worker:
    """One thread's view of a session: a search's `Control` and CP-SAT's `Host`. It is `index` of `count`."""

    def __init__(self, session: Session, seed: int, index: int = 0, count: int = 1) -> None:
        self.session, self.index, self.count = session, index, count
        self.rng = np.random.default_rng([seed, index])
        self.gained = 0  # by how much its plans have lowered the best cost, and 1 for each lower violation

    def best(self) -> Plan | None:
        return self.session.best

    def offer(self, plan: Plan, source: str) -> bool:
        before = self.session.valid_best
        if is_best := self.session.offer(plan, source):
            self.gained += before.cost - plan.cost if before else 1
        return is_best

    def keep(self, plan: Plan) -> None:
        self.session.keep(plan)

    def spend(self, iterations: int = 1) -> None:
        self.session.spend(iterations)

    def expired(self) -> bool:
        return self.session.expired()

    def fraction(self) -> float:
        return self.session.fraction()

    @property
    def counts_work(self) -> bool:
        return self.session.budget.iterations is not None

    def remaining(self) -> float:
        return self.session.remaining()

    def interruptible(self, interrupt: Callable[[], None]) -> AbstractContextManager[None]:
        return self.session.interruptible(interrupt)
