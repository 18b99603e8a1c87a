import numpy as np
import pytest
from harness import assert_checker_agrees, encode, new_worker, random_plan
from strategies import RULES, random_plant, some_rules

from cpfjsp import example_path, read
from cpfjsp.cp.around import around
from cpfjsp.cp.builder import ScheduleModel
from cpfjsp.cp.exact import exact_model
from cpfjsp.cp.runner import run_cp_sat
from cpfjsp.model import FIGURES


def valid_plans(objective, **size):
    for seed in range(75):
        encoding, shop, goal = encode(
            random_plant(seed, ((), RULES, some_rules(seed))[min(2, seed % 5)], **size), objective
        )
        if (plan := random_plan(shop, goal, seed)).violation == 0:
            yield encoding, shop, goal, plan


def assert_hint_is_a_solution(built, worker):
    proto = built.model.proto
    assert sorted(proto.solution_hint.vars) == list(range(len(proto.variables)))
    assert (
        run_cp_sat(built.model, worker, 5, parameters={"fix_variables_to_their_hinted_value": True}).values
        is not None
    )


@pytest.mark.parametrize("objective", FIGURES)
def test_the_exact_models_hint_is_complete_and_feasible(objective):
    plans = list(valid_plans(objective, orders=4))
    assert len(plans) > 20
    for _, shop, goal, plan in plans:
        assert_hint_is_a_solution(exact_model(shop, goal, plan), new_worker(shop, goal))


@pytest.mark.parametrize("objective", FIGURES)
def test_a_repair_starts_from_its_hint_and_gives_a_valid_plan_that_is_no_worse(objective):
    for at, (encoding, shop, goal, plan) in enumerate(valid_plans(objective, orders=7, steps=3)):
        freed = np.random.default_rng(at).choice(shop.steps, 3, replace=False)
        built, worker = ScheduleModel(shop, goal, around(shop, goal, plan, freed)), new_worker(shop, goal)
        built.model.minimize(built.cost())
        assert_hint_is_a_solution(built, worker)
        repaired = built.plan(run_cp_sat(built.model, worker, 5).values)
        assert_checker_agrees(encoding, repaired)
        assert np.array_equal(np.delete(repaired.way, freed), np.delete(plan.way, freed))
        assert repaired.violation == 0
        assert repaired.cost <= plan.cost


def test_a_repair_model_does_not_grow_with_the_plant():
    plant, sizes = read(example_path("enzyme-plant")), []
    for copies in (5, 50):
        orders = [o.model_copy(update={"name": f"{o.name}-{n}"}) for n in range(copies) for o in plant.orders]
        _, shop, goal = encode(plant.replace(orders=orders))
        plan = new_worker(shop, goal).best()
        hood = around(shop, goal, plan, plan.sequence[shop.steps // 2 :][:10])
        sizes.append(len(ScheduleModel(shop, goal, hood).model.proto.variables))
    assert sizes[1] < 2 * sizes[0] < 1500
