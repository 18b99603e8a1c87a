"""Anneals the sequence in which orders enter a line. Later stages take them first come, first served."""

import math
from typing import NamedTuple

import numpy as np

from metaheuristics.core.goal import CHANGEOVER, MAKESPAN, Goal
from metaheuristics.core.jit import ZERO, at, inlined, inner, kernel
from metaheuristics.core.plan import Plan, make_plan
from metaheuristics.core.rng import Rng, new_rng, uniform
from metaheuristics.core.shop import (
    NEVER,
    NONE,
    Floats,
    Ints,
    Records,
    Shop,
    order_ends,
    order_starts,
    record_type,
)
from metaheuristics.lines.exchange import (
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
from metaheuristics.lines.line import Line, order_cost

_MACHINE_PULL = 0.5  # on the mean end of all machines, against 1 on the makespan, which alone is a plateau
_MOVE_WORK = 4  # what drawing a move costs, in steps timed
_VISIT = record_type(
    "order",
    "ready",
    "source",  # its position at the stage before
    "slot",  # NONE if it skips the stage
    "end",
    "cleaned",  # the stage's changeovers so far
)


class _State(NamedTuple):
    """`visits` holds the last trial. Each trial starts no later than the one before, so none is undone."""

    row: Ints  # the current sequence, from place 1, with "no order" at both ends
    trial: Ints
    best: Ints
    visits: Records  # [stage, position]
    free: Ints  # by slot, as is the next
    last: Ints
    links: Matrix  # the changeovers of all stages with one machine, which keep the sequence
    least: Floats  # the cost of `best`
    thrift: int  # how much a step's machine time counts beside its end, when it takes a machine
    pull: float
    sieve: Sieve
    rng: Rng


@inlined
def _resume(line: Line, state: _State, stage: int, first: int) -> None:
    """Make the stage's machines stand as they did at position `first`."""
    unseen = line.width[at(stage)]
    for slot in range(unseen):
        state.free[slot], state.last[slot] = 0, line.orders
    while unseen > 0 and first > 0:
        first -= 1
        visit = state.visits[at(stage), at(first)]
        if visit.slot != NONE and state.last[at(visit.slot)] == line.orders:
            state.free[at(visit.slot)], state.last[at(visit.slot)] = visit.end, visit.order
            unseen -= 1


@inlined
def _serve(line: Line, state: _State, stage: int, first: int) -> None:
    """Time the stage's visits from `first` on, each on the machine where it ends first."""
    s, visits, free = at(stage), state.visits[at(stage)], state.free
    cleaned, has_changeovers = visits[at(first - 1)].cleaned if first else 0, len(line.cleaning) > 1
    for position in range(first, line.orders):
        visit = visits[at(position)]
        order, least, chosen, end, spent = at(visit.order), NEVER, ZERO + NONE, visit.ready, 0
        for slot in range(line.width[s] if line.step[s, order] != NONE else 0):
            length, cleaning = line.length[s, order, slot], 0
            if has_changeovers:
                cleaning = line.cleaning[at(line.matrix[s, slot]), at(state.last[slot]), order]
            own = max(visit.ready, free[slot] + cleaning) + length
            score = own + state.thrift * (length + cleaning)
            is_better = score < least
            least, chosen = min(least, score), slot if is_better else chosen
            end, spent = own if is_better else end, cleaning if is_better else spent
        if chosen != NONE:
            free[at(chosen)], state.last[at(chosen)] = end, visit.order
        elif stage == 0 and position > 0:  # it would otherwise overtake all that do run there
            end = max(end, visits[at(position - 1)].end)
        cleaned += spent
        visit.slot, visit.end, visit.cleaned = chosen, end, cleaned


@inlined
def _move_visit(visits: Records, source: int, target: int) -> None:
    old, new = visits[at(source)], visits[at(target)]
    new.order, new.ready, new.source = old.order, old.ready, old.source


@inlined
def _hand_on(line: Line, state: _State, stage: int, first: int) -> int:
    """Line up the next stage by arrival, and return its first position that may have changed."""
    visits, later, lowest = state.visits[at(stage)], state.visits[at(stage + 1)], 0
    while lowest < first and later[at(lowest)].source < first:
        lowest += 1
    size = scan = lowest
    while size < first:
        _move_visit(later, scan, size)
        size, scan = size + (later[at(scan)].source < first), scan + 1
    for position in range(first, line.orders):
        visit, place = visits[at(position)], position
        ready = visit.end + line.wait[at(stage), at(visit.order)]
        while place > 0 and later[at(place - 1)].ready > ready:
            _move_visit(later, place - 1, place)
            place -= 1
        arrival = later[at(place)]
        arrival.order, arrival.ready, arrival.source = visit.order, ready, position
        lowest = min(lowest, place)
    return lowest


@inner
def _costs(line: Line, state: _State, first: int) -> tuple[float, float]:
    """The cost of the trial, timed from position `first`, and the smooth cost that the search follows."""
    for position in range(first, line.orders):
        visit, order = state.visits[0, at(position)], state.trial[at(position + 1)]
        visit.order, visit.ready = order, line.release[at(order)]
    cleaned = makespan = ends = 0
    for stage in range(line.stages):
        _resume(line, state, stage, first)
        _serve(line, state, stage, first)
        cleaned += state.visits[stage, at(line.orders - 1)].cleaned
        for slot in range(line.width[stage]):
            makespan, ends = max(makespan, state.free[slot]), ends + state.free[slot]
        if stage + 1 < line.stages:
            first = _hand_on(line, state, stage, first)
    cost = line.weights[MAKESPAN] * makespan + line.weights[CHANGEOVER] * cleaned
    for position in range(line.orders if line.counts_orders else 0):
        visit = state.visits[at(line.stages - 1), position]
        cost += order_cost(line, visit.order, visit.end)
    return cost, cost + state.pull * ends


@kernel
def _anneal(line: Line, state: _State, work: int, heat: float) -> None:
    """Sweep from the end of the sequence to its start, until about `work` steps have been timed."""
    row, trial, size = state.row, state.trial, line.orders + 1
    copy_to(trial, ZERO, row, ZERO, size + 1)
    current = _costs(line, state, ZERO)[1]
    timed_from = size  # the visits are the current sequence's up to here
    while work > 0:
        for first in range(size - 2, 0, -1):
            cuts, work = draw_cuts(first, size, state.rng), work - _MOVE_WORK
            added = added_by(state.links, row, cuts)
            if not passes(state.sieve, added, state.rng):
                continue
            write_exchanged(trial, row, cuts)
            start, timed_from = min(first, timed_from), first
            cost, smooth = _costs(line, state, start - 1)
            work -= (size - start) * line.stages
            if cost < state.least[0]:
                state.least[0] = cost
                copy_to(state.best, ZERO, trial, ZERO, size)
            if smooth - current > -heat * math.log(1 - uniform(state.rng)):
                copy_to(trial, first, row, first, cuts.stop)
                continue
            current, timed_from = smooth, size
            copy_to(row, first, trial, first, cuts.stop)
            note_accepted(state.sieve, added)


@kernel
def _time_best(line: Line, state: _State) -> float:
    copy_to(state.trial, ZERO, state.best, ZERO, line.orders + 1)
    return _costs(line, state, ZERO)[0]


class ManyStages:
    """Runs on one line, each from the plan that `restart` is given."""

    def __init__(self, shop: Shop, goal: Goal, line: Line, source: np.random.Generator) -> None:
        self.shop, self.goal, self.line, self.source = shop, goal, line, source
        self.links = line.cleaning[line.matrix[line.width == 1, 0]].sum(axis=0, dtype=np.int32)

    def restart(self, plan: Plan, typical_step: float) -> None:
        """From the sequence in which the plan starts its orders, or in a mirrored line ends them."""
        shop, line = self.shop, self.line
        times = -order_ends(shop, plan.end) if line.is_mirrored else order_starts(shop, plan.start)
        row = np.concatenate([[line.orders], np.argsort(times, kind="stable"), [line.orders]])
        free, last = np.zeros((2, line.width.max()), np.int64)
        self.state = _State(
            row,
            row.copy(),
            row.copy(),
            np.zeros((line.stages, line.orders), _VISIT),
            free,
            last,
            self.links,
            np.full(1, np.inf),
            int(self.source.integers(2)),
            float(_MACHINE_PULL * line.weights[MAKESPAN] / line.width.sum()),
            new_sieve(typical_step),
            new_rng(self.source),
        )

    def run(self, work: int, heat: float) -> float:
        """Returns the least cost since the restart."""
        _anneal(self.line, self.state, work, heat)
        return float(self.state.least[0])

    def best(self) -> Plan:
        line, visits = self.line, self.state.visits
        _time_best(line, self.state)
        stage, position = np.nonzero(visits["slot"] != NONE)
        order, slot = visits["order"][stage, position], visits["slot"][stage, position]
        steps, way = line.step[stage, order], np.zeros(self.shop.steps, np.int64)
        way[steps] = line.way[stage, order, slot]
        return make_plan(self.shop, self.goal, steps[::-1] if line.is_mirrored else steps, way)
