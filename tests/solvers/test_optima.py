"""The solvers against optima that are known by other means."""

import pytest
from brute_force import all_figures, assert_agrees, figures_of_every_timing, optimum
from cases import CASES, OBJECTIVES, PLANT_CASES
from harness import solve
from strategies import RULES, SHIFT_RULES, random_plant, some_rules

from cpfjsp.model import FIGURES, Objective, check

MIXED = ("tardiness,makespan", "makespan=1,changeover=0.5", "changeover,tardy_orders,flow_time")


def assert_proves(instance, objective, method, best):
    result = solve(instance, objective, method)
    assert not result.notes  # a false bound would be discarded, with a note
    assert result.status == ("infeasible" if best is None else "optimal")
    if best is not None:
        assert check(instance, result.schedule).figures == result.figures
        assert Objective.parse(objective).values(result.figures) == best
        assert result.objective == result.lower_bound == best[0]


@pytest.mark.parametrize("method", ["hybrid", "cpsat"])
@pytest.mark.parametrize("name", CASES)
def test_awkward_plants_are_proved(name, method):
    instance, optima = CASES[name]
    for objective, best in zip(OBJECTIVES, optima, strict=True):
        assert_proves(instance, objective, method, (best,))


@pytest.mark.parametrize("method", ["search", "lns"])
@pytest.mark.parametrize("name", CASES)
def test_heuristics_reach_the_optimum_of_awkward_plants(name, method):
    instance, optima = CASES[name]
    assert solve(instance, "makespan", method, iterations=10).objective == optima[0]


@pytest.mark.parametrize("seed", range(30))
def test_random_plants_match_brute_force(seed):
    instance = random_plant(seed, RULES if seed % 3 else ())
    figures = all_figures(instance)
    for objective in (*OBJECTIVES, MIXED[seed % 3]):
        for method in ("hybrid", "cpsat"):
            assert_proves(instance, objective, method, optimum(figures, objective))


@pytest.mark.parametrize("method", ["hybrid", "cpsat"])
@pytest.mark.parametrize("name", PLANT_CASES)
def test_small_real_plants_are_proved(name, method):
    instance, optima = PLANT_CASES[name]
    for objective, best in zip(FIGURES, optima, strict=True):
        assert_proves(instance, objective, method, (best,))


@pytest.mark.parametrize("method", ["search", "lns"])
@pytest.mark.parametrize("name", PLANT_CASES)
def test_heuristics_reach_the_optimum_of_small_real_plants(name, method):
    instance, optima = PLANT_CASES[name]
    assert solve(instance, "makespan", method, iterations=10).objective == optima[0]


@pytest.mark.parametrize("seed", range(45))
def test_random_plants_with_all_rules_mixed_match_brute_force(seed):
    rules = some_rules(seed) if seed % 3 else ("shifts", *some_rules(seed, (*RULES, *SHIFT_RULES)))
    instance = random_plant(seed, rules, orders=2)
    for objective in ("makespan", FIGURES[1 + seed % 8], MIXED[seed % 3]):
        for method in ("hybrid", "cpsat", "lns", "search"):
            result = solve(instance, objective, method, iterations=30 if method in ("hybrid", "cpsat") else 2)
            assert_agrees(instance, result, proved=method in ("hybrid", "cpsat"))
            assert not result.notes


@pytest.mark.parametrize("seed", range(100, 106))
def test_times_in_the_billions(seed):
    instance = random_plant(seed, RULES, zeros=False, scale=10**9 + 7)
    figures = all_figures(instance)
    for objective in ("makespan", "tardiness"):
        for method in ("hybrid", "cpsat"):
            assert_proves(instance, objective, method, optimum(figures, objective))


@pytest.mark.parametrize("seed", range(8))
def test_idle_time_is_minimised_over_every_timing(seed):
    instance = random_plant(
        seed, ("release", "deadline", "weight"), orders=3, machines=1, steps=1, zeros=False
    )
    figures = figures_of_every_timing(instance, 14)
    for method in ("hybrid", "cpsat"):
        result = solve(instance, "idle,makespan", method)
        assert result.status in ("optimal", "infeasible")
        if result.schedule and max(row.start for row in result.schedule.steps) <= 14:
            assert (result.figures.idle, result.figures.makespan) == optimum(figures, "idle,makespan")
        elif figures:
            assert (result.figures.idle, result.figures.makespan) <= optimum(figures, "idle,makespan")


def test_idle_time_is_lowered_by_starting_late():
    instance = CASES["clean-while-waiting"][0].replace(changeovers=[])
    result = solve(instance, "makespan,idle")
    # Red is packed just before blue arrives at 6, and not at 0.
    assert (result.status, result.figures.makespan, result.figures.idle) == ("optimal", 8, 0)
