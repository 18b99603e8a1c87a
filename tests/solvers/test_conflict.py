import pytest
from brute_force import all_figures
from cases import PLANT_CASES, TWO_DEADLINES_CLASH, both_ways, mixing, plant
from harness import solve
from strategies import RULES, random_plant

from cpfjsp.model import Order, Pin, Resource, ScheduledStep, Step
from cpfjsp.solvers.infeasibility.sentences import without_deadlines
from cpfjsp.solvers.task import Restrictions


@pytest.mark.parametrize("method", ["hybrid", "cpsat"])
def test_two_deadlines_clash(method):
    result = solve(TWO_DEADLINES_CLASH, method=method)
    assert (result.status, result.schedule, result.conflict.orders) == ("infeasible", None, ("O1", "O2"))
    assert str(result.conflict).splitlines()[1:] == [
        "- Order O1 must end by its deadline, 9.",
        "- Order O2 must end by its deadline, 10.",
        "Turning the deadlines into due dates would give a schedule.",
    ]


def test_a_clash_is_found_among_hundreds_of_orders():
    others = [Order(name=f"N{at}", product=("red", "blue")[at % 2], deadline=5000 + at) for at in range(400)]
    result = solve(TWO_DEADLINES_CLASH.replace(orders=[*others, *TWO_DEADLINES_CLASH.orders]))
    assert (result.status, result.conflict.orders) == ("infeasible", ("O1", "O2"))


def test_a_detour_through_an_order_without_a_deadline_is_no_clash():
    orders = [("red", {"deadline": 2}), ("blue", {"deadline": 5}), "white"]
    result = solve(plant(["A mix"], mixing(red=2, blue=2, white=1), orders, both_ways("A", 20, 20)))
    assert (result.status, result.objective) == ("optimal", 5)


def test_releases_downtime_and_waits_are_named():
    recipes = {"red": [Step(stage="mix", duration=2, max_wait=0), ("pack", 2)]}
    orders = [("red", {"release": 3, "deadline": 13})]
    result = solve(plant(["A mix", "B pack"], recipes, orders, downtime=[("A", 6, 30), ("B", 0, 8)]))
    assert set(result.conflict.rules) == {
        "Order O1 must end by its deadline, 13.",
        "Order O1 may not wait between steps 1 and 2.",
        "A is down from 6 to 30.",
        "B is down from 0 to 8.",
    }
    late = solve(plant(["A mix"], mixing(red=2), [("red", {"release": 3, "deadline": 4})]))
    assert "Order O1 is not released before 3." in late.conflict.rules


def test_due_dates_are_not_offered_where_they_would_not_help():
    forbidden = both_ways("A", "forbidden", "forbidden")
    result = solve(plant(["A mix"], mixing(red=1, blue=1), [("red", {"deadline": 50}), "blue"], forbidden))
    assert set(result.conflict.rules) == {
        "blue may not directly follow red on A.",
        "red may not directly follow blue on A.",
    }
    assert not result.conflict.solvable_with_due_dates


def test_a_lock_is_named():
    instance = plant(["A mix"], mixing(red=4), ["red", ("red", {"deadline": 5})])
    lock = ScheduledStep(order="O1", step=1, machine="A", start=2, end=6)
    result = solve(instance, restrictions=Restrictions(pinned=(lock,)))
    assert "Order O1, step 1, stays on A from 2." in result.conflict.rules


def test_the_named_deadlines_clash_by_themselves():
    clashes = 0
    for seed in range(40):
        instance = random_plant(seed, RULES)
        if (conflict := solve(instance, method="cpsat").conflict) is None:
            continue
        clashes += 1
        named = [
            o if o.name in conflict.orders else o.model_copy(update={"deadline": None})
            for o in instance.orders
        ]
        assert not all_figures(instance.replace(orders=named))
        assert conflict.solvable_with_due_dates == bool(all_figures(without_deadlines(instance)))
    assert clashes >= 6


def changed_step(case, product, **fields):
    instance = PLANT_CASES[case][0]
    recipes = [
        own.model_copy(update={"steps": (own.steps[0].model_copy(update=fields), *own.steps[1:])})
        if own.name == product
        else own
        for own in instance.products
    ]
    return instance.replace(products=recipes)


@pytest.mark.parametrize("method", ["hybrid", "search", "cpsat", "tabu"])
def test_a_step_that_fits_no_shift_is_infeasible_at_once_by_name(method):
    result = solve(
        changed_step("pause-overnight", "table", off_shift="avoid", name="Glue"), method=method, iterations=1
    )
    assert (result.status, result.conflict.orders, result.history) == ("infeasible", ("O1",), ())
    assert result.conflict.rules == (
        "Order O1, step 1 (Glue), can never run: it takes 12 h in one stretch, "
        "and the longest shift of A lasts 8 h.",
    )


def staffed(recipes, orders, capacity=1, **fields):
    instance = plant(["A mix", "B pack"], recipes, orders)
    products = [
        own.model_copy(
            update={"steps": tuple(s.model_copy(update={"needs": (("Cook", 2),)}) for s in own.steps)}
        )
        for own in instance.products
    ]
    return instance.replace(products=products, resources=[Resource(name="Cook", capacity=capacity)], **fields)


def test_a_step_that_needs_more_than_there_is_is_named():
    [rule] = solve(staffed({"red": [("mix", 2)]}, ["red"])).conflict.rules
    assert rule == "Order O1, step 1, can never run: it needs 2 x Cook, and the plant never has more than 1."


def test_a_capacity_is_named():
    orders = [("red", {"deadline": 3}), ("blue", {"deadline": 3})]
    result = solve(staffed({"red": [("mix", 2)], "blue": [("pack", 2)]}, orders, capacity=3))
    assert "Cook has a capacity of 3." in result.conflict.rules


def test_shifts_are_named():
    instance = PLANT_CASES["pause-overnight"][0]
    result = solve(instance.replace(orders=[Order(name="O1", product="table", deadline=20)]))
    assert len(result.conflict.rules) == 2 and "A works only on shift." in result.conflict.rules


def test_a_part_and_a_held_batch_are_named():
    parts = plant(
        ["A mix", "B pack"],
        {"red": [("mix", 2)], "blue": [("pack", 2)]},
        ["red", ("blue", {"deadline": 3, "after": ["O1"]})],
    )
    assert "Order O2 waits for part O1." in solve(parts).conflict.rules
    recipes = {"red": [Step(stage="mix", duration=2, holds=True), ("pack", 2)]}
    held = plant(
        ["A mix", "B pack"], recipes, [("red", {"deadline": 12})], downtime=[("A", 3, 30), ("B", 0, 8)]
    )
    assert (
        "Order O1, step 1, cannot leave A before its next steps have started." in solve(held).conflict.rules
    )


def test_pins_that_cannot_all_be_kept_are_named():
    instance = plant(["A mix", "B mix", "C pack"], mixing(red=4), ["red", "red"])
    pins = [Pin(order="O1", step=1, machine="A", start=2), Pin(order="O2", step=1, machine="A", start=4)]
    assert set(solve(instance.replace(pins=pins)).conflict.rules) == {
        "Order O1, step 1, is pinned to start at 2 on A.",
        "Order O2, step 1, is pinned to start at 4 on A.",
    }
    elsewhere = solve(instance.replace(pins=[Pin(order="O2", step=1, machine="C")]))
    assert elsewhere.conflict.rules == ("Order O2, step 1, is pinned to C, which cannot run it.",)
