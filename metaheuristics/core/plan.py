"""A timed, measured solution: what methods hand to one another."""

from typing import NamedTuple

import numpy as np

from metaheuristics.core.evaluator import evaluate, new_timing
from metaheuristics.core.goal import LATE_STARTING, MOVED, Goal
from metaheuristics.core.graph import valid_list
from metaheuristics.core.rules import COUPLING, RESOURCES
from metaheuristics.core.shop import Ints, Shop, by_step


class Plan(NamedTuple):
    """Never changed once made. `sequence` lists the steps by start; the other arrays are by step."""

    sequence: Ints
    way: Ints
    machine: Ints
    start: Ints
    end: Ints
    before: Ints  # the preceding node on the machine
    cleaning: Ints
    cleaning_start: Ints  # not known in a plain shop, where it is the end of `before`
    figures: Ints
    violation: int  # of the shop's rules and the goal's caps; 0 for a valid plan
    cost: int

    @property
    def rank(self) -> tuple[int, int]:
        """Lower is better."""
        return self.violation, self.cost


class Floors(NamedTuple):
    """By step: nothing starts earlier. A valid schedule's times come back as they are."""

    start: Ints
    cleaning_start: Ints | None = None


def make_plan(shop: Shop, goal: Goal, sequence: Ints, way: Ints, floors: Floors | None = None) -> Plan:
    """Evaluate a list."""
    timing = new_timing(shop)
    if floors is not None:
        timing.floor[:] = floors.start
        if floors.cleaning_start is not None:
            timing.progress["cleaning_floor"][: shop.steps] = floors.cleaning_start
    sequence, way = np.array(sequence, np.int64), np.array(way, np.int64)
    violation = evaluate(shop, sequence, way, timing, True)
    violation += int(np.maximum(0, goal.cap_weights @ timing.figures - goal.caps).sum())
    return Plan(
        sequence[np.argsort(timing.start[sequence], kind="stable")],
        way,
        shop.ways["machine"][way],
        timing.start,
        timing.end[: shop.steps],
        timing.before,
        timing.cleaning,
        timing.progress["cleaning_start"][: shop.steps].copy(),
        timing.figures,
        violation,
        int(goal.weights @ timing.figures),
    )


def remeasured(shop: Shop, goal: Goal, plan: Plan) -> Plan:
    """The same schedule under another goal."""
    return make_plan(shop, goal, plan.sequence, plan.way, Floors(plan.start, plan.cleaning_start))


def part_of(plan: Plan, steps: Ints, part: Shop, goal: Goal) -> Plan:
    """The plan's list and ways for `steps` alone, which ascend and make up the shop `part`."""
    sequence = np.searchsorted(steps, plan.sequence[np.isin(plan.sequence, steps)])
    return best_timing(
        part, goal, sequence, plan.way[steps], Floors(plan.start[steps], plan.cleaning_start[steps])
    )


def leave_times(shop: Shop, start: Ints, end: Ints) -> Ints:
    """By step: when its batch has left the machine."""
    holding, leaves = np.flatnonzero(shop.arcs["holds"]), end.copy()
    np.maximum.at(leaves, shop.previous[holding], start[shop.arcs["target"][holding]])
    return leaves


def in_running_order(shop: Shop, start: Ints, end: Ints) -> Ints:
    """The list of a schedule with these times."""
    return valid_list(shop, np.lexsort((by_step(shop, "rank"), leave_times(shop, start, end), start)))


def best_timing(shop: Shop, goal: Goal, sequence: Ints, way: Ints, times: Floors) -> Plan:
    """The list as early as possible, or at the given times where those are better.

    They can be for a goal that gains by late starts, and where the first step in a list to ask for a resource
    should not get it, or pushes are given up too soon.
    """
    early = make_plan(shop, goal, sequence, way)
    if not (shop.rules & (RESOURCES | COUPLING) or goal.uses(*LATE_STARTING, MOVED)):
        return early
    return min(early, make_plan(shop, goal, sequence, way, times), key=lambda plan: plan.rank)
