"""Tabu search in one window of time after another, for a shop in which timing a move would take long."""

import math
from dataclasses import dataclass

from metaheuristics.core.control import Exchange
from metaheuristics.core.goal import Goal
from metaheuristics.core.shop import Shop, by_step
from metaheuristics.tabu.search import TabuSearch


@dataclass(frozen=True)
class WindowSettings:
    """Set by benchmark."""

    steps_a_machine: int = 15  # in a window
    least_steps: int = 300
    most_steps: int = 2000
    spread: float = 1.4  # a window's size varies by this factor either way
    # Moves for each of its steps. If the first gain nothing, the window's old state is left for good.
    first_moves: float = 0.4
    further_moves: float = 1.8
    heats: tuple[float, float] = 0.17, 0.03  # at the start and the end of the budget, in mean steps
    work_a_slice: int = 2_000_000  # moves times steps in the window, about 20 ms
    slices_a_run: int = 8  # after which it hands in where it stands


SETTINGS = WindowSettings()
_NARROWING = 6  # what opening a window costs, in moves in the whole shop


class WindowSearch:
    """One worker's search. It anneals over the results of windows, so a worse one is kept now and then."""

    def __init__(self, shop: Shop, goal: Goal, control: Exchange) -> None:
        self.shop, self.control, best = shop, control, control.best()
        assert best is not None
        self.search, self.known, self.slices = TabuSearch(shop, goal, best, control.rng), best.cost, 0
        self.size = min(
            SETTINGS.most_steps, max(SETTINGS.least_steps, SETTINGS.steps_a_machine * shop.machines)
        )
        self.mean_length = float(by_step(shop, "shortest").mean())

    def step(self) -> None:
        """One slice of windows."""
        best, work, self.slices = self.control.best(), 0, self.slices + 1
        if best is not None and best.cost < self.known:
            self.known = best.cost
            self.search.restart(best)
        while work < SETTINGS.work_a_slice:
            work += self._search_a_window()
        if self.slices % SETTINGS.slices_a_run == 0:
            self.control.keep(self.search.best())

    def _search_a_window(self) -> int:
        """Returns its work."""
        search, rng, steps = self.search, self.control.rng, self.shop.steps
        size = min(steps, int(self.size * SETTINGS.spread ** rng.uniform(-1, 1)))
        # The two ends of the plan come up as often as its middle.
        first = max(0, min(steps - size, int(rng.integers(steps)) - size // 2))
        search.narrow(first, first + size)
        old, length = search.solution(), search.makespan
        search.run(int(SETTINGS.first_moves * size))
        if search.makespan == length:
            search.forget()
        search.run(int(SETTINGS.further_moves * size))
        hot, cold = SETTINGS.heats
        heat = self.mean_length * (hot + (cold - hot) * self.control.fraction())
        if search.makespan > length - heat * math.log(1 - rng.random()):
            search.return_to(old)
        elif search.makespan < length and search.cost < self.known:
            plan = search.best()
            self.known = min(self.known, plan.cost)
            self.control.offer(plan, "search")
        return int((SETTINGS.first_moves + SETTINGS.further_moves) * size**2) + _NARROWING * steps
