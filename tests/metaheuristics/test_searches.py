"""The dispatcher, the search of its priorities, the unstaffed view and the reinsertion of orders."""

import numpy as np
import pytest
from harness import assert_checker_agrees, encode, new_worker, solve
from strategies import random_plant, some_rules

from cpfjsp import Instance, Machine, Order, Product, Resource, Step
from metaheuristics.construct.by_orders import plans_by_orders
from metaheuristics.construct.dispatcher import Dispatcher, Policy, slopes
from metaheuristics.construct.priorities import PrioritySearch
from metaheuristics.reinsertion.search import BEST, Reinsertion, gains_by_reinsertion
from metaheuristics.views.unstaffed import Unstaffed, gains_by_tabu


def job_shop(seed, orders, machines, resources=(), **rules):
    rng = np.random.default_rng(seed)
    routes = [
        [Step(durations={f"M{at}": int(rng.integers(1, 20))}, **rules) for at in rng.permutation(machines)]
        for _ in range(orders)
    ]
    return Instance(
        machines=[Machine(name=f"M{at}") for at in range(machines)],
        products=[Product(name=f"J{at}", steps=route) for at, route in enumerate(routes)],
        orders=[Order(name=f"J{at}", product=f"J{at}") for at in range(orders)],
        resources=resources,
    )


def test_the_dispatcher_places_every_step_under_any_rules_and_policy():
    for seed in range(120):
        encoding, shop, goal = encode(random_plant(seed, some_rules(seed), orders=8, machines=4, steps=4))
        rng = np.random.default_rng(seed)
        plan = Dispatcher(shop, goal).plan(
            rng.random(shop.steps) * 20, Policy(1 + seed % 40, *rng.random(4) * 5)
        )
        assert sorted(plan.sequence) == list(range(shop.steps))
        assert_checker_agrees(encoding, plan)


def test_the_dispatcher_fills_the_gaps_that_whole_orders_leave():
    _, shop, goal = encode(job_shop(1, 60, 6))
    dispatcher = Dispatcher(shop, goal)
    busiest = np.bincount(shop.ways["machine"][shop.first_way], shop.ways["length"][shop.first_way]).max()
    assert (
        dispatcher.plan(*dispatcher.first_plans()[0]).cost
        < 1.1 * busiest
        < next(plans_by_orders(shop, goal)).cost / 2
    )


def test_searching_priorities_beats_the_first_ones():
    instance = job_shop(2, 15, 5)
    instance = instance.replace(
        orders=[order.model_copy(update={"due": 60 + 10 * at}) for at, order in enumerate(instance.orders)]
    )
    encoding, shop, goal = encode(instance, "tardiness")
    worker = new_worker(shop, goal)
    first, search = worker.best().cost, PrioritySearch(shop, goal, worker, np.arange(5))
    for _ in range(4):
        search.step()
    assert worker.best().cost < 0.75 * first
    assert_checker_agrees(encoding, worker.best())


def test_a_first_plan_takes_weighty_orders_first_when_all_are_late():
    lengths, weights = (2, 6, 4, 9), (1, 12, 1, 9)
    instance = Instance(
        machines=[Machine(name="M")],
        products=[Product(name=f"P{own}", steps=[Step(durations={"M": own})]) for own in lengths],
        orders=[
            Order(name=f"O{length}", product=f"P{length}", due=1, weight=weight)
            for length, weight in zip(lengths, weights, strict=True)
        ],
    )
    _, shop, goal = encode(instance, "tardiness")
    dispatcher = Dispatcher(shop, goal)
    best = min((dispatcher.plan(*first) for first in dispatcher.first_plans()), key=lambda plan: plan.cost)
    assert (best.end - best.start)[np.argsort(best.start)].tolist() == [6, 9, 2, 4]


def test_an_unstaffed_plan_keeps_its_machines_when_it_is_staffed():
    refined = 0
    for seed in range(40):
        encoding, shop, goal = encode(
            random_plant(seed, ("needs", "ways", "graph", "release"), orders=6, steps=3, zeros=False)
        )
        if gains_by_tabu(shop, goal):
            view = Unstaffed(shop, goal, np.random.default_rng(seed))
            bare = view.coarsen(plan := new_worker(shop, goal).best())
            assert bare.cost <= plan.cost
            assert view.refine(bare).machine.tolist() == plan.machine.tolist()
            assert_checker_agrees(encoding, view.refine(bare))
            refined += 1
    assert refined > 10


@pytest.mark.parametrize(
    "rules", [{"holds": True}, {"max_wait": 0}, {"max_wait": 5, "min_wait": 2}, {"needs": "Hand"}]
)
def test_the_search_reaches_the_optimum_of_coupled_and_staffed_job_shops(rules):
    instance = job_shop(3, 6, 4, [Resource(name="Hand", capacity=3)], **rules)
    proved = solve(instance, method="cpsat", iterations=200)
    assert proved.status == "optimal"
    assert solve(instance, method="search", iterations=25).objective == proved.objective


def test_the_networks_makespan_is_the_evaluators():
    searched = 0
    for seed in range(80):
        instance = random_plant(
            seed, ("release", "min_wait", "max_wait", "holds"), orders=7, machines=4, steps=4, zeros=False
        )
        encoding, shop, goal = encode(instance.replace(changeovers=[]))
        if gains_by_reinsertion(shop, goal) and (worker := new_worker(shop, goal)).best().violation == 0:
            search = Reinsertion(shop, goal, worker)
            search.step()
            assert search.best().rank == (0, search.memory.makespan[BEST])
            assert_checker_agrees(encoding, search.best())
            searched += 1
    assert searched > 40


def two_part_shop(seed, orders, machines, max_wait):
    """Each order passes the first half of the machines, and then the second."""
    rng, names = np.random.default_rng(seed), [f"M{at}" for at in range(machines)]

    def recipe():
        route = [*rng.permutation(names[: machines // 2]), *rng.permutation(names[machines // 2 :])]
        limits = [*(max_wait(rng) for _ in route[1:]), None]
        return [
            Step(durations={str(own): int(rng.integers(1, 30))}, max_wait=limit)
            for own, limit in zip(route, limits, strict=True)
        ]

    return Instance(
        machines=[Machine(name=own) for own in names],
        products=[Product(name=f"J{at}", steps=recipe()) for at in range(orders)],
        orders=[Order(name=f"J{at}", product=f"J{at}") for at in range(orders)],
    )


@pytest.mark.parametrize("limits", [(0,), (0, 0, 5, None)])
@pytest.mark.parametrize("seed", range(3))
def test_reinsertion_reaches_the_optimum_where_steps_may_not_wait(seed, limits):
    instance = two_part_shop(seed, 6, 4, lambda rng: rng.choice(limits))
    encoding, shop, goal = encode(instance)
    search = Reinsertion(shop, goal, new_worker(shop, goal))
    assert len(search.network.distance) < shop.steps
    for _ in range(20):
        search.step()
    proved = solve(instance, method="cpsat", iterations=100)
    assert proved.status == "optimal"
    assert search.best().rank == (0, search.memory.makespan[BEST]) == (0, proved.objective)
    assert_checker_agrees(encoding, search.best())


def test_an_order_has_a_high_slope_if_its_work_lies_on_the_late_machines():
    shop = encode(two_part_shop(1, 30, 6, lambda rng: None))[1]
    work = shop.detail["shortest"][: shop.steps].reshape(30, 2, 3).sum(axis=2)
    assert np.corrcoef(slopes(shop), work[:, 1] - work[:, 0])[0, 1] > 0.95


def test_a_first_plan_serves_the_step_that_most_work_follows():
    """The long order has more work left, but after it the short one would end at 14."""
    steps = {"long": [{"A": 9}], "short": [{"A": 1}, {"B": 4}]}
    instance = Instance(
        machines=[Machine(name=own) for own in "AB"],
        products=[Product(name=name, steps=[Step(durations=d) for d in own]) for name, own in steps.items()],
        orders=[Order(name=name, product=name) for name in steps],
    )
    dispatcher = Dispatcher(*encode(instance)[1:])
    assert [dispatcher.plan(*own).cost for own in dispatcher.first_plans()[:2]] == [10, 14]
