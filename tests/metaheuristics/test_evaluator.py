import pytest
from harness import assert_checker_agrees, encode, random_plan
from strategies import ALL_RULES, RULES, SHIFT_RULES, random_plant, some_rules

from cpfjsp.model import FIGURES
from metaheuristics.core.plan import remeasured
from metaheuristics.core.twins import find_twins, first_in_first_out


@pytest.mark.parametrize("rules", [(), *((rule,) for rule in RULES), RULES])
def test_the_evaluator_and_the_checker_agree(rules):
    valid = 0
    for seed in range(40):
        instance = random_plant(
            seed, rules, orders=seed % 20 + 2, machines=5, steps=4, scale=1 + seed % 2 * 10**9
        )
        encoding, shop, goal = encode(instance)
        plan = random_plan(shop, goal, seed)
        assert_checker_agrees(encoding, plan)
        valid += plan.violation == 0
    assert valid >= 3


@pytest.mark.parametrize("rule", [None, *ALL_RULES[len(RULES) :]])
def test_they_agree_under_each_later_rule_and_mixes_of_all(rule):
    valid = 0
    for seed in range(30 if rule else 300):
        others = some_rules(seed) if seed % 2 or not rule else ("shifts", "needs")[: seed % 3]
        encoding, shop, goal = encode(
            random_plant(seed, (*others, rule or "shifts"), orders=seed % 6 + 2, machines=4, steps=3)
        )
        plan = random_plan(shop, goal, seed)
        assert_checker_agrees(encoding, plan)
        if plan.violation == 0:
            assert remeasured(shop, goal, plan).start.tolist() == plan.start.tolist()
            valid += 1
    assert valid >= 5


@pytest.mark.parametrize("objective", FIGURES)
def test_running_twins_first_in_first_out_harms_nothing(objective):
    sorted_anew = 0
    for seed in range(200):
        later = some_rules(seed, (*SHIFT_RULES, "needs", "ways", "changeover_needs")) * (seed % 2)
        instance = random_plant(
            seed, (*RULES[: seed % 9], *later), orders=6, products=2, steps=3, zeros=False
        )
        _, shop, goal = encode(instance, objective)
        if (plan := random_plan(shop, goal, seed)).violation == 0:
            tidy = first_in_first_out(shop, goal, find_twins(shop, goal), plan)
            assert tidy.rank <= plan.rank
            sorted_anew += (tidy.start != plan.start).any()
    assert sorted_anew > 10
