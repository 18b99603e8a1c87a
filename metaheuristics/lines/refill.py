"""Takes short blocks out of a few queues, and puts each order back where it adds least machine time.

It follows the string removals of Christiaens and Vanden Berghe (2020).
"""

from typing import NamedTuple

import numpy as np

from metaheuristics.core.goal import CHANGEOVER
from metaheuristics.core.jit import ZERO, at, inlined, inner
from metaheuristics.core.rng import below, uniform
from metaheuristics.core.shop import NEVER, Ints
from metaheuristics.lines.exchange import copy_to
from metaheuristics.lines.line import BARRED, Line
from metaheuristics.lines.queues import Queues, adopt, end_cost, note_best, rise

_MOST_BLOCKS, _LONGEST_BLOCK = 4, 3
_OVERLOOKED = 0.02  # the share of better gaps that are passed over, so that results vary
_NEAR_HOSTS = 4  # the fastest machines of an order that is out, of which one gives the next block


class Refill(NamedTuple):
    fastest: Ints  # [order, rank]: slots
    out: Ints  # orders
    load: Ints  # by slot: the machine time of its trial, or -1 without one
    hindsight: int  # what an order may save by filling a gap; higher looks at slower machines too


def new_refill(line: Line, typical_step: float, source: np.random.Generator) -> Refill:
    length = line.length[0]
    fastest = np.argsort(length + source.random(length.shape), axis=1)
    return Refill(
        fastest,
        np.zeros(_MOST_BLOCKS * _LONGEST_BLOCK, np.int64),
        np.full(line.width[0], -1),
        int(typical_step),
    )


@inlined
def _on_trial(line: Line, queues: Queues, refill: Refill, slot: int) -> int:
    """The row of the slot's trial, which starts as a copy of its queue."""
    row, size = slot + line.width[0], queues.size[at(slot)]
    if refill.load[at(slot)] < 0:
        copy_to(queues.queue[at(row)], ZERO, queues.queue[at(slot)], ZERO, size + 2)
        queues.size[at(row)], refill.load[at(slot)] = size, queues.end[at(slot), at(size)]
    return row


@inlined
def _take_out(line: Line, queues: Queues, refill: Refill, slot: int, count: int) -> int:
    """Add a block of the slot's trial to the `count` orders that are out, and return their new number."""
    row = at(_on_trial(line, queues, refill, slot))
    queue, size, cleaning = queues.queue[row], queues.size[row], line.cleaning[at(line.matrix[0, at(slot)])]
    length = min(size, 1 + below(queues.rng, _LONGEST_BLOCK))
    first = 1 + below(queues.rng, size - length + 1)
    saved = cleaning[at(queue[at(first + length - 1)]), at(queue[at(first + length)])]
    for place in range(first, first + length):
        order = at(queue[at(place)])
        saved += cleaning[at(queue[at(place - 1)]), order] + line.length[0, order, at(slot)]
    refill.load[at(slot)] += cleaning[at(queue[at(first - 1)]), at(queue[at(first + length)])] - saved
    count = copy_to(refill.out, count, queue, first, first + length)
    queues.size[row] = copy_to(queue, first, queue, first + length, size + 2) - 2
    return count


@inlined
def _best_gap(line: Line, queues: Queues, slot: int, row: int, order: int) -> tuple[int, int]:
    """The changeovers that the order adds there, and its place."""
    queue, cleaning = queues.queue[at(row)], line.cleaning[at(line.matrix[0, at(slot)])]
    least, best = NEVER, ZERO
    for place in range(1, queues.size[at(row)] + 2):
        left, right = at(queue[at(place - 1)]), at(queue[at(place)])
        added = cleaning[left, at(order)] + cleaning[at(order), right] - cleaning[left, right]
        if added < least and (best == 0 or uniform(queues.rng) > _OVERLOOKED):
            least, best = added, place
    return least, best


@inlined
def _put_back(line: Line, queues: Queues, refill: Refill, order: int) -> int:
    """Returns the gaps that it looked at."""
    least, chosen, work = np.inf, (ZERO, ZERO, ZERO), 0
    for slot in refill.fastest[at(order)]:
        length, load, row = line.length[0, at(order), at(slot)], refill.load[at(slot)], slot + line.width[0]
        if length == BARRED or queues.pull * (length - refill.hindsight) > least:
            break
        if load < 0:
            load, row = queues.end[at(slot), at(queues.size[at(slot)])], slot
        cleaned, place = _best_gap(line, queues, slot, row, order)
        cost = end_cost(queues, load + length + cleaned) - end_cost(queues, load)
        cost, work = cost + line.weights[CHANGEOVER] * cleaned, work + queues.size[at(row)] + 1
        if cost < least:
            least, chosen = cost, (slot, place, length + cleaned)
    slot, place, added = chosen
    row = _on_trial(line, queues, refill, slot)
    for later in range(queues.size[at(row)] + 1, place - 1, -1):
        queues.queue[at(row), at(later + 1)] = queues.queue[at(row), at(later)]
    queues.queue[at(row), at(place)] = order
    queues.size[at(row)] += 1
    refill.load[at(slot)] += added
    return work


@inner
def try_refill(line: Line, queues: Queues, refill: Refill, slot: int, allowed: float) -> int:
    """The first block is from `slot`, whose queue is not empty. Returns the work done, in steps."""
    count, rng, work, total = ZERO, queues.rng, 0, 0.0
    for _ in range(1 + below(rng, _MOST_BLOCKS)):
        count = _take_out(line, queues, refill, slot, count)
        slot = refill.fastest[at(refill.out[below(rng, count)]), below(rng, min(_NEAR_HOSTS, line.width[0]))]
    for left in range(count, 0, -1):
        drawn = at(below(rng, left))
        work += _put_back(line, queues, refill, refill.out[drawn])
        refill.out[drawn] = refill.out[at(left - 1)]
    for slot in range(line.width[0]):
        if refill.load[slot] >= 0:
            total += rise(line, queues, slot, ZERO + 1, np.inf)
            work += queues.size[slot]
    for slot in range(line.width[0]):
        if refill.load[slot] >= 0 and total <= allowed:
            adopt(line, queues, slot, ZERO + 1)
        refill.load[slot] = -1
    if total <= allowed:
        note_best(line, queues)
    return work + line.width[0]
