"""Draws what to move and where. A run is a stretch of a queue, and a campaign a longest run of one family."""

import math

from metaheuristics.annealing.state import CHUNK, State, machine_now
from metaheuristics.core.evaluator import changeover, machine_of, way_on
from metaheuristics.core.jit import at, inlined
from metaheuristics.core.rng import Rng, below, uniform
from metaheuristics.core.rules import NEEDS
from metaheuristics.core.shop import NONE, Shop

_LONGEST_RUN = 60
_NEAR = 2.0  # positions for each machine
_FARTHEST_RELATIVE = 12  # positions for each machine
_MACHINES_COMPARED = 3
# A draw above these makes a run reach to its campaign's end, its start, both, or the next campaign's end.
_TO_END, _TO_START, _WHOLE_CAMPAIGN, _TWO_CAMPAIGNS = 0.4, 0.55, 0.7, 0.92
_PAIR = 0.85  # the same for two steps, where there are no campaigns
_AT_A_BORDER = 0.45  # the share of gaps that go to each border of a campaign


@inlined
def nearby(shop: Shop, position: int, rng: Rng) -> int:
    """A position at a distance that is short as a rule, and now and then as long as the list."""
    near = _NEAR * shop.machines
    spread = uniform(rng)
    radius = near * math.exp(spread * spread * math.log(max(1.0, shop.steps / near)))
    return min(shop.steps, max(0, position + int((2 * uniform(rng) - 1) * radius)))


@inlined
def node_before(state: State, machine: int, position: int) -> int:
    """The last node of `machine` in front of `position`."""
    node = state.checkpoint[at(position // CHUNK), at(machine)]
    step = state.after[at(node)]
    while step != NONE and state.position[at(step)] < position:
        node, step = step, state.after[at(step)]
    return node


@inlined
def random_machine(shop: Shop, step: int, rng: Rng) -> int:
    first = shop.first_way[at(step)]
    return machine_of(shop, first + below(rng, shop.stop_way[at(step)] - first))


@inlined
def campaign_end(shop: Shop, state: State, step: int) -> int:
    for _ in range(_LONGEST_RUN):
        following = state.after[at(step)]
        if following == NONE or shop.family[at(following)] != shop.family[at(step)]:
            break
        step = following
    return step


@inlined
def _campaign_start(shop: Shop, state: State, step: int) -> int:
    for _ in range(_LONGEST_RUN):
        node = state.kept[at(step)].before
        if node >= shop.steps or shop.family[at(node)] != shop.family[at(step)]:
            break
        step = node
    return step


@inlined
def run_at(shop: Shop, state: State, step: int, rng: Rng) -> tuple[int, int]:
    """The step alone, its campaign, the campaign up to it or from it, or a few campaigns or steps."""
    first, last, shape = step, step, uniform(rng)
    if shop.table[at(machine_now(shop, state, step))] == 0:
        following = state.after[at(step)]
        return step, following if shape > _PAIR and following != NONE else step
    if shape > _TO_START:
        first = _campaign_start(shop, state, step)
    if shape > _WHOLE_CAMPAIGN or _TO_END < shape <= _TO_START:
        last = campaign_end(shop, state, step)
    if shape > _TWO_CAMPAIGNS and state.after[at(last)] != NONE:
        last = campaign_end(shop, state, state.after[at(last)])
    return first, last


@inlined
def gap_for(shop: Shop, state: State, step: int, machine: int, position: int, rng: Rng) -> int:
    """The node to follow, near `position`: mostly one at which no campaign of another family is cut."""
    node = node_before(state, machine, position)
    if node >= shop.steps or shop.table[at(machine)] == 0 or shop.family[at(node)] == shop.family[at(step)]:
        return node
    side = uniform(rng)
    if side < _AT_A_BORDER:
        return campaign_end(shop, state, node)
    return state.kept[at(_campaign_start(shop, state, node))].before if side < 2 * _AT_A_BORDER else node


@inlined
def relative_of(shop: Shop, state: State, step: int, position: int, rng: Rng) -> int:
    """Another step of the same product and recipe step, the next one either way from `position`; or NONE."""
    order = shop.order_of[at(step)]
    product, number = shop.product[at(order)], step - shop.first_step[at(order)]
    direction = 1 if uniform(rng) < 0.5 else -1
    for _ in range(_FARTHEST_RELATIVE * shop.machines):
        position += direction
        if not 0 <= position < shop.steps:
            break
        other = shop.order_of[at(state.sequence[at(position)])]
        if shop.product[at(other)] == product and other != order:
            return shop.first_step[at(other)] + number
    return NONE


@inlined
def changes_nothing(state: State, run: tuple[int, int], node: int) -> bool:
    """Whether a run that follows `node` on its own machine stays in place, or passes only its own twins."""
    first, last = run
    if state.position[at(node)] > state.position[at(last)]:
        last = node
    elif state.position[at(node)] < state.position[at(state.kept[at(first)].before)]:
        first = state.after[at(node)]
    else:
        return True
    while first != last and state.twins.kind[at(first)] == state.twins.kind[at(last)]:
        first = state.after[at(first)]
    return first == last


@inlined
def cheap_gap(shop: Shop, state: State, step: int, position: int, rng: Rng) -> tuple[int, int]:
    """Of a few machines, the one whose gap near `position` adds least time; and the node to follow."""
    best, least = (NONE, NONE), math.inf
    for _ in range(_MACHINES_COMPARED):
        way = shop.first_way[at(step)] + below(rng, shop.stop_way[at(step)] - shop.first_way[at(step)])
        machine = machine_of(shop, way)
        node = gap_for(shop, state, step, machine, position, rng)
        added = changeover(shop, way, node, step) + shop.ways[at(way)].length
        following = state.after[at(node)]
        if following != NONE:
            theirs = state.kept[at(following)].way
            added += changeover(shop, theirs, step, following) - changeover(shop, theirs, node, following)
        if added < least:
            best, least = (machine, node), added
    return best


@inlined
def way_for(shop: Shop, step: int, machine: int, rng: Rng) -> int:
    """One of the step's ways on `machine`, the shorter the likelier, or NONE."""
    first = stop = way_on(shop, step, machine)
    if first == NONE or not shop.rules & NEEDS:
        return first
    while stop < shop.stop_way[at(step)] and machine_of(shop, stop) == machine:
        stop += 1
    one, two = first + below(rng, stop - first), first + below(rng, stop - first)
    return one if shop.ways[at(one)].length <= shop.ways[at(two)].length else two
