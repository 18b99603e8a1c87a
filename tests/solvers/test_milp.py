import threading

import pytest
from ortools.math_opt.python import mathopt
from strategies import random_plant

import cpfjsp
from cpfjsp import Changeover, Downtime, Instance, Machine, Order, Product, Step
from cpfjsp.generator.plants import generate
from cpfjsp.model import FIGURES
from cpfjsp.solvers.encoding.encoder import Encoding
from cpfjsp.solvers.methods.milp.model import BigM, model_horizon, obeys_triangle_inequality
from metaheuristics.core.goal import single_goal

RULES = ("release", "deadline", "weight", "initial_product", "min_wait", "max_wait")
OBJECTIVES = ("makespan", "tardiness", "tardy_orders", "flow_time")


def solve(instance, objective="makespan", method="milp", iterations=10**6, **options):
    return cpfjsp.solve(instance, objective, method, None, 1, iterations=iterations, **options)


def one_machine(changeovers, deadline=None, **more):
    return Instance(
        machines=[Machine(name="M", stage="S")],
        products=[Product(name=name, steps=[Step(stage="S", duration=1)]) for name in "ABC"],
        orders=[Order(name=name, product=name, deadline=deadline) for name in "CBA"],
        changeovers=[
            Changeover(from_product=old, to_product=new, duration=duration)
            for (old, new), duration in changeovers.items()
        ],
        **more,
    )


# A, B, C takes 3, but the model keeps 9 between A and C as well.
DETOUR = {"AC": 9, "CA": 9, "BA": 9, "CB": 9}


def test_the_model_has_cpsats_optimum_under_the_triangle_inequality_and_never_a_lower_one():
    exact = 0
    for seed in range(80):
        instance, objective = random_plant(seed, RULES), OBJECTIVES[seed % 4]
        shop, best = Encoding(instance).shop, solve(instance, objective, "cpsat").objective
        model = BigM(shop, single_goal(FIGURES.index(objective)), model_horizon(shop)).model
        answer = mathopt.solve(model, mathopt.SolverType.HIGHS)
        found = round(answer.objective_value()) if answer.has_primal_feasible_solution() else None
        if obeys_triangle_inequality(shop):
            exact += 1
            assert found == best, seed
        else:
            assert found is None or found >= best, seed
    assert 40 < exact < 80


@pytest.mark.parametrize(("seed", "objective"), [(1, "makespan"), (2, "tardiness,makespan")])
def test_agrees_with_cpsat(seed, objective):
    instance = generate(4, 3, 2, 2, rules=["due", "release", "min_wait", "max_wait"], seed=seed)
    instance = instance.replace(changeovers=[Changeover(from_product="*", to_product="*", duration=3)])
    ours, theirs = (solve(instance, objective, method) for method in ("milp", "cpsat"))
    assert ours.status == theirs.status == "optimal" and ours.lower_bound == ours.objective
    assert (ours.objective, ours.figures.makespan) == (theirs.objective, theirs.figures.makespan)


def test_proves_nothing_where_a_detour_is_cheaper():
    result = solve(one_machine(DETOUR))
    assert (result.status, result.lower_bound) == ("feasible", 0)
    assert "triangle inequality" in result.notes[0]


def test_infeasible_is_claimed_only_where_the_model_holds_every_schedule():
    assert solve(one_machine({}, deadline=2)).status == "infeasible"
    assert solve(one_machine(DETOUR, deadline=3)).status in ("unknown", "feasible")


def test_a_seed_and_a_node_budget_repeat_exactly():
    one, other = (solve(generate(4, 3, 2, 2), "flow_time", iterations=5) for _ in range(2))
    assert one.schedule == other.schedule and one.history[-1].source == "milp"


def test_a_warm_start_is_never_lost():
    instance = one_machine(DETOUR)
    assert solve(instance, warm_start=solve(instance, method="cpsat").schedule).objective == 3


@pytest.mark.parametrize(
    ("instance", "objective", "name"),
    [
        (one_machine({}, downtime=[Downtime(machine="M", start=1, end=2)]), "makespan", "downtime"),
        (one_machine({"AB": "forbidden"}), "makespan", "forbidden changeovers"),
        (one_machine({}), "makespan,idle", "the objective idle"),
        (one_machine({}), "changeover", "the objective changeover"),
    ],
)
def test_refuses_by_name(instance, objective, name):
    with pytest.raises(cpfjsp.UnsupportedError, match=name):
        solve(instance, objective)


def test_a_model_that_is_too_large_is_not_built():
    result = solve(generate(300))
    assert result.status == "feasible" and "was not built" in result.notes[0]


def test_a_stop_ends_highs_and_keeps_the_schedule():
    stop = threading.Event()
    result = solve(generate(30), stop=stop, on_progress=lambda point: stop.set())
    assert result.status == "feasible"
