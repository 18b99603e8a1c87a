"""What a CP model holds: the steps that are free, the windows of all, and what stays as it is."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from metaheuristics.core.goal import EARLINESS, FLOW_TIME, MAKESPAN, MAX_TARDINESS, TARDINESS, Goal
from metaheuristics.core.graph import Graph, push_forward, soonest_times, tails
from metaheuristics.core.plan import Floors, Plan, best_timing, in_running_order
from metaheuristics.core.shop import NEVER, Ints, Mask, Shop, order_ends, sinks


class Segment(NamedTuple):
    """A run of fixed steps on one machine. Freed steps go between segments, never into one."""

    first: int
    last: int
    work: int
    cleaning: int  # between its steps


@dataclass
class Neighbourhood:
    """Arrays are by step. A kept step has a start variable; a free one may also change its way and place."""

    plan: Plan | None
    free: Mask
    kept: Mask
    earliest: Ints  # start
    latest: Ints  # end
    tail: Ints  # the least time from the step's end to the makespan
    own_tail: Ints  # and to its order's end, by its recipe alone
    segments: list[list[Segment]]  # by machine, in running order
    glued: Mask  # whether the step directly follows the one before it in the plan, whatever happens
    links: list[tuple[int, int, int]] = field(default_factory=list)  # b starts `length` after a ends
    exits: dict[int, list[tuple[int, int]]] = field(default_factory=dict)  # order: ends `length` after a
    inside: Graph | None = None  # the arcs that stay, where not every step is kept
    limit: int = 0  # it holds every plan that has ended by then
    holds_an_optimum: bool = False  # if the shop has any plan, by the argument for its horizon

    def is_complete(self, shop: Shop, goal: Goal, best: Plan | None) -> bool:
        """Whether its bound holds for the shop, where `best` is the best valid plan so far."""
        return self.holds_an_optimum or bool((latest_ends(shop, goal, best) <= self.limit).all())

    def plan_for(
        self, shop: Shop, goal: Goal, way: Ints, start: Ints, end: Ints, cleaning_start: Ints
    ) -> Plan:
        """The plan with these ways and times for the kept steps."""
        if self.inside is not None:
            start, length = np.where(self.kept, start, self.earliest), end - start
            push_forward(shop, self.inside._replace(length=length), ~self.kept, start)
            end = start + length
        return best_timing(shop, goal, in_running_order(shop, start, end), way, Floors(start, cleaning_start))


def whole_plant(shop: Shop, goal: Goal, plan: Plan | None) -> Neighbourhood:
    """Every step is free. It holds `plan`, which must be valid."""
    tail, everything, ends = tails(shop), np.ones(shop.steps, bool), latest_ends(shop, goal, plan)
    horizon = horizon_for(shop, goal, plan)
    limit = min(horizon, shop.reach)
    latest = np.minimum(shop.latest, np.minimum(ends, limit)[shop.order_of] - tail)
    no_segments: list[list[Segment]] = [[] for _ in range(shop.machines)]
    head, to_makespan = soonest_times(shop)[0], tails(shop, across_orders=True)
    return Neighbourhood(
        plan,
        everything,
        everything,
        head,
        latest,
        to_makespan,
        tail,
        no_segments,
        ~everything,
        limit=limit,
        holds_an_optimum=shop.weeks_repeat and horizon <= shop.reach,
    )


def horizon_for(shop: Shop, goal: Goal, plan: Plan | None) -> int:
    """Time can only be cut out of a schedule after the last due time, where ending early costs."""
    wait = int(shop.due[shop.due < NEVER].max(initial=0)) if goal.uses(EARLINESS) else 0
    return max(shop.horizon + wait, int(plan.end.max()) if plan else 0)


def latest_ends(shop: Shop, goal: Goal, plan: Plan | None) -> Ints:
    """By order. No figure is negative, so each one alone must fit under every cap and the plan's cost."""
    ends = order_ends(shop, np.where(sinks(shop), shop.latest, 0))
    limits = list(zip(goal.cap_weights, goal.caps.tolist(), strict=True))
    for weights, most in limits + ([(goal.weights, plan.cost)] if plan else []):
        if weights[MAKESPAN]:
            ends = np.minimum(ends, most // weights[MAKESPAN])
        if weights[TARDINESS]:
            allowed = shop.due + most // weights[TARDINESS] // np.maximum(1, shop.weight)
            ends = np.minimum(ends, np.where(shop.weight > 0, allowed, NEVER))
        if weights[MAX_TARDINESS]:
            ends = np.minimum(ends, shop.due + most // weights[MAX_TARDINESS])
        if weights[FLOW_TIME]:
            ends = np.minimum(ends, shop.release + most // weights[FLOW_TIME])
    return ends
