"""Annealing runs of growing length, on the whole shop or on a simpler view of it."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from metaheuristics.annealing.annealer import Annealer
from metaheuristics.annealing.state import EFFECT_DIES_OUT
from metaheuristics.core.control import Control
from metaheuristics.core.goal import Goal
from metaheuristics.core.pacing import Pacer, Span
from metaheuristics.core.plan import Plan
from metaheuristics.core.roulette import Roulette
from metaheuristics.core.shop import Ints, Shop
from metaheuristics.core.twins import find_twins
from metaheuristics.views.lots import Lots, lot_sizes
from metaheuristics.views.stage import Stage
from metaheuristics.views.unstaffed import UnstaffedSearch, gains_by_tabu
from metaheuristics.views.window import Window, cut_into_windows, is_worth_sweeping, late_front, window_count

Heats = tuple[float, float]  # at the start and at the end
Slices = Generator[None, None, Plan]


@dataclass(frozen=True)
class Cooling:
    """Set by benchmark. A higher heat takes more of a plan apart, and needs a longer run to rebuild it."""

    hot: Heats = 2.0, 0.1  # for a view that is small enough to start afresh
    warm: Heats = 1.0, 0.05  # for the whole shop and its windows
    mild: Heats = 0.3, 0.03  # for lots that have just been split
    cold: Heats = 0.17, 0.017  # for what a view has handed back
    whole_spread: float = 2.0  # the whole shop's first heat varies by this factor either way
    whole_end: float = 0.06
    moves_a_step_when_hot: float = 5000  # a shorter run starts cooler
    least_fall: float = 10  # a run cools by at least this factor


@dataclass(frozen=True)
class Shares:
    """Set by benchmark: how the budget is divided among runs, and a run among its views."""

    first_slices: int = 4
    growth: int = 3  # of a run's length over the last of its kind
    large_shop: int = 1000  # steps, above which lots come first
    # Priors of the kinds of run, against 1 for the whole shop.
    windows: float = 10
    unstaffed: float = 10
    lots: tuple[float, float] = 1, 10  # in a small shop and in a large one
    stage: tuple[float, float] = 3, 0.5
    from_origin: float = 0.6  # of the runs of a replan, which start from the old schedule
    # Of one run.
    after_lots: float = 0.6  # for single batches, against 1 for each size of lot
    in_windows: float = 0.9
    in_tabu: float = 0.4
    stage_alone: float = 0.6
    stage_frozen: float = 0.35  # of what is left after that


COOLING, SHARES = Cooling(), Shares()
_WORK_A_SLICE = 2_500_000  # steps timed, about 20 ms
_DEAR_MOVE = 8  # how much more a move costs where its effect does not die out


def _slice_moves(shop: Shop) -> int:
    """About 20 ms of moves, and fewer in a small shop."""
    work = shop.steps * (1 if EFFECT_DIES_OUT.suits(shop) else _DEAR_MOVE)
    return max(20, min(100 * shop.steps, _WORK_A_SLICE // (work + 100)))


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
        self.unstaffed = UnstaffedSearch(shop, goal, control) if gains_by_tabu(shop, goal) else None
        self.pacer, self.gains = Pacer(control.fraction), 0
        self._work = self._runs()

    def step(self) -> None:
        """One slice of moves."""
        next(self._work)
        self.pacer.slices += 1

    def serve(self, plan: Plan, frozen: Ints) -> Iterator[None]:
        """A short run that fits the other steps around the frozen ones."""
        for _ in self._serve(plan, frozen, self.pacer.span(2 * SHARES.first_slices)):
            self.pacer.slices += 1
            yield

    def _runs(self) -> Iterator[None]:
        control, is_large = self.control, self.shop.steps > SHARES.large_shop
        recipes = {
            "windows": self._sweep,
            "lots": self._in_lots,
            "stage": self._by_stage,
            "unstaffed": self._by_tabu,
            "whole": self._whole,
        }
        priors = {
            "windows": is_worth_sweeping(self.shop, self.goal) * SHARES.windows,
            "lots": bool(self.sizes) * SHARES.lots[is_large],
            "stage": bool(self.stage) * SHARES.stage[is_large],
            "unstaffed": bool(self.unstaffed) * SHARES.unstaffed,
            "whole": 1,
        }
        roulette = Roulette({name: prior for name, prior in priors.items() if prior})
        lengths = dict.fromkeys(recipes, float(SHARES.first_slices))
        # A sweep that is too short for its windows gains nothing, and would seldom get another turn.
        lengths["windows"] *= window_count(self.shop)
        while True:
            plan, first, gains = control.best(), self.pacer.slices, self.gains
            assert plan is not None
            name = roulette.spin() if plan.violation == 0 else "whole"
            yield from recipes[name](plan, self.pacer.next_run(lengths[name], runs_left=2))
            roulette.reward(name, self.gains > gains, self.pacer.slices - first)
            longest = _enough_slices(self.shop)
            if name == "stage" and self.stage:
                longest = _enough_slices(self.stage.shop) / SHARES.stage_alone
            lengths[name] = max(SHARES.first_slices, min(lengths[name] * SHARES.growth, longest))

    def _whole(self, plan: Plan, span: Span) -> Slices:
        if self.origin is not None and self.control.rng.random() < SHARES.from_origin:
            plan = self.origin
        front = late_front(self.shop, self.goal, plan)
        window = None if front is None else Window(self.shop, self.goal, plan, front[:0], front)
        heat = COOLING.warm[0] * COOLING.whole_spread ** self.control.rng.uniform(-1, 1)
        return self._anneal(plan, (heat, COOLING.whole_end), span, window)

    def _in_lots(self, plan: Plan, span: Span) -> Slices:
        """From large lots to single batches."""
        share = 1 / (len(self.sizes) + SHARES.after_lots)
        for at, size in enumerate(self.sizes):
            part = span.part(at * share, (at + 1) * share)
            plan = yield from self._anneal(
                plan, COOLING.mild if at else COOLING.hot, part, Lots(self.shop, self.goal, size)
            )
        return (yield from self._anneal(plan, COOLING.cold, span.part(len(self.sizes) * share, 1)))

    def _sweep(self, plan: Plan, span: Span) -> Slices:
        """Each window mends its border with the one before, so only a whole sweep need be valid."""
        windows, earlier = cut_into_windows(self.shop, plan, self.control.rng), np.zeros(0, np.int64)
        share = SHARES.in_windows / len(windows)
        for at, steps in enumerate(windows):
            window = Window(self.shop, self.goal, plan, earlier, steps)
            plan = yield from self._anneal(
                plan, COOLING.warm, span.part(at * share, (at + 1) * share), window
            )
            earlier = np.append(earlier, steps)
        return (yield from self._anneal(plan, COOLING.cold, span.part(SHARES.in_windows, 1)))

    def _by_stage(self, plan: Plan, span: Span) -> Slices:
        assert self.stage is not None
        plan = yield from self._anneal(plan, COOLING.hot, span.part(0, SHARES.stage_alone), self.stage)
        best = self.control.best()
        if best is not None and self.stage.coarsen(plan).rank >= best.rank:
            return plan  # the other stages can only add to it
        return (yield from self._serve(plan, self.stage.steps, span.part(SHARES.stage_alone, 1)))

    def _by_tabu(self, plan: Plan, span: Span) -> Slices:
        """Sequence the machines without regard to resources, and then mend what those spoil."""
        assert self.unstaffed is not None
        found: list[Plan] = []
        while not found or span.progress() < SHARES.in_tabu:
            found = sorted([*found, *self.unstaffed.step()], key=lambda own: own.rank)[:1]
            yield
        self.gains += self.control.offer(found[0], "search")
        return (yield from self._anneal(found[0], COOLING.cold, span.part(SHARES.in_tabu, 1)))

    def _serve(self, plan: Plan, frozen: Ints, span: Span) -> Slices:
        plan = yield from self._anneal(plan, COOLING.cold, span.part(0, SHARES.stage_frozen), frozen=frozen)
        return (yield from self._anneal(plan, COOLING.cold, span.part(SHARES.stage_frozen, 1)))

    def _anneal(
        self,
        plan: Plan,
        heats: Heats,
        span: Span,
        view: Lots | Stage | Window | None = None,
        frozen: Ints | None = None,
    ) -> Slices:
        shop, goal, (hot, cold) = (view or self).shop, (view or self).goal, heats
        twins, moves = find_twins(shop, goal) if view else self.twins, _slice_moves(shop)
        # A short run cannot rebuild what a high heat takes apart.
        reach = math.sqrt(span.slices * moves / shop.steps / COOLING.moves_a_step_when_hot)
        hot = min(hot, reach * max(1, hot))
        cold = min(cold, hot / COOLING.least_fall)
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
