"""The variables of a neighbourhood's model. Each is born with its hint, so that the hint is complete."""

from collections.abc import Iterable

import numpy as np
from ortools.sat.python import cp_model

from cpfjsp.cp.neighbourhood import Neighbourhood
from metaheuristics.core.shop import Goal, Ints, Shop

Expression = cp_model.LinearExpr | int
Literal = cp_model.LiteralT


def total(terms: Iterable[tuple[Expression, int]]) -> cp_model.LinearExpr:
    """A weighted sum, built in one call since that is several times faster than adding terms."""
    pairs = [(term, weight) for term, weight in terms if weight]
    return cp_model.LinearExpr.weighted_sum([term for term, _ in pairs], [weight for _, weight in pairs])


class Variables:
    """A start and an end for each kept step, and a literal for each machine that it may run on."""

    def __init__(self, shop: Shop, goal: Goal, hood: Neighbourhood) -> None:
        self.shop, self.goal, self.hood, self.plan = shop, goal, hood, hood.plan
        self.model = cp_model.CpModel()
        self.always = self.new_bool(True)
        self.model.add_bool_and(self.always)

        # Lists, since numpy's scalars are slow one at a time.
        self.earliest: list[int] = hood.earliest.tolist()
        self.latest: list[int] = hood.latest.tolist()
        unknown = [0] * shop.steps
        self.planned_machine: list[int] = self.plan.machine.tolist() if self.plan else unknown
        self.planned_start: list[int] = self.plan.start.tolist() if self.plan else unknown
        self.planned_end: list[int] = self.plan.end.tolist() if self.plan else unknown

        self.start: dict[int, cp_model.IntVar] = {}
        self.end: dict[int, Expression] = {}
        self.runs_on: dict[int, dict[int, cp_model.IntVar]] = {}
        self.durations: dict[int, dict[int, int]] = {}
        for step in np.flatnonzero(hood.kept).tolist():
            self._add_step(step)

    def new_int(self, low: int, high: int, hint: int) -> cp_model.IntVar:
        variable = self.model.new_int_var(low, max(low, high), "")
        if high < low:
            self.model.add_bool_or([])
        return self._hinted(variable, hint)

    def new_bool(self, hint: bool) -> cp_model.IntVar:
        return self._hinted(self.model.new_bool_var(""), hint)

    def _hinted(self, variable: cp_model.IntVar, hint: int) -> cp_model.IntVar:
        if self.plan is not None:
            self.model.add_hint(variable, int(hint))
        return variable

    def _add_step(self, step: int) -> None:
        shop, planned = self.shop, self.planned_machine[step]
        options = shop.options[shop.first_option[step] : shop.first_option[step + 1]]
        machines = options.tolist() if self.hood.free[step] else [planned]
        durations = self.durations[step] = {
            machine: int(shop.duration[step, machine]) for machine in machines
        }
        shortest, earliest, latest = min(durations.values()), self.earliest[step], self.latest[step]
        start = self.start[step] = self.new_int(earliest, latest - shortest, self.planned_start[step])

        runs_on = {m: self.new_bool(m == planned) if len(machines) > 1 else self.always for m in machines}
        self.runs_on[step] = runs_on
        if len(machines) > 1:
            self.model.add_exactly_one(runs_on.values())
        if shortest == max(durations.values()):
            self.end[step] = start + shortest
        else:
            end = self.end[step] = self.new_int(earliest + shortest, latest, self.planned_end[step])
            length = self.new_int(
                shortest, max(durations.values()), self.planned_end[step] - self.planned_start[step]
            )
            self.model.add(length == self.work(step))
            self.model.new_interval_var(start, length, end, "")

    def work(self, step: int) -> Expression:
        return total((self.runs_on[step][machine], time) for machine, time in self.durations[step].items())

    def read(self, values: Ints) -> tuple[Ints, Ints]:
        """Machines and starts by step, from the values of all variables."""
        machine, start = np.array(self.planned_machine), np.array(self.planned_start)
        for step, variable in self.start.items():
            start[step] = values[variable.index]
            machine[step] = next(m for m, literal in self.runs_on[step].items() if values[literal.index])
        return machine, start
