"""PyJobShop as the peer: an instance in its terms, and its solution in ours.

The peer's time limit covers only its solver, so building its model is free time that the product lacks.
"""

import math
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, permutations
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import cpfjsp
from benchmarks.measure import Outcome, Run, isolated, verified
from cpfjsp.model import Instance, Objective, Schedule, ScheduledStep
from cpfjsp.model.rules import later_rules
from cpfjsp.model.ticks import Option, Plant, Task, plant_of

PEER = "pyjobshop"
PEER_WORKERS = (2, 8)
# Its model outgrows the memory soon where steps have changeovers or a choice of machines.
MOST_STEPS, MOST_FIXED_STEPS = 1000, 10_000

_FAR = 10**9  # a due time that is never missed, and a changeover that never pays
_STATUSES = {"Optimal": "optimal", "Feasible": "feasible", "Infeasible": "infeasible"}
_WEIGHTS = {
    "makespan": "weight_makespan",
    "tardiness": "weight_total_tardiness",
    "tardy_orders": "weight_tardy_jobs",
    "flow_time": "weight_total_flow_time",
    "changeover": "weight_total_setup_time",
}

_MODELLED = {
    *("name", "speed", "per_unit", "quantity", "resolution", "due_time", "timezone", "from_step"),
    *("resources", "needs", "ways", "after", "holds"),
}


class _Step(NamedTuple):
    order: str
    task: Task
    theirs: Any


def run_peer(run: Run, checker: Path | None = None, workers: Sequence[int] = PEER_WORKERS) -> Outcome:
    """The peer's best outcome over the numbers of `workers`, each in a process of its own."""
    if reason := beyond_the_peer(cpfjsp.read(run.path), run.objective):
        return Outcome("skipped", remark=reason)
    outcomes = []
    for count in workers:
        outcome = verified(run, isolated(solve_with_peer, replace(run, workers=count)), checker)
        outcomes.append(replace(outcome, remark=f"{count} workers {outcome.remark}".strip()))
        if outcome.status == "optimal":
            break
    return min(outcomes, key=_rank)


def _rank(outcome: Outcome) -> tuple[float, bool, float]:
    value = math.inf if outcome.objective is None else outcome.objective
    return value, outcome.status not in ("optimal", "infeasible"), outcome.seconds or math.inf


def beyond_the_peer(instance: Instance, objective: str) -> str | None:
    """Why the peer's model would not be the same problem, if it would not."""
    plant = plant_of(instance)
    steps = [task for tasks in plant.tasks.values() for task in tasks]
    is_fixed = not instance.changeovers and all(len(task.options) == 1 for task in steps)
    if len(steps) > (most := MOST_FIXED_STEPS if is_fixed else MOST_STEPS):
        return f"more than {most:,} steps"
    if str(Objective.parse(objective)) not in _WEIGHTS:
        return f"the peer has no objective {objective}"
    if others := [
        rule for rule, is_used in later_rules(instance).items() if is_used and rule not in _MODELLED
    ]:
        return f"not modelled for the peer: {', '.join(others)}"
    if instance.changeovers and instance.downtime:
        return "the peer has no changeovers around downtime"
    if any(isinstance(order.weight, float) for order in instance.orders):
        return "the peer takes whole weights only"
    for tasks in plant.tasks.values():
        followers = Counter(number for task in tasks for number in task.after)
        for task in (task for task in tasks if task.step.holds and followers[task.number]):
            has_waits = task.min_wait or task.max_wait is not None
            if has_waits or followers[task.number] > 1 or any(option.needs for option in task.options):
                return "the peer holds a batch only for one next step, without waits or needs"
    return None


def solve_with_peer(run: Run) -> Outcome:
    import pyjobshop
    from ortools.sat.python import cp_model

    found_at: list[float] = []

    class Stopwatch(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            found_at.append(time.monotonic())

    plant, cp_solve = plant_of(cpfjsp.read(run.path)), cp_model.CpSolver.solve
    objective, in_units = str(Objective.parse(run.objective)), plant.grid.time
    began, model = time.monotonic(), pyjobshop.Model()
    steps, modes = _describe(model, plant, objective)
    # The peer takes no callback, and only one can tell when the first schedule came.
    with mock.patch.object(cp_model.CpSolver, "solve", lambda cp, built: cp_solve(cp, built, Stopwatch())):
        result = model.solve("ortools", run.time_limit, False, run.workers, random_seed=run.seed)
    outcome = Outcome(_STATUSES.get(result.status.value, "unknown"), seconds=time.monotonic() - began)
    if not math.isfinite(result.objective):
        return outcome
    rows = (
        ScheduledStep(
            order=step.order,
            step=step.task.number,
            machine=modes[placed.mode].machine,
            start=in_units(placed.start),
            end=in_units(placed.start + modes[placed.mode].length),  # the peer's end includes a held stay
            needs=modes[placed.mode].needs,
        )
        for step, placed in zip(steps, result.best.tasks[: len(steps)], strict=True)
    )
    bound = round(result.lower_bound)
    return replace(
        outcome,
        lower_bound=bound if objective == "tardy_orders" else in_units(bound),
        first_seconds=found_at[0] - began if found_at else None,
        schedule=Schedule(steps=tuple(rows)),
    )


def _describe(model: Any, plant: Plant, objective: str) -> tuple[list[_Step], list[Option]]:
    """The steps and their ways, in the order of the peer's tasks and modes."""
    resources = {name: model.add_machine(plant.calendar(name).downtime) for name in plant.machines}
    for name, capacity in plant.capacity.items():
        resources[name] = model.add_renewable(capacity, plant.calendar(name).downtime)
    steps, modes = _add_orders(model, plant, objective), []
    for step in steps:
        for option in step.task.options:
            used = {option.machine: 0, **dict(option.needs)}
            model.add_mode(step.theirs, [resources[name] for name in used], option.length, [*used.values()])
            modes.append(option)
    by_order = {order: list(own) for order, own in groupby(steps, lambda step: step.order)}
    for new in steps:
        for order in (new.order, *plant.orders[new.order].after):
            for old in by_order[order]:
                _add_precedence(model, plant, old, new)
    if plant.instance.changeovers:
        _add_changeovers(model, plant, steps, resources)
    model.set_objective(**{_WEIGHTS[objective]: 1})
    return steps, modes


def _add_changeovers(model: Any, plant: Plant, steps: list[_Step], resources: dict[str, Any]) -> None:
    for old, new in permutations(steps, 2):
        shared = {option.machine for option in old.task.options}
        for machine, option in {
            own.machine: own for own in new.task.options if own.machine in shared
        }.items():
            if (needed := plant.changeover(old.task, new.task, option)) != 0:
                model.add_setup_time(resources[machine], old.theirs, new.theirs, needed or _FAR)
    # An initial product is a task of no length at time 0.
    for name in (name for name, machine in plant.machines.items() if machine.initial_product):
        initial = model.add_task(latest_end=0)
        model.add_mode(initial, resources[name], 0)
        for new in steps:
            for option in (own for own in new.task.options if own.machine == name):
                if (needed := plant.changeover(None, new.task, option)) != 0:
                    model.add_setup_time(resources[name], initial, new.theirs, needed or _FAR)


def _add_orders(model: Any, plant: Plant, objective: str) -> list[_Step]:
    steps = []
    for order in plant.instance.orders:
        due, deadline, tasks = plant.due(order), plant.deadline(order), plant.tasks[order.name]
        job = model.add_job(
            weight=order.weight if objective == "tardiness" else 1,  # the peer weights every figure
            release_date=plant.release(order),
            due_date=_FAR if due is None else due,
            **({} if deadline is None else {"deadline": deadline}),
        )
        followed = {number for task in tasks for number in task.after}
        for task in tasks:
            stays = task.step.holds and task.number in followed
            steps.append(_Step(order.name, task, model.add_task(job, allow_idle=stays)))
    return steps


def _add_precedence(model: Any, plant: Plant, old: _Step, new: _Step) -> None:
    if old.order in plant.orders[new.order].after:
        model.add_end_before_start(old.theirs, new.theirs)
    if old.order != new.order or old.task.number not in new.task.after:
        return
    if old.task.step.holds:
        model.add_end_at_start(old.theirs, new.theirs)
        return
    model.add_end_before_start(old.theirs, new.theirs, old.task.min_wait)
    if old.task.max_wait is not None:
        model.add_start_before_end(new.theirs, old.theirs, -old.task.max_wait)
