import numpy as np
import pytest
from harness import encode, solve
from strategies import random_plant

from cpfjsp import Changeover, Instance, Machine, Order, Product, Step, UnsupportedError
from cpfjsp.model.ticks import plant_of
from cpfjsp.solvers.encoding import changeovers as tables
from metaheuristics.core.shop import FORBIDDEN, all_ways, changeovers


def made_to_order(orders, rows):
    stages = [f"S{at}" for at in range(5)]
    steps = [Step(stage=stage, duration=2) for stage in stages]
    return Instance(
        machines=[Machine(name=f"{stage}-{at}", stage=stage) for stage in stages for at in (1, 2)],
        products=[Product(name=f"P{at}", steps=steps) for at in range(orders)],
        orders=[Order(name=f"O{at}", product=f"P{at}") for at in range(orders)],
        changeovers=[
            Changeover(machine=stage, from_product=a, to_product=b, duration=time)
            for stage in stages
            for a, b, time in rows
        ],
    )


def test_products_that_no_row_tells_apart_share_a_class_and_equal_stages_a_table():
    shop = encode(made_to_order(3000, [("*", "*", 5)]))[1]
    assert shop.changeover.shape == (2, 2, 2)
    assert len(shop.ways) == 10
    shop = encode(made_to_order(300, [("*", f"P{at}", 1 + at % 3) for at in range(300)]))[1]
    assert shop.changeover.shape == (2, 4, 4)


def test_two_products_of_one_class_still_need_their_changeover():
    assert solve(made_to_order(3, [("*", "*", 5)])).objective == 5 * 2 + 5 + 2


def test_too_many_distinct_changeovers_are_refused_with_a_remedy(monkeypatch):
    monkeypatch.setattr(tables, "MOST_CHANGEOVER_CELLS", 100)
    with pytest.raises(UnsupportedError, match=r"tell 20 products apart.*one `family`"):
        encode(made_to_order(20, [("*", f"P{at}", at) for at in range(20)]))


def test_the_arrays_give_the_changeovers_that_the_checker_looks_up():
    compared = 0
    for seed in range(80):
        instance = random_plant(
            seed, ("forbidden", "initial_product", "setup", "family", "unlimited"), orders=6, products=6
        )
        if seed % 2:  # few rows, so that classes are shared
            instance = instance.replace(
                changeovers=[row for row in instance.changeovers if "*" in (row.from_product, row.to_product)]
            )
        (encoding, shop, _), plant = encode(instance), plant_of(instance)
        tasks = [plant.task(*encoding.step_name(step)) for step in range(shop.steps)]
        for step, way in zip(*all_ways(shop), strict=True):
            nodes = np.append(np.arange(shop.steps), shop.steps + shop.ways["machine"][way])
            expected = [plant.changeover(old, tasks[step], encoding.options[way]) for old in (*tasks, None)]
            assert changeovers(shop, way, nodes, step).tolist() == [
                FORBIDDEN if own is None else own for own in expected
            ]
            compared += any(expected)
    assert compared > 300
