"""The smooth cost that the walk follows in place of the goal. The weights were set by benchmark."""

import numpy as np

from metaheuristics.annealing.moves import SWAP_TAILS
from metaheuristics.annealing.trial import Guide
from metaheuristics.core.shop import (
    CHANGEOVER,
    FIGURE_COUNT,
    IDLE,
    MAKESPAN,
    MOVED,
    TARDINESS,
    TARDY_ORDERS,
    Goal,
    Ints,
    Shop,
    locked_steps,
    shortest_durations,
)

_ODDS = 4, 2.5, 0.5, 2, 1  # by kind of move
_RESTORE_ODDS = 6


def typical_time(shop: Shop) -> float:
    """The size of a small mistake: a changeover where there are any, or else a part of a duration."""
    duration = max(1.0, float(shortest_durations(shop).mean()))
    cleanings = shop.changeover[shop.changeover > 0]
    return float(np.clip(np.median(cleanings), duration / 4, duration)) if len(cleanings) else duration / 2


def new_guide(shop: Shop, goal: Goal, frozen: Ints | None = None) -> tuple[Guide, float]:
    """The guide, and what a small mistake costs under it. No move changes the queues of `frozen` steps."""
    time, weights = typical_time(shop), goal.weights.astype(float)
    order_weight = max(1e-9, float(shop.weight.mean()))
    # What one tick of delay costs, through each figure.
    rates = np.array([1, order_weight, 0.25 / time, 4, 1, 1, 0.5 / time]) * weights
    rate = float(rates.sum())

    pull = np.append(weights, rate)
    pull[MAKESPAN] *= 0.3  # the pull on the machines does the rest
    # Cleaning that is saved anywhere makes room for a later gain.
    pull[CHANGEOVER] += 0.05 * rates[MAKESPAN] + 0.1 * (rates[TARDINESS] + rates[TARDY_ORDERS])
    pull[TARDINESS] += 0.02 * rates[TARDY_ORDERS] / order_weight
    for figure in range(FIGURE_COUNT):
        if goal.uses(figure) and figure != IDLE:  # a figure without pull would not be kept up to date
            pull[figure] = max(pull[figure], 1e-9)
    machine_pull = weights[MAKESPAN] + 4 * rate * goal.cap_weights[:, MAKESPAN].any()
    band = 2 * max(time, float(shortest_durations(shop).mean()))

    odds, movable = np.array([*_ODDS, _RESTORE_ODDS * goal.uses(MOVED)], float), ~locked_steps(shop)
    if frozen is not None:
        odds[SWAP_TAILS + 1 :], movable[frozen] = 0, False
    odds = np.cumsum(odds)
    guide = Guide(pull, machine_pull, band, odds / odds[-1], np.flatnonzero(movable))
    return guide, time * (rate + 2 * rates[TARDINESS])  # a delay makes several orders late
