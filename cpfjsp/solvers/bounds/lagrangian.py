"""A bound on what orders pay for ending late: tardiness, tardy orders and flow time, in any mix."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from cpfjsp.solvers.bounds.shift_time import Picture
from cpfjsp.solvers.groups import Group
from metaheuristics.bounds.prices import NOT_THERE, Line, Market, dual_value
from metaheuristics.core import rules
from metaheuristics.core.calendars import clock_times
from metaheuristics.core.goal import FLOW_TIME, TARDINESS, TARDY_ORDERS, Goal
from metaheuristics.core.shop import (
    INELIGIBLE,
    Floats,
    Ints,
    Shop,
    downtime_of,
    last_steps,
    lengths_on,
    listed_changeovers,
    shortest_durations,
)
from metaheuristics.core.twins import Twins

# An order must be a chain of steps that do not overlap. The other rules only add to its cost.
PRICES = rules.Honours(
    rules.CLASSIC
    | rules.SETUPS
    | rules.SHIFTS
    | rules.UNLIMITED
    | rules.ORDER_LINKS
    | rules.RESOURCES
    | rules.HOLDS
)
_MOST_CELLS = 8_000_000  # steps x periods
_MOST_PERIODS = 3000
_MOST_CHAINS = 64
_CELLS_A_SECOND = 3e8
_PATIENCE = 40  # steps without a better bound that shorten the stride
_DEFLECTION = 0.06  # the weight of the newest subgradient in the direction


def lateness_cost(shop: Shop, goal: Goal, ends: Ints | Floats) -> Ints | Floats:
    """The goal's terms for each order if it ended at `ends`, whose last axis is the order."""
    delay = np.maximum(0, ends - shop.due)
    weights = goal.weights
    flow_time = np.maximum(0, ends - shop.release)
    return (
        weights[TARDINESS] * shop.weight * delay
        + weights[TARDY_ORDERS] * (delay > 0)
        + weights[FLOW_TIME] * flow_time
    )


def price_bounds(
    picture: Picture, goal: Goal, stages: list[Group], twins: Twins, horizon: int, target: Callable[[], int]
) -> Iterator[tuple[int, float]]:
    """Bounds from a deflected subgradient ascent, each with about the seconds that it took.

    `stages` has the most loaded first. `target` gives a cost that is known to be reachable.
    """
    shop = picture.shop
    width = max(1, -(-horizon // min(_MOST_PERIODS, max(50, _MOST_CELLS // shop.steps))))
    market = _market(picture, goal, stages, horizon, width)
    no_line, line = (_line(shop, twins, market, stage, width) for stage in (None, stages[0]))
    if len(line.step):
        # What each order pays while this stage still has a price is a good first reward.
        yield from _ascend(shop, market, no_line, target, 0.05)
        market.pivot[shop.order_of[line.step]] = line.step
        dual_value(market, no_line, shop.order_of)
        line.reward[:] = market.cheapest[line.step].min(axis=1)
        market.price[0], market.capacity[0] = 0, shop.steps
    yield from _ascend(shop, market, line, target, 2e-4)


def _ascend(
    shop: Shop, market: Market, line: Line, target: Callable[[], int], least_pace: float
) -> Iterator[tuple[int, float]]:
    cells = market.cheapest.size + len(line.changeover) * (
        line.ending.size + line.closed.size * line.closed.shape[1]
    )
    on_price, on_reward = np.zeros_like(market.price), np.zeros_like(line.reward)
    # A reward stands for a whole step, and a price for one period of it.
    scale = 4 * (market.length[line.step].mean() if len(line.step) else 0)
    best, pace, stalled = -math.inf, 0.5, 0
    while pace > least_pace:
        value = dual_value(market, line, shop.order_of)
        size = abs(value) + market.price_before[:, -1].sum() * shop.machines + np.abs(line.reward).sum()
        yield max(0, math.ceil(value - 1e-9 * size - 1e-6)), cells / _CELLS_A_SECOND + 1e-4
        best, stalled = (value, 0) if value > best else (best, stalled + 1)
        if stalled > _PATIENCE:
            pace, stalled = pace * 0.7, 0
        on_price += _DEFLECTION * (market.demand - market.capacity - on_price)
        on_price[(market.price <= 0) & (on_price < 0)] = 0
        on_reward += _DEFLECTION * (1 - line.served - on_reward)
        if (norm := float((on_price**2).sum() + scale * (on_reward**2).sum())) < 1e-12:
            return
        stride = pace * _DEFLECTION * max(1, target() - value) / norm
        np.maximum(0, market.price + stride * on_price, out=market.price)
        line.reward[:] += stride * scale * on_reward


def _line(shop: Shop, twins: Twins, market: Market, stage: Group | None, width: int) -> Line:
    """The stage as a line, or an empty line if it has no changeovers or does not suit."""
    steps = machines = np.zeros(0, np.int64)
    if stage is not None and shop.table[stage.machines].any() and market.length[stage.steps].all():
        once = len(np.unique(shop.order_of[stage.steps])) == len(stage.steps)
        if once and len(np.unique(twins.kind[stage.steps])) <= _MOST_CHAINS:
            steps, machines = (
                stage.steps[np.lexsort((twins.rank[stage.steps], twins.kind[stage.steps]))],
                stage.machines,
            )
    _, first_job, chain = np.unique(twins.kind[steps], return_index=True, return_inverse=True)
    family = shop.family[steps[first_job]]
    changeover = listed_changeovers(shop, shop.table[machines, None, None], family[:, None], family)
    changeover //= width  # FORBIDDEN stays -1
    barred_machine, barred_chain = np.nonzero(lengths_on(shop, steps[first_job], machines).T == INELIGIBLE)
    changeover[barred_machine, barred_chain, barred_chain] = NOT_THERE
    periods = market.price.shape[1] + market.length[steps].max(initial=0)
    return Line(
        steps,
        chain,
        np.zeros(len(steps)),
        np.zeros(len(steps)),
        np.append(first_job, len(steps)),
        np.ascontiguousarray(changeover),
        np.zeros((periods, len(steps))),
        np.zeros((periods, len(family))),
    )


def _market(picture: Picture, goal: Goal, stages: list[Group], horizon: int, width: int) -> Market:
    """Starts and lengths are rounded down to whole periods, so any valid schedule stays within capacity."""
    shop, head, periods = picture.shop, picture.head, horizon // width + 2
    shortest, stage = shortest_durations(shop), np.full(shop.steps, len(stages))
    capacity = np.full(
        (len(stages) + 1, periods), float(shop.steps)
    )  # the last row is for unlimited machines
    for at, group in enumerate(stages):
        stage[group.steps], capacity[at] = at, len(group.machines)
        for machine in group.machines:
            for down, up in downtime_of(shop, machine):
                capacity[at, down // width : up // width] -= 1
    last = last_steps(shop)
    starts = np.maximum(np.arange(periods)[:, None] * width, head[last])
    penalty = lateness_cost(shop, goal, clock_times(picture.shifts, starts + shortest[last]).astype(float))
    return Market(
        shop.first_step,
        stage,
        shortest // width,
        shop.min_wait[: shop.steps] // width,
        head // width,
        np.ascontiguousarray(penalty.T, float),
        capacity,
        np.zeros_like(capacity),
        np.zeros_like(capacity),
        np.zeros_like(capacity),
        np.zeros((shop.steps, periods)),
        last,
    )
