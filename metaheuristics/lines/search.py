"""Annealing on a flow line: runs of growing length, or a population of short ones."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from metaheuristics.core.control import Control
from metaheuristics.core.goal import CHANGEOVER, FLOW_TIME, MAKESPAN, TARDY_ORDERS, Goal
from metaheuristics.core.members import Members
from metaheuristics.core.pacing import Pacer, Span
from metaheuristics.core.plan import Plan
from metaheuristics.core.shop import Ints, Shop, order_ends
from metaheuristics.lines.line import Line
from metaheuristics.lines.lineup import Lineup, crossed
from metaheuristics.lines.one_stage import OneStage
from metaheuristics.lines.sequence import ManyStages


@dataclass(frozen=True)
class LineSettings:
    """Set by benchmark. An annealer's heat of 1 is what it costs to lose a typical step's time."""

    spread: float = 1.5  # a run's heats vary by this factor either way
    work_a_slice: int = 3_000_000  # steps timed, about 20 ms
    first_slices: int = 2
    last_part: float = 0.93  # of the budget, after which other searches polish what a sequence cannot express
    growth: float = 2.0  # of a run's length over the last
    enough_work: float = 200  # times orders cubed times stages: past this, two runs do better than one


@dataclass(frozen=True)
class Breeding:
    """Set by benchmark. Where many short runs fit, a population of them beats a few long ones."""

    work: float = 0.7  # for a child, times orders squared times steps
    least_children: int = 500
    first_slices: int = 10  # of plain runs, which give a good plan soon and show the pace
    generations: float = 5  # over the number of members, which follows from that
    most_members: int = 40
    apart: float = 0.35  # the share of orders in which members must differ at first
    heats: tuple[float, ...] = 0.004, 0.001
    founders_heats: tuple[float, ...] = 0.1, 0.05, 0.02, 0.004, 0.001


SETTINGS, BREEDING = LineSettings(), Breeding()
_ORDERS_AT_RISK = 2  # that a delay makes late, even in a plan without late orders
_WORK_A_PAIR = 2000  # of a step and an order: the most that a slice of a small line does


def cost_of_a_tick(line: Line, ends: Ints, delay: float) -> float:
    """About what a plan with these orders' ends pays for each tick, if one machine loses `delay` midway."""
    late = np.clip(ends + delay - line.due, 0, delay) / delay
    by_orders = line.rate @ late + line.weights[FLOW_TIME] * line.orders
    delayed = max(by_orders / 2 / line.width.min(), _ORDERS_AT_RISK * line.rate.mean())
    tipped = _ORDERS_AT_RISK * line.weights[TARDY_ORDERS] / delay
    return float(line.weights[MAKESPAN] + line.weights[CHANGEOVER] + delayed + tipped)


class LineSearch:
    """One worker's runs. Each starts from the best plan of all workers."""

    def __init__(self, shop: Shop, goal: Goal, control: Control, line: Line) -> None:
        self.shop, self.goal, self.control = shop, goal, control
        plan = self._best()
        self.typical_step = max(1.0, float((plan.end - plan.start + plan.cleaning).mean()))
        kind = OneStage if line.stages == 1 else ManyStages
        self.annealer = kind(shop, goal, line, self.typical_step, control.rng)
        self.child_work = int(BREEDING.work * line.orders**2 * shop.steps)
        self.work = min(SETTINGS.work_a_slice, _WORK_A_PAIR * shop.steps * line.orders)
        self.is_complete = line.stages == 1  # its queues express every plan, so no other search is needed
        self.pacer = Pacer(self._fraction)
        self._runs = self._run_after_run()

    def step(self) -> None:
        """One slice of moves."""
        next(self._runs)
        self.pacer.slices += 1

    def has_ended(self) -> bool:
        return self._fraction() >= 1

    def _fraction(self) -> float:
        return min(1.0, self.control.fraction() / (1 if self.is_complete else SETTINGS.last_part))

    def _run_after_run(self) -> Iterator[None]:
        length = float(SETTINGS.first_slices)
        longest = max(length, SETTINGS.enough_work * self.shop.orders**2 * self.shop.steps / self.work)
        while self._children_left() < BREEDING.least_children:
            yield from self._run(self.pacer.next_run(length, 1 + SETTINGS.growth * (length < longest)))
            length = min(longest, length * SETTINGS.growth)
        yield from self._breed()

    def _children_left(self) -> float:
        may_breed = self.annealer.gains_by_breeding and self.pacer.slices > BREEDING.first_slices
        return self.pacer.affordable() * self.work / self.child_work if may_breed else 0

    def _run(self, span: Span) -> Iterator[None]:
        control, annealer, plan = self.control, self.annealer, self._best()
        annealer.restart(annealer.lineup_of(plan))
        (hot, cold), known, progress = annealer.heats, math.inf, 0.0
        scale = SETTINGS.spread ** control.rng.uniform(-1, 1)
        while progress < 1:
            least = annealer.run(self.work, scale * self._unit_of_heat(plan) * hot * (cold / hot) ** progress)
            if least < known:
                known, plan = least, annealer.best()
                control.offer(plan, "search")
            yield
            progress = span.progress()
        control.keep(plan)

    def _breed(self) -> Iterator[None]:
        """Each child is a short, cool run from a crossover. Members may come ever closer."""
        annealer, orders = self.annealer, self.shop.orders
        size = int(min(BREEDING.most_members, math.sqrt(self._children_left() / BREEDING.generations)))
        members, work, work_a_heat = Members[Lineup](size), 0, self.child_work // len(BREEDING.heats)
        while True:
            plan = self._best()
            unit, apart = self._unit_of_heat(plan), BREEDING.apart * orders * (1 - self._fraction())
            while work < self.work:
                start, heats = self._next_child(members, plan)
                annealer.restart(start)
                least = min(annealer.run(work_a_heat, unit * heat) for heat in heats)
                if least < plan.cost:
                    self.control.offer(plan := annealer.best(), "search")
                child, work = annealer.best_lineup(), work + len(heats) * work_a_heat
                members.admit(child, (least,), child.leaders(), apart)
            work -= self.work
            yield

    def _next_child(self, members: Members[Lineup], best: Plan) -> tuple[Lineup, tuple[float, ...]]:
        """Its start and its heats. Random sequences found the population."""
        rng = self.control.rng
        if len(members.best_first) < members.size:
            start = self.annealer.lineup_of(best)._replace(orders=rng.permutation(self.shop.orders))
            return start, BREEDING.founders_heats
        return crossed(*members.two(rng), rng), BREEDING.heats

    def _best(self) -> Plan:
        plan = self.control.best()
        assert plan is not None
        return plan

    def _unit_of_heat(self, plan: Plan) -> float:
        ends = order_ends(self.shop, plan.end)
        return self.typical_step * cost_of_a_tick(self.annealer.line, ends, self.typical_step)
