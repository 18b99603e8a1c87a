import numpy as np
import pytest
from harness import assert_checker_agrees, encode, random_plan, solve
from strategies import random_plant

from cpfjsp import example_path, read
from metaheuristics.tabu.population import TABU
from metaheuristics.tabu.search import TabuSearch


def plain(seed):
    rules = ("release", "min_wait", "initial_product") * (seed % 2) + ("graph", "order_links") * (
        seed % 5 < 2
    )
    instance = random_plant(seed, rules, orders=10, machines=5, products=6, steps=5, zeros=False)
    return instance if seed % 3 else instance.replace(changeovers=[])


@pytest.mark.parametrize("seed", range(40))
def test_the_graphs_makespan_is_the_evaluators(seed):
    encoding, shop, goal = encode(plain(seed))
    assert TABU.suits(shop, goal)
    start = random_plan(shop, goal, seed)
    search = TabuSearch(shop, goal, start, np.random.default_rng(seed))
    search.run(500)
    assert search.makespan == search.best().cost <= start.cost
    assert_checker_agrees(encoding, search.best())


def test_the_search_reaches_the_optimum_of_a_classic_instance():
    instance = read(example_path("classic"))
    proved = solve(instance, method="cpsat", iterations=200)
    assert proved.status == "optimal"
    assert solve(instance, method="search", iterations=100).objective == proved.objective


def test_other_rules_and_goals_are_left_to_the_annealer():
    assert not TABU.suits(*encode(plain(0), "tardiness")[1:])
    assert not TABU.suits(*encode(read(example_path("dairy")))[1:])
