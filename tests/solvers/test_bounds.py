"""Each bound on its own against brute force, so that no other part can hide a false one."""

from functools import cache

import numpy as np
import pytest
from brute_force import all_figures, optimum
from cases import PLANT_CASES, both_ways, plant
from harness import encode, new_worker, random_plan, solve
from strategies import RULES, SHIFT_RULES, random_plant, some_rules

from cpfjsp.cp.runner import run_cp_sat
from cpfjsp.model import Changeover, Instance, Machine, Order, Product, Resource, Step
from cpfjsp.solvers.bounds import prizes
from cpfjsp.solvers.bounds.ceilings import Ceilings
from cpfjsp.solvers.bounds.prizes import has_prizes, prize_bounds
from cpfjsp.solvers.bounds.prover import Prover, prove_quickly
from cpfjsp.solvers.bounds.relaxation import Relaxation, kinds_of
from cpfjsp.solvers.groups import machine_groups
from cpfjsp.solvers.infeasibility.subplant import subplant
from cpfjsp.solvers.methods.cpsat import solve_exactly
from metaheuristics.core.goal import INFEASIBLE
from metaheuristics.core.graph import heads_and_tails

SEEDS = range(200, 290)


@cache
def solved(seed):
    """Half of the plants have more orders of fewer steps, so that campaigns and twins occur."""
    size = {"orders": 5, "steps": 1, "machines": 2} if seed % 2 else {"orders": 3}
    rules = RULES if seed % 3 else ()
    if seed >= 240:
        rules = some_rules(seed) if seed % 3 else ("shifts", *some_rules(seed, SHIFT_RULES))
        size["orders"] = min(4, size["orders"]) if seed % 2 else 2
    instance = random_plant(seed, rules, zeros=seed % 4 == 0, **size)
    return instance, all_figures(instance)


def proved_bound(instance, objective):
    _, shop, goal = encode(instance, objective)
    worker = new_worker(shop, goal)
    list(Prover(worker, prove_quickly(worker.session)).tighten(0.3))
    assert not worker.session.notes
    return worker.session.bound


@pytest.mark.parametrize(
    "objective",
    [
        "makespan",
        "tardiness",
        "tardy_orders",
        "flow_time",
        "changeover",
        "max_tardiness",
        "makespan=2,tardiness=1,changeover=3",
    ],
)
def test_no_bound_exceeds_the_optimum_and_most_reach_it(objective):
    pairs = [(proved_bound(i, objective), optimum(f, objective)[0]) for i, f in map(solved, SEEDS) if f]
    assert [pair for pair in pairs if pair[0] > pair[1]] == []
    assert sum(bound == best > 0 for bound, best in pairs) >= len(pairs) / 4


def test_prizes_never_exceed_the_optimum_and_often_reach_it():
    pairs = []
    for instance, figures in map(solved, SEEDS):
        _, shop, goal = encode(instance)
        bounds = prove_quickly(new_worker(shop, goal).session)
        for stage in (own for own in bounds.stages if figures and has_prizes(bounds.clock, own)):
            best = optimum(figures, "makespan")[0]
            pairs.append(
                (max((own for own, _ in prize_bounds(bounds.clock, stage, 2 * best)), default=0), best)
            )
    assert [pair for pair in pairs if pair[0] > pair[1]] == []
    assert sum(bound == best for bound, best in pairs) >= 8


@pytest.mark.parametrize("objective", ["makespan", "tardiness", "makespan=2,changeover=1"])
def test_rising_ceilings_end_at_the_optimum(objective):
    settled = 0
    for instance, figures in map(solved, SEEDS[::2]):
        _, shop, goal = encode(instance, objective)
        if (session := (worker := new_worker(shop, goal)).session).valid_best:
            Ceilings(worker).raise_them(2, 2)
            assert not session.notes
            assert session.bound <= optimum(figures, objective)[0] <= session.best.cost
            settled += session.proved
    assert settled > 25


@pytest.mark.parametrize("seed", range(300, 312))
def test_bounds_hold_for_longer_campaigns_on_two_stages(seed):
    instance = random_plant(
        seed, ("release", "initial_product") * (seed % 2), orders=6, products=2, zeros=False
    )
    for objective in ("makespan", "tardiness"):
        assert proved_bound(instance, objective) <= solve(instance, objective, "search", 20).objective


def relaxed_makespan(shop, goal, group, depth):
    relaxation = Relaxation(
        shop, group, kinds_of(shop, group, *heads_and_tails(shop), 1000), 0, shop.horizon, depth
    )
    relaxation.model.minimize(relaxation.makespan)
    return run_cp_sat(relaxation.model, new_worker(shop, goal), 5).bound


@pytest.mark.parametrize("depth", [0, 1])
def test_the_relaxation_of_every_stage_holds(depth):
    for instance, figures in map(solved, SEEDS):
        _, shop, goal = encode(instance)
        for group in machine_groups(shop):
            if group.closed and figures:
                assert relaxed_makespan(shop, goal, group, depth) <= optimum(figures, "makespan")[0]


def test_placing_the_first_campaign_shows_that_the_second_must_wait():
    recipes = {"red": [("mix", 1), ("pack", 2)], "blue": [("mix", 9), ("pack", 3)]}
    instance = plant(
        ["A mix", "B mix", "C mix", "D pack"], recipes, ["red", "blue", "blue"], both_ways("D", 1, 1)
    )
    _, shop, goal = encode(instance)
    packing = next(group for group in machine_groups(shop) if group.machines.tolist() == [3])
    assert relaxed_makespan(shop, goal, packing, 1) == 9 + 3 + 3


def test_the_lateness_bound_counts_changeovers():
    orders = [(product, {"due": due}) for product in ("red", "blue") for due in (2, 8)]
    instance = plant(["A mix"], {"red": [("mix", 2)], "blue": [("mix", 2)]}, orders, both_ways("A", 10, 10))
    # The second campaign ends at 16 and 18. Without changeovers only 2 would be lost.
    assert 20 <= proved_bound(instance, "tardiness") <= (16 - 2) + (18 - 8)


def test_the_load_of_a_stage_counts_time_on_shift():
    instance = PLANT_CASES["pause-overnight"][0]
    many = instance.replace(orders=[Order(name=f"T{at}", product="table") for at in range(10)])
    _, shop, goal = encode(many)
    # 120 hours are three weeks of five shifts, the last of which ends on a Friday after 8 hours.
    assert (
        prove_quickly(new_worker(shop, goal).session).makespan
        == solve(many, method="search", iterations=1).objective
        > 2 * 168
    )


def test_a_resource_is_a_stage():
    instance = plant(["A mix", "B mix", "C mix"], {"red": [("mix", 4)]}, ["red"] * 6)
    stirred = Product(name="red", steps=[Step(stage="mix", duration=4, needs="2 x Operator")])
    _, shop, goal = encode(
        instance.replace(products=[stirred], resources=[Resource(name="Operator", capacity=3)])
    )
    assert prove_quickly(new_worker(shop, goal).session).makespan == 6 * 4 * 2 // 3


def test_some_orders_of_a_solvable_plant_are_solvable():
    checked = 0
    for instance, figures in map(solved, SEEDS):
        _, shop, goal = encode(instance)
        for orders in ([0, 1], [0, shop.orders - 1][: shop.orders - 1], [1]) if figures else ():
            worker = new_worker(subplant(shop, np.array(orders)), goal)
            solve_exactly(worker, 5)
            assert worker.session.bound <= optimum(figures, "makespan")[0] < INFEASIBLE
            checked += 1
    assert checked > 50


def test_the_prize_bound_waits_for_a_plan_whose_periods_are_short_enough(monkeypatch):
    rng, names = np.random.default_rng(1), [f"J{at}" for at in range(40)]
    instance = Instance(
        machines=[Machine(name=own) for own in "AB"],
        products=[
            Product(name=name, steps=[Step(durations={own: int(rng.integers(1, 9)) for own in "AB"})])
            for name in names
        ],
        orders=[Order(name=name, product=name) for name in names],
        changeovers=[
            Changeover(from_product=old, to_product=new, duration=int(rng.integers(60)))
            for old in names
            for new in names
            if old != new
        ],
    )
    _, shop, goal = encode(instance)
    worker, good = new_worker(shop, goal), new_worker(shop, goal).best()
    session, worker.session.best = worker.session, random_plan(shop, goal, 1)
    monkeypatch.setattr(prizes, "_MOST_CELLS", good.cost * shop.steps * shop.machines)
    prover, quick = Prover(worker, prove_quickly(session)), session.bound
    list(prover.tighten(1))
    assert session.bound == quick
    session.offer(good, "construction")
    list(prover.tighten(1))
    assert quick < session.bound <= good.cost
