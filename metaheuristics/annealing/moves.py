"""Random moves. A run is a stretch of one machine's queue; a campaign is a longest run of one family."""

import math

from metaheuristics.annealing.change import COUNT, Change, begin, lift
from metaheuristics.annealing.state import BEFORE, CHUNK, MACHINE, START, Walk
from metaheuristics.core.evaluator import at, changeover
from metaheuristics.core.jit import inlined, inner
from metaheuristics.core.rng import Rng, below, uniform
from metaheuristics.core.shop import INELIGIBLE, Floats, Shop
from metaheuristics.core.twins import NONE

MOVE_RUN, SWAP_RUNS, SWAP_TAILS, MOVE_ORDERS, SWAP_ORDERS, RESTORE = range(6)

_LONGEST_RUN = 60
_MOST_ORDERS = 12


@inlined
def _nearby(shop: Shop, position: int, rng: Rng) -> int:
    """A position at a distance that is short as a rule, and now and then as long as the list."""
    near = 2.0 * shop.machines
    spread = uniform(rng)
    radius = near * math.exp(spread * spread * math.log(max(1.0, shop.steps / near)))
    return min(shop.steps, max(0, position + int((2 * uniform(rng) - 1) * radius)))


@inlined
def _node_before(walk: Walk, machine: int, position: int) -> int:
    """The last node of `machine` in front of `position`."""
    node = walk.checkpoint[at(position // CHUNK), at(machine)]
    step = walk.after[at(node)]
    while step != NONE and walk.position[at(step)] < position:
        node, step = step, walk.after[at(step)]
    return node


@inlined
def _random_machine(shop: Shop, step: int, rng: Rng) -> int:
    first = shop.first_option[at(step)]
    return shop.options[at(first + below(rng, shop.first_option[at(step + 1)] - first))]


@inlined
def _campaign_end(shop: Shop, walk: Walk, step: int) -> int:
    for _ in range(_LONGEST_RUN):
        following = walk.after[at(step)]
        if following == NONE or shop.family[at(following)] != shop.family[at(step)]:
            break
        step = following
    return step


@inlined
def _campaign_start(shop: Shop, walk: Walk, step: int) -> int:
    for _ in range(_LONGEST_RUN):
        node = walk.kept[at(step), BEFORE]
        if node >= shop.steps or shop.family[at(node)] != shop.family[at(step)]:
            break
        step = node
    return step


@inlined
def _run_at(shop: Shop, walk: Walk, step: int, rng: Rng) -> tuple[int, int]:
    """The step alone, its campaign, the campaign up to it or from it, or a few campaigns or steps."""
    first, last, shape = step, step, uniform(rng)
    if shop.table[at(walk.kept[at(step), MACHINE])] == 0:
        following = walk.after[at(step)]
        return step, following if shape > 0.85 and following != NONE else step
    if shape > 0.55:
        first = _campaign_start(shop, walk, step)
    if shape > 0.7 or 0.4 < shape <= 0.55:
        last = _campaign_end(shop, walk, step)
    if shape > 0.92 and walk.after[at(last)] != NONE:
        last = _campaign_end(shop, walk, walk.after[at(last)])
    return first, last


@inlined
def _gap_for(shop: Shop, walk: Walk, step: int, machine: int, position: int, rng: Rng) -> int:
    """The node to follow, near `position`: mostly one at which no campaign of another family is cut."""
    node = _node_before(walk, machine, position)
    if node >= shop.steps or shop.table[at(machine)] == 0 or shop.family[at(node)] == shop.family[at(step)]:
        return node
    side = uniform(rng)
    if side < 0.45:
        return _campaign_end(shop, walk, node)
    return walk.kept[at(_campaign_start(shop, walk, node)), BEFORE] if side < 0.9 else node


@inlined
def _relative(shop: Shop, walk: Walk, step: int, position: int, rng: Rng) -> int:
    """Another step of the same product and recipe step, the next one either way from `position`; or NONE."""
    order = shop.order_of[at(step)]
    product, number = shop.product[at(order)], step - shop.first_step[at(order)]
    direction = 1 if uniform(rng) < 0.5 else -1
    for _ in range(12 * shop.machines):
        position += direction
        if not 0 <= position < shop.steps:
            break
        other = shop.order_of[at(walk.sequence[at(position)])]
        if shop.product[at(other)] == product and other != order:
            return shop.first_step[at(other)] + number
    return NONE


@inlined
def _lift_run(
    shop: Shop, walk: Walk, change: Change, run: tuple[int, int], gap: tuple[int, int, int]
) -> bool:
    """Move a run to (machine, left node, right step or NONE), as near its old positions as that allows."""
    machine, left, right = gap
    low, high = walk.position[at(left)] + 1, shop.steps if right == NONE else walk.position[at(right)]
    step = run[0]
    while shop.duration[at(step), at(machine)] != INELIGIBLE:
        lift(change, step, machine, min(high, max(low, walk.position[at(step)])), 0)
        if step == run[1]:
            return True
        step = walk.after[at(step)]
    return False


@inlined
def _around(walk: Walk, run: tuple[int, int]) -> tuple[int, int, int]:
    return walk.kept[at(run[0]), MACHINE], walk.kept[at(run[0]), BEFORE], walk.after[at(run[1])]


@inlined
def _changes_nothing(walk: Walk, run: tuple[int, int], node: int) -> bool:
    """Whether a run that follows `node` on its own machine stays in place, or passes only its own twins."""
    first, last = run
    if walk.position[at(node)] > walk.position[at(last)]:
        last = node
    elif walk.position[at(node)] < walk.position[at(walk.kept[at(first), BEFORE])]:
        first = walk.after[at(node)]
    else:
        return True
    while first != last and walk.twins.kind[at(first)] == walk.twins.kind[at(last)]:
        first = walk.after[at(first)]
    return first == last


@inlined
def _move_run(shop: Shop, walk: Walk, change: Change, step: int, rng: Rng) -> bool:
    run = _run_at(shop, walk, step, rng)
    machine, position = _random_machine(shop, step, rng), _nearby(shop, walk.position[at(step)], rng)
    node = _relative(shop, walk, step, position, rng) if uniform(rng) < 0.3 else NONE
    if node == NONE:
        node = _gap_for(shop, walk, step, machine, position, rng)
    else:
        machine = walk.kept[at(node), MACHINE]
        node = node if uniform(rng) < 0.5 else walk.kept[at(node), BEFORE]
    if machine == walk.kept[at(step), MACHINE] and _changes_nothing(walk, run, node):
        return False
    return _lift_run(shop, walk, change, run, (machine, node, walk.after[at(node)]))


@inlined
def _swap_runs(shop: Shop, walk: Walk, change: Change, step: int, tails: bool, rng: Rng) -> bool:
    machine, position = _random_machine(shop, step, rng), walk.position[at(step)]
    other = walk.after[at(_node_before(walk, machine, position if tails else _nearby(shop, position, rng)))]
    if other == NONE or (tails and machine == walk.kept[at(step), MACHINE]):
        return False
    one, two = _run_at(shop, walk, step, rng), _run_at(shop, walk, other, rng)
    if tails:
        until = shop.steps if uniform(rng) < 0.5 else position + below(rng, shop.steps - position)
        one = one[0], _campaign_end(shop, walk, _node_before(walk, walk.kept[at(step), MACHINE], until))
        two = two[0], _campaign_end(shop, walk, _node_before(walk, machine, until))
        if walk.position[one[1]] < walk.position[one[0]] or walk.position[two[1]] < walk.position[two[0]]:
            return False
    if walk.position[at(two[0])] < walk.position[at(one[0])]:
        one, two = two, one
    if machine == walk.kept[at(step), MACHINE]:
        if walk.position[at(walk.kept[at(two[0]), BEFORE])] <= walk.position[at(one[1])]:
            return False
    elif one[0] == one[1] and two[0] == two[1] and walk.twins.kind[one[0]] == walk.twins.kind[two[0]]:
        return False
    return _lift_run(shop, walk, change, one, _around(walk, two)) and _lift_run(
        shop, walk, change, two, _around(walk, one)
    )


@inlined
def _cheap_gap(shop: Shop, walk: Walk, step: int, position: int, rng: Rng) -> tuple[int, int]:
    """Of a few machines, the one whose gap near `position` adds least time; and the node to follow."""
    best, least = (NONE, NONE), math.inf
    for _ in range(3):
        machine = _random_machine(shop, step, rng)
        node = _gap_for(shop, walk, step, machine, position, rng)
        added = changeover(shop, machine, node, step) + shop.duration[at(step), at(machine)]
        following = walk.after[at(node)]
        if following != NONE:
            added += changeover(shop, machine, step, following) - changeover(shop, machine, node, following)
        if added < least:
            best, least = (machine, node), added
    return best


@inlined
def _move_orders(shop: Shop, walk: Walk, change: Change, step: int, rng: Rng) -> bool:
    """Move the orders of a campaign or a part of it, on every stage: beside a relative or to another time."""
    first, last = _run_at(shop, walk, step, rng)
    order = shop.order_of[at(first)]
    position = _nearby(shop, walk.position[at(first)], rng)
    relative = _relative(shop, walk, first, position, rng) if uniform(rng) < 0.5 else NONE
    behind, novel = uniform(rng) < 0.5, False
    for leader in range(shop.first_step[at(order)], shop.first_step[at(order + 1)]):
        target = min(shop.steps, max(0, walk.position[at(leader)] + position - walk.position[at(first)]))
        if relative == NONE:
            machine, node = _cheap_gap(shop, walk, leader, target, rng)
        else:
            beside = relative + leader - first
            machine, node = (
                walk.kept[at(beside), MACHINE],
                beside if behind else walk.kept[at(beside), BEFORE],
            )
        novel = (
            novel
            or machine != walk.kept[at(leader), MACHINE]
            or not _changes_nothing(walk, (leader, leader), node)
        )
        right = walk.after[at(node)]
        target = min(
            shop.steps if right == NONE else walk.position[at(right)],
            max(walk.position[at(node)] + 1, target),
        )
        member = first
        for _ in range(_MOST_ORDERS):
            own, moving = shop.order_of[at(member)], member + leader - first
            alike = shop.product[at(own)] == shop.product[at(order)]
            if alike and member - shop.first_step[at(own)] == first - shop.first_step[at(order)]:
                if shop.duration[at(moving), at(machine)] == INELIGIBLE:
                    return False
                lift(change, moving, machine, target, 0)
            if member == last:
                break
            member = walk.after[at(member)]
    return novel


@inlined
def _swap_orders(shop: Shop, walk: Walk, change: Change, step: int, rng: Rng) -> bool:
    """Two orders trade their slots, wherever a step of one can run on the machine of a step of the other."""
    position = min(shop.steps - 1, _nearby(shop, walk.position[at(step)], rng))
    other = _relative(shop, walk, step, position, rng) if uniform(rng) < 0.5 else NONE
    if other == NONE or walk.twins.kind[at(other)] == walk.twins.kind[at(step)]:
        other = walk.sequence[at(position)]
    one, two = shop.order_of[at(step)], shop.order_of[at(other)]
    if walk.twins.kind[shop.first_step[one]] == walk.twins.kind[shop.first_step[two]]:
        return False
    unmatched = shop.first_step[two]
    for mine in range(shop.first_step[one], shop.first_step[one + 1]):
        for theirs in range(unmatched, shop.first_step[two + 1]):
            here, there = walk.kept[at(mine), MACHINE], walk.kept[at(theirs), MACHINE]
            if (
                shop.duration[at(mine), at(there)] != INELIGIBLE
                and shop.duration[at(theirs), at(here)] != INELIGIBLE
            ):
                lift(change, mine, there, walk.position[at(theirs)], 0)
                lift(change, theirs, here, walk.position[at(mine)], 0)
                unmatched = theirs + 1
                break
    return change.counters[COUNT] > 0


@inlined
def _restore(shop: Shop, walk: Walk, change: Change, step: int, rng: Rng) -> bool:
    """Send a step, or its whole order, back to its machine and time in the reference schedule."""
    order, whole = shop.order_of[at(step)], uniform(rng) < 0.5
    for own in range(
        shop.first_step[order] if whole else step, shop.first_step[order + 1] if whole else step + 1
    ):
        machine, start = shop.reference_machine[own], shop.reference_start[own]
        if machine >= 0 and shop.duration[own, machine] != INELIGIBLE:
            node = shop.steps + machine
            following = walk.after[node]
            while following != NONE and walk.kept[following, START] < start:
                node, following = following, walk.after[following]
            high = shop.steps if following == NONE else walk.position[following]
            lift(change, own, machine, min(high, max(walk.position[node] + 1, walk.position[own])), start)
    return change.counters[COUNT] > 0


@inner
def propose(shop: Shop, walk: Walk, change: Change, odds: Floats, step: int, rng: Rng) -> bool:
    """Fill `change` with a move of `step`, and tell whether there is one. `odds` are cumulative, by kind."""
    begin(change)
    draw, kind = uniform(rng), 0
    while draw >= odds[kind]:
        kind += 1
    if kind == MOVE_RUN:
        return _move_run(shop, walk, change, step, rng)
    if kind <= SWAP_TAILS:
        return _swap_runs(shop, walk, change, step, kind == SWAP_TAILS, rng)
    if kind == MOVE_ORDERS:
        return _move_orders(shop, walk, change, step, rng)
    if kind == SWAP_ORDERS:
        return _swap_orders(shop, walk, change, step, rng)
    return _restore(shop, walk, change, step, rng)
