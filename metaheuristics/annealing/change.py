"""A move as a set of lifted steps, each with a way and a place, and the list that results from it."""

from typing import NamedTuple

import numpy as np

from metaheuristics.annealing.state import State
from metaheuristics.core.evaluator import machine_of
from metaheuristics.core.jit import at, inlined, inner
from metaheuristics.core.rules import BRANCHING
from metaheuristics.core.shop import NONE, Ints, Shop

COUNT, STAMP = range(2)
_MOST_WAITING = 64


class Change(NamedTuple):
    """Marks by step or kind hold the stamp of the move that set them, so that they need no clearing."""

    counters: Ints
    lifts: Ints  # [lift, (step, way, the position that it goes in front of, floor)], by position
    lifted: Ints  # mark by step
    placed: Ints  # mark by step
    opened: Ints  # mark by kind: its cursor is set
    waiting: Ints  # [entry, (step, way, floor)]: lifted or not, a step that they follow comes later
    blocked: Ints  # mark by machine: it has a waiting step
    sequence: Ints  # the new list, where it was rebuilt


def new_change(shop: Shop) -> Change:
    shapes = (2, (shop.steps, 4), *[len(shop.family)] * 3, (_MOST_WAITING, 3), shop.machines, shop.steps)
    return Change(*(np.zeros(shape, np.int64) for shape in shapes))


@inlined
def begin(change: Change) -> None:
    change.counters[COUNT] = 0
    change.counters[STAMP] += 1


@inner
def lift(change: Change, step: int, way: int, target: int, floor: int) -> None:
    """Put `step`, in `way`, in front of position `target` and behind earlier lifts to that place."""
    lifts, place = change.lifts, change.counters[COUNT]
    if change.lifted[step] == change.counters[STAMP]:
        return
    change.lifted[step] = change.counters[STAMP]
    change.counters[COUNT] += 1
    while place > 0 and lifts[place - 1, 2] > target:
        for column in range(4):
            lifts[place, column] = lifts[place - 1, column]
        place -= 1
    lifts[place, 0], lifts[place, 1], lifts[place, 2], lifts[place, 3] = step, way, target, floor


@inlined
def _place(
    shop: Shop, state: State, change: Change, first: int, out: int, slot: tuple[int, int, int]
) -> bool:
    """Give a slot (step, way, floor) to the next twin of its kind, unless it must wait for its order."""
    stamp, twins = change.counters[STAMP], state.twins
    step, way, floor = slot
    kind = at(twins.kind[at(step)])
    if change.opened[kind] == stamp:
        step = state.cursor[kind]
    else:
        while twins.earlier[at(step)] != NONE and state.position[at(twins.earlier[at(step)])] >= first:
            step = twins.earlier[at(step)]
        change.opened[kind], state.cursor[kind] = stamp, step
    arc = step
    while arc != NONE:
        previous = at(shop.previous[at(arc)])
        if (state.position[previous] >= first) & (change.placed[previous] != stamp):
            return False
        arc = shop.arcs[at(arc)].next_in if shop.rules & BRANCHING else NONE
    state.cursor[kind], change.placed[at(step)] = twins.later[at(step)], stamp
    change.sequence[at(out)], state.way[at(step)], state.now.floor[at(step)] = step, way, floor
    return True


@inner
def rebuild(shop: Shop, state: State, change: Change) -> tuple[int, int, bool]:
    """Write the new list. Returns the range that was touched, and whether the move is possible.

    A step that would precede one that it must follow waits for it, and so does the rest of its machine's
    queue. So each machine runs just the sequence that the move asked for, and only a cycle makes it fail.
    """
    count, stamp, lifts, waiting = (
        change.counters[COUNT],
        change.counters[STAMP],
        change.lifts,
        change.waiting,
    )
    first, stop = lifts[0, 2], lifts[count - 1, 2]
    for entry in range(count):
        position = state.position[lifts[entry, 0]]
        first, stop = min(first, position), max(stop, position + 1)

    out, position, entry, waits = first, first, 0, 0
    while position < stop or entry < count or waits > 0:
        if entry < count and lifts[at(entry), 2] <= position:
            slot = lifts[at(entry), 0], lifts[at(entry), 1], lifts[at(entry), 3]
            entry += 1
        elif position == shop.steps or waits == _MOST_WAITING:
            return first, _extent(state, change, first, out, max(position, stop)), False
        else:
            step = state.sequence[at(position)]
            position += 1
            if change.lifted[at(step)] == stamp:
                continue
            slot = step, state.kept[at(step)].way, state.kept[at(step)].floor
        machine = machine_of(shop, slot[1])
        if change.blocked[at(machine)] != stamp and _place(shop, state, change, first, out, slot):
            out += 1
            if waits > 0:
                out, waits = _release(shop, state, change, first, out, waits)
        elif waits < _MOST_WAITING:
            waiting[waits, 0], waiting[waits, 1], waiting[waits, 2] = slot
            change.blocked[machine] = stamp
            waits += 1
        else:
            return first, _extent(state, change, first, out, max(position, stop)), False
    return first, out, True


@inlined
def _extent(state: State, change: Change, first: int, out: int, stop: int) -> int:
    for position in range(first, out):
        stop = max(stop, state.position[change.sequence[position]] + 1)
    return stop


@inlined
def _release(shop: Shop, state: State, change: Change, first: int, out: int, waits: int) -> tuple[int, int]:
    """Place the waiting steps that now can be."""
    waiting, stamp = change.waiting, change.counters[STAMP]
    while waits > 0:
        for entry in range(waits):
            change.blocked[machine_of(shop, waiting[entry, 1])] = 0
        left = 0
        for entry in range(waits):
            slot = waiting[entry, 0], waiting[entry, 1], waiting[entry, 2]
            machine = machine_of(shop, slot[1])
            if change.blocked[machine] != stamp and _place(shop, state, change, first, out, slot):
                out += 1
            else:
                waiting[left, 0], waiting[left, 1], waiting[left, 2] = slot
                change.blocked[machine] = stamp
                left += 1
        if left == waits:
            break
        waits = left
    return out, waits
