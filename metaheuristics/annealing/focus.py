"""A chain of steps that holds up the goal. Where moves are dear, most are drawn from it."""

from metaheuristics.annealing.state import State
from metaheuristics.core.jit import at, inlined, inner
from metaheuristics.core.rng import Rng, below, uniform
from metaheuristics.core.shop import NONE, Ints, Shop

_RIVALS_A_MACHINE = 4  # positions that are scanned for the step whose resource another has waited for


@inlined
def _costly_end(shop: Shop, state: State, is_dated: bool, rng: Rng) -> int:
    """A late order's last step, or else one that ends last. Ties fall at random."""
    found, latest, ties = NONE, -1, 0
    for step in range(shop.steps):
        end = state.kept[step].end
        end = 2**62 if is_dated and end > state.role[step].due else end
        if end >= latest:
            latest, ties = end, ties + 1 if end == latest else 1
            found = step if below(rng, ties) == 0 else found
    return found


@inlined
def _holder(shop: Shop, state: State, step: int, rng: Rng) -> int:
    """The step that lets `step` start last, or NONE."""
    own, holder, ready, arc = state.kept[at(step)], NONE, -1.0, step
    while arc != NONE:
        source = shop.previous[at(arc)]
        time = min(own.start, state.kept[at(source)].end + shop.min_wait[at(arc)]) + uniform(rng) / 2
        if source < shop.steps and time > ready:
            holder, ready = source, time
        arc = shop.arcs[at(arc)].next_in
    if own.before < shop.steps:
        before, arc = own.before, shop.detail[at(own.before)].first_out
        free = state.kept[at(before)].end
        if arc != NONE and shop.arcs[at(arc)].holds and shop.arcs[at(arc)].target != step:
            before = shop.arcs[at(arc)].target if uniform(rng) < 0.5 else before
            free = state.kept[at(shop.arcs[at(arc)].target)].start
        if free + own.cleaning + uniform(rng) / 2 > ready:
            holder, ready = before, float(free + own.cleaning)
    way, position = shop.ways[at(own.way)], state.position[at(step)]
    if ready < own.start and way.first_need < way.stop_need:
        for other in state.sequence[max(0, position - _RIVALS_A_MACHINE * shop.machines) : position]:
            holder = other if state.kept[at(other)].end == own.start else holder
    return holder


@inner
def trace(shop: Shop, state: State, is_dated: bool, chain: Ints, rng: Rng) -> int:
    """Fill `chain`, last step first, and return its length. Linear."""
    step, length = _costly_end(shop, state, is_dated, rng), 0
    while step != NONE and length < len(chain):
        chain[length], length = step, length + 1
        step = _holder(shop, state, step, rng)
    return length
