"""Annealing runs of growing length, on the whole shop or on a simpler view of it."""

import math
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from metaheuristics.annealing.annealer import Annealer
from metaheuristics.core.control import Control
from metaheuristics.core.plan import Plan
from metaheuristics.core.roulette import Roulette
from metaheuristics.core.shop import Goal, Ints, Shop
from metaheuristics.core.twins import find_twins
from metaheuristics.views.lots import Lots, lot_sizes
from metaheuristics.views.stage import Stage
from metaheuristics.views.window import Window, cut_into_windows, late_front, suits_windows

Heats = tuple[float, float]  # at the start and at the end
Slices = Generator[None, None, Plan]

_MELT, _WARM, _LOOSEN, _POLISH = (2.0, 0.1), (1.0, 0.05), (0.3, 0.03), (0.17, 0.017)
_FIRST_SLICES, _GROWTH = 4, 3
_MOVES_A_STEP_TO_MELT = 5000
_LARGE = 1000  # steps


class _Span(NamedTuple):
    """A run's share of the budget, or a part of that."""

    progress: Callable[[], float]  # from 0 to 1
    slices: float

    def part(self, first: float, last: float) -> "_Span":
        return _Span(lambda: (self.progress() - first) / (last - first), self.slices * (last - first))


def _slice_moves(shop: Shop) -> int:
    """About 20 ms of moves, and fewer in a small shop."""
    work = shop.steps * (8 if shop.has_max_wait else 1)  # a waiting limit makes each move time every step
    return max(20, min(100 * shop.steps, 2_500_000 // (work + 100)))


def _enough_slices(shop: Shop) -> float:
    """Past this length, two runs do better than one."""
    return shop.steps * (40 * shop.steps + 1000) / _slice_moves(shop)


class Runs:
    """One worker's annealing. A run starts from the best plan of all workers, and now and then from `origin`.

    `bottleneck` holds the steps of a stage that is worth searching alone.
    """

    def __init__(
        self,
        shop: Shop,
        goal: Goal,
        control: Control,
        origin: Plan | None = None,
        bottleneck: Ints | None = None,
    ) -> None:
        self.shop, self.goal, self.control, self.origin = shop, goal, control, origin
        self.twins, self.sizes = find_twins(shop, goal), lot_sizes(shop, goal)
        self.stage = None if bottleneck is None else Stage(shop, goal, bottleneck)
        self.slices = self.gains = 0
        self._work = self._runs()

    def step(self) -> None:
        """One slice of moves."""
        next(self._work)
        self.slices += 1

    def serve(self, plan: Plan, frozen: Ints) -> Iterator[None]:
        """A short run that fits the other steps around the frozen ones."""
        for _ in self._serve(plan, frozen, self._span(2 * _FIRST_SLICES, is_last=False)):
            self.slices += 1
            yield

    def _runs(self) -> Iterator[None]:
        control, is_large = self.control, self.shop.steps > _LARGE
        recipes = {
            "windows": self._sweep,
            "lots": self._in_lots,
            "stage": self._by_stage,
            "whole": self._whole,
        }
        priors = {
            "windows": suits_windows(self.shop, self.goal) * 10,
            "lots": bool(self.sizes) * (10 if is_large else 1),
            "stage": bool(self.stage) * (0.5 if is_large else 3),
            "whole": 1,
        }
        roulette = Roulette({name: prior for name, prior in priors.items() if prior})
        lengths, opened = dict.fromkeys(recipes, float(_FIRST_SLICES)), control.fraction()
        while True:
            plan, first, gains, now = control.best(), self.slices, self.gains, control.fraction()
            assert plan is not None
            name = roulette.spin() if plan.violation == 0 else "whole"
            affordable = max(1.0, first * (1 - now) / (now - opened)) if first and now > opened else math.inf
            is_last = affordable < 2 * lengths[name]
            yield from recipes[name](plan, self._span(affordable if is_last else lengths[name], is_last))
            roulette.reward(name, self.gains > gains, self.slices - first)
            longest = (
                1.6 * _enough_slices(self.stage.shop)
                if name == "stage" and self.stage
                else _enough_slices(self.shop)
            )
            lengths[name] = max(_FIRST_SLICES, min(lengths[name] * _GROWTH, longest))

    def _span(self, slices: float, is_last: bool) -> _Span:
        """Any run cools in time for the end of the budget, and the last one uses all of it."""
        began, first = self.control.fraction(), self.slices

        def progress() -> float:
            by_budget = (self.control.fraction() - began) / (1 - began) if began < 1 else 1
            return by_budget if is_last else max(by_budget, (self.slices - first) / slices)

        return _Span(progress, slices)

    def _whole(self, plan: Plan, span: _Span) -> Slices:
        if self.origin is not None and self.control.rng.random() < 0.6:
            plan = self.origin
        front = late_front(self.shop, self.goal, plan)
        window = None if front is None else Window(self.shop, self.goal, plan, front[:0], front)
        return self._anneal(plan, (2 ** self.control.rng.uniform(-1, 1), 0.06), span, window)

    def _in_lots(self, plan: Plan, span: _Span) -> Slices:
        """From large lots to single batches."""
        share = 1 / (len(self.sizes) + 0.6)
        for at, size in enumerate(self.sizes):
            part = span.part(at * share, (at + 1) * share)
            plan = yield from self._anneal(
                plan, _LOOSEN if at else _MELT, part, Lots(self.shop, self.goal, size)
            )
        return (yield from self._anneal(plan, _POLISH, span.part(len(self.sizes) * share, 1)))

    def _sweep(self, plan: Plan, span: _Span) -> Slices:
        """Each window mends its border with the one before, so only a whole sweep need be valid."""
        windows, earlier = cut_into_windows(self.shop, plan, self.control.rng), np.zeros(0, np.int64)
        share = 0.9 / len(windows)
        for at, orders in enumerate(windows):
            window = Window(self.shop, self.goal, plan, earlier, orders)
            plan = yield from self._anneal(plan, _WARM, span.part(at * share, (at + 1) * share), window)
            earlier = np.append(earlier, orders)
        return (yield from self._anneal(plan, _POLISH, span.part(0.9, 1)))

    def _by_stage(self, plan: Plan, span: _Span) -> Slices:
        assert self.stage is not None
        plan = yield from self._anneal(plan, _MELT, span.part(0, 0.6), self.stage)
        best = self.control.best()
        if best is not None and self.stage.coarsen(plan).rank >= best.rank:
            return plan  # the other stages can only add to it
        return (yield from self._serve(plan, self.stage.steps, span.part(0.6, 1)))

    def _serve(self, plan: Plan, frozen: Ints, span: _Span) -> Slices:
        plan = yield from self._anneal(plan, _POLISH, span.part(0, 0.35), frozen=frozen)
        return (yield from self._anneal(plan, _POLISH, span.part(0.35, 1)))

    def _anneal(
        self,
        plan: Plan,
        heats: Heats,
        span: _Span,
        view: Lots | Stage | Window | None = None,
        frozen: Ints | None = None,
    ) -> Slices:
        shop, goal, (hot, cold) = (view or self).shop, (view or self).goal, heats
        twins, moves = find_twins(shop, goal) if view else self.twins, _slice_moves(shop)
        # A short run cannot rebuild what a high heat takes apart.
        reach = math.sqrt(span.slices * moves / shop.steps / _MOVES_A_STEP_TO_MELT)
        hot = min(hot, reach * max(1, hot))
        cold = min(cold, hot / 10)
        annealer = Annealer(shop, goal, twins, view.coarsen(plan) if view else plan, self.control.rng, frozen)
        known, is_done = None, False
        while not is_done:
            annealer.run(moves, hot * (cold / hot) ** min(1, max(0, span.progress())))
            if (best := annealer.best()) is not known:
                known, plan = best, view.refine(best) if view else best
                self.gains += self.control.offer(plan, "search")
            yield
            is_done = span.progress() >= 1
        self.control.keep(plan)
        return plan
