"""Finds hard rules that cannot all be kept, with CP-SAT's assumptions."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from cpfjsp.cp.base import Switchable
from cpfjsp.cp.builder import ScheduleModel
from cpfjsp.cp.neighbourhood import whole_plant
from cpfjsp.cp.runner import run_cp_sat
from cpfjsp.cp.size import why_too_large
from cpfjsp.solvers.infeasibility.subplant import SUBPLANTS, subplant, suspects
from cpfjsp.solvers.session import Worker
from metaheuristics.core.building import finished
from metaheuristics.core.goal import INFEASIBLE, MAKESPAN, single_goal
from metaheuristics.core.shop import (
    FORBIDDEN,
    NEVER,
    NONE,
    Ints,
    Shop,
    by_step,
    inner_arcs,
    listed_changeovers,
    steps_of,
)


class Demand(NamedTuple):
    """One case of a hard rule. Steps are the plant's, or NONE."""

    kind: Switchable | Literal["earliest", "latest", "pinned_machine", "forbidden"]
    step: int = NONE
    after: int = NONE  # the step that it follows, or may not; NONE for a machine's initial product
    subject: int = NONE  # a machine, a calendar or a resource


def conflict_among_urgent(worker: Worker, seconds: float) -> list[Demand] | None:
    """Demands that conflict among the orders with hard times, or None if none were found. For any size."""
    shop, plan, goal = worker.session.shop, worker.session.best, single_goal(MAKESPAN)
    for orders in suspects(shop, plan) if plan is not None and SUBPLANTS.suits(shop) else ():
        part = subplant(shop, orders)
        if worker.session.must_halt() or why_too_large(part, seconds):
            break
        if not whole_plant(part, goal, None).is_complete(part, goal, None):
            break
        if (demands := _GuardedModel(part, steps_of(shop, orders)).conflict(worker, seconds / 2)) is not None:
            return demands
    return None


def conflict_in_plant(worker: Worker, seconds: float) -> list[Demand] | None:
    shop = worker.session.shop
    if why_too_large(shop, seconds):
        return None
    return _GuardedModel(shop, np.arange(shop.steps)).conflict(worker, seconds)


class _GuardedModel:
    """A model in which each demand holds only if its literal does. `names` maps steps to the plant's."""

    def __init__(self, shop: Shop, names: Ints) -> None:
        self.shop, self.names = shop, names.tolist()
        self.guards: dict[Demand, cp_model.IntVar] = {}
        detail = shop.detail.copy()
        detail["latest_start"] = NEVER
        lawless = shop._replace(
            earliest=np.zeros_like(shop.earliest),
            latest=np.full_like(shop.latest, NEVER),
            first_way=by_step(shop, "first_unpinned").copy(),
            stop_way=by_step(shop, "stop_unpinned").copy(),
            detail=detail,
            changeover=np.maximum(0, shop.changeover),
        )
        lawless, goal = finished(lawless), single_goal(MAKESPAN)
        hood = whole_plant(lawless, goal, None)
        hood.earliest[:], hood.latest[:] = (
            0,
            min(shop.reach, max(shop.horizon, shop.latest[shop.latest < NEVER].max(initial=0))),
        )
        self.built = ScheduleModel(lawless, goal, hood, switches=self._switch)
        self.model = self.built.model
        for demand, constraint in (*self._times(), *self._successions()):
            constraint.only_enforce_if(self._guard(self.model, demand))

    def _guard(self, model: cp_model.CpModel, demand: Demand) -> cp_model.IntVar:
        if demand not in self.guards:
            self.guards[demand] = model.new_bool_var("")
        return self.guards[demand]

    def _switch(self, model: cp_model.CpModel, kind: Switchable, number: int) -> cp_model.IntVar:
        if kind in ("downtime", "shifts", "capacity"):
            return self._guard(model, Demand(kind, subject=number))
        target, source = self.shop.arcs["target"][number], self.shop.previous[number]
        return self._guard(model, Demand(kind, self.names[target], self.names[source]))

    def _times(self) -> Iterator[tuple[Demand, cp_model.Constraint]]:
        shop, model, v = self.shop, self.model, self.built.variables
        arcs, implied = inner_arcs(shop), np.zeros(shop.steps, np.int64)
        np.maximum.at(implied, shop.arcs["target"][arcs], shop.earliest[shop.previous[arcs]])
        for step, name in enumerate(self.names):
            if shop.earliest[step] > implied[step]:
                yield Demand("earliest", name), model.add(v.start[step] >= int(shop.earliest[step]))
            if shop.latest[step] < NEVER:
                yield Demand("latest", name), model.add(v.end[step] <= int(shop.latest[step]))
            if (latest_start := int(shop.detail["latest_start"][step])) < NEVER:
                yield Demand("latest", name), model.add(v.start[step] <= latest_start)
            ways = v.ways[step].items()
            if barred := [
                ~taken for way, taken in ways if not shop.first_way[step] <= way.number < shop.stop_way[step]
            ]:
                yield Demand("pinned_machine", name), model.add_bool_and(barred)

    def _successions(self) -> Iterator[tuple[Demand, cp_model.Constraint]]:
        shop = self.shop
        for own in self.built.machines:
            demands: dict[tuple[int, int], Demand] = {}
            for arc in own.arcs:
                pair = shop.family[arc.node], shop.family[arc.step]
                if listed_changeovers(shop, shop.table[own.machine], *pair) == FORBIDDEN:
                    after = self.names[arc.node] if arc.node < shop.steps else NONE
                    demands.setdefault(pair, Demand("forbidden", self.names[arc.step], after, own.machine))
                    yield demands[pair], self.model.add_bool_and(~arc.taken)

    def conflict(self, worker: Worker, seconds: float) -> list[Demand] | None:
        """Demands that conflict, or None if that was not proved. Each is needed, unless time ran out."""
        core = self._core(worker, list(self.guards), seconds)
        # Deadlines are tried last, since they are what a planner can most easily act on.
        for demand in sorted(core or (), key=lambda own: own.kind == "latest"):
            if core and demand in core and not worker.session.must_halt():
                smaller = self._core(worker, [other for other in core if other != demand], seconds / 4)
                core = core if smaller is None else smaller
        return core

    def _core(self, worker: Worker, demands: list[Demand], seconds: float) -> list[Demand] | None:
        self.model.clear_assumptions()
        self.model.add_assumptions([self.guards[demand] for demand in demands])
        outcome = run_cp_sat(self.model, worker, seconds, parameters=self.built.parameters)
        if outcome.bound != INFEASIBLE:
            return None
        return [demand for demand in demands if self.guards[demand].index in outcome.core] or demands
