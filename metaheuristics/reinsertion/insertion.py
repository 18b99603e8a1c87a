"""Finds the places for one order's steps that give the shortest path through it, by branch and bound."""

from typing import NamedTuple

import numpy as np

from metaheuristics.core.evaluator import machine_of
from metaheuristics.core.jit import ZERO, at, inlined, inner
from metaheuristics.core.shop import NONE, Records, Shop, record_type
from metaheuristics.reinsertion.network import (
    LONGEST_HORIZON,
    UNREACHED,
    Network,
    distance,
    holding_for,
    length_of,
    to_makespan,
)

_MOST_NODES = 20_000  # of the search, which then keeps the best that it has found
FITS, DEADLOCK, DEADLOCK_FROM_HERE = range(3)  # the last: at each later place on the machine too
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
def _take_place(shop: Shop, network: Network, trial: Records, first: int, level: int) -> int:
    """Fill in the choice at `level` from its way and place. In a deadlock the order waits for itself."""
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
    for other in range(level, -1, -1):
        verdict = _meet_follower(shop, network, trial, first, level, other)
        if verdict != FITS:
            return verdict
    return FITS


@inlined
def _meet_follower(shop: Shop, network: Network, trial: Records, first: int, level: int, other: int) -> int:
    """Count what the follower of level `other` means at `level`."""
    own, follower = trial[level], trial[other].follower
    if trial[other].place > own.place and machine_of(shop, trial[other].way) == machine_of(shop, own.way):
        return DEADLOCK
    frees, lag = _hands_over(shop, trial, first, other)
    if follower == NONE or frees > level:
        return FITS
    if frees == level:
        own.rest = max(own.rest, lag + to_makespan(network, follower))
        for earlier in range(level, -1, -1):
            ahead = trial[earlier]
            if (
                ahead.source != NONE
                and _between(ahead, own, True) + lag + distance(network, follower, ahead.source) + ahead.lag
                > 0
            ):
                return DEADLOCK if other == level else DEADLOCK_FROM_HERE
    elif own.source != NONE and distance(network, follower, own.source) > UNREACHED // 2:
        detour = lag + distance(network, follower, own.source) + own.lag
        own.start = max(own.start, trial[frees].start + detour)
        return FITS if _between(own, trial[frees], False) + detour <= 0 else DEADLOCK_FROM_HERE
    return FITS


@inlined
def _first_place(shop: Shop, network: Network, way: int, start: int, limit: int) -> int:
    """The first whose follower can wait for a step that starts no sooner than `start`."""
    machine, end = at(shop.ways[at(way)].machine), start + shop.ways[at(way)].length
    low, high = ZERO, network.size[machine]
    while low < high:
        middle = (low + high) >> 1
        is_late = end + to_makespan(network, network.queue[machine, at(middle)]) >= limit
        low, high = middle + 1 if is_late else low, high if is_late else middle
    return low


@inlined
def _soonest(shop: Shop, trial: Records, step: int, level: int) -> int:
    if level == 0:
        return shop.earliest[step]
    return trial[level - 1].start + shop.ways[at(trial[level - 1].way)].length + shop.min_wait[step]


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
        if own.place == 0:
            own.place = _first_place(shop, network, own.way, _soonest(shop, trial, step, level), shortest)
        if own.place > network.size[shop.ways[at(own.way)].machine]:
            own.way, own.place = own.way + 1, NONE
            level -= own.way == shop.stop_way[step]
            continue
        nodes += 1
        verdict = _take_place(shop, network, trial, first, level)
        if verdict == DEADLOCK or (step, own.follower) == barred:
            continue
        remaining = 0
        for later in range(step + 1, first + count):
            remaining += shop.min_wait[later] + shop.detail[later].shortest
        through = own.start + shop.ways[at(own.way)].length + remaining
        if verdict == DEADLOCK_FROM_HERE or through >= shortest:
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
    return own.follower != NONE and end + to_makespan(network, own.follower) >= limit
