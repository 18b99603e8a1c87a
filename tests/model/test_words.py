"""Times and steps as a person says them, and the batches of one order."""

from datetime import datetime

import pytest

from cpfjsp.model import Instance, Machine, Order, Product, Step
from cpfjsp.model.batches import whole_order_of, whole_orders
from cpfjsp.model.words import duration, moment, step_words


def plant(*orders, **settings):
    steps = (Step(stage="S", duration=1, name="Weld"), Step(stage="S", duration=1))
    return Instance(
        machines=[Machine(name="M", stage="S")],
        products=[Product(name="P", steps=steps)],
        orders=[Order(product="P", **order) for order in orders or [{"name": "A"}]],
        **settings,
    )


@pytest.mark.parametrize(
    ("unit", "length", "said"),
    [
        ("hour", 7 / 3, "2 h 20 min"),
        ("hour", 1281 + 1 / 3, "1,281 h 20 min"),
        ("hour", 0, "0 h"),
        ("hour", -0.5, "-30 min"),
        ("hour", 1.9999, "2 h"),
        ("hour", 1 / 3600, "1 s"),
        ("minute", 90, "1 h 30 min"),
        ("minute", 1.25, "1 min 15 s"),
        ("second", 0.5, "0.5 s"),
        ("day", 9.5, "9 d 12 h"),
        ("week", 1.5, "1 wk 3 d 12 h"),
        (None, 7 / 3, "2.33"),
    ],
)
def test_a_length_has_a_unit_and_no_long_fraction(unit, length, said):
    assert duration(plant(time_unit=unit), length) == said


def test_exact_texts_tell_close_times_apart():
    dated = plant(time_unit="hour", start=datetime(2027, 1, 4, 6))
    time = 7 / 3 + 1 / 3600
    assert (duration(dated, time), duration(dated, time, exact=True)) == ("2 h 20 min", "2 h 20 min 1 s")
    assert moment(dated, time) == "Mon 4 Jan 2027 08:20"
    assert moment(dated, time, exact=True, year=False) == "Mon 4 Jan 08:20:01"
    assert moment(plant(time_unit="hour"), time) == "2 h 20 min"


def test_a_step_goes_by_its_name():
    assert [step_words(plant(), "A", step) for step in (1, 2, 3)] == ["A (Weld)", "A step 2", "A step 3"]


@pytest.mark.parametrize(
    ("orders", "whole"),
    [
        ([{"name": "A-1"}, {"name": "A-2"}, {"name": "B"}], ["A", "B"]),
        ([{"name": "A-1", "quantity": 5}, {"name": "A-2", "quantity": 2}], ["A"]),
        ([{"name": "A-1", "quantity": 2}, {"name": "A-2", "quantity": 5}], ["A-1", "A-2"]),
        ([{"name": "A-1"}, {"name": "A-2"}, {"name": "A-3", "due": 4}], ["A-1", "A-2", "A-3"]),
        ([{"name": "A-1"}, {"name": "B"}, {"name": "A-2"}], ["A-1", "B", "A-2"]),
        ([{"name": "A-2"}, {"name": "A-3"}], ["A-2", "A-3"]),
        ([{"name": "A"}, {"name": "A-1"}, {"name": "A-2"}], ["A", "A-1", "A-2"]),
        ([{"name": "A-1"}], ["A-1"]),
    ],
)
def test_batches_are_what_one_row_would_give(orders, whole):
    instance = plant(*orders)
    assert list(whole_orders(instance)) == list(dict.fromkeys(whole_order_of(instance).values())) == whole
