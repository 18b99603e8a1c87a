"""The compiled search alone."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cpfjsp.solvers.bounds.prover import prove_quickly
from cpfjsp.solvers.groups import Group
from cpfjsp.solvers.methods.method import Method, NoParameters
from cpfjsp.solvers.session import Session, Worker
from metaheuristics.annealing.runs import Runs
from metaheuristics.annealing.state import EFFECT_DIES_OUT
from metaheuristics.construct.priorities import PRIORITIES, PrioritySearch
from metaheuristics.core.calendars import worked_before
from metaheuristics.core.goal import BY_ORDERS, Goal
from metaheuristics.core.roulette import Roulette
from metaheuristics.core.rules import CHANGEOVERS, REAL_PLANTS, Honours
from metaheuristics.core.shop import Ints, Shop, by_step, is_small, shifts_of
from metaheuristics.lines.line import line_of
from metaheuristics.lines.search import LineSearch
from metaheuristics.reinsertion.search import Reinsertion, gains_by_reinsertion
from metaheuristics.tabu.population import TABU, tabu_search
from metaheuristics.views.stage import STAGE
from metaheuristics.views.unstaffed import gains_by_tabu

_FEW_BATCHES = 2.5  # a product, on average
_TABU_PRIOR = 3  # against annealing, with one batch a product; it falls with the square of the batches
_PRIORITIES_PRIOR = 0.5
_REINSERTION_PRIOR = 30
_LINE_PRIOR = 3  # against all others together


class _Part(NamedTuple):
    step: Callable[[], None]  # one slice
    prior: float
    has_ended: Callable[[], bool] = lambda: False


class Searcher:
    """One worker's searches: those that suit the shop, sharing its time by what each has lately gained."""

    def __init__(self, worker: Worker) -> None:
        self.worker, session = worker, worker.session
        shop, goal = session.shop, session.goal
        self.batches = shop.orders / len(np.unique(shop.product))
        stages = [group.machines for group in session.groups if group.closed]
        line = line_of(shop, goal, stages) if self.batches < _FEW_BATCHES else None
        self.parts = (
            self._parts_in_shop()
            if line is None
            else self._parts_in_line(LineSearch(shop, goal, worker, line))
        )
        self.roulette = Roulette({name: part.prior for name, part in self.parts.items()})

    def step(self) -> None:
        """One slice."""
        name, before = self.roulette.spin(), self.worker.gained
        self.parts[name].step()
        self.roulette.reward(name, self.worker.gained - before, 1)
        if self.parts[name].has_ended():
            self.roulette.delay(name, math.inf)

    def is_on_a_line(self) -> bool:
        """Whether a flow line's sequence is still being searched."""
        return "line" in self.parts and not self.parts["line"].has_ended()

    @cached_property
    def runs(self) -> Runs | None:
        """None where tabu search replaces annealing."""
        session = self.worker.session
        if self._has_tabu() and not session.shop.rules & CHANGEOVERS:
            return None
        return Runs(session.shop, session.goal, self.worker, session.origin, _bottleneck(session))

    def _has_tabu(self) -> bool:
        """With changeovers, only where campaigns matter little."""
        shop, goal = self.worker.session.shop, self.worker.session.goal
        is_plain = TABU.suits(shop, goal) and not len(goal.caps)
        has_few_campaigns = is_small(shop) and self.batches < _FEW_BATCHES
        return is_plain and (has_few_campaigns or not shop.rules & CHANGEOVERS)

    def _gains_by_priorities(self) -> bool:
        """Whether every order's end counts, or single moves are too slow and no lots make the shop small."""
        shop, goal = self.worker.session.shop, self.worker.session.goal
        if is_small(shop):
            is_slow = not (EFFECT_DIES_OUT.suits(shop) or self._has_tabu() or gains_by_tabu(shop, goal))
        else:
            is_slow = not (EFFECT_DIES_OUT.suits(shop) and shop.rules & CHANGEOVERS)
        counts_every_order = any(goal.weights[figure] for figure in BY_ORDERS)
        return (is_slow or counts_every_order) and PRIORITIES.suits(shop, goal)

    def _parts_in_line(self, search: LineSearch) -> dict[str, _Part]:
        if search.is_complete:
            return {"line": _Part(search.step, 1)}
        others = self._parts_in_shop()
        prior = _LINE_PRIOR * sum(part.prior for part in others.values())
        return others | {"line": _Part(search.step, prior, search.has_ended)}

    def _parts_in_shop(self) -> dict[str, _Part]:
        worker, session = self.worker, self.worker.session
        shop, goal, parts = session.shop, session.goal, {}
        if self.runs:
            parts["annealing"] = _Part(self.runs.step, 1)
        if self._has_tabu():
            parts["tabu"] = _Part(tabu_search(shop, goal, worker).step, _TABU_PRIOR / self.batches**2)
        if gains_by_reinsertion(shop, goal):
            parts["reinsertion"] = _Part(Reinsertion(shop, goal, worker).step, _REINSERTION_PRIOR)
        elif self._gains_by_priorities():
            search = PrioritySearch(shop, goal, worker, _busiest(session).steps)
            parts["priorities"] = _Part(search.step, _PRIORITIES_PRIOR)
        return parts


def _busiest(session: Session) -> Group:
    """The stage with most work for the time on shift of its machines."""
    shop, nothing = session.shop, np.zeros(0, np.int64)
    work, reach = by_step(shop, "shortest"), np.array([shop.reach])

    def load(stage: Group) -> float:
        on_shift = sum(float(worked_before(shifts_of(shop, machine), reach)[0]) for machine in stage.machines)
        return work[stage.steps].sum() / max(1, on_shift)

    return max(
        (group for group in session.groups if group.closed), key=load, default=Group(nothing, nothing, True)
    )


def _bottleneck(session: Session) -> Ints | None:
    """The steps of the busiest stage, if it has changeovers and is worth searching alone."""
    shop = session.shop
    if not (shop.rules & CHANGEOVERS and STAGE.suits(shop, session.goal)):
        return None
    busiest = _busiest(session)
    return busiest.steps if len(busiest.steps) < shop.steps and shop.table[busiest.machines].any() else None


def _run(shop: Shop, goal: Goal, _: NoParameters, worker: Worker) -> None:
    """An iteration is a slice of some thousands of moves."""
    if worker.index == 0:
        prove_quickly(worker.session)
    searcher = Searcher(worker)
    while not worker.expired():
        searcher.step()
        worker.spend()


SEARCH = Method(_run, Honours(REAL_PLANTS))
