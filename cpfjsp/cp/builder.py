"""Builds the CP-SAT model of a neighbourhood."""

from collections.abc import Callable

from cpfjsp.cp.base import Expression, Switches, total
from cpfjsp.cp.figures import Figures
from cpfjsp.cp.machines import MachineModel
from cpfjsp.cp.neighbourhood import Neighbourhood
from cpfjsp.cp.recipes import add_recipes
from cpfjsp.cp.resources import add_capacities, step_claims
from cpfjsp.cp.variables import Variables
from metaheuristics.core.goal import Goal
from metaheuristics.core.plan import Plan
from metaheuristics.core.rules import NEEDS, REAL_PLANTS, SHIFTS, Honours
from metaheuristics.core.shop import NONE, Ints, Shop
from metaheuristics.core.twins import Twins

CP_MODEL = Honours(REAL_PLANTS)


class Abandoned(Exception):
    """The solve ended while the model was being built."""


class ScheduleModel:
    """All constraints, the caps and a complete hint; the caller sets the objective.

    With `twins`, interchangeable batches run first in, first out, and so must the hinted plan.
    """

    def __init__(
        self,
        shop: Shop,
        goal: Goal,
        hood: Neighbourhood,
        twins: Twins | None = None,
        halted: Callable[[], bool] = lambda: False,
        switches: Switches | None = None,
    ) -> None:
        assert CP_MODEL.suits(shop, goal)
        self.shop, self.goal, self.hood = shop, goal, hood
        self.variables = v = Variables(shop, hood, switches)
        self.model = v.model
        add_recipes(v)
        if twins is not None:
            self._order_twins(twins)
        self.machines: list[MachineModel] = []
        for machine in sorted(v.guests):
            if halted():
                raise Abandoned
            if not shop.machine_detail["is_unlimited"][machine]:
                self.machines.append(MachineModel(v, machine, twins))
                self.machines[-1].add_constraints()
        claims = [claim for machine in self.machines for claim in machine.claims]
        loads = add_capacities(v, [*claims, *(step_claims(v) if shop.rules & NEEDS else ())])
        self.figures = Figures(v, self.machines, loads)
        for weights, most in zip(goal.cap_weights, goal.caps.tolist(), strict=True):
            self.model.add(self.figures.weighted(weights) <= most)

    @property
    def parameters(self) -> dict[str, object]:
        """Probing spends seconds on the holes that shifts leave in the starts, even of a tiny plant."""
        return {"cp_model_probing_level": 0} if self.shop.rules & SHIFTS else {}

    def cost(self) -> Expression:
        return self.figures.weighted(self.goal.weights)

    def machine_time(self) -> Expression:
        """Work and changeovers on all machines."""
        return total((machine.work + machine.cleaning, 1) for machine in self.machines)

    def plan(self, values: Ints) -> Plan:
        return self.hood.plan_for(self.shop, self.goal, *self.variables.read(values))

    def _order_twins(self, twins: Twins) -> None:
        for step, later in enumerate(twins.later.tolist()):
            if later != NONE:
                self.model.add(self.variables.start[step] <= self.variables.start[later])
