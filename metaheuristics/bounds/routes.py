"""The kernel of a bound on a stage with changeovers: each machine alone collects prizes for steps.

Its queue may repeat a step, though not with only one other between. If all machines together cannot collect
every prize within some time, no schedule ends by then. Times are in periods.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metaheuristics.core.jit import at, inlined, kernel
from metaheuristics.core.shop import NONE, Floats, Ints

_NOTHING = -1e100


class Routes(NamedTuple):
    """A machine's guests are numbered from 0."""

    guests: Ints  # by machine: how many
    step: Ints  # [machine, guest], as are the next two
    opening: Ints  # its end, if it is the first
    tail: Ints
    source: NDArray[np.int32]  # [machine, guest, rank]: the guests that it can follow, the cheapest first
    lag: NDArray[np.int32]  # the same: from their end to its own, at least 1
    # Workspace [period, guest, 0 or 1]: the best queue that ends with it, and the best from another source.
    value: Floats
    rank: NDArray[np.int32]  # of that source, or NONE
    top: Floats  # by period: the best of any guest


@inlined
def _comes_from(routes: Routes, machine: int, period: int, guest: int) -> int:
    rank = routes.rank[at(period), at(guest), 0]
    return NONE if rank == NONE else int(routes.source[at(machine), at(guest), at(rank)])


@inlined
def _extend(routes: Routes, machine: int, period: int, guest: int, prize: float) -> None:
    m, g = at(machine), at(guest)
    best, second, best_rank, second_rank = (
        0.0 if routes.opening[m, g] <= period else _NOTHING,
        _NOTHING,
        NONE,
        NONE,
    )
    for rank in range(routes.guests[m] - 1):
        earlier, source = period - routes.lag[m, g, rank], routes.source[m, g, rank]
        if earlier < 0 or routes.top[at(earlier)] <= second:
            break
        value = routes.value[at(earlier), at(source), 0]
        if value > second and _comes_from(routes, machine, earlier, source) == guest:
            value = routes.value[at(earlier), at(source), 1]
        if value > best:
            best, second, best_rank, second_rank = value, best, rank, best_rank
        elif value > second:
            second, second_rank = value, rank
    routes.value[period, g, 0], routes.value[period, g, 1] = best + prize, second + prize
    routes.rank[period, g, 0], routes.rank[period, g, 1] = best_rank, second_rank
    routes.top[period] = max(routes.top[period], best + prize)


@inlined
def _best_last(routes: Routes, machine: int, period: int) -> tuple[float, int]:
    most, last = 0.0, NONE
    for guest in range(routes.guests[machine]):
        end = period - routes.tail[machine, guest]
        if end >= 0 and routes.value[at(end), guest, 0] > most:
            most, last = routes.value[at(end), guest, 0], guest
    return most, last


@inlined
def _count_visits(routes: Routes, machine: int, period: int, visits: Floats) -> None:
    guest, which = _best_last(routes, machine, period)[1], 0
    period -= 0 if guest == NONE else routes.tail[machine, guest]
    while guest != NONE:
        visits[routes.step[machine, guest]] += 1
        rank = routes.rank[period, guest, which]
        if rank == NONE:
            return
        period, source = period - routes.lag[machine, guest, rank], int(routes.source[machine, guest, rank])
        guest, which = source, int(_comes_from(routes, machine, period, source) == guest)


@kernel
def collect(routes: Routes, prizes: Floats, collected: Floats, limit: int, visits: Floats) -> None:
    """Add to `collected` the most that fits in each period, and to `visits` the queues that fit in `limit`.

    Costs machines x periods x guests x the few sources that can still be the best.
    """
    for machine in range(len(routes.guests)):
        for period in range(len(collected)):
            routes.top[period] = _NOTHING
            for guest in range(routes.guests[machine]):
                _extend(routes, machine, period, guest, prizes[routes.step[machine, guest]])
        for period in range(len(collected)):
            collected[period] += _best_last(routes, machine, period)[0]
        _count_visits(routes, machine, limit, visits)
