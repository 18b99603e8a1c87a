"""Bounds the goal's figures one by one, and hands their weighted sum to the session."""

from collections.abc import Iterator

from cpfjsp.solvers.bounds.groups import Group, cheapest_entries, load_bound, machine_groups
from cpfjsp.solvers.bounds.lagrangian import lateness_cost, price_bounds
from cpfjsp.solvers.bounds.layout import Layout
from cpfjsp.solvers.bounds.relaxation import Relaxation, kinds_of, relaxation_size
from cpfjsp.solvers.cp_runner import Outcome, run_cp_sat
from cpfjsp.solvers.session import INFEASIBLE, Worker
from metaheuristics.core.shop import (
    CHANGEOVER,
    FLOW_TIME,
    MAKESPAN,
    TARDINESS,
    TARDY_ORDERS,
    heads_and_tails,
    horizon,
    last_steps,
    shortest_durations,
)

_LARGEST_RELAXATION = 1500
_DEEPEST = 1
_LINEAR = {"linearization_level": 2, "cp_model_probing_level": 0, "symmetry_level": 0}


class Prover:
    """Creating one proves the bounds that take no search."""

    def __init__(self, worker: Worker) -> None:
        self.worker, self.session = worker, worker.session
        shop = self.shop = worker.session.shop
        goal = self.goal = worker.session.goal
        self.head, self.tail = heads_and_tails(shop)
        ends = self.head + shortest_durations(shop)
        if (ends > shop.latest).any():
            self.session.prove(INFEASIBLE, "time windows")

        groups = machine_groups(shop)
        loads = [(load_bound(shop, group, self.head, self.tail), group) for group in groups]
        self.loads = sorted(loads, key=lambda pair: -pair[0])
        self.stages = [group for _, group in self.loads if group.closed]
        self.makespan = max(int(ends.max()), self.loads[0][0])
        self.lateness = int(lateness_cost(shop, goal, ends[last_steps(shop)]).sum())
        self.cleaning = [int(cheapest_entries(shop, g)[: -len(g.machines)].sum()) for g in self.stages]
        self._publish("load")

        # What is left to try. A relaxation that runs out of time stays on its list.
        weights = goal.weights
        self._for_makespan = [(load, group, 0) for load, group in self.loads[:3] if weights[MAKESPAN]]
        self._for_cleaning = [
            at
            for at, group in enumerate(self.stages)
            if weights[CHANGEOVER] and shop.table[group.machines].any()
        ]
        self._prices = self._price_bounds() if weights[[TARDINESS, TARDY_ORDERS, FLOW_TIME]].any() else None

    @property
    def open_questions(self) -> int:
        return bool(self._for_makespan) + bool(self._for_cleaning) + (self._prices is not None)

    def _publish(self, source: str) -> None:
        weights = self.goal.weights.tolist()
        bound = weights[MAKESPAN] * self.makespan + self.lateness + weights[CHANGEOVER] * sum(self.cleaning)
        self.session.prove(min(INFEASIBLE, bound), source)

    def tighten(self, seconds: float) -> Iterator[Layout]:
        """Spend about `seconds` on the bounds that take search, and yield the layouts that they suggest."""
        seconds /= max(1, self.open_questions)
        yield from self._relax_makespan(seconds)
        self._relax_cleaning(seconds)
        self._price_lateness(seconds)

    def _price_bounds(self) -> Iterator[tuple[int, float]]:
        def target() -> int:
            plan = self.session.best
            assert plan is not None
            return int(lateness_cost(self.shop, self.goal, plan.end[last_steps(self.shop)]).sum())

        yield from price_bounds(
            self.shop, self.goal, self.stages, self.head, int(1.2 * self.makespan), target
        )

    def _price_lateness(self, seconds: float) -> None:
        while self._prices is not None and seconds > 0 and not self.session.must_halt():
            if (step := next(self._prices, None)) is None:
                self._prices = None
            else:
                self.lateness, seconds = max(self.lateness, step[0]), seconds - step[1]
                self._publish("prices")

    def _relaxation(self, group: Group, low: int, high: int, depth: int = 0) -> Relaxation | None:
        shop = self.shop
        if not group.closed and (shop.table[group.machines].any() or len(group.machines) == 1):
            return None
        kinds = kinds_of(shop, group, self.head, self.tail)
        size = relaxation_size(shop, group, kinds) + 2 * depth * len(group.machines) * len(kinds) ** 2
        if self.session.must_halt() or size > _LARGEST_RELAXATION:
            return None
        return Relaxation(shop, group, kinds, low, high, depth)

    def _solve(self, relaxation: Relaxation, seconds: float) -> Outcome:
        return run_cp_sat(relaxation.model, self.worker, seconds, parameters=_LINEAR)

    def _relax_makespan(self, seconds: float) -> Iterator[Layout]:
        """Each stage that might bind, and then those that do, with their first and last campaigns placed."""
        # What rounding, changeovers and a poor first or last batch might add to a group's load.
        margin = shortest_durations(self.shop).max() + 2 * self.shop.changeover.max()
        queue, self._for_makespan = self._for_makespan, []
        for at, (load, group, depth) in enumerate(queue):
            plan = self.session.valid_best
            high = int(plan.end.max()) - 1 if plan and self.goal.only(MAKESPAN) else horizon(self.shop)
            if load + margin <= self.makespan or not (
                relaxation := self._relaxation(group, self.makespan, high, depth)
            ):
                continue
            relaxation.model.minimize(relaxation.makespan)
            outcome = self._solve(relaxation, seconds * (0.2 if at and not depth else 0.7))
            binds = outcome.bound > self.makespan or at == 0 or depth > 0
            self.makespan = max(self.makespan, min(outcome.bound, high + 1))
            self._publish("relaxation")
            if binds and outcome.values is not None:
                yield Layout(relaxation.kinds, relaxation.queues(outcome.values))
            if not outcome.complete:
                self._for_makespan.append((load, group, depth))
            elif binds and depth < _DEEPEST:
                queue.insert(at + 1, (self.makespan, group, depth + 1))

    def _relax_cleaning(self, seconds: float) -> None:
        queue, self._for_cleaning = self._for_cleaning, []
        for at in queue:
            if relaxation := self._relaxation(self.stages[at], 0, horizon(self.shop)):
                relaxation.model.minimize(relaxation.cleaning)
                outcome = self._solve(relaxation, seconds / len(queue))
                self.cleaning[at] = max(self.cleaning[at], outcome.bound)
                self._publish("relaxation")
                if not outcome.complete:
                    self._for_cleaning.append(at)
