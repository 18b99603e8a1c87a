"""The default method. One worker bounds, repairs and solves exactly between searches; the rest search."""

import math
from dataclasses import dataclass
from functools import cached_property

from cpfjsp.cp.size import model_size
from cpfjsp.solvers.bounds.ceilings import Ceilings, can_try_ceilings
from cpfjsp.solvers.bounds.layout import Layout
from cpfjsp.solvers.bounds.prover import Prover, prove_quickly
from cpfjsp.solvers.infeasibility.conflicts import conflict_among_urgent
from cpfjsp.solvers.methods.cpsat import solve_exactly
from cpfjsp.solvers.methods.method import Method
from cpfjsp.solvers.methods.search import Searcher
from cpfjsp.solvers.repair import Repairer
from cpfjsp.solvers.session import Worker
from metaheuristics.core.goal import INFEASIBLE, MAKESPAN, Goal
from metaheuristics.core.roulette import Roulette
from metaheuristics.core.rules import REAL_PLANTS, Honours
from metaheuristics.core.shop import Shop


@dataclass(frozen=True)
class Parts:
    """Switch a part off to see what it adds."""

    search: bool = True
    repair: bool = True
    bound: bool = True  # relaxations, the starts that they give, and the exact model

    def __post_init__(self) -> None:
        if not (self.search or self.repair):
            raise ValueError("leave search or repair on")


@dataclass(frozen=True)
class Priors:
    """Set by benchmark: each part's share of the first worker's time, until its gains say otherwise."""

    search: float = 8.0
    repair: float = 3.0
    bound: float = 2.0
    ceilings: float = 3.0
    small_exact: float = 16.0
    large_exact: float = 0.5
    small_model: int = 1500  # literals, as is the next
    largest_model: int = 6000


@dataclass(frozen=True)
class Opening:
    """Set by benchmark: what the first worker does before it shares its time."""

    tiny_steps: int = 24  # up to which the exact model comes first, so that no search need be compiled
    slices: int = 8  # of search, for a lone worker or without a valid plan
    # The first time for the bounds, and again for the exact model: a share of the budget, within limits.
    share: float = 0.7
    share_alone: float = 0.15
    least_seconds: float = 0.2
    most_seconds: float = 1.5
    conflict_share: float = 0.2  # for a conflict among urgent orders
    most_conflict_seconds: float = 3.0
    # These shares of that time pass before the exact model and the bounds have their next turn.
    exact_pause: float = 0.3
    bound_pause: float = 0.1
    ceiling_share: float = 0.06  # of the budget, for each ceiling at first


PRIORS, OPENING = Priors(), Opening()
_SECONDS_AN_ITERATION = 0.025
_USUAL_USE = 1 / 8  # of the time that a proof is allowed, for counting it against an iteration budget
# CP-SAT starts afresh each time, so each try gets several times as long as the last.
_BOUND_GROWTH, _EXACT_GROWTH = 2, 4
_NAP_SECONDS = 0.005
_PROMISING = 1.1  # times the best cost, up to which a relaxation's layout is worked on


def _is_classic_job_shop(shop: Shop, goal: Goal) -> bool:
    has_choices = (shop.stop_way - shop.first_way > 1).any() or shop.table.any()
    return goal.only(MAKESPAN) and not has_choices


class _Portfolio:
    """One worker's parts. It gives its time to whichever has lately paid."""

    def __init__(self, worker: Worker, parts: Parts) -> None:
        self.worker, self.session, self.parts = worker, worker.session, parts
        self.prover: Prover | None = None
        self.refuted = 0  # by how much ceilings have raised the bound, which leads up to a proof
        self.size = model_size(self.session.shop)
        self.exact_seconds = self.bound_seconds = OPENING.most_seconds
        self.ceiling_seconds = OPENING.ceiling_share * self._budget_seconds()

    def run(self) -> None:
        worker = self.worker
        if self.parts.bound and self.session.shop.steps <= OPENING.tiny_steps:
            self._open_tiny()
        if self.parts.bound and worker.index == 0 and not self.session.must_halt():
            self._open()
        actions = {
            "search": self._search,
            "repair": self._repair,
            "exact": self._solve_exactly,
            "bound": self._tighten,
            "ceilings": self._raise_ceilings,
        }
        roulette = Roulette(self._priors())
        roulette.delay("exact", OPENING.exact_pause * self.exact_seconds)
        roulette.delay("bound", OPENING.bound_pause * self.bound_seconds)
        while not worker.expired():
            name, gained, began = roulette.spin(), self._gained(), self._effort()
            actions[name]()
            roulette.reward(name, self._gained() - gained, self._effort() - began)
            if name == "bound" and not self._can_tighten():
                roulette.delay(name, math.inf)

    def _priors(self) -> dict[str, float]:
        parts, is_first = self.parts, self.worker.index == 0
        priors = {}
        if parts.search:
            priors["search"] = PRIORS.search
        if parts.repair and (is_first or not parts.search):
            priors["repair"] = PRIORS.repair
        if parts.bound and is_first:
            if self._gains_by_exact_model():
                is_small = self.size <= PRIORS.small_model
                priors["exact"] = PRIORS.small_exact if is_small else PRIORS.large_exact
            if can_try_ceilings(self.session.shop, 2 * self.ceiling_seconds):
                priors["ceilings"] = PRIORS.ceilings
            priors["bound"] = PRIORS.bound
        return priors

    def _gains_by_exact_model(self) -> bool:
        """It has the linear relaxation, which ceilings lack, but which tells nothing without choices."""
        session = self.session
        is_for_ceilings = _is_classic_job_shop(session.shop, session.goal) and session.valid_best is not None
        return self.size <= PRIORS.largest_model and not is_for_ceilings

    @cached_property
    def ceilings(self) -> Ceilings:
        return Ceilings(self.worker)

    @cached_property
    def searcher(self) -> Searcher:
        return Searcher(self.worker)

    @cached_property
    def repairer(self) -> Repairer:
        return Repairer(self.worker)

    def _open_tiny(self) -> None:
        """The first worker tries to settle the plant at once, and the others wait for that."""
        session = self.session
        seconds = min(OPENING.most_seconds, OPENING.share_alone * self._budget_seconds())
        if self.worker.index == 0:
            self._prove_quickly()
            if not session.must_halt():
                solve_exactly(self.worker, seconds)
            session.opened.set()
        while not (session.must_halt() or session.opened.wait(_NAP_SECONDS)):
            pass

    def _open(self) -> None:
        """A lone worker searches first, and spares less time for proofs."""
        session, seconds, is_alone = self.session, self._budget_seconds(), self.worker.count == 1
        first = seconds * (OPENING.share_alone if is_alone else OPENING.share)
        self.bound_seconds = self.exact_seconds = min(max(OPENING.least_seconds, first), OPENING.most_seconds)
        self._prove_quickly()
        for _ in range(OPENING.slices):
            if (is_alone or session.valid_best is None) and not self.worker.expired():
                self._search()
        for_conflict = min(OPENING.most_conflict_seconds, OPENING.conflict_share * seconds)
        if session.valid_best is None and conflict_among_urgent(self.worker, for_conflict):
            session.prove(INFEASIBLE, "urgent orders")
        self._tighten()
        if self.size <= PRIORS.small_model and self._gains_by_exact_model() and not session.must_halt():
            self._solve_exactly()

    def _prove_quickly(self) -> None:
        if self.prover is None and (bounds := prove_quickly(self.session)):
            self.prover = Prover(self.worker, bounds)

    def _can_tighten(self) -> bool:
        return self.prover is not None and self.prover.open_questions > 0

    def _tighten(self) -> None:
        if self.prover and self._can_tighten():
            for layout in self.prover.tighten(self.bound_seconds):
                self._follow(layout)
            self._charge(self.bound_seconds)
            self.bound_seconds *= _BOUND_GROWTH

    def _follow(self, layout: Layout) -> None:
        session = self.session
        plan, placed = layout.start(session.shop, session.goal)
        self.worker.offer(plan, "relaxation")
        best = session.valid_best
        promising = best is None or (plan.violation == 0 and plan.cost <= _PROMISING * best.cost)
        if promising and not session.must_halt() and self.searcher.runs:
            for _ in self.searcher.runs.serve(plan, placed):
                if session.must_halt():
                    break

    def _gained(self) -> int:
        return self.worker.gained + self.refuted

    def _effort(self) -> float:
        session = self.session
        return session.clock() if session.budget.iterations is None else session.spent * _SECONDS_AN_ITERATION

    def _budget_seconds(self) -> float:
        iterations = self.session.budget.iterations
        return self.session.remaining() if iterations is None else iterations * _SECONDS_AN_ITERATION

    def _charge(self, allowed_seconds: float) -> None:
        self.worker.spend(1 + int(_USUAL_USE * allowed_seconds / _SECONDS_AN_ITERATION))

    def _search(self) -> None:
        self.searcher.step()
        self.worker.spend()

    def _repair(self) -> None:
        # On a line, the next sequence undoes a repair's gains, which would still draw time from the search.
        is_early = self.session.valid_best is None or (self.parts.search and self.searcher.is_on_a_line())
        (self.searcher if is_early else self.repairer).step()
        self.worker.spend()

    def _raise_ceilings(self) -> None:
        bound = self.session.bound
        self._charge(self.ceilings.raise_them(self.ceiling_seconds, self._budget_seconds()))
        self.refuted += self.session.bound - bound
        self.ceiling_seconds *= _BOUND_GROWTH

    def _solve_exactly(self) -> None:
        solve_exactly(self.worker, self.exact_seconds)
        self._charge(self.exact_seconds)
        self.exact_seconds *= _EXACT_GROWTH


def _run(shop: Shop, goal: Goal, parts: Parts, worker: Worker) -> None:
    _Portfolio(worker, parts).run()


HYBRID = Method(_run, Honours(REAL_PLANTS), Parts)
