"""A breakdown in dsm19, the DSM plants' bottleneck, and the explanation of a large schedule."""

import statistics
import time
from collections import defaultdict

import cpfjsp
from benchmarks.bench import Bench, BenchmarkError, Table, number, step_count
from cpfjsp.analysis.explain.explanation import explain_valid
from cpfjsp.analysis.replan.steadiness import usual_move_cost
from cpfjsp.changes import TakeDown
from cpfjsp.model.words import duration

# Mean gain in makespan over dsm00 to dsm12, by his MILP and his annealing (Bak 2022, figures 19 to 21).
BAK = {"preparation": ("0%", "4%"), "filtering": ("-1%", "2%"), "reception": ("20%", "16%")}
BAK_PLANTS = 13
STUDY_SECONDS = 10
REPLAN_SECONDS = 4.5
BREAKDOWN_LENGTH = 20


def breakdown(bench: Bench) -> Table:
    """Halfway through the schedule, one machine of each stage in turn breaks down in the middle of a step.

    A replan must be valid and leave the past alone, and a second one must move nothing unless it gains.
    """
    plant, limit = bench.read("dsm/dsm19"), REPLAN_SECONDS * bench.scale
    first = cpfjsp.solve(plant, time_limit=STUDY_SECONDS * bench.scale)
    half, rows = first.objective / 2, first.schedule.steps
    yield "stage", "started steps kept", "moved", "makespan before", "after", "bound", "seconds"
    for stage in BAK:
        own = (row for row in rows if row.machine in plant.machines_in(stage) and row.end > row.start + 1)
        cut = min(own, key=lambda row: abs(row.start - half))
        now = cut.start + 1
        change = TakeDown(machine=cut.machine, start=now, end=now + BREAKDOWN_LENGTH)
        began = time.perf_counter()
        new = cpfjsp.replan(plant, first, now, changes=[change], time_limit=limit)
        taken, result = time.perf_counter() - began, new.result
        past = {row for row in result.schedule.steps if row.start < now}
        if past != {row for row in rows if row.start < now} - {cut}:
            raise BenchmarkError(f"{stage}: the replan changed the past")
        if faults := cpfjsp.check(new.instance, result.schedule).faults:
            raise BenchmarkError(f"{stage}: {faults[0]}")
        again = cpfjsp.replan(new.instance, new, now, time_limit=limit)
        if again.moved and again.result.objective >= result.objective:
            raise BenchmarkError(f"{stage}: a second replan moved steps for no gain")
        makespans = first.objective, result.objective, result.lower_bound
        yield stage, new.kept, len(new.moved), *makespans, f"{taken:.2f}"


def steady(bench: Bench) -> Table:
    """A schedule that leaves room for small gains meets a breakdown a quarter of the way in."""
    yield "plant", "a move must gain", "steps ahead", "moved", "tardiness", "makespan"
    goal = "tardiness,makespan"
    for name in ("workshop", "gearbox-shop", "enzyme-plant"):
        plant = cpfjsp.read(cpfjsp.example_path(name))
        first = cpfjsp.solve(plant, goal, time_limit=REPLAN_SECONDS * bench.scale)
        rows = sorted(first.schedule.steps, key=lambda row: row.start)
        cut, usual = rows[len(rows) // 4], usual_move_cost(plant, first.schedule)
        change = TakeDown(machine=cut.machine, start=cut.start, end=cut.start + 10 * usual)
        for cost in (0, usual):
            settings = {"move_cost": cost, "time_limit": STUDY_SECONDS * bench.scale}
            new = cpfjsp.replan(plant, first, cut.start, goal, changes=[change], **settings)
            figures = (duration(plant, getattr(new.result.figures, own)) for own in goal.split(","))
            yield name, duration(plant, cost), len(rows) - new.kept, len(new.moved), *figures


def bottleneck(bench: Bench) -> Table:
    shares, named = defaultdict(list), []
    for at in range(BAK_PLANTS):
        study = cpfjsp.bottleneck(bench.read(f"dsm/dsm{at:02}"), time_limit=STUDY_SECONDS * bench.scale)
        named.append(study.bottleneck)
        for gain in study.stages:
            shares[gain.stage].append(gain.share or 0)
    yield "", *BAK
    yield "cpfjsp", *(f"{statistics.mean(shares[stage]):.1%}" for stage in BAK)
    yield "cpfjsp names it the bottleneck", *(f"{named.count(stage)} of {BAK_PLANTS}" for stage in BAK)
    for at, method in enumerate(("MILP", "annealing")):
        yield f"Bak, {method}", *(figures[at] for figures in BAK.values())


def explain(bench: Bench) -> Table:
    """As `solve` does them: the explanation builds on what the check has worked out."""
    yield "plant", "steps", "checked in, s", "explained in, s"
    for name in ("huge", "large-machine-shop", "large-vessels"):
        plant = bench.read(name)
        if (found := cpfjsp.solve(plant, time_limit=1).schedule) is None:
            raise BenchmarkError(f"{name}: no schedule to explain")
        schedule, seconds = found.model_copy(), []  # of a copy, nothing is remembered
        for work in (cpfjsp.check, explain_valid):
            began = time.perf_counter()
            work(plant, schedule)
            seconds.append(f"{time.perf_counter() - began:.2f}")
        yield name, number(step_count(plant)), *seconds
