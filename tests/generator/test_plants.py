import random

import pytest

from cpfjsp import InputError, check
from cpfjsp.generator import generate
from cpfjsp.generator.plants import plant_with_schedule
from cpfjsp.generator.request import FLOOR_RULES, RULES, Size


def rules_in(plant):
    steps = [step for product in plant.products for step in product.steps]
    ways = [way for step in steps for way in step.all_ways()]
    present = {
        "changeovers": any(row.duration != "forbidden" for row in plant.changeovers),
        "due": any(order.due is not None for order in plant.orders),
        "release": any(order.release for order in plant.orders),
        "deadline": any(order.deadline is not None for order in plant.orders),
        "weight": any(order.weight != 1 for order in plant.orders),
        "downtime": bool(plant.downtime),
        "initial_product": any(machine.initial_product for machine in plant.machines),
        "forbidden": any(row.duration == "forbidden" for row in plant.changeovers),
        "min_wait": any(step.min_wait for step in steps),
        "max_wait": any(step.max_wait is not None for step in steps),
        "shifts": bool(plant.shifts),
        "holidays": bool(plant.holidays),
        "off_shift": {step.off_shift for step in steps} >= {"run", "avoid"},
        "quantities": any(way.per_unit for way in ways) and any(o.quantity != 1 for o in plant.orders),
        "speeds": any(machine.speed != 1 for machine in plant.machines),
        "setups": any(way.setup for way in ways),
        "unlimited": any(machine.unlimited for machine in plant.machines),
        "from_step": any(order.from_step > 1 for order in plant.orders),
        "graphs": any(step.after is not None for step in steps),
        "links": any(order.after for order in plant.orders),
        "overlap": any(step.overlap for step in steps),
        "resources": any(way.needs for way in ways),
        "crews": any(machine.changeover_needs for machine in plant.machines),
        "holds": any(step.holds for step in steps),
        "pins": bool(plant.pins),
    }
    return {rule for rule, there in present.items() if there}


@pytest.mark.parametrize("rule", RULES)
def test_a_plant_has_exactly_the_rules_asked_for(rule):
    assert rules_in(generate(rules=[rule])) == {rule}
    assert rules_in(generate(rules=set(RULES) - {rule})) == set(RULES) - {rule}


@pytest.mark.parametrize("seed", range(60))
def test_every_plant_has_a_valid_schedule(seed):
    rng = random.Random(seed)
    size = Size(rng.randint(1, 80), rng.randint(1, 6), rng.randint(1, 5), rng.randint(1, 3))
    rules = RULES if seed % 2 else rng.sample(RULES, 6)
    plant, schedule = plant_with_schedule(size, rules, seed)
    assert check(plant, schedule).faults == ()
    assert (len(plant.orders), len(plant.machines)) == (size.orders, size.stages * size.machines)


@pytest.mark.parametrize("rule", FLOOR_RULES)
def test_a_rule_of_the_shop_floor_comes_alone(rule):
    assert rules_in(generate(rules=[rule])) == ({rule, "shifts"} if rule == "off_shift" else {rule})


def test_all_is_the_first_ten_rules_and_everything_is_every_rule():
    assert rules_in(generate(rules="all")) == set(RULES)
    assert rules_in(generate(rules="everything")) == {*RULES, *FLOOR_RULES}


@pytest.mark.parametrize("seed", range(60))
def test_every_shop_floor_has_a_valid_schedule(seed):
    rng, every = random.Random(seed), (*RULES, *FLOOR_RULES)
    size = Size(rng.randint(1, 40), rng.randint(1, 6), rng.randint(1, 5), rng.randint(1, 3), seed % 5 == 0)
    plant, schedule = plant_with_schedule(size, every if seed % 3 == 0 else rng.sample(every, 12), seed)
    assert check(plant, schedule).faults == ()


def test_a_make_to_order_plant_has_a_product_an_order_and_a_changeover_row_a_stage():
    plant = generate(2000, stages=5, make_to_order=True)
    assert len({order.product for order in plant.orders}) == 2000
    rows = [(row.machine, row.from_product, row.to_product) for row in plant.changeovers]
    assert rows == [(f"S{number}", "*", "*") for number in range(1, 6)]


def test_a_seed_gives_the_plant_that_it_always_gave():
    plant = generate(12, rules="all", seed=7)
    assert [(order.name, order.deadline) for order in plant.orders if order.deadline] == [
        ("O1", 145),
        ("O6", 214),
        ("O12", 143),
    ]


def test_a_seed_fixes_the_plant():
    assert generate(rules="all", seed=3) == generate(rules="all", seed=3)
    assert generate(seed=3).orders != generate(seed=4).orders


def test_switching_on_a_rule_leaves_the_rest_of_the_plant_alone():
    plain, with_downtime = generate(), generate(rules=["changeovers", "due", "downtime"])
    assert with_downtime.replace(downtime=()) == plain


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"orders": 0}, "orders must be"),
        ({"rules": ["dues"]}, "unknown rule"),
        ({"orders": 10**9}, "more than"),
    ],
)
def test_bad_arguments_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        generate(**arguments)
