"""Builds the CP-SAT model of a neighbourhood."""

from collections.abc import Callable, Mapping

import numpy as np

from cpfjsp.cp.figures import Figures
from cpfjsp.cp.machines import MachineModel
from cpfjsp.cp.neighbourhood import Neighbourhood
from cpfjsp.cp.variables import Expression, Literal, Variables, total
from metaheuristics.core.plan import Plan
from metaheuristics.core.shop import INELIGIBLE, NEVER, Goal, Ints, Shop
from metaheuristics.core.twins import NONE, Twins


class Abandoned(Exception):
    """The solve ended while the model was being built."""


class ScheduleModel:
    """All constraints, the caps and a complete hint; the caller sets the objective.

    With `twins`, interchangeable batches run first in, first out, and so must the hinted plan.
    With `switchable_downtime`, a machine is only ever down if its literal in `downtime_switches` is true.
    """

    def __init__(
        self,
        shop: Shop,
        goal: Goal,
        hood: Neighbourhood,
        twins: Twins | None = None,
        halted: Callable[[], bool] = lambda: False,
        switchable_downtime: bool = False,
    ) -> None:
        self.shop, self.goal, self.hood = shop, goal, hood
        self.variables = Variables(shop, goal, hood)
        self.model = self.variables.model
        self._add_orders()
        if twins is not None:
            self._order_twins(twins)
        self.downtime_switches: Mapping[int, Literal] = {
            machine: self.variables.new_bool(True)
            for machine in np.flatnonzero(np.diff(shop.first_downtime)).tolist()
            if switchable_downtime
        }
        self.machines: list[MachineModel] = []
        for machine in range(shop.machines):
            if halted():
                raise Abandoned
            when_down = [self.downtime_switches[machine]] if machine in self.downtime_switches else []
            self.machines.append(MachineModel(self.variables, machine, twins, when_down))
        self.figures = Figures(self.variables, self.machines)
        for weights, most in zip(goal.cap_weights, goal.caps.tolist(), strict=True):
            self.model.add(self.figures.weighted(weights) <= most)

    def cost(self) -> Expression:
        return self.figures.weighted(self.goal.weights)

    def machine_time(self) -> Expression:
        """Work and changeovers on all machines."""
        return total((machine.work + machine.cleaning, 1) for machine in self.machines if machine.items)

    def plan(self, values: Ints) -> Plan:
        return self.hood.plan_for(self.shop, self.goal, *self.variables.read(values))

    def _add_orders(self) -> None:
        v, shop = self.variables, self.shop
        for step, start in v.start.items():
            if (previous := int(shop.previous[step])) in v.end:
                self.model.add(start >= v.end[previous] + int(shop.min_wait[step]))
                if shop.max_wait[step] < NEVER:
                    self.model.add(start <= v.end[previous] + int(shop.max_wait[step]))
        for source, target, length in self.hood.links:
            self.model.add(v.start[target] >= v.end[source] + length)

    def _order_twins(self, twins: Twins) -> None:
        for step, later in enumerate(twins.later.tolist()):
            if later != NONE:
                self.model.add(self.variables.start[step] <= self.variables.start[later])


def model_size(shop: Shop) -> int:
    """About how many literals the whole plant's model has: one a machine choice and one a succession."""
    guests = (shop.duration != INELIGIBLE).sum(axis=0)
    return int(guests.sum() + (guests[shop.table != 0] ** 2).sum())
