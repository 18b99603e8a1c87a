"""A coarse shop in which batches of one product move as a lot: a large plant searched as a small one.

A lot streams: its first batch goes on to the next stage while the rest still run, which a negative
minimum wait expresses.
"""

import math

import numpy as np

from metaheuristics.core import rules
from metaheuristics.core.building import always_open, finished, only_steps
from metaheuristics.core.calendars import worked_before
from metaheuristics.core.goal import CHANGEOVER, MAKESPAN, Goal
from metaheuristics.core.graph import valid_list
from metaheuristics.core.plan import Plan, make_plan
from metaheuristics.core.shop import (
    NEVER,
    RUN,
    Ints,
    Shop,
    all_ways,
    by_step,
    last_steps,
    listed_changeovers,
    offsets,
    shifts_of,
    shortest_durations,
    steps_of,
)

LOTS = rules.Honours(rules.PLAIN | rules.LIMITS | rules.SETUPS | rules.SHIFTS, (MAKESPAN, CHANGEOVER))
_MOST_SIZES = 3


def lot_sizes(shop: Shop, goal: Goal, coarsest_steps: int = 100) -> list[int]:
    """Descending sizes worth searching."""
    if not (LOTS.suits(shop, goal) and shop.rules & rules.CHANGEOVERS):
        return []
    largest = min(shop.steps // coarsest_steps + 1, int(np.bincount(_kinds(shop)).max()))
    top = round(math.log2(largest))  # powers of two, so that each lot splits into whole smaller ones
    return [2 ** round(power) for power in np.linspace(top, 0, min(_MOST_SIZES, top) + 1)[:-1]]


def _kinds(shop: Shop) -> Ints:
    """By order: a number that it shares with those of the same product and the same ways."""
    ways, known = np.stack([shop.first_way, shop.stop_way], axis=1), dict[tuple[int, bytes], int]()
    borders = zip(shop.product.tolist(), shop.first_step.tolist(), shop.first_step[1:].tolist(), strict=False)
    return np.array([known.setdefault((own, ways[a:b].tobytes()), len(known)) for own, a, b in borders])


class Lots:
    """Lots of up to `size` batches, of one kind and with neighbouring dates."""

    def __init__(self, shop: Shop, goal: Goal, size: int) -> None:
        self.fine, self.goal, kind = shop, goal, _kinds(shop)
        members = np.lexsort((shop.release, shop.latest[last_steps(shop)], kind))
        place = (np.arange(shop.orders) - np.searchsorted(kind[members], kind[members])) % size
        leaders = members[place == 0]
        lot, self.place = np.empty_like(members), np.empty_like(members)
        lot[members], self.place[members] = np.argsort(np.argsort(leaders))[np.cumsum(place == 0) - 1], place
        self.batches = np.bincount(lot)
        self.leader = steps_of(shop, np.sort(leaders))  # by step of a lot: that of its first batch

        coarse = only_steps(shop, self.leader)
        number = np.arange(shop.steps) - shop.first_step[shop.order_of]
        self.step_of = coarse.first_step[lot[shop.order_of]] + number
        self.shop = finished(_without_calendars(self._with_dates(self._with_lengths(coarse), lot)))

    def _with_lengths(self, coarse: Shop) -> Shop:
        """Lots of one kind and size share their ways, so that they are twins."""
        more, single = self.batches[coarse.order_of] - 1, shortest_durations(coarse)
        family = coarse.family[: coarse.steps]
        keys = np.stack([coarse.first_way, coarse.stop_way, more, family, by_step(coarse, "off_shift")])
        _, example, alike = np.unique(keys, axis=1, return_index=True, return_inverse=True)
        place, fine_ways = all_ways(coarse, example)
        ways, own = coarse.ways[fine_ways], example[place]
        repeat = np.maximum(0, listed_changeovers(coarse, ways["table"], family[own], family[own]))
        ways["length"] += more[own] * (ways["length"] + repeat)
        borders = offsets(np.bincount(place))
        overlap = more * np.minimum(single, np.roll(single, 1)) * (coarse.previous < coarse.steps)
        return coarse._replace(
            ways=ways,
            first_way=borders[alike.ravel()],
            stop_way=borders[alike.ravel() + 1],
            min_wait=coarse.min_wait - overlap,
        )

    def _with_dates(self, coarse: Shop, lot: Ints) -> Shop:
        """Each batch's dates, seen from the lot's start or end."""
        shop, single = self.fine, shortest_durations(self.fine)
        first, last = shop.first_step[:-1], last_steps(shop)
        ready, latest = np.zeros(coarse.orders, np.int64), np.full(coarse.steps, NEVER)
        np.maximum.at(ready, lot, shop.earliest[first] - self.place * single[first])
        behind = (self.batches[lot] - 1 - self.place) * single[last]
        np.minimum.at(latest, last_steps(coarse)[lot], shop.latest[last] + behind)
        return coarse._replace(earliest=ready[coarse.order_of], latest=latest)

    def coarsen(self, plan: Plan) -> Plan:
        """Each lot goes where its first batch is."""
        leads = plan.sequence[self.place[self.fine.order_of[plan.sequence]] == 0]
        way = self.shop.first_way + (plan.way - self.fine.first_way)[self.leader]
        return make_plan(self.shop, self.goal, self.step_of[leads], way)

    def refine(self, plan: Plan) -> Plan:
        shop, step_of = self.fine, self.step_of
        way, batches = (
            shop.first_way + (plan.way - self.shop.first_way)[step_of],
            self.batches[self.shop.order_of[step_of]],
        )
        start = plan.start[step_of] + (plan.end - plan.start)[step_of] * self.place[shop.order_of] // batches
        return make_plan(shop, self.goal, valid_list(shop, np.argsort(start, kind="stable")), way)


def _without_calendars(shop: Shop) -> Shop:
    """A lot would not fit between downtimes and nights as its batches do, so it ignores them.

    Time counts while the busiest calendar is on shift, and work in other calendars is stretched to match.
    """
    bare = shop._replace(calendars=always_open(shop), reach=NEVER)
    if not shop.rules & rules.SHIFTS:
        return bare
    reach, ways, (step, way) = np.array([shop.reach]), shop.ways.copy(), all_ways(shop)
    calendars = range(len(shop.calendars.entries))
    share = np.array(
        [max(1, worked_before(shifts_of(shop, own), reach)[0]) / shop.reach for own in calendars]
    )
    busiest = int(
        np.argmax(np.bincount(ways["calendar"], ways["length"]) / share[: ways["calendar"].max() + 1])
    )
    on_shift = share[ways["calendar"]]
    on_shift[way[by_step(shop, "off_shift")[step] == RUN]] = 1
    ways["length"] = np.minimum(shop.reach, np.round(ways["length"] * share[busiest] / on_shift))
    earliest, latest = (
        worked_before(shifts_of(shop, busiest), times) for times in (shop.earliest, shop.latest)
    )
    return bare._replace(ways=ways, earliest=earliest, latest=np.where(shop.latest < NEVER, latest, NEVER))
