"""The oracles of the solvers' tests, held to each other and to optima that are known."""

import pytest
from brute_force import (
    GAIN_BY_WAITING,
    all_figures,
    assert_agrees,
    figures_of_every_timing,
    optimum,
)
from cases import CASES, PLANT_CASES
from earliest_starts import horizon_of, layouts
from listed_starts import best_listed
from strategies import ALL_RULES, RULES, random_plant, some_rules

from cpfjsp.model import FIGURES, Result, check
from cpfjsp.model.ticks import plant_of

REGULAR = [figure for figure in FIGURES if figure not in GAIN_BY_WAITING]


@pytest.mark.parametrize("name", PLANT_CASES)
def test_the_listing_finds_the_known_optima(name):
    instance, optima = PLANT_CASES[name]
    assert tuple(best_listed(instance, figure)[0] for figure in FIGURES) == optima


@pytest.mark.parametrize("seed", range(20))
def test_earliest_starts_and_the_listing_agree(seed):
    instance = random_plant(seed, some_rules(seed), orders=2)
    objective = f"{REGULAR[seed % 6]},{REGULAR[(seed + 1) % 6]}"
    assert optimum(all_figures(instance), objective) == best_listed(instance, objective)


@pytest.mark.parametrize("seed", range(6))
def test_the_listing_misses_no_timing(seed):
    instance, horizon = random_plant(seed, some_rules(seed), orders=2, steps=1, machines=2), 9
    figures = {own for own in figures_of_every_timing(instance, horizon) if own.makespan <= horizon}
    for figure in sorted(GAIN_BY_WAITING):
        assert best_listed(instance, figure, horizon) == optimum(figures, figure)


@pytest.mark.parametrize("rule", [rule for rule in ALL_RULES if rule not in RULES])
def test_each_rule_is_drawn(rule):
    plants = [(random_plant(seed, [rule]), random_plant(seed)) for seed in range(8)]
    assert any(new.replace(resolution=None) != old for new, old in plants)


def test_false_claims_are_caught():
    instance = CASES["late-but-short"][0]
    plant = plant_of(instance)
    schedules = [own.schedule(own.settled(own.lowest)) for own in layouts(plant, horizon_of(plant))]
    slow = max(schedules, key=lambda schedule: check(instance, schedule).figures.makespan)
    found = {"schedule": slow, "figures": check(instance, slow).figures}

    def claim(status, **fields):
        return Result(status=status, method="test", minimised="makespan", seconds=0, **fields)

    assert_agrees(instance, claim("feasible", lower_bound=9, **found))
    for false in claim("optimal", **found), claim("infeasible"), claim("feasible", lower_bound=10, **found):
        with pytest.raises(AssertionError, match=r"the best is \(9,\)"):
            assert_agrees(instance, false)
