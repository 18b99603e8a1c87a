"""A stretch of a plan as a shop of its own, with all that comes before it as its starting state.

Where each move times the whole shop, a sweep of small shops tries far more moves in the same time. And where
only the first orders of a long plan are late, moves among the rest are wasted.
"""

import numpy as np

from metaheuristics.core import rules
from metaheuristics.core.building import finished, only_steps, resource_table, shortages_in
from metaheuristics.core.calendars import clock_times, worked_before
from metaheuristics.core.goal import LATENESS, MAKESPAN, REGULAR, TARDINESS, TARDY_ORDERS, Goal, single_goal
from metaheuristics.core.graph import valid_list
from metaheuristics.core.plan import Floors, Plan, best_timing, leave_times, part_of
from metaheuristics.core.shop import (
    NEVER,
    Ints,
    Mask,
    Records,
    Shop,
    order_ends,
    order_starts,
    ranges,
    shifts_of,
    shortages_of,
    steps_of,
)

WINDOWS = rules.Honours(rules.REAL_PLANTS)
# Searching one window after another lets all later steps slide.
SWEEPS = rules.Honours(
    rules.PLAIN
    | rules.LIMITS
    | rules.COUPLING
    | rules.SETUPS
    | rules.SHIFTS
    | rules.UNLIMITED
    | rules.BRANCHING
    | rules.RESOURCES,
    REGULAR,
)
_LEAST_STEPS, _STEPS_A_MACHINE = 160, 6
_LEAST_WINDOWS = 3
_MOST_URGENCY = 10  # later late orders that add to what a window gains by ending early


def _window_steps(shop: Shop) -> int:
    return max(_LEAST_STEPS, _STEPS_A_MACHINE * shop.machines)


def window_count(shop: Shop) -> int:
    return max(1, shop.steps // _window_steps(shop))


def _is_long(shop: Shop, goal: Goal) -> bool:
    return shop.steps > _LEAST_WINDOWS * _window_steps(shop) and SWEEPS.suits(shop, goal)


def is_worth_sweeping(shop: Shop, goal: Goal) -> bool:
    return bool(shop.rules & rules.COUPLING) and _is_long(shop, goal)


def late_front(shop: Shop, goal: Goal, plan: Plan) -> Ints | None:
    """The steps of the orders that start before the last late one ends, if few and all that counts."""
    ends = order_ends(shop, plan.end)
    is_dated = not np.delete(goal.weights, LATENESS).any()
    front = np.flatnonzero(order_starts(shop, plan.start) < ends[ends > shop.due].max(initial=0))
    is_few = 0 < len(front) < shop.orders / 2
    return (
        steps_of(shop, front) if is_dated and is_few and not plan.violation and _is_long(shop, goal) else None
    )


def in_turn(shop: Shop, plan: Plan) -> tuple[Ints, Ints]:
    """The steps in an order in which they can be cut into windows, and the places at which they can.

    A waiting limit or a held batch cannot be cut through, so then a window has whole orders.
    """
    if not shop.rules & rules.COUPLING:
        return plan.sequence, np.arange(shop.steps + 1)
    orders = np.argsort(order_starts(shop, plan.start), kind="stable")
    return steps_of(shop, orders), np.append(0, np.cumsum(np.diff(shop.first_step)[orders]))


def cut_into_windows(shop: Shop, plan: Plan, rng: np.random.Generator) -> list[Ints]:
    """Their borders fall elsewhere each time."""
    (steps, places), size = in_turn(shop, plan), _window_steps(shop)
    wanted = np.arange(rng.integers(size // 2, size + 1), shop.steps - size // 4, size)
    return [own for own in np.split(steps, places[np.searchsorted(places, wanted)]) if len(own)]


def window_around(shop: Shop, plan: Plan, step: int, size: int) -> tuple[Ints, Ints]:
    """The steps before a window of about `size` steps that holds `step`, and those in it."""
    steps, places = in_turn(shop, plan)
    middle = int(np.flatnonzero(steps == step)[0])
    first = places[np.searchsorted(places, max(0, middle - size // 2), "right") - 1]
    stop = places[np.searchsorted(places, min(shop.steps, max(middle + 1, first + size)))]
    return steps[:first], steps[first:stop]


class Window:
    """`steps` run on every machine after the `earlier` steps and before the rest."""

    def __init__(self, shop: Shop, goal: Goal, plan: Plan, earlier: Ints, steps: Ints) -> None:
        self.fine, self.fine_goal, self.plan, self.steps = shop, goal, plan, np.sort(steps)
        is_past = np.zeros(len(shop.family), bool)
        is_past[earlier] = True
        is_future = ~is_past[plan.sequence] & ~np.isin(plan.sequence, steps)
        self.past, self.future = plan.sequence[is_past[plan.sequence]], plan.sequence[is_future]
        alone = self._with_dates(only_steps(shop, self.steps), is_past)
        self.shop = finished(self._with_resources_left(self._with_machines_as_left(alone)))

        # Ending early is worth what the later orders gain by it.
        self.goal = single_goal(MAKESPAN)._replace(weights=goal.weights.copy())
        if len(self.future) and not goal.weights[MAKESPAN]:
            later = np.unique(shop.order_of[self.future])
            late = later[order_ends(shop, plan.end)[later] > shop.due[later]][:_MOST_URGENCY]
            dated = goal.weights[TARDINESS] * shop.weight[late].sum() + goal.weights[TARDY_ORDERS] * bool(
                len(late)
            )
            self.goal.weights[MAKESPAN] = max(1, dated)

    def _with_dates(self, alone: Shop, is_past: Mask) -> Shop:
        """What is left of an order behind the window is taken to last as long as in the plan."""
        shop, plan, earliest = self.fine, self.plan, self.fine.earliest.copy()
        arcs = np.flatnonzero(is_past[shop.previous])
        source = shop.previous[arcs]
        passed_on = np.where(
            shop.arcs["overlaps"][arcs],
            plan.start[source] + shop.ways["lead"][plan.way[source]],
            plan.end[source],
        )
        np.maximum.at(earliest, shop.arcs["target"][arcs], passed_on + shop.min_wait[arcs])
        orders = shop.order_of[self.steps[alone.first_step[:-1]]]
        rest = order_ends(shop, plan.end)[orders] - order_ends(alone, plan.end[self.steps])
        return alone._replace(
            earliest=earliest[self.steps], due=np.where(alone.due < NEVER, alone.due - rest, NEVER)
        )

    def _with_machines_as_left(self, alone: Shop) -> Shop:
        shop, plan = self.fine, self.plan
        family, detail, machines = alone.family.copy(), alone.detail.copy(), alone.machine_detail.copy()
        used, lasts = np.unique(plan.machine[self.past[::-1]], return_index=True)
        last = self.past[::-1][lasts]
        family[alone.steps + used], detail["number"][alone.steps + used] = (
            shop.family[last],
            shop.detail["number"][last],
        )
        machines["free_from"][used] = leave_times(shop, plan.start, plan.end)[last] * (
            machines["is_unlimited"][used] == 0
        )
        return alone._replace(family=family, detail=detail, machine_detail=machines)

    def _with_resources_left(self, alone: Shop) -> Shop:
        if not alone.rules & rules.RESOURCES or not len(self.past):
            return alone
        uses, capacities = (
            resource_uses(self.fine, self.plan, self.past),
            alone.resources.entries["capacity"].tolist(),
        )
        shortages = [
            _less(shortages_of(alone, resource), uses[uses[:, 0] == resource, 1:], capacity)
            for resource, capacity in enumerate(capacities)
        ]
        return alone._replace(resources=resource_table(capacities, shortages, alone.resources.needs))

    def coarsen(self, plan: Plan) -> Plan:
        return part_of(plan, self.steps, self.shop, self.goal)

    def refine(self, plan: Plan) -> Plan:
        way, start, cleaning_start = (
            np.array(own) for own in (self.plan.way, self.plan.start, self.plan.cleaning_start)
        )
        way[self.steps], start[self.steps], cleaning_start[self.steps] = (
            plan.way,
            plan.start,
            plan.cleaning_start,
        )
        sequence = valid_list(self.fine, np.concatenate([self.past, self.steps[plan.sequence], self.future]))
        return best_timing(self.fine, self.fine_goal, sequence, way, Floors(start, cleaning_start))


def resource_uses(shop: Shop, plan: Plan, steps: Ints) -> Ints:
    """Rows of resource, count, start and end, for `steps` and their changeovers."""
    cleaned = steps[plan.cleaning[steps] > 0]
    crews, cleaning_end = shop.machine_detail[plan.machine[cleaned]], np.zeros(len(cleaned), np.int64)
    for calendar in np.unique(crews["calendar"]).tolist():
        own, shifts = crews["calendar"] == calendar, shifts_of(shop, calendar)
        work = worked_before(shifts, plan.cleaning_start[cleaned[own]]) + plan.cleaning[cleaned[own]]
        cleaning_end[own] = clock_times(shifts, work)
    rows = []
    for users, start, end in (
        (shop.ways[plan.way[steps]], plan.start[steps], plan.end[steps]),
        (crews, plan.cleaning_start[cleaned], cleaning_end),
    ):
        needs = shop.resources.needs[ranges(users["first_need"], users["stop_need"])]
        counts = users["stop_need"] - users["first_need"]
        rows.append(
            np.stack(
                [needs["resource"], needs["count"], np.repeat(start, counts), np.repeat(end, counts)], axis=1
            )
        )
    return np.concatenate(rows)


def _less(shortages: Records, uses: Ints, capacity: int) -> Records:
    """The shortages once `uses`, rows of count, start and end, are taken off."""
    counts = np.append(uses[:, 0], capacity - shortages["capacity"])
    moments = np.concatenate([uses[:, 1], shortages["start"], uses[:, 2], shortages["end"]])
    times, place = np.unique(moments, return_inverse=True)
    taken = np.cumsum(np.bincount(place, np.append(counts, -counts))).astype(np.int64)
    return shortages_in(times, np.maximum(0, capacity - taken), capacity, NEVER)
