"""The default method. One worker bounds, repairs and solves exactly between searches; the rest search."""

import math
from dataclasses import dataclass
from functools import cached_property

from cpfjsp.cp.builder import model_size
from cpfjsp.solvers.bounds.layout import Layout
from cpfjsp.solvers.bounds.prover import Prover
from cpfjsp.solvers.infeasibility.conflicts import clash_among_urgent
from cpfjsp.solvers.methods.cpsat import solve_exactly
from cpfjsp.solvers.methods.method import Method
from cpfjsp.solvers.methods.search import Searcher
from cpfjsp.solvers.repair import Repairer
from cpfjsp.solvers.session import INFEASIBLE, Worker
from metaheuristics.core.roulette import Roulette
from metaheuristics.core.shop import Goal, Shop

_SECONDS_AN_ITERATION = 0.025
_SMALL_MODEL, _LARGEST_MODEL = 1500, 6000
_OPENING_SLICES = 8
_FIRST_SECONDS = 1.5  # for the bounds, and again for the exact model


@dataclass(frozen=True)
class Parts:
    """Switch a part off to see what it adds."""

    search: bool = True
    repair: bool = True
    bound: bool = True  # relaxations, the starts that they give, and the exact model

    def __post_init__(self) -> None:
        if not (self.search or self.repair):
            raise ValueError("leave search or repair on")


class _Generalist:
    """Raises the bound, then gives its time to whichever part has lately paid."""

    def __init__(self, worker: Worker, parts: Parts) -> None:
        self.worker, self.session, self.parts = worker, worker.session, parts
        self.searcher = Searcher(worker)
        self.size = model_size(self.session.shop)
        self.exact_seconds = self.bound_seconds = _FIRST_SECONDS

    def run(self) -> None:
        worker, parts = self.worker, self.parts
        proves = parts.bound and worker.index == 0
        if proves:
            self._open()
        actions = {
            "search": self._search,
            "repair": self._repair,
            "exact": self._solve_exactly,
            "bound": self._tighten,
        }
        priors = {
            "search": 8.0 * parts.search,
            "repair": 1.0 * parts.repair * (worker.index == 0 or not parts.search),
            "exact": proves * (16.0 if self.size <= _SMALL_MODEL else 0.5 * (self.size <= _LARGEST_MODEL)),
            "bound": proves * 2.0,
        }
        roulette = Roulette({name: prior for name, prior in priors.items() if prior})
        roulette.delay("exact", 0.3 * self.exact_seconds)
        roulette.delay("bound", 0.1 * self.bound_seconds)
        while not worker.expired():
            name, gains, began = roulette.spin(), worker.gains, self._effort()
            actions[name]()
            roulette.reward(name, worker.gains > gains, self._effort() - began)
            if name == "bound" and not self.prover.open_questions:
                roulette.delay(name, math.inf)

    @cached_property
    def prover(self) -> Prover:
        return Prover(self.worker)

    @cached_property
    def repairer(self) -> Repairer:
        return Repairer(self.worker)

    def _open(self) -> None:
        """A lone worker searches first, and spares less time for proofs."""
        session, seconds, is_alone = self.session, self._budget_seconds(), self.worker.count == 1
        share = max(0.2, (0.15 if is_alone else 0.7) * seconds)
        self.bound_seconds = self.exact_seconds = min(share, _FIRST_SECONDS)
        prover = self.prover  # which proves the quick bounds
        for _ in range(_OPENING_SLICES):
            if (is_alone or session.valid_best is None) and not self.worker.expired():
                self._search()
        if session.valid_best is None and clash_among_urgent(self.worker, min(3.0, 0.2 * seconds)):
            session.prove(INFEASIBLE, "urgent orders")
        if prover.open_questions:
            self._tighten()
        if self.size <= _SMALL_MODEL and not session.must_halt():
            self._solve_exactly()

    def _tighten(self) -> None:
        for layout in self.prover.tighten(self.bound_seconds):
            self._follow(layout)
        self._charge(self.bound_seconds)
        self.bound_seconds *= 2

    def _follow(self, layout: Layout) -> None:
        session = self.session
        plan, placed = layout.start(session.shop, session.goal)
        self.worker.offer(plan, "relaxation")
        best = session.valid_best
        promising = best is None or (plan.violation == 0 and plan.cost <= 1.1 * best.cost)
        if promising and self.searcher.runs and not session.must_halt():
            for _ in self.searcher.runs.serve(plan, placed):
                if session.must_halt():
                    break

    def _effort(self) -> float:
        session = self.session
        return session.clock() if session.budget.iterations is None else session.spent * _SECONDS_AN_ITERATION

    def _budget_seconds(self) -> float:
        iterations = self.session.budget.iterations
        return self.session.remaining() if iterations is None else iterations * _SECONDS_AN_ITERATION

    def _charge(self, allowed_seconds: float) -> None:
        """Count work on bounds against an iteration budget. As a rule it ends well before its limit."""
        self.worker.spend(1 + int(allowed_seconds / _SECONDS_AN_ITERATION / 8))

    def _search(self) -> None:
        self.searcher.step()
        self.worker.spend()

    def _repair(self) -> None:
        (self.searcher if self.session.valid_best is None else self.repairer).step()
        self.worker.spend()

    def _solve_exactly(self) -> None:
        """CP-SAT starts afresh each time, so each try gets several times as long as the last."""
        solve_exactly(self.worker, self.exact_seconds)
        self._charge(self.exact_seconds)
        self.exact_seconds *= 4


def _run(shop: Shop, goal: Goal, parts: Parts, worker: Worker) -> None:
    _Generalist(worker, parts).run()


HYBRID = Method(_run, Parts)
