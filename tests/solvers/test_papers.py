import threading

import pytest
from brute_force import all_figures, optimum
from strategies import RULES, random_plant

import cpfjsp
from cpfjsp.generator.plants import generate
from cpfjsp.model import FIGURES
from cpfjsp.solvers import engine
from cpfjsp.solvers.task import Options, Restrictions

SEARCHES = ("tabu", "annealing", "ants", "genetic")
HEURISTICS = ("global-selection", "dispatch", *SEARCHES)
OBJECTIVES = (*FIGURES[:6], "tardiness,makespan", "makespan=1,changeover=0.5")


def solve(instance, method, objective="makespan", iterations=3, **options):
    return cpfjsp.solve(instance, objective, method, None, iterations=iterations, **{"workers": 1, **options})


@pytest.mark.parametrize("method", HEURISTICS)
def test_schedules_pass_the_checker_under_every_rule_and_objective(method):
    found = 0
    for seed, objective in enumerate(OBJECTIVES):
        instance = generate(4 + 2 * seed, rules=["all"], seed=seed)
        result = solve(instance, method, objective, 2, workers=1 + seed % 2)
        if result.schedule is not None:  # two iterations may miss a tight deadline
            report = cpfjsp.check(instance, result.schedule)
            assert report.valid and report.figures == result.figures
            found += 1
    assert found >= len(OBJECTIVES) - 1


@pytest.fixture(scope="module")
def tiny_plants():
    """Each with an objective and its optimum, by exhaustive search."""
    plants = [
        (random_plant(seed, RULES, machines=2), ("makespan", "tardiness")[seed % 2]) for seed in range(20)
    ]
    return [(plant, objective, optimum(all_figures(plant), objective)) for plant, objective in plants]


@pytest.mark.parametrize("method", HEURISTICS)
def test_no_claim_goes_beyond_exhaustive_search_and_most_tiny_plants_are_solved(method, tiny_plants):
    misses = 0
    for instance, objective, best in tiny_plants:
        result = solve(instance, method, objective, 5 if method in SEARCHES else 60)
        if best is None:
            assert result.status == "unknown"
        elif result.schedule is not None:
            assert result.lower_bound <= best[0] <= result.objective
        misses += best is not None and result.objective != best[0]
    assert misses <= (1 if method in SEARCHES else 4)


@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
@pytest.mark.parametrize("method", HEURISTICS)
def test_a_seed_and_an_iteration_budget_repeat_exactly(method, objective):
    instance = generate(20, rules=["all"] if objective == "tardiness" else ["changeovers"])
    one, other = (solve(instance, method, objective, 8, seed=7) for _ in range(2))
    assert one.schedule is not None and one.schedule == other.schedule
    assert [point.objective for point in one.history] == [point.objective for point in other.history]


@pytest.mark.parametrize("method", SEARCHES)
def test_another_seed_gives_another_schedule(method):
    assert solve(generate(20), method, seed=1).schedule != solve(generate(20), method, seed=2).schedule


@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
@pytest.mark.parametrize("method", SEARCHES)
def test_a_search_improves_on_its_first_schedule_and_reports_each_step(method, objective):
    seen = []
    result = solve(generate(20), method, objective, 12, on_progress=seen.append)
    values = [point.objective for point in result.history]
    assert seen == list(result.history) and result.history[-1].source == method
    assert values == sorted(values, reverse=True) and values[0] > values[-1] == result.objective


@pytest.mark.parametrize("method", HEURISTICS)
def test_with_no_time_or_after_a_stop_there_is_still_a_schedule(method):
    stop = threading.Event()
    stop.set()
    assert cpfjsp.solve(generate(20), method=method, time_limit=0).status == "feasible"
    assert solve(generate(20), method, iterations=10**9, stop=stop).status == "feasible"


@pytest.mark.parametrize("method", HEURISTICS)
def test_each_warm_starts_the_other_methods(method):
    instance = generate(5)
    alone = solve(instance, method, iterations=1)
    for main in ("cpsat", "lns", "hybrid"):
        result = solve(instance, main, iterations=1, warm_start=method)
        begun = [(point.source, point.objective) for point in result.history[: len(alone.history)]]
        assert begun == [(point.source, point.objective) for point in alone.history]
        assert result.objective <= alone.objective


@pytest.mark.parametrize("method", HEURISTICS)
def test_steps_that_have_started_stay_where_they_are(method):
    instance = generate(12)
    old = solve(instance, "dispatch").schedule
    now = sorted(row.start for row in old.steps)[len(old.steps) // 2]
    past = tuple(row for row in old.steps if row.start < now)
    options = Options(method, None, iterations=3, workers=1)
    result = engine.run(instance, "makespan", options, Restrictions(pinned=past, now=now))
    assert {row for row in result.schedule.steps if row.start < now} == set(past) and not result.notes


def test_a_schedule_that_is_not_the_methods_own_is_marked():
    instance = generate(40, rules=["all"], seed=3)
    result = solve(instance, "global-selection", parameters={"order": "longest"})
    assert result.history[-1].source == "construction" and "found no valid schedule" in result.notes[0]


@pytest.mark.parametrize(
    ("method", "name", "value"),
    [
        ("global-selection", "order", "shortest"),
        ("dispatch", "w3", "a,b"),
        ("dispatch", "w1", "nan"),
        ("tabu", "tenure", -1),
        ("annealing", "cooling", 1),
        ("annealing", "temperature", "nan"),
        ("ants", "q0", 1.5),
        ("genetic", "population", 1),
        ("genetic", "children", 1),
    ],
)
def test_a_bad_parameter_is_refused_by_name(method, name, value):
    with pytest.raises(cpfjsp.InputError, match=name):
        solve(generate(3), method, parameters={name: value})


@pytest.mark.parametrize(
    ("method", "parameters"),
    [
        ("global-selection", {"order": "longest"}),
        ("dispatch", {"rounds": "false"}),
        ("tabu", {"sequencing_moves": "0"}),
        ("annealing", {"temperature": "0.1"}),
        ("ants", {"q0": "0.1"}),
        ("genetic", {"moves": "0"}),
    ],
)
def test_a_parameter_given_as_text_reaches_the_method(method, parameters):
    usual, changed = (solve(generate(20), method, iterations=8, parameters=own) for own in ({}, parameters))
    assert usual.schedule != changed.schedule
