"""Finds hard rules that cannot all be kept, with CP-SAT's assumptions."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from cpfjsp.cp.builder import ScheduleModel
from cpfjsp.cp.neighbourhood import whole_plant
from cpfjsp.solvers.cp_runner import run_cp_sat
from cpfjsp.solvers.infeasibility.subplant import subplant, suspects
from cpfjsp.solvers.methods.cpsat import why_too_large
from cpfjsp.solvers.session import INFEASIBLE, Worker
from metaheuristics.core.shop import (
    FORBIDDEN,
    MAKESPAN,
    NEVER,
    Ints,
    Shop,
    horizon,
    single_goal,
    steps_of,
    with_flags,
)


class Rule(NamedTuple):
    """`step` and `machine` are the plant's, or -1. A forbidden succession names one step of each family."""

    kind: Literal["earliest", "latest", "max_wait", "downtime", "forbidden"]
    step: int = -1
    machine: int = -1
    after: int = -1  # the step that `step` may not follow; -1 for the machine's initial product


def clash_among_urgent(worker: Worker, seconds: float) -> list[Rule] | None:
    """Rules that clash among the orders with hard times, or None if none were found. It suits any size."""
    shop, plan = worker.session.shop, worker.session.best
    for orders in suspects(shop, plan) if plan is not None else ():
        part = subplant(shop, orders)
        if worker.session.must_halt() or why_too_large(part, seconds):
            break
        if (rules := _GuardedModel(part, steps_of(shop, orders)).clash(worker, seconds / 2)) is not None:
            return rules
    return None


def clash_in_plant(worker: Worker, seconds: float) -> list[Rule] | None:
    shop = worker.session.shop
    if why_too_large(shop, seconds):
        return None
    return _GuardedModel(shop, np.arange(shop.steps)).clash(worker, seconds)


class _GuardedModel:
    """A model in which each hard rule holds only if its literal does. `names` maps steps to the plant's."""

    def __init__(self, shop: Shop, names: Ints) -> None:
        self.shop, self.names = shop, names.tolist()
        lawless = shop._replace(
            earliest=np.zeros_like(shop.earliest),
            latest=np.full_like(shop.latest, NEVER),
            max_wait=np.full_like(shop.max_wait, NEVER),
            changeover=np.maximum(0, shop.changeover),
        )
        goal = single_goal(MAKESPAN)
        hood = whole_plant(lawless, goal, None)
        hood.latest[:] = horizon(shop)
        self.built = ScheduleModel(with_flags(lawless), goal, hood, switchable_downtime=True)
        self.model = self.built.model
        self.guards: dict[Rule, cp_model.IntVar] = defaultdict(lambda: self.model.new_bool_var(""))
        for rule, constraint in self._constraints():
            constraint.only_enforce_if(self.guards[rule])

    def _constraints(self) -> Iterator[tuple[Rule, cp_model.Constraint]]:
        shop, model, v = self.shop, self.model, self.built.variables
        for step, name in enumerate(self.names):
            is_first = shop.previous[step] >= shop.steps
            if shop.earliest[step] > (0 if is_first else shop.earliest[step - 1]):
                yield Rule("earliest", name), model.add(v.start[step] >= int(shop.earliest[step]))
            if shop.latest[step] < NEVER:
                yield Rule("latest", name), model.add(v.end[step] <= int(shop.latest[step]))
            if shop.max_wait[step] < NEVER:
                yield (
                    Rule("max_wait", name),
                    model.add(v.start[step] <= v.end[step - 1] + int(shop.max_wait[step])),
                )
        for machine, is_down in self.built.downtime_switches.items():
            yield Rule("downtime", machine=machine), model.add_bool_and(is_down)
        for own in self.built.machines:
            table, rules = shop.changeover[shop.table[own.machine]], dict[tuple[int, int], Rule]()
            for arc in own.arcs:
                pair = shop.family[arc.node], shop.family[arc.step]
                if table[pair] == FORBIDDEN:
                    after = self.names[arc.node] if arc.node < shop.steps else -1
                    rules.setdefault(pair, Rule("forbidden", self.names[arc.step], own.machine, after))
                    yield rules[pair], model.add_bool_and(~arc.taken)

    def clash(self, worker: Worker, seconds: float) -> list[Rule] | None:
        """Rules that clash, or None if that was not proved. Each is needed, unless time ran out."""
        core = self._core(worker, list(self.guards), seconds)
        # Deadlines are tried last, since they are what a planner can most easily act on.
        for rule in sorted(core or (), key=lambda rule: rule.kind == "latest"):
            if core and rule in core and not worker.session.must_halt():
                smaller = self._core(worker, [other for other in core if other != rule], seconds / 4)
                core = core if smaller is None else smaller
        return core

    def _core(self, worker: Worker, rules: list[Rule], seconds: float) -> list[Rule] | None:
        self.model.clear_assumptions()
        self.model.add_assumptions([self.guards[rule] for rule in rules])
        outcome = run_cp_sat(self.model, worker, seconds)
        if outcome.bound != INFEASIBLE:
            return None
        return [rule for rule in rules if self.guards[rule].index in outcome.core] or rules
