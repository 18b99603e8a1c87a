"""A coarse shop in which batches of one product move as a lot: a large plant searched as a small one.

A lot streams: its first batch goes on to the next stage while the rest still run, which a negative
minimum wait expresses. The coarse shop only guides. Its plans are evaluated again in the true one.
"""

import math

import numpy as np

from metaheuristics.core.plan import Plan, make_plan
from metaheuristics.core.shop import (
    CHANGEOVER,
    FIGURE_COUNT,
    INELIGIBLE,
    MAKESPAN,
    NEVER,
    Goal,
    Ints,
    Shop,
    has_changeovers,
    last_steps,
    locked_steps,
    only_steps,
    shortest_durations,
    steps_of,
    with_flags,
)

_MOST_SIZES = 3


def lot_sizes(shop: Shop, goal: Goal, coarsest_steps: int = 100) -> list[int]:
    """Descending sizes worth searching. Lots are blind to waiting limits and locks, and blur due times."""
    others = (figure for figure in range(FIGURE_COUNT) if figure not in (MAKESPAN, CHANGEOVER))
    if (
        any(map(goal.uses, others))
        or shop.has_max_wait
        or locked_steps(shop).any()
        or not has_changeovers(shop)
    ):
        return []
    largest = min(shop.steps // coarsest_steps + 1, int(np.bincount(shop.product).max()))
    top = round(math.log2(largest))  # powers of two, so that each lot splits into whole smaller ones
    return [2 ** round(power) for power in np.linspace(top, 0, min(_MOST_SIZES, top) + 1)[:-1]]


class Lots:
    """Lots of up to `size` batches, of one product and with neighbouring dates."""

    def __init__(self, shop: Shop, goal: Goal, size: int) -> None:
        self.fine, self.goal = shop, goal
        members = np.lexsort((shop.release, shop.latest[last_steps(shop)], shop.product))
        place = (
            np.arange(shop.orders) - np.searchsorted(shop.product[members], shop.product[members])
        ) % size
        starts = np.flatnonzero(place == 0)
        lot, self.place = np.empty_like(members), np.empty_like(members)
        lot[members], self.place[members] = np.cumsum(place == 0) - 1, place
        self.batches = np.diff(np.append(starts, shop.orders))

        coarse = only_steps(shop, steps_of(shop, members[starts]))
        self.step_of = (
            coarse.first_step[lot[shop.order_of]] + np.arange(shop.steps) - shop.first_step[shop.order_of]
        )
        self.leader = np.empty(coarse.steps, np.int64)
        leads = np.flatnonzero(self.place[shop.order_of] == 0)
        self.leader[self.step_of[leads]] = leads
        self.shop = self._with_dates(self._with_lengths(coarse), members, starts, lot)

    def _with_lengths(self, coarse: Shop) -> Shop:
        more, single = self.batches[coarse.order_of] - 1, shortest_durations(coarse)
        family = coarse.family[: coarse.steps, None]
        repeat = np.maximum(0, coarse.changeover[coarse.table, family, family])
        duration = coarse.duration + more[:, None] * (coarse.duration + repeat)
        overlap = more * np.minimum(single, np.roll(single, 1)) * (coarse.previous < coarse.steps)
        return coarse._replace(
            duration=np.where(coarse.duration == INELIGIBLE, INELIGIBLE, duration),
            min_wait=coarse.min_wait - overlap,
        )

    def _with_dates(self, coarse: Shop, members: Ints, starts: Ints, lot: Ints) -> Shop:
        """Each batch's dates, seen from the lot's start or end."""
        shop, single = self.fine, shortest_durations(self.fine)
        first, last = shop.first_step[:-1], last_steps(shop)
        behind = (self.batches[lot] - 1 - self.place) * single[last]
        ready = np.maximum.reduceat((shop.earliest[first] - self.place * single[first])[members], starts)
        latest = coarse.latest.copy()
        latest[last_steps(coarse)] = np.minimum(
            NEVER, np.minimum.reduceat((shop.latest[last] + behind)[members], starts)
        )
        # A lot would not fit between downtimes as its batches do, so it ignores them.
        return with_flags(
            coarse._replace(
                earliest=ready[coarse.order_of],
                latest=latest,
                first_downtime=np.zeros_like(shop.first_downtime),
                downtime=shop.downtime[:0].copy(),
            )
        )

    def coarsen(self, plan: Plan) -> Plan:
        """Each lot goes where its first batch is."""
        leads = plan.sequence[self.place[self.fine.order_of[plan.sequence]] == 0]
        return make_plan(self.shop, self.goal, self.step_of[leads], plan.machine[self.leader])

    def refine(self, plan: Plan) -> Plan:
        shop, step_of = self.fine, self.step_of
        machine, batches = plan.machine[step_of], self.batches[self.shop.order_of[step_of]]
        start = plan.start[step_of] + (plan.end - plan.start)[step_of] * self.place[shop.order_of] // batches
        number = np.arange(shop.steps) - shop.first_step[shop.order_of]
        for later in range(1, number.max() + 1):
            steps = np.flatnonzero(number == later)
            start[steps] = np.maximum(start[steps], start[steps - 1])
        return make_plan(shop, self.goal, np.argsort(start, kind="stable"), machine)
