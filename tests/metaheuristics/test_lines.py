"""The searches of flow lines, held to the evaluator and to proved optima."""

import numpy as np
import pytest
from harness import assert_checker_agrees, encode, new_worker, random_plan, solve

from cpfjsp import Changeover, Instance, Machine, Order, Product, Step
from metaheuristics.lines.line import line_of
from metaheuristics.lines.lineup import Lineup, crossed
from metaheuristics.lines.one_stage import OneStage
from metaheuristics.lines.search import LineSearch
from metaheuristics.lines.sequence import ManyStages

OBJECTIVES = "makespan", "tardiness", "makespan=2,changeover=1,flow_time=1,tardy_orders=9"


def flow_line(seed, orders, widths, dated=False, skips=False, cleaned=True):
    """Machines differ, and not all can run every order. A dated line has initial products too."""
    rng = np.random.default_rng(seed)
    names = [f"J{at}" for at in range(orders)]
    stages = [[f"M{stage}-{slot}" for slot in range(width)] for stage, width in enumerate(widths)]

    def step(machines, is_last):
        eligible = [own for own in machines if own == machines[0] or rng.random() < 0.8]
        wait = 0 if is_last else int(rng.integers(3))
        return Step(durations={own: int(rng.integers(1, 20)) for own in eligible}, min_wait=wait)

    def recipe():
        visited = [
            own
            for at, own in enumerate(stages)
            if at in (0, len(stages) - 1) or not skips or rng.random() < 0.6
        ]
        return [step(own, own is visited[-1]) for own in visited]

    def dates():
        return {
            "release": int(rng.integers(15)),
            "due": int(rng.integers(10, 50)),
            "weight": int(rng.integers(1, 4)),
        }

    machines = [own for stage in stages for own in stage]
    return Instance(
        machines=[Machine(name=own, initial_product=names[0] if dated else None) for own in machines],
        products=[Product(name=name, steps=recipe()) for name in names],
        orders=[Order(name=name, product=name, **(dates() if dated else {})) for name in names],
        changeovers=[
            Changeover(machine=own, from_product=old, to_product=new, duration=int(rng.integers(12)))
            for own in machines * cleaned
            for old in names
            for new in names
            if old != new
        ],
    )


def line_for(instance, objective="makespan"):
    encoding, shop, goal = encode(instance, objective)
    worker = new_worker(shop, goal)
    return (
        encoding,
        worker,
        line_of(shop, goal, [own.machines for own in worker.session.groups if own.closed]),
    )


def assert_cost_is_the_evaluators(kind, encoding, worker, line):
    annealer = kind(worker.session.shop, worker.session.goal, line, 10.0, worker.rng)
    annealer.restart(annealer.lineup_of(worker.best()))
    for heat in (30.0, 3.0, 0.3):
        assert annealer.run(3000, heat) == annealer.best().cost
    assert_checker_agrees(encoding, annealer.best())


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_cost_of_queues_is_the_evaluators(objective):
    for seed in range(12):
        instance = flow_line(seed, 2 + seed, [1 + seed % 4], dated=seed % 3 == 0, cleaned=seed % 5 > 0)
        assert_cost_is_the_evaluators(OneStage, *line_for(instance, objective))


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_cost_of_a_sequence_is_the_evaluators(objective):
    for seed in range(12):
        widths = [1 + (seed + at) % 3 for at in range(2 + seed % 3)]
        instance = flow_line(seed, 2 + seed, widths, dated=seed % 2 == 0, skips=True, cleaned=seed % 5 > 0)
        assert_cost_is_the_evaluators(ManyStages, *line_for(instance, objective))


def with_equal_machines(instance, stages):
    """Those of the numbered `stages`. No step waits."""

    def levelled(at, step):
        machines = [own.name for own in instance.machines if own.name.startswith(f"M{at}-")]
        equal = dict.fromkeys(machines, step.durations[machines[0]])
        return Step(durations=equal if at in stages else step.durations)

    return instance.replace(
        products=[
            Product(name=own.name, steps=[levelled(*step) for step in enumerate(own.steps)])
            for own in instance.products
        ]
    )


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("stages", [(0, 1, 2, 3), (0, 2), (1, 3)])
def test_the_cost_with_equal_machines_is_the_evaluators(objective, stages):
    for seed in range(12):
        instance = flow_line(seed, 2 + seed, [2, 1, 5, 3], dated=seed % 4 == 0, cleaned=False)
        encoding, worker, line = line_for(with_equal_machines(instance, stages), objective)
        assert line.has_equal_machines.sum() >= len(stages)
        assert_cost_is_the_evaluators(ManyStages, encoding, worker, line)


def test_the_first_changeover_of_a_machine_counts_in_a_line_that_is_timed_from_both_ends():
    for seed in range(12):
        instance = flow_line(seed, 2 + seed, [2, 1, 4], dated=True, skips=True)
        undated = instance.replace(orders=[Order(name=own.name, product=own.name) for own in instance.orders])
        assert_cost_is_the_evaluators(ManyStages, *line_for(undated, "makespan=2,changeover=1"))


def test_a_shop_whose_orders_cross_is_no_line():
    instance = flow_line(1, 4, [1, 1], cleaned=False)
    first, *others = instance.products
    backwards = Product(name=first.name, steps=[Step(durations=own.durations) for own in first.steps[::-1]])
    assert line_for(instance)[2].stages == 2
    assert line_for(instance.replace(products=[backwards, *others]))[2] is None


@pytest.mark.parametrize(("widths", "objective"), [([3], "makespan"), ([1], "tardiness"), ([2], "tardiness")])
def test_the_search_of_one_stage_reaches_the_optimum(widths, objective):
    instance = flow_line(5, 7, widths, dated=objective == "tardiness")
    proved = solve(instance, objective=objective, method="cpsat", iterations=300)
    assert proved.status == "optimal"
    assert solve(instance, objective=objective, method="search", iterations=8).objective == proved.objective


def test_a_child_has_each_order_once_and_on_a_parents_machine():
    rng, sources = np.random.default_rng(1), set()
    one, two = (Lineup(rng.permutation(9), np.full(9, slot)) for slot in (0, 1))
    for _ in range(50):
        child = crossed(one, two, rng)
        stays = child.slot[child.orders] == 0
        assert (child.orders[stays] == one.orders[stays]).all()
        assert child.orders[~stays].tolist() == [own for own in two.orders if child.slot[own]]
        sources.add(stays.sum())
    assert len(sources) > 5


def test_each_order_knows_the_one_in_front_of_it_on_its_machine():
    assert Lineup(np.array([2, 0, 3, 1]), np.array([1, 1, 0, 0])).leaders().tolist() == [-2, 0, -1, 2]


@pytest.mark.parametrize("widths", [[1], [2], [1, 1]])
def test_a_population_finds_the_optimum_again_from_a_poor_plan(widths, monkeypatch):
    instance = flow_line(2, 7, widths, dated=True)
    encoding, shop, goal = encode(instance, "tardiness")
    worker, line = new_worker(shop, goal, iterations=200), line_for(instance, "tardiness")[2]
    search, poor = LineSearch(shop, goal, worker, line), random_plan(shop, goal, 1)
    for turn in range(60):
        if turn == 40:  # the plain runs have found it, and only children can from here on
            optimum, worker.session.best = worker.best().cost, poor
            monkeypatch.setattr(search, "_run", None)
        search.step()
        worker.spend()
    assert worker.best().cost == optimum < poor.cost
    assert_checker_agrees(encoding, worker.best())
