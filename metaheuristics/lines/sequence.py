"""Anneals the sequence in which orders pass a line.

For the makespan, its front is timed forwards and its back in the mirrored line, and the two meet at a seam. A
move in one half then leaves the other as well packed as it was, and each stage's idle time shows at the seam.
"""

import math
from typing import NamedTuple

import numpy as np

from metaheuristics.core.goal import CHANGEOVER, MAKESPAN, Goal
from metaheuristics.core.jit import ZERO, at, inlined, inner, kernel
from metaheuristics.core.plan import Plan, make_plan
from metaheuristics.core.rng import Rng, new_rng, uniform
from metaheuristics.core.shop import Floats, Ints, Shop, order_ends, order_starts
from metaheuristics.lines.exchange import (
    IN_CAMPAIGNS,
    Blocks,
    Cuts,
    Matrix,
    Sieve,
    added_by,
    copy_to,
    draw_cuts,
    new_sieve,
    note_accepted,
    passes,
    write_exchanged,
)
from metaheuristics.lines.half import (
    ORDER_MASK,
    SLOT,
    SLOT_MASK,
    TIME,
    Half,
    enter,
    new_half,
    time_stage,
    visits_of,
)
from metaheuristics.lines.line import Line, mirrored, order_cost
from metaheuristics.lines.lineup import Lineup


class Style(NamedTuple):
    """Set by benchmark. The makespan alone is a plateau, so a soft maximum of the stages' lengths leads."""

    heats: tuple[float, float]  # at the start and the end of a run
    softness: float  # of a typical step; higher lets shorter stages count too
    blocks: Blocks


WITH_CHANGEOVERS = Style((0.07, 0.015), 0.8, IN_CAMPAIGNS)
WITHOUT_CHANGEOVERS = Style((0.05, 0.007), 0.2, Blocks(single=0.97, apart=0.75))
_LONGEST = 0.3  # the weight of a stage's longest machine in its length, beside their mean
_SEAMS = 0.4, 0.6  # the share of orders in the front
_CROSSING = 0.3  # the share of sweeps whose moves may cross the seam
_MOVE_WORK, _STAGE_WORK = 4, 4  # what drawing a move and joining a stage cost, in steps timed


class _State(NamedTuple):
    row: Ints  # the current sequence, from place 1, with "no order" at both ends
    trial: Ints
    best: Ints
    links: Matrix  # the changeovers of all stages with one machine, which keep the sequence
    lengths: Floats  # by stage
    least: Floats  # the cost of `best`
    work: Ints  # that is left
    softness: float
    blocks: Blocks
    sieve: Sieve
    rng: Rng


@inner
def _enter(line: Line, front: Half, back: Half, row: Ints, first: int, stop: int) -> None:
    """Hand row[first:stop] to the halves. A line that has a back has no releases."""
    for place in range(first, min(stop, front.size + 1)):
        enter(line, front, place - 1, row[at(place)])
    for place in range(max(first, front.size + 1), stop):
        enter(line, back, line.orders - place, row[at(place)])


@inlined
def _join(line: Line, front: Half, back: Half, stage: int) -> tuple[int, int, int]:
    """The length of the stage's longest machine, that of all together, and its changeovers."""
    s, mirror, width = at(stage), at(line.stages - 1 - stage), line.width[at(stage)]
    longest, total, cleaned = 0, 0, front.cleaned[s, at(front.size)] + back.cleaned[mirror, at(back.size)]
    for slot in range(width):
        # Equal machines are sorted, so the one that is free first takes the longest back.
        other = width - 1 - slot if line.has_equal_machines[s] else slot
        left, right = front.machines[s, at(front.size), slot], back.machines[mirror, at(back.size), at(other)]
        cleaning = line.cleaning[at(line.matrix[s, slot]), at(left & ORDER_MASK), at(right & ORDER_MASK)]
        length = (left >> TIME) + cleaning + (right >> TIME)
        longest, total, cleaned = max(longest, length), total + length, cleaned + cleaning
    return longest, total, cleaned


@inner
def _cost(line: Line, mirror: Line, front: Half, back: Half, state: _State, most: float) -> float:
    """The smooth cost of the trial, or anything above `most`. It notes the trial if that is the best."""
    # The half that has changed more comes second, where a hopeless trial is broken off.
    is_front, makespan, cleaned = front.size - front.stale[0] >= back.size - back.stale[0], 0, 0
    for stage in range(line.stages):
        state.work[0] -= time_stage(mirror, back, stage) if is_front else time_stage(line, front, stage)
    for turn in range(line.stages):
        timed = time_stage(line, front, turn) if is_front else time_stage(mirror, back, turn)
        state.work[0] -= timed + _STAGE_WORK
        stage = turn if is_front else line.stages - 1 - turn
        longest, total, own = _join(line, front, back, stage)
        makespan, cleaned = max(makespan, longest), cleaned + own
        state.lengths[turn] = _LONGEST * longest + (1 - _LONGEST) * total / line.width[at(stage)]
        if line.weights[MAKESPAN] * state.lengths[turn] > most:
            return np.inf
    cost = line.weights[CHANGEOVER] * cleaned
    for position in range(front.size if line.counts_orders else 0):
        visit = front.ends[at(line.stages - 1), position]
        cost += order_cost(line, visit & ORDER_MASK, visit >> TIME)
    if cost + line.weights[MAKESPAN] * makespan < state.least[0]:
        state.least[0] = cost + line.weights[MAKESPAN] * makespan
        copy_to(state.best, ZERO, state.trial, ZERO, line.orders + 1)
    return cost + line.weights[MAKESPAN] * _soft_maximum(state)


@inlined
def _soft_maximum(state: _State) -> float:
    """At least the maximum of the stages' lengths."""
    longest, total = 0.0, 0.0
    for length in state.lengths:
        longest = max(longest, length)
    for length in state.lengths:
        total += math.exp((length - longest) / state.softness)
    return longest + state.softness * math.log(total)


@inlined
def _reversed(cuts: Cuts, size: int) -> Cuts:
    """The same exchange, counted from the other end of a list that ends before `size`."""
    return Cuts(size + 1 - cuts.stop, size + 1 - cuts.other, size + 1 - cuts.middle, size + 1 - cuts.first)


@kernel
def _anneal(line: Line, mirror: Line, front: Half, back: Half, state: _State, heat: float) -> None:
    """Sweep from the seam to an end, so that no trial has more to time than its own move."""
    row, trial, size, rng = state.row, state.trial, line.orders + 1, state.rng
    copy_to(trial, ZERO, row, ZERO, size + 1)
    _enter(line, front, back, row, ZERO + 1, size)
    current = _cost(line, mirror, front, back, state, np.inf)
    while state.work[0] > 0:
        is_back = uniform(rng) * line.orders < back.size
        seam = 1 + (back.size if is_back else front.size)
        reach = size if uniform(rng) < _CROSSING else seam
        for first in range(min(seam - 1, reach - 2), 0, -1):
            cuts = draw_cuts(first, reach, state.blocks, rng)
            cuts = _reversed(cuts, size) if is_back else cuts
            state.work[0] -= _MOVE_WORK
            added = added_by(state.links, row, cuts)
            if not passes(state.sieve, added, rng):
                continue
            write_exchanged(trial, row, cuts)
            _enter(line, front, back, trial, cuts.first, cuts.stop)
            allowed = current - heat * math.log(1 - uniform(rng))
            smooth = _cost(line, mirror, front, back, state, allowed)
            if smooth > allowed:
                copy_to(trial, cuts.first, row, cuts.first, cuts.stop)
                _enter(line, front, back, row, cuts.first, cuts.stop)
                continue
            current = smooth
            copy_to(row, cuts.first, trial, cuts.first, cuts.stop)
            note_accepted(state.sieve, added)


class ManyStages:
    """Runs on one line, each from what `restart` is given."""

    gains_by_breeding = True

    def __init__(
        self, shop: Shop, goal: Goal, line: Line, typical_step: float, source: np.random.Generator
    ) -> None:
        self.shop, self.goal, self.line, self.source = shop, goal, line, source
        self.mirror = mirrored(line)
        self.heats, softness, blocks = WITH_CHANGEOVERS if len(line.cleaning) > 1 else WITHOUT_CHANGEOVERS
        row, trial, best = np.full((3, line.orders + 2), line.orders)
        self.state = _State(
            row,
            trial,
            best,
            line.cleaning[line.matrix[line.width == 1, 0]].sum(axis=0, dtype=np.int32),
            np.zeros(line.stages),
            np.zeros(1),
            np.zeros(1, np.int64),
            softness * typical_step,
            blocks,
            new_sieve(typical_step),
            new_rng(source),
        )

    def lineup_of(self, plan: Plan) -> Lineup:
        """The sequence in which the plan starts its first orders, and ends the others."""
        by_start = np.argsort(order_starts(self.shop, plan.start), kind="stable")
        first, last = np.split(by_start, [len(by_start) // 2 if self.mirror else len(by_start)])
        last = last[np.argsort(order_ends(self.shop, plan.end)[last], kind="stable")]
        return Lineup(np.append(first, last), np.zeros_like(by_start))

    def restart(self, lineup: Lineup) -> None:
        line, thrift = self.line, int(self.source.integers(2))
        seam = round(line.orders * self.source.uniform(*_SEAMS)) if self.mirror else line.orders
        self.halves = new_half(line, seam, thrift), new_half(line, line.orders - seam, thrift)
        self.state.row[1:-1], self.state.least[0] = lineup.orders, np.inf

    def run(self, work: int, heat: float) -> float:
        """Returns the least cost since the restart."""
        self.state.work[0] = work
        _anneal(self.line, self.mirror or self.line, *self.halves, self.state, heat)
        return float(self.state.least[0])

    def best(self) -> Plan:
        line, (front, back) = self.line, self.halves
        self.state.work[0] = 0  # a run without work only times its row
        _anneal(line, self.mirror or line, front, back, self.state._replace(row=self.state.best), 0.0)
        stage, order, slot = np.concatenate([visits_of(line, front), self._visits_of_back()], axis=1)
        steps, way = line.step[stage, order], np.zeros(self.shop.steps, np.int64)
        way[steps] = line.way[stage, order, slot]
        return make_plan(self.shop, self.goal, steps, way)

    def best_lineup(self) -> Lineup:
        return Lineup(self.state.best[1:-1].copy(), np.zeros(self.line.orders, np.int64))

    def _visits_of_back(self) -> Ints:
        """Their stages, orders and slots, as the front would have them."""
        mirror_stage, order, slot = (own[::-1] for own in visits_of(self.mirror or self.line, self.halves[1]))
        stage = self.line.stages - 1 - mirror_stage
        return np.array([stage, order, self._partners()[stage, slot]])

    def _partners(self) -> Ints:
        """[stage, slot of the back]: the slot of the front that it continues."""
        left, right = (half.machines[:, half.size] >> SLOT & SLOT_MASK for half in self.halves)
        partners = np.indices(left.shape)[1]
        for stage in np.flatnonzero(self.line.has_equal_machines):
            width = self.line.width[stage]
            partners[stage, right[-1 - stage, :width][::-1]] = left[stage, :width]
        return partners
