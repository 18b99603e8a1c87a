"""The smooth cost that the annealer follows in place of the goal, and how often it draws each move."""

from dataclasses import dataclass

import numpy as np

from metaheuristics.annealing import moves
from metaheuristics.annealing.state import EFFECT_DIES_OUT
from metaheuristics.annealing.trial import Guide
from metaheuristics.core import goal as figures
from metaheuristics.core.goal import CHANGEOVER, IDLE, MAKESPAN, MOVED, TARDINESS, TARDY_ORDERS, Goal
from metaheuristics.core.rules import RESOURCES
from metaheuristics.core.shop import Ints, Shop, locked_steps, shortest_durations


@dataclass(frozen=True)
class GuideWeights:
    """Set by benchmark."""

    makespan: float = 0.3  # of its weight in the goal; the pull on the machines does the rest
    capped_makespan: float = 4.0  # on the machines, where the makespan is capped; higher keeps off the cap
    focus: float = 0.6  # the share of moves that start on a critical chain, where moves are dear
    band: float = 2.0  # steps' lengths below the makespan in which machines are pulled in
    # Cleaning that is saved anywhere makes room for a later gain. Higher gives longer campaigns.
    cleaning_for_makespan: float = 0.05
    cleaning_for_lateness: float = 0.1
    # Tardiness leads across the plateaus of the other figures of lateness.
    tardiness_for_tardy_orders: float = 0.02
    tardiness_for_longest_delay: float = 0.05


WEIGHTS = GuideWeights()
_ODDS = {
    moves.MOVE_RUN: 4.0,
    moves.SWAP_RUNS: 2.5,
    moves.SWAP_TAILS: 0.5,
    moves.MOVE_ORDERS: 2.0,
    moves.SWAP_ORDERS: 1.0,
    moves.RESTORE: 6.0,
    moves.OVERTAKE: 3.0,
}
_ORDERS_DELAYED = {
    figures.FLOW_TIME: 4.0,
    figures.EARLINESS: 2.0,
    figures.LEAD_TIME: 2.0,
}  # by a small mistake
_TIPPED = {TARDY_ORDERS: 0.25, MOVED: 0.5}  # how many a small mistake makes late, or moves
_FAINT = 1e-9


def typical_time(shop: Shop) -> float:
    """The size of a small mistake: a changeover where there are any, or else a part of a duration."""
    duration = max(1.0, float(shortest_durations(shop).mean()))
    cleanings = np.append(shop.changeover[shop.changeover > 0], shop.ways["setup"][shop.ways["setup"] > 0])
    return float(np.clip(np.median(cleanings), duration / 4, duration)) if len(cleanings) else duration / 2


def new_guide(shop: Shop, goal: Goal, frozen: Ints | None = None) -> tuple[Guide, float]:
    """The guide, and what a small mistake costs under it. No move changes the queues of `frozen` steps."""
    time, order_weight = typical_time(shop), max(_FAINT, float(shop.weight.mean()))
    by_tick = {TARDINESS: order_weight, **_ORDERS_DELAYED, **{own: n / time for own, n in _TIPPED.items()}}
    # What one tick of delay costs, through each figure.
    rates = goal.weights * np.array([by_tick.get(figure, 1.0) for figure in range(figures.FIGURE_COUNT)])
    rate = float(rates.sum())

    pull = np.append(goal.weights.astype(float), rate)
    pull[MAKESPAN] *= WEIGHTS.makespan
    pull[CHANGEOVER] += WEIGHTS.cleaning_for_makespan * rates[MAKESPAN]
    pull[CHANGEOVER] += WEIGHTS.cleaning_for_lateness * rates[list(figures.LATENESS)].sum()
    pull[TARDINESS] += WEIGHTS.tardiness_for_tardy_orders * rates[TARDY_ORDERS] / order_weight
    pull[TARDINESS] += WEIGHTS.tardiness_for_longest_delay * rates[figures.MAX_TARDINESS] / order_weight
    for figure in set(goal.figures) - {IDLE}:  # a figure without pull would not be kept up to date
        pull[figure] = max(pull[figure], _FAINT)
    is_capped = goal.cap_weights[:, MAKESPAN].any()
    machine_pull = float(goal.weights[MAKESPAN] + WEIGHTS.capped_makespan * rate * is_capped)
    band = WEIGHTS.band * max(time, float(shortest_durations(shop).mean()))

    odds, movable = np.array([_ODDS[kind] for kind in range(len(_ODDS))]), ~locked_steps(shop)
    odds[moves.RESTORE] *= goal.uses(MOVED)
    odds[moves.OVERTAKE] *= bool(shop.rules & RESOURCES)
    if frozen is not None:
        odds[moves.MOVE_ORDERS :], movable[frozen] = 0, False
    has_chain = goal.weights[[MAKESPAN, *figures.LATENESS]].any() and movable.all()
    focus = WEIGHTS.focus if has_chain and not EFFECT_DIES_OUT.suits(shop) else 0.0
    guide = Guide(
        pull, machine_pull, band, np.cumsum(odds) / np.cumsum(odds)[-1], np.flatnonzero(movable), focus
    )
    return guide, time * (rate + 2 * rates[TARDINESS])  # a delay makes several orders late
