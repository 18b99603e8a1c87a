"""Finds the places for one order's steps that give the shortest path through it, by branch and bound."""

from typing import NamedTuple

import numpy as np

from metaheuristics.core.evaluator import machine_of
from metaheuristics.core.jit import at, inlined, inner
from metaheuristics.core.shop import NONE, Records, Shop, record_type
from metaheuristics.reinsertion.network import LONGEST_HORIZON, UNREACHED, Network, holding_for, length_of

_MOST_NODES = 20_000  # of the search, which then keeps the best that it has found
_CHOICE = record_type(
    "way",
    "place",  # in the machine's queue
    "source",  # the step from whose start the machine is free after `lag`, or NONE
    "lag",
    "follower",  # on the machine, or NONE
    "start",
    "forward",  # the least time from the start of the order's first step
    "backward",  # and the most
    "path",  # the longest through the steps so far
    "rest",  # the longest from this start to the makespan, through the followers so far
)


class Choices(NamedTuple):
    """By step of the order."""

    trial: Records
    best: Records


def new_choices(shop: Shop) -> Choices:
    return Choices(*np.zeros((2, int(np.diff(shop.first_step).max())), _CHOICE))


@inlined
def _between(own: Records, other: Records, is_later: bool) -> int:
    """The least time from the start of one step of the order to that of another, which may be negative."""
    return other.forward - own.forward if is_later else max(UNREACHED // 2, other.backward - own.backward)


@inlined
def _hands_over(shop: Shop, trial: Records, first: int, level: int) -> tuple[int, int]:
    """The level whose start frees the machine of `level`, and how long after it."""
    return (
        (level, shop.ways[at(trial[level].way)].length)
        if holding_for(shop, first + level) == NONE
        else (level + 1, 0)
    )


@inlined
def _take_place(shop: Shop, network: Network, trial: Records, first: int, level: int) -> bool:
    """Fill in the choice at `level` from its way and place. False if the order would wait for itself."""
    own, step = trial[level], first + level
    machine = shop.ways[at(own.way)].machine
    own.follower = network.queue[machine, at(own.place)] if own.place < network.size[machine] else NONE
    own.source, own.lag, own.start = NONE, 0, shop.earliest[step]
    if own.place > 0:
        before = network.queue[machine, at(own.place - 1)]
        own.source = holding_for(shop, before)
        if own.source == NONE:
            own.source, own.lag = before, length_of(shop, network, before)
        own.start = max(own.start, network.head[at(own.source)] + own.lag)
    own.forward, own.backward, own.path, own.rest = 0, 0, 0, shop.ways[at(own.way)].length
    if level > 0:
        earlier = trial[level - 1]
        length = shop.ways[at(earlier.way)].length
        own.forward = earlier.forward + length + shop.min_wait[step]
        own.backward = earlier.backward + length + min(2 * LONGEST_HORIZON, shop.arcs[step].max_wait)
        own.start, own.path = max(own.start, earlier.start + own.forward - earlier.forward), earlier.path
        own.rest = max(own.rest, earlier.rest + _between(own, earlier, False))
    other = level
    while other >= 0 and _meets_follower(shop, network, trial, first, level, other):
        other -= 1
    return other < 0


@inlined
def _meets_follower(shop: Shop, network: Network, trial: Records, first: int, level: int, other: int) -> bool:
    """Count what the follower of level `other` means at `level`. False for a deadlock."""
    own, follower = trial[level], trial[other].follower
    if trial[other].place > own.place and machine_of(shop, trial[other].way) == machine_of(shop, own.way):
        return False
    frees, lag = _hands_over(shop, trial, first, other)
    if follower == NONE or frees > level:
        return True
    distance = network.distance[at(follower)]
    if frees == level:
        own.rest = max(own.rest, lag + distance[shop.steps])
        for earlier in range(level + 1):
            ahead = trial[earlier]
            if (
                ahead.source != NONE
                and _between(ahead, own, True) + lag + distance[at(ahead.source)] + ahead.lag > 0
            ):
                return False
    elif own.source != NONE and distance[at(own.source)] > UNREACHED // 2:
        detour = lag + distance[at(own.source)] + own.lag
        own.start = max(own.start, trial[frees].start + detour)
        return _between(own, trial[frees], False) + detour <= 0
    return True


@inner
def best_places(
    shop: Shop, network: Network, choices: Choices, order: int, barred: tuple[int, int], limit: int
) -> bool:
    """Fill `choices.best`, and tell whether there are places with a path below `limit`.

    `barred` is a step, and one that it may not directly precede.
    """
    first, count = shop.first_step[order], shop.first_step[order + 1] - shop.first_step[order]
    trial, shortest, level, nodes = choices.trial, limit, 0, 0
    trial[0].way, trial[0].place = shop.first_way[first], NONE
    while level >= 0 and nodes < _MOST_NODES:
        own, step = trial[level], first + level
        own.place += 1
        if own.place > network.size[shop.ways[at(own.way)].machine]:
            own.way, own.place = own.way + 1, NONE
            level -= own.way == shop.stop_way[step]
            continue
        nodes += 1
        if not _take_place(shop, network, trial, first, level) or (step, own.follower) == barred:
            continue
        remaining = 0
        for later in range(step + 1, first + count):
            remaining += shop.min_wait[later] + shop.detail[later].shortest
        through = own.start + shop.ways[at(own.way)].length + remaining
        if through >= shortest:
            own.place = network.size[shop.ways[at(own.way)].machine]  # a later place starts no sooner
            continue
        own.path = max(own.path, through, own.start + own.rest)
        if own.path >= shortest or _follower_too_late(shop, network, own, shortest):
            continue
        if level + 1 < count:
            level += 1
            trial[level].way, trial[level].place = shop.first_way[step + 1], NONE
            continue
        shortest = own.path
        for each in range(count):
            choices.best[each].way, choices.best[each].place = trial[each].way, trial[each].place
    return shortest < limit


@inlined
def _follower_too_late(shop: Shop, network: Network, own: Records, limit: int) -> bool:
    """It starts no sooner than the step ends, also where the batch is held."""
    end = own.start + shop.ways[at(own.way)].length
    return own.follower != NONE and end + network.distance[at(own.follower), shop.steps] >= limit
