import numpy as np
import pytest
from harness import assert_checker_agrees, encode, new_worker, random_plan, solve
from strategies import random_plant

from cpfjsp import example_path, read
from metaheuristics.tabu.population import TABU, tabu_search
from metaheuristics.tabu.search import TabuSearch
from metaheuristics.tabu.windows import WindowSearch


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


@pytest.mark.parametrize("seed", range(40))
def test_a_window_leaves_all_other_steps_in_their_turn(seed):
    encoding, shop, goal = encode(plain(seed))
    rng = np.random.default_rng(seed)
    search = TabuSearch(shop, goal, random_plan(shop, goal, seed), rng)
    for _ in range(30):
        first = int(rng.integers(shop.steps))
        stop = int(rng.integers(first, shop.steps)) + 1
        search.narrow(first, stop)
        before, (sequence, way) = search.best(), search.solution()
        search.run(40)
        after, outside = search.best(), np.r_[:first, stop : shop.steps]
        assert search.makespan <= after.cost <= before.cost
        assert (search.solution()[0][outside] == sequence[outside]).all()
        assert (after.way[sequence[outside]] == way[sequence[outside]]).all()
        waiting = (search.graph.queue < shop.steps).sum(axis=1)
        assert (waiting == search.graph.size).all()
    assert_checker_agrees(encoding, search.best())


def test_windows_shorten_a_plan_that_is_longer_than_any_of_them():
    instance = random_plant(3, (), orders=300, machines=8, products=60, steps=8, zeros=False)
    encoding, shop, goal = encode(instance.replace(changeovers=[]))
    worker = new_worker(shop, goal)
    worker.session.best = start = random_plan(shop, goal, 1)
    search = tabu_search(shop, goal, worker)
    assert isinstance(search, WindowSearch) and shop.steps > 2 * search.size
    for _ in range(5):
        search.step()
    assert worker.best().cost < 0.8 * start.cost
    assert_checker_agrees(encoding, worker.best())


def test_the_search_reaches_the_optimum_of_a_classic_instance():
    instance = read(example_path("classic"))
    proved = solve(instance, method="cpsat", iterations=200)
    assert proved.status == "optimal"
    assert solve(instance, method="search", iterations=100).objective == proved.objective


def test_other_rules_and_goals_are_left_to_the_annealer():
    assert not TABU.suits(*encode(plain(0), "tardiness")[1:])
    assert not TABU.suits(*encode(read(example_path("dairy")))[1:])
