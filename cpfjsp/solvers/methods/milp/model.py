"""The papers' big-M model (Jansen 2022, section 2.2). The numbers in comments are those of its constraints.

It charges a changeover between any two steps on a machine, not only between direct successors. Its
schedules are always valid, but it holds all valid schedules only under the triangle inequality.
"""

import numpy as np
from ortools.math_opt.python import mathopt  # type: ignore[import-untyped]

from metaheuristics.core import rules
from metaheuristics.core.goal import FLOW_TIME, MAKESPAN, TARDINESS, TARDY_ORDERS, Goal
from metaheuristics.core.shop import (
    INELIGIBLE,
    NEVER,
    Ints,
    Mask,
    Shop,
    by_step,
    last_steps,
    lengths_on,
    listed_changeovers,
)

BIG_M = rules.Honours(
    rules.PLAIN | rules.DEADLINES | rules.INSTANT_STEPS | rules.PINS | rules.MAX_WAITS,
    (MAKESPAN, TARDINESS, TARDY_ORDERS, FLOW_TIME),
)

Choice = tuple[int, int]  # a step and a machine


def machine_pairs(shop: Shop, machine: int) -> tuple[Ints, Ints, Mask]:
    """The steps that can use `machine`, their changeovers, and which can precede which.

    The last row is the machine's initial state.
    """
    steps = np.flatnonzero(lengths_on(shop, np.arange(shop.steps), np.array([machine])) != INELIGIBLE)
    nodes = np.append(steps, shop.steps + machine)
    cleaning = listed_changeovers(shop, shop.table[machine], shop.family[nodes, None], shop.family[steps])
    order = np.append(shop.order_of[steps], -1)
    return steps, cleaning, (order[:, None] != order[:-1]) | (nodes[:, None] < steps)


def obeys_triangle_inequality(shop: Shop) -> bool:
    """Whether no changeover that can occur is longer than a detour through a third step."""
    for machine in np.flatnonzero(shop.table):
        steps, cleaning, possible = machine_pairs(shop, int(machine))
        for middle in range(len(steps)):
            shorter = cleaning[:, middle, None] + cleaning[middle] < cleaning
            if (shorter & possible & possible[:, middle, None] & possible[middle]).any():
                return False
    return True


def model_horizon(shop: Shop) -> int:
    """A time by which some optimal schedule has ended. Changeovers that cannot occur stay out of big M."""
    longest = np.ones(shop.steps, np.int64)
    for machine in range(shop.machines):
        steps, cleaning, possible = machine_pairs(shop, machine)
        longest[steps] = np.maximum(longest[steps], (cleaning * possible).max(axis=0))
    return int(shop.earliest.max() + (by_step(shop, "longest") + shop.min_wait + longest).sum())


class BigM:
    """Its first variables are `runs` and then `start`, both in the order of `all_ways`."""

    def __init__(self, shop: Shop, goal: Goal, horizon: int) -> None:
        self.shop, self.horizon = shop, horizon
        self.model = model = mathopt.Model()
        self.lengths: list[dict[int, int]] = [  # by step and machine
            dict(shop.ways[first:stop][["machine", "length"]].tolist())
            for first, stop in zip(shop.first_way.tolist(), shop.stop_way.tolist(), strict=True)
        ]
        choices = [(step, machine) for step, own in enumerate(self.lengths) for machine in own]
        self.runs = {choice: model.add_binary_variable() for choice in choices}  # X
        self.start = {choice: model.add_variable(lb=0, ub=horizon) for choice in choices}  # S
        self.end = {choice: model.add_variable(lb=0, ub=horizon) for choice in choices}  # C
        self.precedes: dict[tuple[int, int, int], mathopt.Variable] = {}  # Y
        for step in range(shop.steps):
            self._add_step(step)
        for machine in range(shop.machines):
            self._add_machine(machine)
        self._add_goal(goal)

    def hint(self, machine: Ints, start: Ints, end: Ints) -> mathopt.SolutionHint:
        """The binary variables of a schedule. HiGHS finds the times that go with them."""
        values = {runs: float(machine[step] == own) for (step, own), runs in self.runs.items()}
        for (one, other, _), precedes in self.precedes.items():
            values[precedes] = float((start[one], end[one]) <= (start[other], end[other]))
        return mathopt.SolutionHint(values)

    def _total(self, variables: dict[Choice, mathopt.Variable], step: int) -> mathopt.LinearSum:
        return mathopt.LinearSum(variables[step, machine] for machine in self.lengths[step])

    def _add_step(self, step: int) -> None:
        shop, add = self.shop, self.model.add_linear_constraint
        start, end = self._total(self.start, step), self._total(self.end, step)
        add(self._total(self.runs, step) == 1)  # (1)
        for machine, duration in self.lengths[step].items():
            choice = step, machine
            add(self.start[choice] + self.end[choice] <= 2 * self.horizon * self.runs[choice])  # (2)
            # (3), as an equation, since a step that may run long would slip past a waiting limit.
            add(self.end[choice] == self.start[choice] + duration * self.runs[choice])
        if shop.previous[step] < shop.steps:
            wait = start - self._total(self.end, shop.previous[step])
            most = min(int(shop.arcs["max_wait"][step]), self.horizon + int(shop.min_wait[step]))
            add(lb=int(shop.min_wait[step]), expr=wait, ub=most)  # (6)
        if shop.earliest[step] > 0:
            add(start >= int(shop.earliest[step]))
        if (latest_start := int(shop.detail["latest_start"][step])) < self.horizon:
            add(start <= latest_start)
        if shop.latest[step] < self.horizon:
            add(end <= int(shop.latest[step]))

    def _add_machine(self, machine: int) -> None:
        shop = self.shop
        steps, cleaning, _ = machine_pairs(shop, machine)
        gaps = np.minimum(cleaning, self.horizon + 1).tolist()
        instant = [bool(shop.table[machine]) and self.lengths[step][machine] == 0 for step in steps]
        for at, step in enumerate(steps.tolist()):
            one = step, machine
            if gaps[-1][at]:
                self.model.add_linear_constraint(self.start[one] >= gaps[-1][at] * self.runs[one])
            for later, rival in enumerate(steps[at + 1 :].tolist(), at + 1):
                other = rival, machine
                if shop.order_of[step] == shop.order_of[rival]:
                    self._separate(one, other, gaps[at][later], None, True)
                    continue
                precedes = self.precedes[step, rival, machine] = self.model.add_binary_variable()
                # Steps of no length at one instant count as running in step order.
                back = max(gaps[later][at], int(instant[at] and instant[later]))
                self._separate(other, one, back, precedes, False)  # (4)
                self._separate(one, other, gaps[at][later], precedes, True)  # (5)

    def _separate(
        self, first: Choice, second: Choice, gap: int, switch: mathopt.Variable | None, on: bool
    ) -> None:
        """`second` starts `gap` after `first` ends, if both run and `switch` is None or equals `on`.

        Nearly all rows are of this kind, and setting coefficients is far quicker than expressions are.
        """
        big = self.horizon + gap
        row = self.model.add_linear_constraint(lb=gap - big * (3 if switch is not None and on else 2))
        row.set_coefficient(self.start[second], 1)
        row.set_coefficient(self.end[first], -1)
        row.set_coefficient(self.runs[first], -big)
        row.set_coefficient(self.runs[second], -big)
        if switch is not None:
            row.set_coefficient(switch, -big if on else big)

    def _add_goal(self, goal: Goal) -> None:
        figures = {figure: self._figure(figure) for figure in range(len(goal.weights)) if goal.uses(figure)}

        def weighted(weights: Ints) -> mathopt.LinearSum:
            return mathopt.LinearSum(int(weights[figure]) * value for figure, value in figures.items())

        self.model.minimize(weighted(goal.weights))
        for weights, cap in zip(goal.cap_weights, goal.caps.tolist(), strict=True):
            if cap < NEVER:
                self.model.add_linear_constraint(weighted(weights) <= cap)

    def _figure(self, figure: int) -> mathopt.LinearBase:
        shop, model = self.shop, self.model
        ends = [self._total(self.end, step) for step in last_steps(shop).tolist()]  # (7)
        if figure == FLOW_TIME:
            return mathopt.LinearSum(ends) - int(shop.release.sum())
        if figure == MAKESPAN:
            makespan = model.add_integer_variable(lb=0, ub=self.horizon)
            for end in ends:
                model.add_linear_constraint(makespan >= end)  # (8)
            return makespan
        assert figure in (TARDINESS, TARDY_ORDERS)
        terms = []
        for end, due, weight in zip(ends, shop.due.tolist(), shop.weight.tolist(), strict=True):
            if (most := self.horizon - due) > 0:
                late = model.add_integer_variable(lb=0, ub=most if figure == TARDINESS else 1)
                model.add_linear_constraint(end - due <= (1 if figure == TARDINESS else most) * late)
                terms.append((weight if figure == TARDINESS else 1) * late)
        return mathopt.LinearSum(terms)
