"""Random moves. Each lifts some steps out of the list, and says where they go."""

from metaheuristics.annealing.change import COUNT, Change, begin, lift
from metaheuristics.annealing.places import (
    campaign_end,
    changes_nothing,
    cheap_gap,
    gap_for,
    nearby,
    node_before,
    random_machine,
    relative_of,
    run_at,
    way_for,
)
from metaheuristics.annealing.state import State, machine_now
from metaheuristics.core.evaluator import machine_of
from metaheuristics.core.jit import ZERO, at, inlined, inner
from metaheuristics.core.rng import Rng, below, uniform
from metaheuristics.core.shop import NONE, Floats, Shop

MOVE_RUN, SWAP_RUNS, SWAP_TAILS, MOVE_ORDERS, SWAP_ORDERS, RESTORE, OVERTAKE = range(7)

_MOST_ORDERS = 12
_BESIDE_A_RELATIVE = 0.3  # the share of runs that are moved there


@inlined
def _way_there(shop: Shop, state: State, step: int, machine: int, rng: Rng) -> int:
    """A step that stays on its machine keeps its way."""
    return (
        state.kept[at(step)].way
        if machine == machine_now(shop, state, step)
        else way_for(shop, step, machine, rng)
    )


@inlined
def _lift_run(
    shop: Shop, state: State, change: Change, run: tuple[int, int], gap: tuple[int, int, int], rng: Rng
) -> bool:
    """Move a run to (machine, left node, right step or NONE), as near its old positions as that allows."""
    machine, left, right = gap
    low, high = state.position[at(left)] + 1, shop.steps if right == NONE else state.position[at(right)]
    step = run[0]
    while True:
        way = _way_there(shop, state, step, machine, rng)
        if way == NONE:
            return False
        lift(change, step, way, min(high, max(low, state.position[at(step)])), ZERO)
        if step == run[1]:
            return True
        step = state.after[at(step)]


@inlined
def _around(shop: Shop, state: State, run: tuple[int, int]) -> tuple[int, int, int]:
    return machine_now(shop, state, run[0]), state.kept[at(run[0])].before, state.after[at(run[1])]


@inlined
def _move_run(shop: Shop, state: State, change: Change, step: int, rng: Rng) -> bool:
    run = run_at(shop, state, step, rng)
    machine, position = random_machine(shop, step, rng), nearby(shop, state.position[at(step)], rng)
    node = relative_of(shop, state, step, position, rng) if uniform(rng) < _BESIDE_A_RELATIVE else NONE
    if node == NONE:
        node = gap_for(shop, state, step, machine, position, rng)
    else:
        machine = machine_now(shop, state, node)
        node = node if uniform(rng) < 0.5 else state.kept[at(node)].before
    if machine == machine_now(shop, state, step) and changes_nothing(state, run, node):
        return False
    return _lift_run(shop, state, change, run, (machine, node, state.after[at(node)]), rng)


@inlined
def _swap_runs(shop: Shop, state: State, change: Change, step: int, tails: bool, rng: Rng) -> bool:
    machine, position = random_machine(shop, step, rng), state.position[at(step)]
    other = state.after[at(node_before(state, machine, position if tails else nearby(shop, position, rng)))]
    if other == NONE or (tails and machine == machine_now(shop, state, step)):
        return False
    one, two = run_at(shop, state, step, rng), run_at(shop, state, other, rng)
    if tails:
        until = shop.steps if uniform(rng) < 0.5 else position + below(rng, shop.steps - position)
        one = one[0], campaign_end(shop, state, node_before(state, machine_now(shop, state, step), until))
        two = two[0], campaign_end(shop, state, node_before(state, machine, until))
        if state.position[one[1]] < state.position[one[0]] or state.position[two[1]] < state.position[two[0]]:
            return False
    if state.position[at(two[0])] < state.position[at(one[0])]:
        one, two = two, one
    if machine == machine_now(shop, state, step):
        if state.position[at(state.kept[at(two[0])].before)] <= state.position[at(one[1])]:
            return False
    elif one[0] == one[1] and two[0] == two[1] and state.twins.kind[one[0]] == state.twins.kind[two[0]]:
        return False
    return _lift_run(shop, state, change, one, _around(shop, state, two), rng) and _lift_run(
        shop, state, change, two, _around(shop, state, one), rng
    )


@inlined
def _move_orders(shop: Shop, state: State, change: Change, step: int, rng: Rng) -> bool:
    """Move the orders of a campaign or a part of it, on every stage: beside a relative or to another time."""
    first, last = run_at(shop, state, step, rng)
    order = shop.order_of[at(first)]
    position = nearby(shop, state.position[at(first)], rng)
    relative = relative_of(shop, state, first, position, rng) if uniform(rng) < 0.5 else NONE
    behind, novel = uniform(rng) < 0.5, False
    for leader in range(shop.first_step[at(order)], shop.first_step[at(order + 1)]):
        target = min(shop.steps, max(0, state.position[at(leader)] + position - state.position[at(first)]))
        if relative == NONE:
            machine, node = cheap_gap(shop, state, leader, target, rng)
        else:
            beside = relative + leader - first
            machine, node = (
                machine_now(shop, state, beside),
                beside if behind else state.kept[at(beside)].before,
            )
        novel = (
            novel
            or machine != machine_now(shop, state, leader)
            or not changes_nothing(state, (leader, leader), node)
        )
        right = state.after[at(node)]
        target = min(
            shop.steps if right == NONE else state.position[at(right)],
            max(state.position[at(node)] + 1, target),
        )
        member = first
        for _ in range(_MOST_ORDERS):
            own, moving = shop.order_of[at(member)], member + leader - first
            alike = shop.product[at(own)] == shop.product[at(order)]
            if alike and member - shop.first_step[at(own)] == first - shop.first_step[at(order)]:
                way = _way_there(shop, state, moving, machine, rng)
                if way == NONE:
                    return False
                lift(change, moving, way, target, ZERO)
            if member == last:
                break
            member = state.after[at(member)]
    return novel


@inlined
def _swap_orders(shop: Shop, state: State, change: Change, step: int, rng: Rng) -> bool:
    """Two orders trade their slots, wherever a step of one can run on the machine of a step of the other."""
    position = min(shop.steps - 1, nearby(shop, state.position[at(step)], rng))
    other = relative_of(shop, state, step, position, rng) if uniform(rng) < 0.5 else NONE
    if other == NONE or state.twins.kind[at(other)] == state.twins.kind[at(step)]:
        other = state.sequence[at(position)]
    one, two = shop.order_of[at(step)], shop.order_of[at(other)]
    if state.twins.kind[shop.first_step[one]] == state.twins.kind[shop.first_step[two]]:
        return False
    unmatched = shop.first_step[two]
    for mine in range(shop.first_step[one], shop.first_step[one + 1]):
        for theirs in range(unmatched, shop.first_step[two + 1]):
            my_way = _way_there(shop, state, mine, machine_now(shop, state, theirs), rng)
            if my_way == NONE:
                continue
            their_way = _way_there(shop, state, theirs, machine_now(shop, state, mine), rng)
            if their_way != NONE:
                lift(change, mine, my_way, state.position[at(theirs)], ZERO)
                lift(change, theirs, their_way, state.position[at(mine)], ZERO)
                unmatched = theirs + 1
                break
    return change.counters[COUNT] > 0


@inlined
def _restore(shop: Shop, state: State, change: Change, step: int, rng: Rng) -> bool:
    """Send a step, or its whole order, back to its machine and time in the reference schedule."""
    order, whole = shop.order_of[at(step)], uniform(rng) < 0.5
    for own in range(
        shop.first_step[order] if whole else step, shop.first_step[order + 1] if whole else step + 1
    ):
        machine, start = shop.detail[own].reference_machine, shop.detail[own].reference_start
        way = NONE if machine == NONE else _way_there(shop, state, own, machine, rng)
        if way != NONE:
            node = shop.steps + machine
            following = state.after[node]
            while following != NONE and state.kept[following].start < start:
                node, following = following, state.after[following]
            high = shop.steps if following == NONE else state.position[following]
            lift(change, own, way, min(high, max(state.position[node] + 1, state.position[own])), start)
    return change.counters[COUNT] > 0


@inlined
def _overtake(shop: Shop, state: State, change: Change, step: int, rng: Rng) -> bool:
    """Keep the step's place in its queue, but ask for resources sooner or later, and perhaps for others."""
    kept, following = state.kept[at(step)], state.after[at(step)]
    low, high = (
        state.position[at(kept.before)] + 1,
        shop.steps if following == NONE else state.position[at(following)],
    )
    way, target = way_for(shop, step, machine_of(shop, kept.way), rng), low + below(rng, high - low + 1)
    lift(change, step, way, target, kept.floor)
    return way != kept.way or not 0 <= target - state.position[at(step)] <= 1


@inner
def propose(shop: Shop, state: State, change: Change, odds: Floats, step: int, rng: Rng) -> bool:
    """Fill `change` with a move of `step`, and tell whether there is one. `odds` are cumulative, by kind."""
    begin(change)
    draw, kind = uniform(rng), 0
    while draw >= odds[kind]:
        kind += 1
    if kind == MOVE_RUN:
        return _move_run(shop, state, change, step, rng)
    if kind <= SWAP_TAILS:
        return _swap_runs(shop, state, change, step, kind == SWAP_TAILS, rng)
    if kind == MOVE_ORDERS:
        return _move_orders(shop, state, change, step, rng)
    if kind == SWAP_ORDERS:
        return _swap_orders(shop, state, change, step, rng)
    if kind == OVERTAKE:
        return _overtake(shop, state, change, step, rng)
    return _restore(shop, state, change, step, rng)
