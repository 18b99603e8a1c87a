"""The neighbourhood of a repair: some steps are freed, and all others slide in their fixed sequence.

Where path lengths tell all, most fixed steps need no variable, so the model does not grow with the plant.
"""

from collections.abc import Iterator

import numpy as np

from cpfjsp.cp.neighbourhood import Neighbourhood, Segment, horizon_for, latest_ends
from metaheuristics.core import rules
from metaheuristics.core.goal import EARLINESS, FLOW_TIME, IDLE, LATE_STARTING, LATENESS, MOVED, REGULAR, Goal
from metaheuristics.core.graph import NO_PATH, Graph, distances, push_backward, push_forward, tails
from metaheuristics.core.plan import Plan
from metaheuristics.core.shop import (
    NEVER,
    NONE,
    Ints,
    Mask,
    Shop,
    all_ways,
    by_step,
    last_steps,
    ranges,
    real_arcs,
)

PATH_LENGTHS = rules.Honours(
    rules.PLAIN | rules.FORBIDDEN_PAIRS | rules.DEADLINES | rules.INSTANT_STEPS | rules.PINS | rules.SETUPS,
    (*REGULAR, IDLE),
)
# Of a large plant, path lengths are still a good guess with these. The evaluator has the last word.
PATH_GUESS = rules.Honours(
    PATH_LENGTHS.rules | rules.DOWNTIME | rules.MAX_WAITS, (*PATH_LENGTHS.figures, MOVED)
)
MOST_TIMED_STEPS = 400
_LINKS_AN_ORDER = 3


def uses_paths(shop: Shop, goal: Goal) -> bool:
    return PATH_LENGTHS.suits(shop, goal) or (shop.steps > MOST_TIMED_STEPS and PATH_GUESS.suits(shop, goal))


def around(shop: Shop, goal: Goal, plan: Plan, freed: Ints) -> Neighbourhood:
    """The plans that differ from the valid `plan` in the ways and places of `freed` alone."""
    free, everything = np.zeros(shop.steps, bool), np.ones(shop.steps, bool)
    free[freed] = True
    by_paths = uses_paths(shop, goal)
    glued, segments, fixed_before = _cut_machines(shop, plan, free, by_paths)
    kept = _kept_steps(shop, free, segments) if by_paths else everything
    length = np.where(free, by_step(shop, "shortest"), shop.ways["length"][plan.way])
    loose = Graph(plan.sequence, length, fixed_before, plan.cleaning * glued)

    frozen = ~kept & goal.uses(MOVED)
    # What ends before the first freed step starts is left where it is, downtime and all.
    past = ~kept & (plan.end <= plan.start[free].min()) & ~np.bool_(goal.uses(IDLE))
    earliest = np.where(frozen | past, plan.start, shop.earliest)
    push_forward(shop, loose, everything, earliest)
    tail = np.zeros(shop.steps, np.int64)
    push_backward(shop, loose, True, tail)
    limit = min(shop.reach, horizon_for(shop, goal, plan))
    latest = np.minimum(shop.latest, np.minimum(limit, latest_ends(shop, goal, plan))[shop.order_of])
    latest = np.minimum(latest, _latest_wanted(shop, goal, plan, free) + _room(shop, plan, free) * ~frozen)
    push_backward(shop, loose, True, latest)

    hood = Neighbourhood(plan, free, kept, earliest, latest, -tail, tails(shop), segments, glued)
    if not kept.all():
        hood.inside = loose._replace(before=np.where(glued, fixed_before, NONE))
        _add_paths(shop, goal, hood, hood.inside)
    hood.links += _resource_links(shop, plan, free)
    return hood


def _latest_wanted(shop: Shop, goal: Goal, plan: Plan, free: Mask) -> Ints:
    if not goal.uses(*LATE_STARTING):
        return np.where(free, plan.end.max(), plan.end)
    dues = shop.due[shop.due < NEVER] * goal.uses(EARLINESS)
    return np.full(shop.steps, max(plan.end.max(), dues.max(initial=0)))


def _room(shop: Shop, plan: Plan, free: Mask) -> int:
    """Fixed steps need only room to let the freed ones pass, and tight windows prune most arcs."""
    taken = (plan.end - plan.start + plan.cleaning)[free]
    room = 2 * int(taken.max()) + int(by_step(shop, "shortest")[free].sum()) // 4
    if shop.rules & rules.COUPLING:  # an order then passes in one piece
        room = max(room, int(np.bincount(shop.order_of[free], taken).max()))
    return room


def _cut_machines(
    shop: Shop, plan: Plan, free: Mask, may_glue: bool
) -> tuple[Mask, list[list[Segment]], Ints]:
    """Cut each queue where a freed step was, where one might go at the same time, and beside its family."""
    glued, fixed_before = np.zeros(shop.steps, bool), np.full(shop.steps, NONE)
    work, freed = shop.ways["length"][plan.way], np.flatnonzero(free)
    place, ways = all_ways(shop, freed)
    fixed = plan.sequence[
        ~free[plan.sequence] & (shop.machine_detail["is_unlimited"] == 0)[plan.machine[plan.sequence]]
    ]
    fixed = fixed[np.argsort(plan.machine[fixed], kind="stable")]
    queues = np.split(fixed, np.cumsum(np.bincount(plan.machine[fixed], minlength=shop.machines))[:-1])
    segments = []
    for machine, queue in enumerate(queues):
        fixed_before[queue[1:]] = queue[:-1]
        if may_glue:
            glued[queue[1:]] = plan.before[queue[1:]] == queue[:-1]
            guests = freed[place[shop.ways["machine"][ways] == machine]]
            places = np.searchsorted(plan.start[queue], plan.start[guests])
            glued[queue[places[places < len(queue)]]] = False
            if shop.table[machine]:
                glued[_beside_relatives(shop, queue, guests, places)] = False
        starts = np.flatnonzero(~glued[queue])
        columns = [queue[starts], queue[np.append(starts[1:], len(queue))[: len(starts)] - 1]]
        columns += [
            np.add.reduceat(values, starts) for values in (work[queue], plan.cleaning[queue] * glued[queue])
        ]
        segments.append([Segment(*row) for row in np.stack(columns, axis=1).tolist()])
    return glued, segments, fixed_before


def _beside_relatives(shop: Shop, queue: Ints, guests: Ints, places: Ints) -> list[int]:
    """For each family of `guests`, the steps of `queue` that border its nearest campaign on either side."""
    borders = []
    for family in np.unique(shop.family[guests]):
        own, relatives = places[shop.family[guests] == family], np.flatnonzero(shop.family[queue] == family)
        borders += [*(relatives[relatives < own.min()][-1:] + 1), *relatives[relatives >= own.max()][:1]]
    return [queue[place] for place in borders if place < len(queue)]


def _kept_steps(shop: Shop, free: Mask, segments: list[list[Segment]]) -> Mask:
    arcs, kept = real_arcs(shop), free.copy()
    source, target = shop.previous[arcs], shop.arcs["target"][arcs]
    kept[target[free[source]]] = kept[source[free[target]]] = True
    kept[[step for own in segments for segment in own for step in segment[:2]]] = True
    return kept


def _resource_links(shop: Shop, plan: Plan, free: Mask) -> Iterator[tuple[int, int, int]]:
    """Fixed steps keep their turns at each resource: each waits for those whose units it takes over."""
    if not shop.rules & rules.NEEDS:
        return
    steps = plan.sequence[~free[plan.sequence] & (plan.end > plan.start)[plan.sequence]]
    ways, start, end = shop.ways[plan.way[steps]], plan.start.tolist(), plan.end.tolist()
    needs = shop.resources.needs[ranges(ways["first_need"], ways["stop_need"])].tolist()
    users = np.repeat(steps, ways["stop_need"] - ways["first_need"]).tolist()
    units = [[NONE] * min(capacity, len(users)) for capacity in shop.resources.entries["capacity"].tolist()]
    for step, (resource, count) in zip(users, needs, strict=True):
        # The units that have been free for longest leave the step most play.
        own = units[resource] = sorted(units[resource], key=lambda last: NONE if last == NONE else end[last])
        yield from ((last, step, 0) for last in set(own[:count]) if last != NONE and end[last] <= start[step])
        own[:count] = [step] * len(own[:count])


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
    if not goal.uses(*LATENESS, FLOW_TIME) or hood.plan is None:
        return

    # Only the tightest few paths to each order's end are modelled; the evaluator has the last word.
    last = last_steps(shop)
    orders = np.flatnonzero(~hood.kept[last] & (goal.uses(FLOW_TIME) | (hood.latest[last] > shop.due)))
    lengths = distance[:, last[orders]] + inside.length[last[orders]]
    tightest = np.argsort(-(hood.plan.end[sources, None] + lengths), axis=0)[:_LINKS_AN_ORDER]
    for column, order in enumerate(orders.tolist()):
        paths = [(int(sources[row]), int(lengths[row, column])) for row in tightest[:, column]]
        hood.exits[order] = [(step, length) for step, length in paths if length >= 0]
