"""Destroy and repair: free some steps of a plan, and let CP-SAT place them again."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from cpfjsp.cp.around import MOST_TIMED_STEPS, around, uses_paths
from cpfjsp.cp.builder import ScheduleModel
from cpfjsp.cp.runner import NO_PRESOLVE, run_cp_sat
from cpfjsp.solvers.session import Worker
from metaheuristics.core.goal import MAKESPAN, Goal
from metaheuristics.core.plan import Plan
from metaheuristics.core.roulette import Roulette
from metaheuristics.core.shop import Ints, Shop, locked_steps
from metaheuristics.core.twins import find_twins, first_in_first_out
from metaheuristics.destroy.operators import standard_operators
from metaheuristics.papers import PAPERS
from metaheuristics.papers.operators import OPERATORS
from metaheuristics.views.lots import Lots
from metaheuristics.views.window import WINDOWS, Window, window_around


@dataclass(frozen=True)
class RepairSettings:
    """Set by benchmark."""

    seconds: float = 0.06  # for CP-SAT; longer allows larger sizes, and fewer repairs
    first_size: int = 8  # freed steps, as are the next two
    least_size: int = 4
    most_size: int = 150
    # These aim at the size that CP-SAT just closes in its time, two times in three.
    growth: float = 1.08
    shrinkage: float = 0.86
    tidiness: float = 0.2  # what an operator earns by saving machine time alone, against a gain of 1
    window_steps: int = 200
    most_path_cells: int = 2_000_000  # steps x machines; a larger shop is repaired in windows


SETTINGS = RepairSettings()
# Presolve takes longer than the search on models of this size, and so does the study of their precedences.
_LIGHT = NO_PRESOLVE | {
    "auto_detect_greater_than_at_least_one_of": False,
    "transitive_precedences_work_limit": 0,
}
_EXACT_IN_FLOATS = 2**53


class Repairer:
    """One worker's large-neighbourhood search. It goes on from the best plan, across equally good ones.

    With `lots` it frees and places whole lots, which lets a small model move a campaign.
    """

    def __init__(self, worker: Worker, lots: Lots | None = None, origin: Plan | None = None) -> None:
        self.worker, self.session, self.lots = worker, worker.session, lots
        shop, goal = self.shop, self.goal = (lots or self.session).shop, self.session.goal
        self.operators = standard_operators(shop, goal)
        if PAPERS.suits(shop, goal):
            self.operators |= {name: make(shop, goal) for name, make in OPERATORS.items()}
        self.roulette = Roulette(dict.fromkeys(self.operators, 1))
        self.sizes: dict[str, float] = defaultdict(lambda: SETTINGS.first_size)
        self.twins, self.locked = find_twins(shop, goal), locked_steps(shop)
        fits = (
            shop.steps * shop.machines <= SETTINGS.most_path_cells
            if uses_paths(shop, goal)
            else shop.steps <= MOST_TIMED_STEPS
        )
        self.in_windows = not fits and WINDOWS.suits(shop, goal)
        self.current = origin and self._viewed(origin)
        self.stalled = 0  # repairs since the last gain

    def step(self) -> None:
        """One repair. The session must have a valid plan."""
        session, name, began = self.session, self.roulette.spin(), self.session.clock()
        plan = self._start()
        elite = [] if self.lots else session.elite
        freed = self.operators[name](plan, elite, round(self.sizes[name]), self.worker.rng)
        freed = freed[~self.locked[freed]]
        repaired, complete = self._repair(plan, freed) if len(freed) and not plan.violation else (plan, True)
        repaired = self.current = self._tidy(repaired) if repaired.rank <= plan.rank else plan
        gain = self._hand_in(name) if repaired.cost < plan.cost else 0
        self.stalled = 0 if repaired.cost < plan.cost else self.stalled + 1

        size = self.sizes[name] * (SETTINGS.growth if complete else SETTINGS.shrinkage)
        self.sizes[name] = max(SETTINGS.least_size, min(size, SETTINGS.most_size, self.shop.steps))
        seconds, tidied = session.clock() - began, _machine_time(repaired) < _machine_time(plan)
        effort = seconds if session.budget.iterations is None else 1
        self.roulette.reward(name, plan.cost - repaired.cost + SETTINGS.tidiness * tidied, effort)
        session.tally(name, gain, seconds, len(freed))

    def reached(self) -> Plan | None:
        """Where the search stands, in single batches."""
        return self.lots.refine(self.current) if self.lots and self.current else self.current

    def _start(self) -> Plan:
        best, current = self.session.valid_best, self.current
        assert best is not None
        if current is not None and current.rank <= best.rank:
            return current
        best = self._viewed(best)
        return best if current is None or best.rank < current.rank else current

    def _viewed(self, plan: Plan) -> Plan:
        return self._tidy(self.lots.coarsen(plan) if self.lots else plan)

    def _tidy(self, plan: Plan) -> Plan:
        return first_in_first_out(self.shop, self.goal, self.twins, plan)

    def _hand_in(self, operator: str) -> int:
        """Returns by how much the session's best plan improved."""
        best, plan = self.session.best, self.reached()
        assert best is not None and plan is not None
        return best.cost - plan.cost if self.worker.offer(plan, f"repair: {operator}") else 0

    def _repair(self, plan: Plan, freed: Ints) -> tuple[Plan, bool]:
        """Returns a plan, and whether it is the best of its neighbourhood."""
        if not self.in_windows:
            return self._solve(self.shop, self.goal, plan, freed)
        earlier, steps = window_around(self.shop, plan, freed[0], SETTINGS.window_steps)
        window = Window(self.shop, self.goal, plan, earlier, steps)
        if (part := window.coarsen(plan)).violation:
            return plan, True
        part, complete = self._solve(
            window.shop, window.goal, part, np.flatnonzero(np.isin(window.steps, freed))
        )
        return window.refine(part), complete

    def _solve(self, shop: Shop, goal: Goal, plan: Plan, freed: Ints) -> tuple[Plan, bool]:
        built = ScheduleModel(shop, goal, around(shop, goal, plan, freed))
        cost, busy = built.cost(), _machine_time(plan)
        built.model.add(cost <= plan.cost)
        # Most repairs cannot shorten the makespan at once, but time saved on any machine helps a later one.
        scale = int((plan.end - plan.start + plan.cleaning)[freed].sum()) + 1
        if goal.weights[MAKESPAN] and scale * plan.cost + busy < _EXACT_IN_FLOATS:
            built.model.minimize(scale * cost + built.machine_time())
        else:
            built.model.minimize(cost)
        # The linear relaxation only pays where a few variables stand for much of the plant.
        parameters = _LIGHT if uses_paths(shop, goal) else {**_LIGHT, "linearization_level": 0}
        outcome = run_cp_sat(built.model, self.worker, SETTINGS.seconds, parameters=parameters)
        return plan if outcome.values is None else built.plan(outcome.values), outcome.complete


def _machine_time(plan: Plan) -> int:
    return int((plan.end - plan.start + plan.cleaning).sum())
