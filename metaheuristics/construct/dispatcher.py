"""Builds a schedule through time: whenever a machine is free, it takes the most urgent waiting step."""

from typing import NamedTuple

import numpy as np

from metaheuristics.construct.by_orders import best_way, history, past_first, urgency
from metaheuristics.construct.heaps import Heaps, new_heaps, pop, push
from metaheuristics.core.calendars import fit
from metaheuristics.core.evaluator import Timing, clear, demands, leaves, machine_of, new_timing, time_range
from metaheuristics.core.goal import BY_ORDERS, LATENESS, MAKESPAN, TARDINESS, Goal
from metaheuristics.core.graph import predecessor_counts, tails, valid_list
from metaheuristics.core.jit import ZERO, inlined, inner, kernel
from metaheuristics.core.plan import Plan, make_plan
from metaheuristics.core.shop import NEVER, NONE, RUN, Floats, Ints, Shop, by_step, guest_counts, real_arcs

MOST_CANDIDATES = 32
_PLACED = -1  # as the number of steps that a step still waits for
_LEAST_WORTH = 0.01  # of an order without weight, against the mean
_AFTER_ARRIVALS = 0.5  # of a tick: a machine chooses once the steps of that moment have arrived


class Policy(NamedTuple):
    """How a machine chooses. Priorities are times, and the weights say what a tick is worth against them."""

    candidates: int = 8  # the most urgent waiting steps that it looks at
    cleaning_weight: float = 4.0  # higher makes longer campaigns
    delay_weight: float = 4.0  # on the time that the machine would stand still
    thrift: float = 1.0  # higher sends steps to their fastest machines, even if they must wait for them
    lookahead: float = 0.0  # ticks before its arrival from which a step counts as waiting


class _Floor(NamedTuple):
    sequence: Ints
    way: Ints
    timing: Timing
    priority: Floats  # by step; lower is more urgent
    missing: Ints  # by step: how many of the steps that it follows are not placed
    heaps: Heaps  # each machine's waiting steps, and last the coming events: arrivals, and machines as nodes
    is_awake: Ints  # by machine: it has a coming event
    spare: Ints


@inlined
def _free_at(shop: Shop, floor: _Floor, machine: int, now: float) -> float:
    free = (
        0
        if shop.machine_detail[machine].is_unlimited
        else leaves(shop, floor.timing, floor.timing.last[machine])
    )
    return fit(shop.calendars, machine, max(free, int(now)), ZERO + 1, ZERO + RUN)[0] + _AFTER_ARRIVALS


@inlined
def _arrive(shop: Shop, floor: _Floor, step: int, now: float) -> None:
    machine = NONE
    for way in range(shop.first_way[step], shop.stop_way[step]):
        if machine_of(shop, way) != machine:
            machine = machine_of(shop, way)
            push(floor.heaps, machine, floor.priority[step], step)
            if not floor.is_awake[machine]:
                floor.is_awake[machine] = 1
                push(floor.heaps, shop.machines, now + _AFTER_ARRIVALS, shop.steps + machine)


@inlined
def _choose(shop: Shop, floor: _Floor, policy: Policy, machine: int) -> int:
    """The step that `machine` asks for, or NONE if none waits."""
    count, best, least = 0, NONE, np.inf
    while count < policy.candidates and floor.heaps.size[machine]:
        step = pop(floor.heaps, machine)[1]
        if floor.missing[step] != _PLACED:
            floor.spare[count], count = step, count + 1
    for step in floor.spare[:count]:
        _, start, cleaning = best_way(shop, floor.timing, step, machine, policy.thrift)
        score = floor.priority[step] + policy.cleaning_weight * cleaning + policy.delay_weight * start
        if score < least:
            best, least = step, score
    for step in floor.spare[:count]:
        if step != best:
            push(floor.heaps, machine, floor.priority[step], step)
    return best


@inner
def _place(shop: Shop, floor: _Floor, policy: Policy, position: int, stop: int, may_chain: bool) -> int:
    """Place sequence[position:stop], each in its best way, and return the new length of the list.

    With `may_chain`, a step that a waiting limit or a held batch calls for follows at once.
    """
    for step in floor.sequence[position:stop]:
        floor.missing[step] = _PLACED
    while position < stop:
        step = floor.sequence[position]
        floor.way[step] = best_way(shop, floor.timing, step, ZERO + NONE, policy.thrift)[0]
        time_range(shop, floor.sequence, floor.way, floor.timing, position, position + 1)
        position, arc = position + 1, shop.detail[step].first_out
        while arc != NONE:
            own, arc = shop.arcs[arc], shop.arcs[arc].next_out
            if floor.missing[own.target] == _PLACED:
                continue
            floor.missing[own.target] -= 1
            if floor.missing[own.target] > 0:
                continue
            if may_chain and (own.holds or own.max_wait < NEVER):
                floor.sequence[stop], floor.missing[own.target], stop = own.target, _PLACED, stop + 1
            else:
                arrival = demands(shop, floor.timing, own.target)[0] - policy.lookahead
                push(floor.heaps, shop.machines, arrival, own.target)
    return stop


@kernel
def _dispatch(shop: Shop, floor: _Floor, policy: Policy, past: int) -> None:
    """Fill the list behind its first `past` steps. Costs steps x (candidates + ways) x a logarithm."""
    clear(shop, floor.timing)
    for step in range(shop.steps):
        if floor.missing[step] == 0:
            push(floor.heaps, shop.machines, shop.earliest[step] - policy.lookahead, step)
    placed, now = _place(shop, floor, policy, ZERO, past, past < 0), 0.0
    while placed < shop.steps:
        time, node = pop(floor.heaps, shop.machines)
        now, machine = max(now, time), node - shop.steps
        if node < shop.steps:
            _arrive(shop, floor, node, float(int(now)))
            continue
        free = _free_at(shop, floor, machine, now)
        if free > now + _AFTER_ARRIVALS:
            push(floor.heaps, shop.machines, free, node)
            continue
        step = _choose(shop, floor, policy, machine)
        if step == NONE:
            floor.is_awake[machine] = 0
        else:
            floor.sequence[placed] = step
            placed = _place(shop, floor, policy, placed, placed + 1, past >= 0)
            push(floor.heaps, shop.machines, now, node)


def slopes(shop: Shop) -> Floats:
    """By order: how much of its work lies on machines that come late in most recipes, after Palmer (1965).

    Orders with much should start first, so that those machines soon have a queue.
    """
    number = np.arange(shop.steps) - shop.first_step[shop.order_of]
    lateness = (number + 0.5) / np.diff(shop.first_step)[shop.order_of] - 0.5
    machine = shop.ways["machine"][shop.first_way]
    usual = np.bincount(machine, lateness)[machine] / np.bincount(machine)[machine]
    return np.bincount(shop.order_of, usual * by_step(shop, "shortest")).astype(float)


class Dispatcher:
    def __init__(self, shop: Shop, goal: Goal) -> None:
        self.shop, self.goal = shop, goal
        past = history(shop)
        self.past = valid_list(shop, past_first(past, np.arange(shop.steps)))[: len(past)]
        self.missing = predecessor_counts(shop)
        self.work_left = (tails(shop, across_orders=True) + by_step(shop, "shortest")).astype(float)
        guests = guest_counts(shop)
        sequence, way, missing = np.zeros((3, shop.steps), np.int64)
        heaps = new_heaps(np.append(guests, shop.steps + shop.machines))
        awake, spare = np.zeros(shop.machines, np.int64), np.zeros(MOST_CANDIDATES, np.int64)
        self._floor = _Floor(
            sequence, way, new_timing(shop), np.zeros(shop.steps), missing, heaps, awake, spare
        )

    def plan(self, priority: Floats, policy: Policy) -> Plan:
        floor = self._floor
        floor.priority[:], floor.missing[:], floor.sequence[: len(self.past)] = (
            priority,
            self.missing,
            self.past,
        )
        floor.heaps.size[:] = floor.is_awake[:] = 0
        typed = Policy(min(MOST_CANDIDATES, int(policy.candidates)), *map(float, policy[1:]))
        _dispatch(self.shop, floor, typed, len(self.past))
        return make_plan(self.shop, self.goal, floor.sequence, floor.way)

    def targets(self, by_due_time: bool) -> Floats:
        """By order: when it should end. One without a date comes last, and one that others await sooner."""
        shop = self.shop
        dates = urgency(shop) if by_due_time else np.full(shop.orders, NEVER)
        np.minimum.at(dates, shop.order_of, shop.latest)
        links = real_arcs(shop)
        for arc in links[shop.arcs["links_orders"][links] > 0][::-1].tolist():
            earlier, later = shop.order_of[[shop.previous[arc], shop.arcs["target"][arc]]]
            dates[earlier] = min(dates[earlier], dates[later])
        is_dated = dates < NEVER
        return np.where(
            is_dated, dates, dates[is_dated].max(initial=0) + self.work_left.max() * is_dated.any()
        )

    def for_its_worth(self, work: Floats) -> Floats:
        """By step: `work` over its order's weight. When most orders are late, the least should go first."""
        weight = self.shop.weight
        if not (self.goal.uses(TARDINESS) and weight.any()):
            return work
        return work / np.maximum(_LEAST_WORTH, weight / weight.mean())[self.shop.order_of]

    def first_plans(self) -> list[tuple[Floats, Policy]]:
        """Priorities and policies that suit many shops: by slack, which may be the work left, or by slope."""
        slack = self.targets(self.goal.uses(*LATENESS))[self.shop.order_of] - self.work_left
        if not self.goal.only(MAKESPAN):
            plans = [(slack, Policy(candidates=1, thrift=0.5)), (slack, Policy())]
            if self.goal.uses(*BY_ORDERS):
                plans.append((self.for_its_worth(self.work_left), Policy()))
            return plans
        # What follows a step counts without the step itself, so that an order's last steps come last.
        return [
            (slack + by_step(self.shop, "shortest"), Policy(candidates=1, thrift=0.5)),
            (slack, Policy()),
            (-slopes(self.shop)[self.shop.order_of], Policy(candidates=1)),
        ]
