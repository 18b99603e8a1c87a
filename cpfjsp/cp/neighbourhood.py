"""What a CP model holds: the freed steps, their fixed neighbours, and the rest reduced to path lengths."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from metaheuristics.core.paths import NO_PATH, Graph, distances, push_backward, push_forward
from metaheuristics.core.plan import Plan, plan_from_times
from metaheuristics.core.shop import (
    FLOW_TIME,
    IDLE,
    MAKESPAN,
    MOVED,
    NEVER,
    TARDINESS,
    TARDY_ORDERS,
    Goal,
    Ints,
    Mask,
    Shop,
    heads_and_tails,
    horizon,
    last_steps,
    shortest_durations,
)

# Path lengths cannot express downtime, waiting limits or unmoved steps. Up to this many steps, such a plant
# keeps a start variable for each fixed step. Beyond it the lengths are a guess that the evaluator tests.
_MOST_TIMED_STEPS = 400
_LINKS_AN_ORDER = 3


class Segment(NamedTuple):
    """A run of fixed steps on one machine. Freed steps go between segments, never into one."""

    first: int
    last: int
    work: int
    cleaning: int  # between its steps


@dataclass
class Neighbourhood:
    """Arrays are by step. A kept step has a start variable; a free one may also change machine and place."""

    plan: Plan | None
    free: Mask
    kept: Mask
    earliest: Ints  # start
    latest: Ints  # end
    tail: Ints  # the least time from the step's end to the makespan
    segments: list[list[Segment]]  # by machine, in running order
    glued: Mask  # whether the step directly follows the one before it in the plan, whatever happens
    links: list[tuple[int, int, int]] = field(default_factory=list)  # b starts `length` after a ends
    exits: dict[int, list[tuple[int, int]]] = field(default_factory=dict)  # order: ends `length` after a
    inside: Graph | None = None  # the arcs that stay

    def plan_for(self, shop: Shop, goal: Goal, machine: Ints, start: Ints) -> Plan:
        """The plan with these machines and starts for the kept steps."""
        if self.inside is not None:
            start = np.where(self.kept, start, self.earliest)
            length = shop.duration[np.arange(shop.steps), machine]
            push_forward(shop, self.inside._replace(length=length), ~self.kept, start)
        return plan_from_times(shop, goal, machine, start, keep_times=goal.uses(IDLE) or goal.uses(MOVED))


def whole_plant(shop: Shop, goal: Goal, plan: Plan | None) -> Neighbourhood:
    """Every step is free. It holds a plan that is optimal, and `plan` itself, which must be valid."""
    head, tail = heads_and_tails(shop)
    ends = _latest_ends(shop, goal, plan)
    latest = np.minimum(shop.latest, ends[shop.order_of] - tail)
    everything = np.ones(shop.steps, bool)
    return Neighbourhood(
        plan, everything, everything, head, latest, tail, [[] for _ in range(shop.machines)], ~everything
    )


def _latest_ends(shop: Shop, goal: Goal, plan: Plan | None) -> Ints:
    """By order. No figure is negative, so each one alone must fit under every cap and the plan's cost."""
    ends = np.minimum(shop.latest[last_steps(shop)], max(horizon(shop), plan.end.max() if plan else 0))
    limits = list(zip(goal.cap_weights, goal.caps.tolist(), strict=True))
    for weights, most in limits + ([(goal.weights, plan.cost)] if plan else []):
        if weights[MAKESPAN]:
            ends = np.minimum(ends, most // weights[MAKESPAN])
        if weights[TARDINESS]:
            allowed = shop.due + most // weights[TARDINESS] // np.maximum(1, shop.weight)
            ends = np.minimum(ends, np.where(shop.weight > 0, allowed, NEVER))
        if weights[FLOW_TIME]:
            ends = np.minimum(ends, shop.release + most // weights[FLOW_TIME])
    return ends


def around(shop: Shop, goal: Goal, plan: Plan, freed: Ints) -> Neighbourhood:
    """The plans that differ from the valid `plan` in the machines and places of `freed` alone."""
    free = np.zeros(shop.steps, bool)
    free[freed] = True
    glued, segments, fixed_before = _cut_machines(shop, plan, free)
    kept = _kept_steps(shop, goal, free, segments)
    length = np.where(free, shortest_durations(shop), plan.end - plan.start)
    loose = Graph(plan.sequence, length, fixed_before, plan.cleaning * glued)
    inside = loose._replace(before=np.where(glued, fixed_before, -1))

    everything = np.ones(shop.steps, bool)
    frozen = ~kept & goal.uses(MOVED)
    # What ends before the first freed step starts is left where it is, downtime and all.
    past = ~kept & (plan.end <= plan.start[free].min()) & ~np.bool_(goal.uses(IDLE))
    earliest = np.where(frozen | past, plan.start, shop.earliest)
    push_forward(shop, loose, everything, earliest)
    tail = np.zeros(shop.steps, np.int64)
    push_backward(shop, loose, everything, tail)
    latest = np.minimum(shop.latest, _latest_ends(shop, goal, plan)[shop.order_of])
    if not goal.uses(IDLE):
        # Fixed steps need only room to let the freed ones pass, and tight windows prune most arcs.
        room = 2 * int((plan.end - plan.start + plan.cleaning)[free].max()) + int(length[free].sum()) // 4
        latest = np.minimum(latest, np.where(free, plan.end.max(), plan.end) + room * ~frozen)
    push_backward(shop, loose, everything, latest)

    hood = Neighbourhood(plan, free, kept, earliest, latest, -tail, segments, glued, inside=inside)
    if not kept.all():
        _add_paths(shop, goal, hood, inside)
    return hood


def _cut_machines(shop: Shop, plan: Plan, free: Mask) -> tuple[Mask, list[list[Segment]], Ints]:
    """Cut each queue where a freed step was, where one might go at the same time, and beside its family."""
    glued, fixed_before = np.zeros(shop.steps, bool), np.full(shop.steps, -1)
    work = plan.end - plan.start
    freed, segments = np.flatnonzero(free), []
    for machine in range(shop.machines):
        queue = plan.sequence[(plan.machine[plan.sequence] == machine) & ~free[plan.sequence]]
        fixed_before[queue[1:]] = queue[:-1]
        glued[queue[1:]] = plan.before[queue[1:]] == queue[:-1]
        guests = freed[shop.duration[freed, machine] >= 0]
        places = np.searchsorted(plan.start[queue], plan.start[guests])
        glued[queue[places[places < len(queue)]]] = False
        if shop.table[machine]:
            glued[_beside_relatives(shop, queue, guests, places)] = False
        starts = np.flatnonzero(~glued[queue])
        columns = [queue[starts], queue[np.append(starts[1:], len(queue))[: len(starts)] - 1]]
        columns += [np.add.reduceat(values[queue], starts) for values in (work, plan.cleaning * glued)]
        segments.append([Segment(*row) for row in np.stack(columns, axis=1).tolist()])
    return glued, segments, fixed_before


def _beside_relatives(shop: Shop, queue: Ints, guests: Ints, places: Ints) -> list[int]:
    """For each family of `guests`, the steps of `queue` that border its nearest campaign on either side."""
    borders = []
    for family in np.unique(shop.family[guests]):
        own, relatives = places[shop.family[guests] == family], np.flatnonzero(shop.family[queue] == family)
        borders += [*(relatives[relatives < own.min()][-1:] + 1), *relatives[relatives >= own.max()][:1]]
    return [queue[place] for place in borders if place < len(queue)]


def _kept_steps(shop: Shop, goal: Goal, free: Mask, segments: list[list[Segment]]) -> Mask:
    timed = shop.has_max_wait or len(shop.downtime) or goal.uses(MOVED)
    if timed and shop.steps <= _MOST_TIMED_STEPS:
        return np.ones(shop.steps, bool)
    kept, follows = free.copy(), shop.previous[1:] < shop.steps
    kept[1:] |= free[:-1] & follows
    kept[:-1] |= free[1:] & follows
    kept[[step for own in segments for segment in own for step in segment[:2]]] = True
    return kept


def _add_paths(shop: Shop, goal: Goal, hood: Neighbourhood, inside: Graph) -> None:
    sources = np.flatnonzero(hood.kept & ~hood.free)
    distance = np.full((len(sources), shop.steps), NO_PATH)
    distances(shop, inside, ~hood.kept, sources, distance)
    between = distance[:, sources]
    binding = (between >= 0) & (hood.latest[sources, None] + between > hood.earliest[sources])
    rows, columns = np.nonzero(binding)
    hood.links = list(
        zip(sources[rows].tolist(), sources[columns].tolist(), between[binding].tolist(), strict=True)
    )
    if not any(map(goal.uses, (TARDINESS, TARDY_ORDERS, FLOW_TIME))) or hood.plan is None:
        return

    # Only the tightest few paths to each order's end are modelled; the evaluator has the last word.
    last = last_steps(shop)
    orders = np.flatnonzero(~hood.kept[last] & (goal.uses(FLOW_TIME) | (hood.latest[last] > shop.due)))
    lengths = distance[:, last[orders]] + inside.length[last[orders]]
    tightest = np.argsort(-(hood.plan.end[sources, None] + lengths), axis=0)[:_LINKS_AN_ORDER]
    for column, order in enumerate(orders.tolist()):
        paths = [(int(sources[row]), int(lengths[row, column])) for row in tightest[:, column]]
        hood.exits[order] = [(step, length) for step, length in paths if length >= 0]
