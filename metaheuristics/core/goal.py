"""The figures of a plan, and goals over them."""

from typing import NamedTuple

import numpy as np

from metaheuristics.core.jit import inlined
from metaheuristics.core.shop import Ints

# The last counts the steps that differ from a reference schedule, for replanning.
FIGURE_NAMES = (
    *("makespan", "tardiness", "tardy_orders", "flow_time", "changeover", "idle"),
    *("earliness", "max_tardiness", "lead_time", "moved"),
)
FIGURE_COUNT = len(FIGURE_NAMES)
MAKESPAN, TARDINESS, TARDY_ORDERS, FLOW_TIME, CHANGEOVER, IDLE = range(6)
EARLINESS, MAX_TARDINESS, LEAD_TIME, MOVED = range(6, FIGURE_COUNT)

LATENESS = TARDINESS, TARDY_ORDERS, MAX_TARDINESS  # what an order costs by ending after its due time
BY_ORDERS = *LATENESS, FLOW_TIME  # in these the end of every order counts, not only the last
REGULAR = MAKESPAN, *LATENESS, FLOW_TIME, CHANGEOVER  # no earlier start makes one of these worse
LATE_STARTING = IDLE, EARLINESS, LEAD_TIME
EVERY_FIGURE = *REGULAR, *LATE_STARTING, MOVED

INFEASIBLE = 2**63  # the bound that says that no valid plan exists


class Goal(NamedTuple):
    """Minimise weights @ figures, subject to cap_weights @ figures <= caps."""

    weights: Ints
    cap_weights: Ints  # [cap, figure]
    caps: Ints

    @property
    def figures(self) -> list[int]:
        """Those that it weighs or caps."""
        return np.flatnonzero(self.weights | self.cap_weights.any(axis=0)).tolist()

    def uses(self, *figures: int) -> bool:
        """Whether it weighs or caps any of them."""
        return not set(figures).isdisjoint(self.figures)

    def only(self, figure: int) -> bool:
        return self.figures == [figure]


def single_goal(figure: int) -> Goal:
    weights = np.zeros(FIGURE_COUNT, np.int64)
    weights[figure] = 1
    return Goal(weights, np.zeros((0, FIGURE_COUNT), np.int64), np.zeros(0, np.int64))


@inlined
def weighted_cost(goal: Goal, figures: Ints) -> float:
    cost = 0.0
    for figure in range(FIGURE_COUNT):
        cost += float(goal.weights[figure]) * figures[figure]
    return cost


@inlined
def over_caps(goal: Goal, figures: Ints) -> int:
    """By how much the figures exceed the goal's caps; it adds to the violation."""
    total = 0
    for cap in range(len(goal.caps)):
        value = 0
        for figure in range(FIGURE_COUNT):
            value += goal.cap_weights[cap, figure] * figures[figure]
        total += max(0, value - goal.caps[cap])
    return total
