"""Annealing runs of growing length on a flow line, forwards and mirrored."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from metaheuristics.core.control import Control
from metaheuristics.core.goal import CHANGEOVER, FLOW_TIME, MAKESPAN, TARDY_ORDERS, Goal
from metaheuristics.core.shop import Ints, Shop, order_ends
from metaheuristics.lines.line import Line, mirrored
from metaheuristics.lines.one_stage import OneStage
from metaheuristics.lines.sequence import ManyStages


@dataclass(frozen=True)
class LineSettings:
    """Set by benchmark. A heat of 1 is what it costs to lose a typical step's time."""

    heats: tuple[float, float] = 0.1, 0.02  # at the start and the end of a run
    spread: float = 1.5  # a run's heats vary by this factor either way
    work_a_slice: int = 3_000_000  # steps timed, about 20 ms
    first_slices: int = 2
    last_part: float = 0.93  # of the budget, after which other searches polish what a sequence cannot express
    growth: float = 2.0  # of a run's length over the last
    enough_work: float = 200  # times orders cubed times stages: past this, two runs do better than one


SETTINGS = LineSettings()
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
        self.annealers: list[OneStage | ManyStages] = (
            [OneStage(shop, goal, line, control.rng)]
            if line.stages == 1
            else [ManyStages(shop, goal, own, control.rng) for own in (line, mirrored(line)) if own]
        )
        self.work = min(SETTINGS.work_a_slice, _WORK_A_PAIR * shop.steps * line.orders)
        self.slices, self.is_complete = 0, line.stages == 1
        self._runs = self._run_after_run()

    def step(self) -> None:
        """One slice of moves."""
        next(self._runs)
        self.slices += 1

    def has_ended(self) -> bool:
        return self._fraction() >= 1

    def _fraction(self) -> float:
        return min(1.0, self.control.fraction() / (1 if self.is_complete else SETTINGS.last_part))

    def _run_after_run(self) -> Iterator[None]:
        control, length, opened = self.control, float(SETTINGS.first_slices), self._fraction()
        longest = max(length, SETTINGS.enough_work * self.shop.orders**2 * self.shop.steps / self.work)
        turn = int(control.rng.integers(2))
        while True:
            now, turn = self._fraction(), turn + 1
            affordable = (
                self.slices * (1 - now) / (now - opened) if self.slices and now > opened else math.inf
            )
            is_last = affordable < (1 + SETTINGS.growth) * length and length < longest
            yield from self._run(self.annealers[turn % len(self.annealers)], math.inf if is_last else length)
            length = min(longest, length * SETTINGS.growth)

    def _run(self, annealer: OneStage | ManyStages, slices: float) -> Iterator[None]:
        """It cools within `slices`, or else by the end of the budget."""
        control, began, first = self.control, self._fraction(), self.slices
        plan = control.best()
        assert plan is not None
        typical_step = max(1.0, float((plan.end - plan.start + plan.cleaning).mean()))
        annealer.restart(plan, typical_step)
        (hot, cold), known, progress = SETTINGS.heats, math.inf, 0.0
        scale = typical_step * SETTINGS.spread ** control.rng.uniform(-1, 1)
        while progress < 1:
            rate = cost_of_a_tick(annealer.line, order_ends(self.shop, plan.end), typical_step)
            least = annealer.run(self.work, scale * rate * hot * (cold / hot) ** progress)
            if least < known:
                known, plan = least, annealer.best()
                control.offer(plan, "search")
            yield
            by_budget = (self._fraction() - began) / (1 - began) if began < 1 else 1
            progress = max(by_budget, (self.slices - first) / slices)
        control.keep(plan)
