"""The queues of a line that has one stage. A move touches few machines, and only they are timed."""

from typing import NamedTuple

import numpy as np

from metaheuristics.core.goal import CHANGEOVER, MAKESPAN
from metaheuristics.core.jit import at, inlined, inner
from metaheuristics.core.rng import Rng, new_rng
from metaheuristics.core.shop import Floats, Ints
from metaheuristics.lines.exchange import Sieve, new_sieve
from metaheuristics.lines.line import Line, order_cost

_PULLS = 0.2, 1.0  # see `Queues`


class Queues(NamedTuple):
    """Row s is the queue of slot s, and row s + width the one that is on trial for it."""

    queue: Ints  # [row, place], from place 1, with "no order" at both ends
    end: Ints  # [row, place], as is the next
    paid: Floats  # what the queue has cost up to here, the makespan apart
    size: Ints  # by row
    where: Ints  # [order, (slot, place)]
    best: Ints  # the same, of the best solution
    least: Floats  # its cost, and its makespan
    # The makespan alone is a plateau. So a machine pays for its end, and more from the best makespan on.
    pull: float
    pull_beyond: float
    sieve: Sieve
    rng: Rng


def new_queues(line: Line, typical_step: float, source: np.random.Generator) -> Queues:
    queue = np.full((2 * line.width[0], line.orders + 2), line.orders)
    where, best = np.zeros((2, line.orders, 2), np.int64)
    pull, pull_beyond = (own * float(line.weights[MAKESPAN]) for own in _PULLS)
    return Queues(
        queue,
        np.zeros_like(queue),
        np.zeros(queue.shape),
        np.zeros(len(queue), np.int64),
        where,
        best,
        np.full(2, np.inf),
        pull,
        pull_beyond,
        new_sieve(typical_step),
        new_rng(source),
    )


@inlined
def end_cost(queues: Queues, end: int) -> float:
    return queues.pull * end + queues.pull_beyond * max(0.0, end + 1 - queues.least[1])


@inlined
def machine_cost(queues: Queues, row: int) -> float:
    size = at(queues.size[at(row)])
    return queues.paid[at(row), size] + end_cost(queues, queues.end[at(row), size])


@inner
def rise(line: Line, queues: Queues, slot: int, first: int, most: float) -> float:
    """Time the slot's trial from place `first`, and return what it costs more, or anything above `most`."""
    row, before = at(slot + line.width[0]), at(first - 1)
    queue, cleaning = queues.queue[row], line.cleaning[at(line.matrix[0, at(slot)])]
    last, end, paid = (
        queues.queue[at(slot), before],
        queues.end[at(slot), before],
        queues.paid[at(slot), before],
    )
    queues.end[row, before], queues.paid[row, before], old = end, paid, machine_cost(queues, slot)
    for place in range(first, queues.size[row] + 1):
        order = queue[at(place)]
        cleaned = cleaning[at(last), at(order)]
        end = max(end + cleaned, line.release[at(order)]) + line.length[0, at(order), at(slot)]
        paid += line.weights[CHANGEOVER] * cleaned + (
            order_cost(line, order, end) if line.counts_orders else 0
        )
        if paid - old > most:
            return paid - old
        queues.end[row, at(place)], queues.paid[row, at(place)], last = end, paid, order
    return machine_cost(queues, slot + line.width[0]) - old


@inner
def adopt(line: Line, queues: Queues, slot: int, first: int) -> None:
    """Make the slot's trial, which has been timed from place `first`, its queue."""
    row = slot + line.width[0]
    size = queues.size[slot] = queues.size[row]
    for place in range(first, size + 1):
        order = queues.queue[slot, place] = queues.queue[row, place]
        queues.end[slot, place], queues.paid[slot, place] = queues.end[row, place], queues.paid[row, place]
        queues.where[order, 0], queues.where[order, 1] = slot, place
    queues.queue[slot, size + 1] = line.orders


@inner
def note_best(line: Line, queues: Queues) -> None:
    makespan, cost = 0, 0.0
    for slot in range(line.width[0]):
        size = at(queues.size[slot])
        makespan, cost = max(makespan, queues.end[slot, size]), cost + queues.paid[slot, size]
    cost += line.weights[MAKESPAN] * makespan
    if cost < queues.least[0]:
        queues.least[0], queues.least[1] = cost, makespan
        for order in range(line.orders):
            queues.best[order, 0], queues.best[order, 1] = queues.where[order, 0], queues.where[order, 1]
