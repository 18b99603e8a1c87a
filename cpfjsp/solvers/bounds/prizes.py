"""A bound on the makespan from a stage with changeovers and too many products to count their batches."""

from collections.abc import Iterator

import numpy as np

from cpfjsp.solvers.bounds.shift_time import Picture
from cpfjsp.solvers.groups import Group
from metaheuristics.bounds.routes import Routes, collect
from metaheuristics.core import rules
from metaheuristics.core.shop import FORBIDDEN, NONE, Ints, Mask, changeovers, ways_on

# A step has one way on a machine, which takes some time. The other rules only add to a queue's length.
PRIZES = rules.Honours(
    rules.PLAIN
    | rules.FORBIDDEN_PAIRS
    | rules.DEADLINES
    | rules.DOWNTIME
    | rules.PINS
    | rules.SETUPS
    | rules.SHIFTS
    | rules.UNLIMITED
    | rules.BRANCHING
    | rules.COUPLING
)
_MOST_PAIRS = 1_500_000  # machines x steps squared
_MOST_CELLS = 1_000_000  # machines x steps x periods
_FAR = 2**30  # periods
_SECONDS_A_CELL = 6e-8, 1.5e-7  # among the likely guests, and among all
# Prizes are set on the fastest few machines of each step, or on as many as fit in so many cells.
_LIKELY, _LIKELY_CELLS = 4, 120_000
_ROUNDS, _CHECKS = 25, 6  # rounds among the likely guests before each check among all
_FIRST_PACE, _SLOWING = 0.08, 0.75  # by how much a prize changes in a round, and that after a check
_DEFLECTION = 0.25  # the weight of the newest round in the direction


def has_prizes(picture: Picture, group: Group) -> bool:
    shop, pairs = picture.shop, len(group.machines) * len(group.steps) ** 2
    is_cleaned = group.closed and shop.table[group.machines].any()
    return bool(is_cleaned and len(group.steps) > 1 and pairs <= _MOST_PAIRS and PRIZES.suits(shop))


def prize_bounds(picture: Picture, group: Group, reached: int) -> Iterator[tuple[int, float]]:
    """Bounds up to `reached`, each with about the seconds that it took. Unwanted steps get higher prizes."""
    shop, count = picture.shop, len(group.steps)
    width = -(-reached * count * len(group.machines) // _MOST_CELLS)
    way = np.array([ways_on(shop, group.steps, np.full(count, own)) for own in group.machines])
    length = np.where(way == NONE, np.inf, shop.ways["length"][way])
    fastest = max(_LIKELY, _LIKELY_CELLS * width // (reached * count))
    is_likely = (length <= np.sort(length, axis=0)[:fastest].max(axis=0)) & (way != NONE)
    likely, everyone = (
        _routes(picture, group, way, own, width, reached // width) for own in (is_likely, way != NONE)
    )
    if everyone.lag.min() < 1:
        return
    prizes = _first_prizes(everyone, count)
    limit, direction, pace = 0, np.zeros(count), _FIRST_PACE
    for _ in range(_CHECKS):
        mean = np.zeros(count)
        for _ in range(_ROUNDS):
            periods, visits = _least_periods(likely, prizes, limit)
            limit = max(limit, periods)
            direction += _DEFLECTION * (1 - visits - direction)
            prizes = prizes * np.exp(pace * direction.clip(-2, 1))
            prizes /= prizes.mean()
            mean += prizes
            yield 0, likely.guests.sum() * len(likely.top) * _SECONDS_A_CELL[0]
        periods, pace = _least_periods(everyone, mean, limit)[0], pace * _SLOWING
        yield min(reached, periods * width), everyone.guests.sum() * len(likely.top) * _SECONDS_A_CELL[1]


def _first_prizes(routes: Routes, count: int) -> np.ndarray:
    """What each step takes at least, after the third cheapest source on its machine."""
    prizes = np.full(count, float(len(routes.top)))
    for machine, guests in enumerate(routes.guests):
        lag = routes.lag[machine, :guests, min(2, max(0, guests - 2))]
        np.minimum.at(prizes, routes.step[machine, :guests], lag)
    return prizes


def _least_periods(routes: Routes, prizes: np.ndarray, limit: int) -> tuple[int, np.ndarray]:
    """In which every prize can be collected, and how often each step is run within `limit` periods."""
    collected, visits = np.zeros(len(routes.top)), np.zeros(len(prizes))
    collect(routes, prizes, collected, min(limit, len(collected) - 1), visits)
    return int(np.searchsorted(collected, prizes.sum() * (1 - 1e-9))), visits


def _routes(picture: Picture, group: Group, way: Ints, is_guest: Mask, width: int, periods: int) -> Routes:
    """Times are rounded down to periods, so that every true queue still fits."""
    shop, guests = picture.shop, is_guest.sum(axis=1)
    shape = len(group.machines), max(2, guests.max())
    step, opening, tail = np.zeros((3, *shape), np.int64)
    source, lag = np.full((2, *shape, shape[1]), _FAR, np.int32)
    for at, machine in enumerate(group.machines):
        own = np.flatnonzero(is_guest[at])
        steps, ways, count = group.steps[own], way[at, own], len(own)
        cleaning = changeovers(shop, ways, np.append(steps, shop.steps + machine)[:, None], steps)
        is_barred = (cleaning == FORBIDDEN) | np.eye(count + 1, count, dtype=bool)
        cleaning[-1] = np.maximum(cleaning[-1], picture.head[steps])
        times = np.where(is_barred, _FAR, np.minimum(_FAR, (cleaning + shop.ways["length"][ways]) // width))
        step[at, :count], opening[at, :count], tail[at, :count] = own, times[-1], picture.tail[steps] // width
        source[at, :count, :count] = np.argsort(times[:-1].T)
        lag[at, :count, :count] = np.sort(times[:-1].T)
    value = np.zeros((periods + 1, shape[1], 2))
    return Routes(
        guests,
        step,
        opening,
        tail,
        source,
        lag,
        value,
        np.zeros(value.shape, np.int32),
        np.zeros(periods + 1),
    )
