"""Reaches the solver's parts from an instance."""

import numpy as np

from cpfjsp.model import Objective, check
from cpfjsp.solvers.encoding.encoder import Encoding
from cpfjsp.solvers.engine import run
from cpfjsp.solvers.session import Budget, Session, Worker
from cpfjsp.solvers.task import Options
from metaheuristics.construct.first_plans import constructive_plans
from metaheuristics.core.goal import single_goal
from metaheuristics.core.graph import valid_list
from metaheuristics.core.plan import make_plan


def solve(instance, objective="makespan", method="hybrid", iterations=30, restrictions=None, **options):
    options = Options(
        **{"method": method, "time_limit": None, "iterations": iterations, "workers": 1, **options}
    )
    return run(instance, objective, options, restrictions)


def encode(instance, objective="makespan"):
    encoding = Encoding(instance)
    weights, _ = encoding.integer_weights(Objective.parse(objective).levels[0])
    return encoding, encoding.shop, single_goal(0)._replace(weights=weights)


def new_worker(shop, goal, iterations=10**6, seed=1):
    """A worker whose session holds the constructive plans."""
    session = Session(shop, goal, Budget(iterations=iterations), lambda: 0.0)
    for plan in constructive_plans(shop, goal):
        session.offer(plan, "construction")
    return Worker(session, seed)


def random_plan(shop, goal, seed):
    rng = np.random.default_rng(seed)
    sequence = np.empty(shop.steps, np.int64)
    sequence[np.argsort(rng.permutation(shop.order_of), kind="stable")] = np.arange(shop.steps)
    return make_plan(shop, goal, valid_list(shop, sequence), rng.integers(shop.first_way, shop.stop_way))


def assert_checker_agrees(encoding, plan):
    """For plants in whole numbers and goals without caps."""
    report = check(encoding.instance, encoding.schedule(plan))
    assert report.valid == (plan.violation == 0), report.faults
    if report.valid:
        assert list(dict(report.figures).values()) == plan.figures[:-1].tolist()
