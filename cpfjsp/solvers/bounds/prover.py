"""Raises the quick bounds with those that take search, and hands their weighted sum to the session."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from cpfjsp.cp.runner import Outcome, run_cp_sat
from cpfjsp.solvers.bounds.lagrangian import PRICES, lateness_cost, price_bounds
from cpfjsp.solvers.bounds.layout import Layout
from cpfjsp.solvers.bounds.prizes import has_prizes, prize_bounds
from cpfjsp.solvers.bounds.quick import QUICK_BOUNDS, Load, QuickBounds
from cpfjsp.solvers.bounds.relaxation import RELAXATION, Relaxation, kinds_of, relaxation_size
from cpfjsp.solvers.bounds.shift_time import Picture
from cpfjsp.solvers.groups import Group
from cpfjsp.solvers.session import Session, Worker
from metaheuristics.core.goal import CHANGEOVER, FLOW_TIME, MAKESPAN, TARDINESS, TARDY_ORDERS
from metaheuristics.core.shop import by_step, order_ends
from metaheuristics.core.twins import find_twins

Ascent = Iterator[tuple[int, float]]  # bounds, each with about the seconds that it took

_LARGEST_RELAXATION = 1500  # terms
_DEEPEST = 1  # campaigns that are placed at each end of a machine
_GROUPS_RELAXED = 3
_FOR_THE_BUSIEST, _FOR_ANOTHER = 0.7, 0.2  # shares of the time for the makespan
_PRICED_TIME = 1.2  # times the bound on the makespan; later time is free
_LINEAR = {"linearization_level": 2, "cp_model_probing_level": 0, "symmetry_level": 0}


def prove_quickly(session: Session) -> QuickBounds | None:
    """Hand in the bounds that take no search, unless the shop has a rule that they do not know."""
    if not QUICK_BOUNDS.suits(session.shop, session.goal):
        return None
    bounds = QuickBounds(session.shop, session.goal, session.groups)
    session.prove(bounds.value, "time windows" if bounds.is_hopeless else "load")
    return bounds


class Prover:
    """Keeps a list of what is left to try. A relaxation that runs out of time stays on it."""

    def __init__(self, worker: Worker, bounds: QuickBounds) -> None:
        self.worker, self.session, self.bounds = worker, worker.session, bounds
        shop, goal = self.shop, self.goal = bounds.shop, bounds.goal
        weights, can_relax = goal.weights, RELAXATION.suits(shop, goal)
        self._for_makespan = [
            (load, 0) for load in bounds.loads[:_GROUPS_RELAXED] if can_relax and weights[MAKESPAN]
        ]
        self._for_cleaning = [
            at
            for at, group in enumerate(bounds.stages)
            if can_relax and weights[CHANGEOVER] and shop.table[group.machines].any()
        ]
        has_prices = (
            weights[[TARDINESS, TARDY_ORDERS, FLOW_TIME]].any() and PRICES.suits(shop, goal) and bounds.stages
        )
        self._prices = self._price_bounds() if has_prices else None
        self._prizes: Ascent | None = None

    @property
    def open_questions(self) -> int:
        return sum(map(bool, (self._for_makespan, self._for_cleaning, self._prices, self._prizes)))

    def tighten(self, seconds: float) -> Iterator[Layout]:
        """Spend about `seconds`, and yield the layouts that the relaxations suggest."""
        seconds /= max(1, self.open_questions)
        yield from self._relax_makespan(seconds)
        self._relax_cleaning(seconds)
        self._prices = self._ascend(self._prices, self._raise_lateness, seconds)
        self._prizes = self._ascend(self._prizes, self._raise_makespan, seconds)

    def _raise_lateness(self, bound: int) -> None:
        self.bounds.lateness = max(self.bounds.lateness, bound)
        self.session.prove(self.bounds.value, "prices")

    def _raise_makespan(self, bound: int) -> None:
        self.bounds.makespan = max(self.bounds.makespan, bound)
        self.session.prove(self.bounds.value, "prizes")

    def _price_bounds(self) -> Ascent:
        def target() -> int:
            plan = self.session.best
            assert plan is not None
            return int(lateness_cost(self.shop, self.goal, order_ends(self.shop, plan.end)).sum())

        bounds = self.bounds
        picture = bounds.picture_for(np.concatenate([stage.machines for stage in bounds.stages]))
        horizon, twins = (
            int(_PRICED_TIME * picture.counted(bounds.makespan)),
            find_twins(self.shop, self.goal),
        )
        yield from price_bounds(picture, self.goal, bounds.stages, twins, horizon, target)

    def _prize_bounds(self, group: Group) -> Ascent:
        """A long plan has long periods, in which a step may take no time. A shorter plan is then awaited."""
        tried = math.inf
        while (plan := self.session.valid_best) and plan.end.max() < tried:
            tried = int(plan.end.max())
            ascent = prize_bounds(self.bounds.clock, group, tried)
            if first := next(ascent, None):
                yield first
                yield from ascent
                return
            yield 0, math.inf

    def _ascend(self, ascent: Ascent | None, hand_in: Callable[[int], None], seconds: float) -> Ascent | None:
        """Go on for about `seconds`. Returns the ascent, unless it has ended."""
        while ascent is not None and seconds > 0 and not self.session.must_halt():
            if (step := next(ascent, None)) is None:
                return None
            hand_in(step[0])
            seconds -= step[1]
        return ascent

    def _relaxation(
        self, picture: Picture, group: Group, low: int, high: int, depth: int = 0
    ) -> Relaxation | None:
        shop = picture.shop
        if self.session.must_halt() or (
            not group.closed and (shop.table[group.machines].any() or len(group.machines) == 1)
        ):
            return None
        if (kinds := kinds_of(shop, group, picture.head, picture.tail, _LARGEST_RELAXATION)) is None:
            return None
        size = relaxation_size(shop, group, kinds) + 2 * depth * len(group.machines) * len(kinds) ** 2
        return Relaxation(shop, group, kinds, low, high, depth) if size <= _LARGEST_RELAXATION else None

    def _solve(self, relaxation: Relaxation, seconds: float) -> Outcome:
        return run_cp_sat(relaxation.model, self.worker, seconds, parameters=_LINEAR)

    def _may_bind(self, load: Load) -> bool:
        """Whether rounding, changeovers and a poor first or last batch might make its bound the best."""
        margin = int(by_step(self.shop, "shortest").max() + 2 * self.shop.changeover.max())
        return load.picture.counted(load.bound) + margin > load.picture.counted(self.bounds.makespan)

    def _relax_makespan(self, seconds: float) -> Iterator[Layout]:
        """Each stage that might bind, and then those that do, with their first and last campaigns placed."""
        bounds, queue, self._for_makespan = self.bounds, self._for_makespan, []
        for at, (load, depth) in enumerate(queue):
            plan, picture = self.session.valid_best, load.picture
            latest = (
                int(plan.end.max()) - 1
                if plan and self.goal.only(MAKESPAN)
                else min(self.shop.horizon, self.shop.reach)
            )
            low, high = picture.counted(bounds.makespan), picture.counted(latest)
            if not (
                self._may_bind(load)
                and (relaxation := self._relaxation(picture, load.group, low, high, depth))
            ):
                if at == depth == 0 and plan and has_prizes(bounds.clock, load.group):
                    self._prizes = self._prize_bounds(load.group)
                continue
            relaxation.model.minimize(relaxation.makespan)
            outcome = self._solve(
                relaxation, seconds * (_FOR_ANOTHER if at and not depth else _FOR_THE_BUSIEST)
            )
            binds = outcome.bound > low or at == 0 or depth > 0
            bounds.makespan = max(
                bounds.makespan, min(picture.clock(min(outcome.bound, high + 1)), latest + 1)
            )
            self.session.prove(bounds.value, "relaxation")
            if binds and outcome.values is not None:
                yield Layout(picture, relaxation.kinds, relaxation.queues(outcome.values))
            if not outcome.complete:
                self._for_makespan.append((load, depth))
            elif binds and depth < _DEEPEST:
                queue.insert(at + 1, (load._replace(bound=bounds.makespan), depth + 1))

    def _relax_cleaning(self, seconds: float) -> None:
        bounds, queue, self._for_cleaning = self.bounds, self._for_cleaning, []
        for at in queue:
            if relaxation := self._relaxation(bounds.clock, bounds.stages[at], 0, self.shop.horizon):
                relaxation.model.minimize(relaxation.cleaning)
                outcome = self._solve(relaxation, seconds / len(queue))
                bounds.cleaning[at] = max(bounds.cleaning[at], outcome.bound)
                self.session.prove(bounds.value, "relaxation")
                if not outcome.complete:
                    self._for_cleaning.append(at)
