"""Seeded random plants and schedules come back from every format unchanged."""

import random
from datetime import datetime, timedelta, timezone
from fractions import Fraction

import pytest
from formats.bakery import PLANT
from strategies import RULES, random_plant, some_rules

from cpfjsp.errors import UnsupportedError
from cpfjsp.formats import (
    from_tables,
    instance_bytes,
    read,
    read_schedule_upload,
    read_upload,
    to_tables,
    write,
)
from cpfjsp.model import Instance, Order, Schedule, ScheduledStep
from cpfjsp.model.ticks import plant_of
from cpfjsp.model.ticks.changeovers import ChangeoverTable
from cpfjsp.model.values import exact, plain
from cpfjsp.outputs import schedule_bytes

AWKWARD = [
    *("007", "7", "1.10", "1,5", "1e3", "-5", "NA", "None", "TRUE", "#N/A", "1:30", "2027-03-01", "Total"),
    *("=SUM(A1)", "'=x", "@a", "+1", "a;=b", "a\n=b", "a\tb", "<b>x</b>", "[red]", "it's", '5" pipe', '="1"'),
    *(
        "a,b",
        "a|b",
        "Crème",
        "订单",
        "🥖",
        "all",
        "-",
        "from",
        "machine",
        "forbidden",
        "hour",
        "sep=;",
        "_x0041_",
    ),
]
SCALES = [1, Fraction(1, 10), Fraction(1, 3), Fraction(1001, 1000), 1000, 10**9]
TIMES = {"duration", "min_wait", "max_wait", "release", "due", "deadline", "start", "end"}
NAMES = {"name", "stage", "machine", "product", "initial_product", "from_product", "to_product"}
STARTS = [None, datetime(2027, 3, 1, 6), datetime(2027, 12, 31, tzinfo=timezone(timedelta(hours=-5)))]


def awkward_plant(seed, rules):
    rng = random.Random(seed)
    scale, spare, names = rng.choice(SCALES), rng.sample(AWKWARD, len(AWKWARD)), {"*": "*"}

    def changed(value, field=None):
        if field == "durations":
            return {changed(machine, "name"): changed(time, "duration") for machine, time in value.items()}
        if isinstance(value, dict):
            return {name: changed(part, name) for name, part in value.items()}
        if isinstance(value, tuple):
            return (
                [changed(part) for part in dict.fromkeys(value)]
                if field is None
                else list(map(changed, value))
            )
        if value is not None and field in NAMES:
            return names.setdefault(value, spare[len(names)])
        return plain(value * Fraction(scale)) if isinstance(value, int) and field in TIMES else value

    plant = random_plant(seed, rules)
    fields = plant.replace(name="plant", downtime=tuple(dict.fromkeys(plant.downtime))).model_dump()
    start = rng.choice(STARTS)
    unit = rng.choice(["second", "minute", "hour", "day", "week", *([] if start else [None])])
    return Instance.model_validate(changed(fields) | {"start": start, "time_unit": unit})


def one_after_another(plant):
    """Valid where a plant has no deadlines, waiting limits or forbidden pairs."""
    longest = max((exact(row.duration) for row in plant.changeovers), default=0)
    now = max(map(exact, [*(row.end for row in plant.downtime), *(order.release for order in plant.orders)]))
    rows = []
    for order in plant.orders:
        for number, step in enumerate(plant.recipes()[order.product], 1):
            machine, duration = max(plant.eligible(step).items())
            start, now = now + longest, now + longest + exact(duration)
            rows.append(
                ScheduledStep(
                    order=order.name, step=number, machine=machine, start=plain(start), end=plain(now)
                )
            )
    return Schedule(steps=rows)


@pytest.mark.filterwarnings("ignore:.*(lies years from|will not be used|no recipe uses)")
@pytest.mark.parametrize("seed", range(40))
def test_plants(tmp_path, seed):
    plant = awkward_plant(seed, RULES)
    for name in ("folder", "p.zip", "p.xlsx", "p.json"):
        write(plant, tmp_path / name)
        assert read(tmp_path / name) == plant, name
    assert from_tables(to_tables(plant)) == plant


def as_planned(instance):
    """A table has one form for a step, of the several that the model allows."""
    tasks = {
        order: [
            (task._replace(options=set(task.options), step=None), task.off_shift, task.step.holds)
            for task in own
        ]
        for order, own in plant_of(instance).tasks.items()
    }
    return tasks, instance.model_dump(exclude={"products", "notes"})


@pytest.mark.filterwarnings("ignore:.*(lies years from|will not be used|no recipe uses)")
@pytest.mark.parametrize("seed", range(30))
def test_plants_with_the_rules_of_version_2(seed):
    plant = random_plant(seed, some_rules(seed), steps=3)
    plant = plant.replace(name="plant", downtime=tuple(dict.fromkeys(plant.downtime)))
    assert read_upload("p.json", instance_bytes(plant, ".json")) == plant
    again = from_tables(to_tables(plant))
    assert as_planned(again) == as_planned(plant)
    for ending in (".zip", ".xlsx"):
        assert read_upload(f"p{ending}", instance_bytes(plant, ending)) == again


@pytest.mark.parametrize("seed", range(30))
def test_schedules(seed):
    plant = awkward_plant(seed, ("release", "weight", "downtime", "initial_product"))
    schedule = one_after_another(plant)
    for ending in (".csv", ".json", ".xlsx"):
        again = read_schedule_upload(f"s{ending}", schedule_bytes(plant, schedule, ending), plant)
        assert set(again.steps) == set(schedule.steps), ending
        assert len(again.steps) == len(schedule.steps)


def without_names(plant):
    machines, table = [machine.name for machine in plant.machines], ChangeoverTable(plant)
    steps = [(order, step) for order in plant.orders for step in plant.recipes()[order.product]]
    return [
        (plant.orders.index(order), list(map(plant.eligible(step).get, machines))) for order, step in steps
    ], [
        table.between(machine, old.product, new.product)
        for machine in machines
        for old, first in steps
        for new, second in steps
        if machine in plant.eligible(first) and machine in plant.eligible(second)
    ]


@pytest.mark.filterwarnings("ignore:.*(has no names|counted from 1)")
@pytest.mark.parametrize("seed", range(40))
def test_fjsplib_keeps_all_but_the_names(seed):
    plant = random_plant(seed, steps=3, scale=10 ** (seed % 10))
    assert without_names(read_upload("p.fjs", instance_bytes(plant, ".fjs", drop=["due"]))) == without_names(
        plant
    )


@pytest.mark.parametrize("name", [" O1", "a\x07b", "e\u0301"])
def test_a_name_that_a_table_would_change_is_refused(name):
    plant = PLANT.replace(orders=[Order(name=name, product="Rye")])
    for ending in (".zip", ".xlsx"):
        with pytest.raises(UnsupportedError, match="Rename it, or use JSON"):
            instance_bytes(plant, ending)
    assert read_upload("p.json", instance_bytes(plant, ".json")) == plant
