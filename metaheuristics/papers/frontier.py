"""The steps that a constructive method may place next."""

from typing import NamedTuple

import numpy as np

from metaheuristics.construct.by_orders import history
from metaheuristics.core.evaluator import (
    PLAIN_LOOP,
    Timing,
    changeover,
    clear,
    demands,
    machine_of,
    new_timing,
    probe,
    time_range,
)
from metaheuristics.core.jit import inlined, inner
from metaheuristics.core.shop import NEVER, Ints, Mask, Shop, last_steps, steps_of

_PLAIN_RULES = PLAIN_LOOP.rules


class Agenda(NamedTuple):
    """Steps enter in rounds, and a round is placed before the next begins."""

    entries: Ints  # round by round; within a round, the first wins a tie
    round_end: Ints  # by entry
    hands_on: Mask  # by step: once it is placed, its order's next step takes over its entry
    window: int  # the most entries that compete at once, which keeps a large plant linear


class Frontier(NamedTuple):
    """A schedule under construction. The candidates are entries[span[0]:span[1]]."""

    agenda: Agenda
    entries: Ints
    span: Ints
    sequence: Ints
    way: Ints
    timing: Timing


def new_frontier(shop: Shop, orders: Ints, by_rank: bool, window: int) -> Frontier:
    """With `by_rank`, each order's k-th step forms round k. Otherwise every order's next step competes.

    Locked steps come first, one a round.
    """
    locked = history(shop)
    hands_on = np.roll(shop.arcs["max_wait"] < NEVER, -1) if by_rank else np.ones(shop.steps, bool)
    hands_on[last_steps(shop)] = hands_on[locked] = False
    steps = steps_of(shop, orders)
    steps = steps[~np.roll(hands_on, 1)[steps] & ~np.isin(steps, locked)]
    rank = (steps - shop.first_step[shop.order_of[steps]]) * by_rank
    entries = np.concatenate([locked, steps[np.argsort(rank, kind="stable")]])
    rounds = np.concatenate([np.arange(-len(locked), 0), np.sort(rank)])
    agenda = Agenda(entries, np.searchsorted(rounds, rounds, side="right"), hands_on, window)
    sequence, way = np.zeros((2, shop.steps), np.int64)
    return Frontier(agenda, entries.copy(), np.zeros(2, np.int64), sequence, way, new_timing(shop))


@inner
def _open(frontier: Frontier, first: int) -> None:
    agenda = frontier.agenda
    stop = agenda.round_end[first] if first < len(agenda.entries) else first
    frontier.span[0], frontier.span[1] = first, min(stop, first + agenda.window)


@inner
def restart(shop: Shop, frontier: Frontier) -> None:
    clear(shop, frontier.timing)
    for entry in range(len(frontier.entries)):
        frontier.entries[entry] = frontier.agenda.entries[entry]
    _open(frontier, np.int64(0))  # type: ignore[arg-type]


@inner
def _start_with_rules(shop: Shop, timing: Timing, step: int, way: int) -> int:
    return probe(shop, timing, step, way).start


@inlined
def earliest_start(shop: Shop, timing: Timing, step: int, way: int) -> int:
    if shop.rules & ~_PLAIN_RULES:
        return _start_with_rules(shop, timing, step, way)
    node = timing.last[machine_of(shop, way)]
    return max(demands(shop, timing, step)[0], timing.end[node] + changeover(shop, way, node, step))


@inner
def place(shop: Shop, frontier: Frontier, position: int, entry: int, way: int) -> None:
    """Put a candidate at `position` of the list. Linear in the window."""
    step, first = frontier.entries[entry], frontier.span[0]
    frontier.sequence[position], frontier.way[step] = step, way
    time_range(shop, frontier.sequence, frontier.way, frontier.timing, position, position + 1)
    following = shop.detail[step].first_out  # in a chain, an arc has the number of its target
    if frontier.agenda.hands_on[step] and shop.arcs[following].max_wait == NEVER:
        frontier.entries[entry] = following
        _open(frontier, first)
        return
    for at in range(entry, first, -1):
        frontier.entries[at] = frontier.entries[at - 1]
    if frontier.agenda.hands_on[step]:  # with a waiting limit the next step goes at once, alone
        frontier.entries[first], frontier.span[1] = following, first + 1
    else:
        _open(frontier, first + 1)
