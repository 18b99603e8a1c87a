import threading

import pytest
from cases import CASES, both_ways, mixing, plant
from harness import encode, new_worker, solve

from cpfjsp import InputError, example_path, read
from cpfjsp.model import Order, Product, Step, check
from cpfjsp.solvers.repair import Repairer
from cpfjsp.solvers.task import Restrictions

OWN = ["hybrid", "search", "lns", "cpsat"]


@pytest.fixture(scope="module")
def dairy():
    return read(example_path("dairy"))


@pytest.fixture(scope="module")
def enzymes():
    return read(example_path("enzyme-plant"))


@pytest.mark.parametrize("method", OWN)
def test_a_seed_and_an_iteration_budget_repeat_exactly(dairy, method):
    one, two = (solve(dairy, "flow_time", method, iterations=4, seed=7) for _ in range(2))
    assert one.schedule == two.schedule
    assert check(dairy, one.schedule).valid


@pytest.mark.parametrize("method", OWN)
def test_no_result_is_worse_than_its_warm_start(enzymes, method):
    start = solve(enzymes, method="search", iterations=5)
    result = solve(enzymes, method=method, warm_start=start.schedule, iterations=None, time_limit=0)
    assert result.objective <= start.objective


def test_a_warm_start_is_repaired_and_the_note_says_how():
    before = plant(["A mix"], mixing(red=2, blue=3), ["red", "blue", "red"], both_ways("A", 1, 1))
    after = before.replace(
        orders=[*before.orders[:2], Order(name="rush", product="red")],
        products=[before.products[0], Product(name="blue", steps=[Step(stage="mix", duration=5)])],
    )
    result = solve(after, method="cpsat", warm_start=solve(before).schedule)
    assert result.objective == 2 + 2 + 1 + 5
    assert result.notes == (
        "The warm start no longer fits and was repaired: added steps of rush; dropped steps of O3; "
        "took the new durations of O2.",
    )


def test_cpsat_refuses_a_model_that_cannot_fit_and_points_to_the_hybrid():
    instance = plant(["A mix"], mixing(red=1, blue=1), ["red", "blue"] * 3000, both_ways("A", 1, 1))
    result = solve(instance, method="cpsat", iterations=None, time_limit=10)
    assert "Use the method hybrid" in result.notes[0]
    assert result.status == "feasible"


def test_repairs_improve_a_constructive_schedule_and_are_counted(enzymes):
    result = solve(enzymes, method="lns", iterations=60)
    constructed = [point.objective for point in result.history if point.source == "construction"][-1]
    assert result.objective < constructed
    assert sum(operator.calls for operator in result.operators) == 60
    assert sum(operator.gain for operator in result.operators) == constructed - result.objective


def test_progress_only_improves_and_ends_at_the_result(dairy):
    seen = []
    result = solve(dairy, on_progress=seen.append, iterations=5)
    values, bounds = [p.objective for p in seen if p.objective is not None], [p.lower_bound for p in seen]
    assert (values, bounds) == (sorted(values, reverse=True), sorted(bounds))
    assert (values[-1], bounds[-1], tuple(seen)) == (result.objective, result.lower_bound, result.history)


def test_a_stop_keeps_the_best_schedule(enzymes):
    stop = threading.Event()
    result = solve(enzymes, iterations=10**9, workers=2, stop=stop, on_progress=lambda _: stop.set())
    assert result.status == "feasible"
    assert check(enzymes, result.schedule).valid


def test_a_heuristic_without_a_schedule_does_not_claim_that_there_is_none():
    instance = plant(
        ["A mix"], mixing(red=1, blue=1), ["red", "blue"], both_ways("A", "forbidden", "forbidden")
    )
    assert solve(instance, method="search", iterations=3).status == "unknown"


def test_ceilings_hold():
    instance = CASES["late-but-short"][0]
    result = solve(instance, "makespan", restrictions=Restrictions(ceilings={"tardiness": 0}))
    assert (result.status, result.objective) == ("optimal", 2 + 3 + 2 + 3 + 2)


def test_decimal_times_come_back_in_the_users_unit():
    instance = plant(["A mix"], mixing(red=0.1, blue=0.2), ["red", "blue"], both_ways("A", 0.05, 0.25))
    result = solve(instance)
    assert (result.status, result.objective, result.lower_bound) == ("optimal", 0.35, 0.35)


def test_a_bound_above_a_valid_plan_is_discarded_and_reported():
    _, shop, goal = encode(CASES["cheap-detour"][0])
    session = new_worker(shop, goal).session
    session.prove(3, "load")
    session.prove(session.best.cost + 1, "cpsat")
    assert (session.bound, session.proved) == (3, False)
    assert "from cpsat" in session.notes[0]


@pytest.mark.parametrize("search", [True, False])
def test_repairs_wait_for_the_search_of_a_line(monkeypatch, search):
    recipes = {
        f"P{at}": [Step(stage="mix", duration=1 + at), Step(stage="fill", duration=7 - at)] for at in range(6)
    }
    line, moments = plant(["A mix", "B fill"], recipes, list(recipes)), []
    monkeypatch.setattr(Repairer, "step", lambda self: moments.append(self.worker.fraction()))
    solve(line, iterations=200, parameters={"search": search, "bound": False})
    assert (min(moments) > 0.9) == search


def test_the_hybrid_needs_search_or_repair(dairy):
    assert solve(dairy, iterations=3, parameters={"search": False, "bound": False}).operators
    with pytest.raises(InputError, match="leave search or repair on"):
        solve(dairy, parameters={"search": False, "repair": False})
