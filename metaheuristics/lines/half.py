"""Times a sequence of orders through a line, each stage first come, first served.

A visit is one number, which sorts by time: its time, position, slot and order, from the high bits to the low.
"""

from typing import NamedTuple

import numpy as np

from metaheuristics.core.jit import ZERO, at, inlined, inner
from metaheuristics.core.shop import NEVER, NONE, Ints
from metaheuristics.lines.line import ORDER_BITS, SLOT_BITS, Line

SLOT, POSITION, TIME = ORDER_BITS, ORDER_BITS + SLOT_BITS, 2 * ORDER_BITS + SLOT_BITS  # their lowest bits
ORDER_MASK, SLOT_MASK = 2**ORDER_BITS - 1, 2**SLOT_BITS - 1


class Half(NamedTuple):
    """The orders that enter a line, or its mirror image, up to the seam between the two."""

    size: int
    arrivals: Ints  # [stage, position], with one more stage for what leaves the line
    ends: Ints  # [stage, position]
    machines: Ints  # [stage, position, slot]: their last visits so far, sorted in a stage of equal machines
    cleaned: Ints  # [stage, position]: the changeovers so far
    stale: Ints  # by stage: the first position that is to be timed again
    thrift: int  # how much a step's machine time counts beside its end, when it takes a machine


def new_half(line: Line, size: int, thrift: int) -> Half:
    slots = np.arange(line.width.max())
    machines = np.zeros((line.stages, size + 1, len(slots)), np.int64)
    machines[:, 0] = slots << SLOT | line.orders
    arrivals, ends, cleaned = np.zeros((3, line.stages + 1, size + 1), np.int64)
    return Half(size, arrivals, ends, machines, cleaned, np.zeros(line.stages + 1, np.int64), thrift)


@inlined
def enter(line: Line, half: Half, position: int, order: int) -> None:
    half.arrivals[0, at(position)] = line.release[at(order)] << TIME | order
    half.stale[0] = min(half.stale[0], position)


@inlined
def _pass_on(later: Ints, position: int, visit: int, lowest: int) -> int:
    """Returns the first position of the next stage that has changed so far."""
    lowest = min(lowest, position if later[at(position)] != visit else lowest)
    later[at(position)] = visit
    return lowest


@inlined
def _serve_equal(line: Line, half: Half, stage: int, first: int) -> int:
    """The machine that is free first takes the next order, so orders leave it sorted for the next stage."""
    s, width, lowest = at(stage), line.width[at(stage)], half.size
    machines, later = half.machines[s], half.arrivals[at(stage + 1)]
    for position in range(first, half.size):
        old, new = machines[at(position)], machines[at(position + 1)]
        arrival, leaving = half.arrivals[s, at(position)], old[0]
        end = (max(arrival, leaving) >> TIME) + line.length[s, at(arrival & ORDER_MASK), 0]
        visit = half.ends[s, at(position)] = end << TIME | leaving & SLOT_MASK << SLOT | arrival & ORDER_MASK
        for slot in range(width - 1):
            other = old[at(slot + 1)]
            new[at(slot)], visit = min(other, visit), max(other, visit)
        new[at(width - 1)] = visit
        if position >= width:
            lowest = _pass_on(later, position - width, leaving, lowest)
    for slot in range(max(0, width - half.size), width):
        lowest = _pass_on(later, half.size - width + slot, machines[at(half.size), at(slot)], lowest)
    return lowest


@inlined
def _serve(line: Line, half: Half, stage: int, first: int) -> None:
    """Each order takes the machine where it ends first."""
    s, machines, ends = at(stage), half.machines[at(stage)], half.ends[at(stage)]
    cleaned, has_changeovers = half.cleaned[s, at(first)], len(line.cleaning) > 1
    for position in range(first, half.size):
        old, new = machines[at(position)], machines[at(position + 1)]
        order, ready = half.arrivals[s, at(position)] & ORDER_MASK, half.arrivals[s, at(position)] >> TIME
        least, chosen, end, spent = NEVER, ZERO, ready, 0
        for slot in range(line.width[s]):
            last, length, cleaning = old[slot], line.length[s, at(order), slot], 0
            if has_changeovers:
                cleaning = line.cleaning[at(line.matrix[s, slot]), at(last & ORDER_MASK), at(order)]
            own = max(ready, (last >> TIME) + cleaning) + length
            score, new[slot] = own + half.thrift * (length + cleaning), last
            is_better = score < least
            least, chosen = min(least, score), slot if is_better else chosen
            end, spent = own if is_better else end, cleaning if is_better else spent
        if line.step[s, at(order)] != NONE:
            new[at(chosen)], cleaned = end << TIME | chosen << SLOT | order, cleaned + spent
        else:  # at the first stage, it would otherwise overtake all that do run there
            end = max(ready, ends[at(position - 1)] >> TIME if stage == 0 < position else 0)
        ends[at(position)] = end << TIME | position << POSITION | chosen << SLOT | order
        half.cleaned[s, at(position + 1)] = cleaned


@inlined
def _hand_on(line: Line, half: Half, stage: int, first: int) -> int:
    """Line up the next stage by arrival, and return its first position that may have changed."""
    ends, later, lowest = half.ends[at(stage)], half.arrivals[at(stage + 1)], 0
    while lowest < first and later[at(lowest)] >> POSITION & ORDER_MASK < first:
        lowest += 1
    size = scan = lowest
    while size < first:
        later[at(size)] = later[at(scan)]
        size, scan = size + (later[at(scan)] >> POSITION & ORDER_MASK < first), scan + 1
    for position in range(first, half.size):
        visit, place = ends[at(position)], position
        visit += line.wait[at(stage), at(visit & ORDER_MASK)] << TIME
        while place > 0 and later[at(place - 1)] > visit:
            later[at(place)] = later[at(place - 1)]
            place -= 1
        later[at(place)], lowest = visit, min(lowest, place)
    return lowest


@inner
def time_stage(line: Line, half: Half, stage: int) -> int:
    """For a stage whose arrivals are up to date. Returns its work, in steps timed on equal machines."""
    first = half.stale[at(stage)]
    if first == half.size:
        return 0
    if line.has_equal_machines[at(stage)]:
        lowest = _serve_equal(line, half, stage, first)
    else:
        _serve(line, half, stage, first)
        lowest = _hand_on(line, half, stage, first)
    half.stale[at(stage)], half.stale[at(stage + 1)] = half.size, min(half.stale[at(stage + 1)], lowest)
    return (half.size - first) * (1 if line.has_equal_machines[at(stage)] else 2)


def visits_of(line: Line, half: Half) -> tuple[Ints, Ints, Ints]:
    """The stage, order and slot of each step, in an order in which they can run."""
    stage, position = np.indices((line.stages, half.size)).reshape(2, -1)
    visit = half.ends[stage, position]
    order, slot = visit & ORDER_MASK, visit >> SLOT & SLOT_MASK
    runs = line.step[stage, order] != NONE
    return stage[runs], order[runs], slot[runs]
