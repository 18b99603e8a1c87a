"""What each part of the hybrid adds, and how many moves its searches make."""

import time
from functools import partial

import numpy as np

from benchmarks.bench import Bench, Table, bound, constructed, label, middle, number, shown, value
from cpfjsp.model import Instance, Shift
from cpfjsp.model.parts import WEEKDAYS
from cpfjsp.solvers.encoding.encoder import Encoding
from cpfjsp.solvers.methods.table import METHODS
from metaheuristics.annealing.annealer import Annealer
from metaheuristics.construct.first_plans import constructive_plans
from metaheuristics.core.goal import MAKESPAN, single_goal
from metaheuristics.core.rules import CHANGEOVERS
from metaheuristics.core.twins import find_twins
from metaheuristics.tabu.search import TabuSearch

_ABLATED = (
    ("dsm/dsm19", "tardiness"),
    ("medium", "makespan"),
    ("brandimarte/mk10.fjs", "makespan"),
    ("blocking/la21", "makespan"),
)
# One of each set.
_SAMPLE = (
    *((name, "makespan") for name in ("hybrid-flow/hf961", "flow-setups/fs391.fjs")),
    ("weighted-tardiness/wt_sds_71", "tardiness"),
    *((name, "makespan") for name in ("parallel/I_150_15_S_1-99_1.fjs", "jobshop/dmu76.txt", "no-wait/la31")),
    ("jobshop/tai_100_100_1.txt", "makespan"),
    ("dsm/dsm12", "tardiness"),
    *((name, "makespan") for name in ("brandimarte/mk10.fjs", "medium", "operators/la21-7")),
    *((name, "makespan") for name in ("assembly/DAFJS27", "workers/Fattahi20", "blocking/la21")),
    ("machine-shop", "tardiness"),
    ("vessels", "makespan"),
)
_SECONDS, _SAMPLE_SECONDS = 10, 5
_TWO_SHIFTS = Shift(days=WEEKDAYS[:5], start="06:00", end="22:00")
# For the plant `large`: the minutes for each of its time units, and the weeks until its orders are released.
_SPANS = {"two weeks": (4, 0), "two weeks after two years": (4, 104), "two years of long steps": (200, 0)}
_WEEK = 7 * 24 * 60
_MOVES = 20_000
_HEATS = np.geomspace(0.3, 0.03, 11)


def ablation(bench: Bench) -> Table:
    parts = ("search", "repair", "bound")
    yield "instance", "objective", "all parts", *(f"no {part}" for part in parts)
    for name, objective in _ABLATED:
        settings = ({}, *({part: False} for part in parts))
        runs = [bench.rows(name, objective, _SECONDS, parameters=parameters) for parameters in settings]
        yield (
            name.removesuffix(".fjs"),
            objective,
            *(f"{shown(rows)} ({number(bound(rows))})" for rows in runs),
        )


def rivals(bench: Bench) -> Table:
    """The other methods run with one seed."""
    yield "instance", "`hybrid`", "without repair", "pairs won, lost", "best other method"
    for name, objective in _SAMPLE:
        run = partial(bench.rows, name, objective, _SAMPLE_SECONDS)
        whole, without = run(), run(parameters={"repair": False})
        leads = [value(other) - value(own) for own in whole for other in without]
        pairs = f"{sum(lead > 0 for lead in leads)}, {sum(lead < 0 for lead in leads)}"
        rival = min(run(methods=[own for own in METHODS if own != "hybrid"], seeds=[1]), key=value)
        medians = (shown([middle(rows)]) for rows in (whole, without))
        yield label(name), *medians, pairs, f"{shown([rival])} (`{rival.run.method}`)"


def repair(bench: Bench) -> Table:
    yield "instance", "constructive", "`lns`", "`cpsat`"
    for name in ("dsm/dsm19", "large", "no-wait/la21", "blocking/la21"):
        repaired, exact = (bench.rows(name, "makespan", _SECONDS, methods=[own]) for own in ("lns", "cpsat"))
        yield name, constructed(repaired), shown(repaired), shown(exact)


def speed(bench: Bench) -> Table:
    plants = {label(name): bench.read(name) for name in ("brandimarte/mk10.fjs", "dsm/dsm19", "large")}
    plants |= {
        f"large, two shifts, {name}": in_shifts(plants["large"], *span) for name, span in _SPANS.items()
    }
    plants |= {name: bench.read(name) for name in ("medium-limits", "machine-shop", "vessels")}
    yield "instance", "steps", "search", "moves a second"
    for name, plant in plants.items():
        yield name, *_moves_a_second(plant, max(100, int(_MOVES * bench.scale)))


def in_shifts(plant: Instance, minutes: int, weeks: int = 0) -> Instance:
    """A plain flow line under two shifts on weekdays, with so many `minutes` for each unit of its times."""
    tables = plant.model_dump()
    for row in (
        *tables["changeovers"],
        *(step for product in tables["products"] for step in product["steps"]),
    ):
        row["duration"] *= minutes
    for order in tables["orders"]:
        order["release"] = weeks * _WEEK
    return Instance(**tables | {"shifts": [_TWO_SHIFTS], "start": "2027-03-01T06:00", "time_unit": "minute"})


def _moves_a_second(plant: Instance, moves: int) -> tuple[str, str, str]:
    """On one core. Annealing is timed while it cools."""
    shop, goal = Encoding(plant).shop, single_goal(MAKESPAN)
    plan, rng = min(constructive_plans(shop, goal), key=lambda plan: plan.rank), np.random.default_rng(1)
    tabu = None if shop.rules & CHANGEOVERS else TabuSearch(shop, goal, plan, rng)
    annealer, seconds = Annealer(shop, goal, find_twins(shop, goal), plan, rng), []
    for heat in _HEATS:
        began = time.process_time()
        tabu.run(moves) if tabu else annealer.run(moves, heat)
        seconds.append(time.process_time() - began)
    timed = seconds[1:]  # the first call loads the kernels
    return (
        number(shop.steps),
        "tabu" if tabu else "annealing",
        number(round(len(timed) * moves / sum(timed), -2)),
    )
