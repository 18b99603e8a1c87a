"""A timed, measured solution: what methods hand to one another."""

from typing import NamedTuple

import numpy as np

from metaheuristics.core.evaluator import evaluate, new_timing
from metaheuristics.core.shop import Goal, Ints, Shop


class Plan(NamedTuple):
    """Never changed once made. `sequence` lists the steps by start; the other arrays are by step."""

    sequence: Ints
    machine: Ints
    start: Ints
    end: Ints
    before: Ints  # the preceding node on the machine
    cleaning: Ints
    figures: Ints
    violation: int  # of the shop's rules and the goal's caps; 0 for a valid plan
    cost: int

    @property
    def rank(self) -> tuple[int, int]:
        """Lower is better."""
        return self.violation, self.cost


def make_plan(shop: Shop, goal: Goal, sequence: Ints, machine: Ints, floor: Ints | None = None) -> Plan:
    """Evaluate a list. With `floor`, no step starts before its entry there."""
    timing = new_timing(shop)
    if floor is not None:
        timing.floor[:] = floor
    sequence, machine = np.array(sequence, np.int64), np.array(machine, np.int64)
    violation = evaluate(shop, sequence, machine, timing)
    violation += int(np.maximum(0, goal.cap_weights @ timing.figures - goal.caps).sum())
    return Plan(
        sequence[np.argsort(timing.start[sequence], kind="stable")],
        machine,
        timing.start,
        timing.end[: shop.steps],
        timing.before,
        timing.cleaning,
        timing.figures,
        violation,
        int(goal.weights @ timing.figures),
    )


def part_of(plan: Plan, steps: Ints, part: Shop, goal: Goal) -> Plan:
    """The plan's list and machines for `steps` alone, which ascend and make up the shop `part`."""
    sequence = np.searchsorted(steps, plan.sequence[np.isin(plan.sequence, steps)])
    return make_plan(part, goal, sequence, plan.machine[steps])


def plan_from_times(shop: Shop, goal: Goal, machine: Ints, start: Ints, keep_times: bool = True) -> Plan:
    """The plan that runs steps in the order of `start`: at those very times, or as early as possible."""
    end = start + shop.duration[np.arange(shop.steps), machine]
    return make_plan(shop, goal, np.lexsort((end, start)), machine, start if keep_times else None)
