"""What each part of the hybrid adds, and how speed, memory and punctuality go with size."""

import tempfile
import time
from pathlib import Path

import numpy as np

import cpfjsp
from benchmarks.measure import Outcome, Run, run_product
from benchmarks.targets import Setup, Table, shown
from cpfjsp.generator import generate
from cpfjsp.solvers.encoding.encoder import Encoding
from cpfjsp.solvers.methods.table import METHODS
from metaheuristics.annealing.annealer import Annealer
from metaheuristics.construct.by_orders import constructive_plans
from metaheuristics.core.shop import MAKESPAN, has_changeovers, single_goal
from metaheuristics.core.twins import find_twins
from metaheuristics.tabu.search import TabuSearch

_ABLATED = (
    ("dsm/dsm19", "makespan"),
    ("dsm/dsm19", "tardiness"),
    ("plants/medium", "makespan"),
    ("plants/waits", "makespan"),
    ("plants/waits", "tardiness"),
    ("brandimarte/mk10.fjs", "makespan"),
)


def _solved(setup: Setup, run: Run) -> Outcome:
    outcome = run_product(run, setup.checker)
    if outcome.objective is None:
        raise SystemExit(f"{run.path.name}: {outcome.status}. {outcome.remark}")
    return outcome


def ablation(setup: Setup) -> Table:
    """Objective and bound after 10 s."""
    parts = ("search", "repair", "bound")
    yield "instance", "objective", "all parts", *(f"no {part}" for part in parts)
    for name, objective in _ABLATED:
        runs = (
            Run(setup.data / name, objective, time_limit=10 * setup.scale, parameters=parameters)
            for parameters in ({}, *({part: False} for part in parts))
        )
        outcomes = [_solved(setup, run) for run in runs]
        yield (
            name.removesuffix(".fjs"),
            objective,
            *(f"{got.objective} ({got.lower_bound})" for got in outcomes),
        )


def repair(setup: Setup) -> Table:
    yield "instance", "constructive", "`lns`, 30 s", "gain"
    for row in setup.rows(["dsm/dsm19", "plants/large"], "makespan", 30, methods=["lns"]):
        first = min(point.objective for point in row.outcome.history if point.source == "construction")
        yield row.name, f"{first:,}", shown(row), f"{1 - row.outcome.objective / first:.1%}"


def scaling(setup: Setup) -> Table:
    """Generated plants of 20 products and 4 stages of 4 machines, solved for 5 s."""
    yield "orders", "rules", "steps", "first schedule, s", "peak MB", "makespan", "bound"
    usual = ("changeovers", "due")
    for orders, rules in ((500, usual), (1500, usual), (5000, usual), (500, ("all",)), (5000, ("all",))):
        with tempfile.TemporaryDirectory() as folder:
            plant, path = generate(orders, 20, 4, 4, rules), Path(folder, "plant.json")
            cpfjsp.write(plant, path)
            got = _solved(setup._replace(checker=None), Run(path, time_limit=5 * setup.scale))
        facts = (
            f"{got.first_seconds:.2f}",
            f"{got.peak_mb:.0f}",
            f"{got.objective:,}",
            f"{got.lower_bound:,}",
        )
        yield f"{orders:,}", ", ".join(rules), f"{len(got.schedule.steps):,}", *facts


def punctuality(setup: Setup) -> Table:
    """Every method on the 500-order plant, with a limit of 3 s."""
    rows = setup._replace(seeds=1).rows(["plants/large"], "makespan", 3, methods=list(METHODS))
    yield "method", "returned after, s", "makespan"
    for row in rows:
        yield f"`{row.run.method}`", f"{row.outcome.seconds:.1f}", shown(row)


def speed(setup: Setup) -> Table:
    """On one core. Annealing is timed while it cools from a heat of 0.3."""
    yield "instance", "steps", "search", "moves a second"
    for name in ("dsm/dsm04", "dsm/dsm19", "plants/large", "plants/waits", "brandimarte/mk10.fjs"):
        shop, goal = Encoding(cpfjsp.read(setup.data / name)).shop, single_goal(MAKESPAN)
        plan, rng = min(constructive_plans(shop, goal), key=lambda plan: plan.rank), np.random.default_rng(1)
        is_classic, moves = not has_changeovers(shop), max(100, int(20_000 * setup.scale))
        tabu = TabuSearch(shop, goal, plan, rng) if is_classic else None
        annealer, seconds = Annealer(shop, goal, find_twins(shop, goal), plan, rng), []
        for heat in np.geomspace(0.3, 0.03, 11):
            began = time.perf_counter()
            tabu.run(moves) if tabu else annealer.run(moves, heat)
            seconds.append(time.perf_counter() - began)
        rate = 10 * moves / sum(seconds[1:])  # the first call loads the kernels
        kind = "tabu" if is_classic else "annealing"
        yield name.removesuffix(".fjs"), f"{shop.steps:,}", kind, f"{round(rate, -3):,.0f}"
