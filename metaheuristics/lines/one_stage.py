"""Anneals the queues of a line that has one stage."""

import math
from typing import NamedTuple

import numpy as np

from metaheuristics.core.goal import Goal
from metaheuristics.core.jit import ZERO, at, inlined, inner, kernel
from metaheuristics.core.plan import Plan, make_plan
from metaheuristics.core.rng import below, uniform
from metaheuristics.core.shop import Ints, Shop
from metaheuristics.lines.exchange import (
    IN_CAMPAIGNS,
    Cuts,
    added_by,
    block_length,
    copy_to,
    draw_cuts,
    note_accepted,
    open_up,
    passes,
    write_exchanged,
)
from metaheuristics.lines.line import BARRED, Line
from metaheuristics.lines.lineup import Lineup
from metaheuristics.lines.queues import Queues, adopt, new_queues, note_best, rise
from metaheuristics.lines.refill import Refill, new_refill, try_refill

_REFILLS = 0.1  # the share of moves, where machine time is all that counts
_GUIDED = 0.7  # the share of other moves that give an order one of its cheapest followers
_FOLLOWERS = 12
_OWN_MACHINE = 0.3  # the share of unguided moves that stay on one
_TRADES = 0.5  # the share of moves to another machine that take a block back
_MOVE_WORK = 8  # what drawing a move costs, in steps timed


class _Draws(NamedTuple):
    followers: Ints  # [slot, order or "no order", rank]
    guided: float
    refills: float


class _Block(NamedTuple):
    slot: int
    first: int
    stop: int


@inlined
def _allowed(queues: Queues, heat: float) -> float:
    return -heat * math.log(1 - uniform(queues.rng))


@inlined
def _block(queues: Queues, slot: int, first: int) -> _Block:
    return _Block(
        slot, first, first + block_length(queues.size[at(slot)] + 1 - first, IN_CAMPAIGNS, queues.rng)
    )


@inlined
def _time_in(line: Line, queues: Queues, gap: _Block, block: _Block) -> int:
    """The machine time of `block` in the place of `gap`, with the changeover that follows."""
    cleaning, queue = line.cleaning[at(line.matrix[0, at(gap.slot)])], queues.queue
    last, time = queue[at(gap.slot), at(gap.first - 1)], 0
    for place in range(block.first, block.stop):
        order = queue[at(block.slot), at(place)]
        time += cleaning[at(last), at(order)] + line.length[0, at(order), at(gap.slot)]
        last = order
    return int(time + cleaning[at(last), at(queue[at(gap.slot), at(gap.stop)])])


@inlined
def _rise_with(line: Line, queues: Queues, gap: _Block, block: _Block, most: float) -> float:
    row, queue = at(gap.slot + line.width[0]), queues.queue
    place = copy_to(queue[row], gap.first, queue[at(block.slot)], block.first, block.stop)
    queues.size[row] = (
        copy_to(queue[row], place, queue[at(gap.slot)], gap.stop, queues.size[at(gap.slot)] + 1) - 1
    )
    return rise(line, queues, gap.slot, gap.first, most)


@inner
def _try_trade(line: Line, queues: Queues, one: _Block, slot: int, first: int, heat: float) -> int:
    """Move a block to another machine, which may give one back. Returns the steps timed, as does the next."""
    two = _block(queues, slot, first) if uniform(queues.rng) < _TRADES else _Block(slot, first, first)
    added = _time_in(line, queues, one, two) + _time_in(line, queues, two, one)
    added -= _time_in(line, queues, one, one) + _time_in(line, queues, two, two)
    if added > BARRED // 2 or not passes(queues.sieve, added, queues.rng):
        return 0
    left = _allowed(queues, heat) - _rise_with(line, queues, one, two, np.inf)
    if _rise_with(line, queues, two, one, left) <= left:
        adopt(line, queues, one.slot, one.first)
        adopt(line, queues, slot, first)
        note_accepted(queues.sieve, added)
        note_best(line, queues)
    return queues.size[at(one.slot)] + queues.size[at(slot)] + 2 - one.first - first


@inner
def _try_exchange(line: Line, queues: Queues, slot: int, cuts: Cuts, heat: float) -> int:
    queue, size, row = queues.queue[at(slot)], queues.size[at(slot)], at(slot + line.width[0])
    added = added_by(line.cleaning[at(line.matrix[0, at(slot)])], queue, cuts)
    if not passes(queues.sieve, added, queues.rng):
        return 0
    write_exchanged(queues.queue[row], queue, cuts)
    queues.size[row] = copy_to(queues.queue[row], cuts.stop, queue, cuts.stop, size + 1) - 1
    allowed = _allowed(queues, heat)
    if rise(line, queues, slot, cuts.first, allowed) <= allowed:
        adopt(line, queues, slot, cuts.first)
        note_accepted(queues.sieve, added)
        note_best(line, queues)
    return size + 1 - cuts.first


@inlined
def _cheap_follower(queues: Queues, draws: _Draws, slot: int, place: int) -> tuple[int, int]:
    """The slot and place of an order that follows the one in front of `place` cheaply."""
    rank = int(uniform(queues.rng) * uniform(queues.rng) * draws.followers.shape[2])
    order = at(draws.followers[at(slot), at(queues.queue[at(slot), at(place - 1)]), at(rank)])
    return queues.where[order, 0], queues.where[order, 1]


@inlined
def _guided_cuts(queues: Queues, draws: _Draws, slot: int, gap: int, source: int) -> Cuts:
    """Bring a block from `source` to `gap`. It may end at a cheap follower of the order before it."""
    host, stop = _cheap_follower(queues, draws, slot, source)
    is_in_turn = (gap < source) + (source < stop) + (stop < gap) == 2  # as places on a ring
    if host != slot or not is_in_turn:
        stop = source + block_length(
            (gap - 1 if gap > source else queues.size[at(slot)] + 1) - source, IN_CAMPAIGNS, queues.rng
        )
    first, last = min(gap, source, stop), max(gap, source, stop)
    middle = gap + source + stop - first - last
    return Cuts(first, middle, middle, last)


@inlined
def _try_move(line: Line, queues: Queues, draws: _Draws, slot: int, place: int, heat: float) -> int:
    rng, cuts = queues.rng, Cuts(ZERO, ZERO, ZERO, ZERO)
    if uniform(rng) < draws.guided:
        host, source = _cheap_follower(queues, draws, slot, place)
        if host != slot:
            return _try_trade(line, queues, _block(queues, host, source), slot, place, heat)
        cuts = _guided_cuts(queues, draws, slot, place, source)
    else:
        host = slot if uniform(rng) < _OWN_MACHINE else below(rng, line.width[0])
        if host != slot:
            gap = 1 + below(rng, queues.size[at(host)] + 1)
            return _try_trade(line, queues, _block(queues, slot, place), host, gap, heat)
        if place < queues.size[at(slot)]:
            cuts = draw_cuts(place, queues.size[at(slot)] + 1, IN_CAMPAIGNS, rng)
    is_a_move = cuts.first < cuts.middle and cuts.other < cuts.stop
    return _try_exchange(line, queues, slot, cuts, heat) if is_a_move else 0


@kernel
def _anneal(line: Line, queues: Queues, draws: _Draws, refill: Refill, work: int, heat: float) -> None:
    """Try moves until about `work` steps have been timed."""
    while work > 0:
        order, work = at(below(queues.rng, line.orders)), work - _MOVE_WORK
        slot, place = queues.where[order, 0], queues.where[order, 1]
        if uniform(queues.rng) < draws.refills:
            work -= try_refill(line, queues, refill, slot, _allowed(queues, heat))
        else:
            work -= _try_move(line, queues, draws, slot, place, heat)


@kernel
def _line_up(line: Line, queues: Queues, orders: Ints, slots: Ints) -> None:
    """Start afresh from these queues."""
    width, queues.least[0], queues.least[1] = line.width[0], np.inf, np.inf
    for slot in range(width):
        queues.size[width + slot] = 0
    for order in orders:
        row = width + slots[order]
        queues.size[row] += 1
        queues.queue[row, queues.size[row]] = order
    for slot in range(width):
        rise(line, queues, slot, ZERO + 1, np.inf)
        adopt(line, queues, slot, ZERO + 1)
    note_best(line, queues)


class OneStage:
    """Runs on one line, each from what `restart` is given."""

    heats = 0.1, 0.02  # at the start and the end of a run

    def __init__(
        self, shop: Shop, goal: Goal, line: Line, typical_step: float, source: np.random.Generator
    ) -> None:
        self.shop, self.goal, self.line, self.source = shop, goal, line, source
        counts_time_alone = not (line.counts_orders or line.release.any())
        guided = _GUIDED * (len(line.cleaning) > 1)
        self.draws = _Draws(self._followers(), guided, _REFILLS * (counts_time_alone and line.width[0] > 1))
        self.gains_by_breeding = not self.draws.refills  # a crossover only spoils evenly filled machines
        self.queues, self.refill = (
            new_queues(line, typical_step, source),
            new_refill(line, typical_step, source),
        )

    def _followers(self) -> Ints:
        line, count = self.line, min(_FOLLOWERS, self.line.orders - 1)
        slower = line.length[0] - line.length[0].min(axis=1, keepdims=True)
        followers = np.zeros((line.width[0], line.orders + 1, count), np.int64)
        for slot, matrix in enumerate(line.matrix[0] if len(line.cleaning) > 1 else ()):
            cost = line.cleaning[matrix, :, :-1] + slower[:, slot] + self.source.random(line.orders)
            np.fill_diagonal(cost, np.inf)
            cheapest = np.argpartition(cost, count - 1)[:, :count]
            followers[slot] = np.take_along_axis(cheapest, np.take_along_axis(cost, cheapest, 1).argsort(), 1)
        return followers

    def lineup_of(self, plan: Plan) -> Lineup:
        return Lineup(plan.sequence, np.searchsorted(self.line.machine[0], plan.machine))

    def restart(self, lineup: Lineup) -> None:
        open_up(self.queues.sieve)
        _line_up(self.line, self.queues, *lineup)

    def run(self, work: int, heat: float) -> float:
        """Returns the least cost since the restart."""
        _anneal(self.line, self.queues, self.draws, self.refill, work, heat)
        return float(self.queues.least[0])

    def best(self) -> Plan:
        slot, place = self.queues.best.T
        way = self.line.way[0, np.arange(self.line.orders), slot]
        return make_plan(self.shop, self.goal, np.argsort(place, kind="stable"), way)

    def best_lineup(self) -> Lineup:
        slot, place = self.queues.best.T
        return Lineup(np.argsort(place / (1 + np.bincount(slot)[slot]), kind="stable"), slot.copy())
