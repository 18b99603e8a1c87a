"""Changes to plants with shifts, quantities, resources and pins."""

import json
import random
from pathlib import Path

import pytest
from random_schedules import random_schedule
from small_plants import plant
from strategies import random_plant, some_rules

from cpfjsp import changes as c
from cpfjsp.analysis.scenarios.scenario import Scenario, read_scenario, write_scenario
from cpfjsp.analysis.studies.verdicts import direction_of
from cpfjsp.errors import InputError, InputWarning
from cpfjsp.model import check
from cpfjsp.model.parts import WEEKDAYS
from cpfjsp.model.ticks import plant_of

SAMPLE = Path(__file__).parent / "samples" / "scenario-2.json"
DAYS = {"days": WEEKDAYS[:5], "start": "08:00", "end": "16:00"}
WEEK = [(8 + 24 * day, 16 + 24 * day) for day in range(5)]
SHOP = plant(
    {"Lathe 1": "turn", "Lathe 2": "turn", "Saw": "cut"},
    {
        "shaft": [("cut", 1), ("turn", 1, {"per_unit": 0.5, "setup": 2, "needs": "Setter"})],
        "pin": [("cut", 2)],
    },
    {"A": ("shaft", {"quantity": 10}), "B": ("shaft", {"quantity": 2, "after": ["A"]}), "P": ("pin",)},
    start="2027-03-01T00:00",  # a Monday
    time_unit="hour",
    due_time="17:00",
    shifts=[DAYS, {**DAYS, "machine": "Setter", "capacity": 2}, {**DAYS, "machine": "Saw", "end": "12:00"}],
    holidays=[{"date": "2027-03-13"}],
    resources=[{"name": "Setter"}],
    pins=[{"order": "A", "step": 2, "machine": "Lathe 2"}],
)
MORNINGS = [(start, start + 4) for start, _ in WEEK]


def changed(instance, *changes):
    return Scenario(name="test", changes=changes).apply(instance)


def hours(instance, name, week=0):
    """When it is on shift in one week, from that week's start."""
    ticks, first = plant_of(instance), 168 * week
    periods = ticks.calendar(name).periods(ticks.grid.ticks(first), ticks.grid.ticks(first + 168))
    return [(ticks.grid.time(start) - first, ticks.grid.time(end) - first) for start, end in periods]


def ways(instance, order, step, field="length"):
    ticks = plant_of(instance)
    return {own.machine: ticks.grid.time(getattr(own, field)) for own in ticks.task(order, step).options}


def test_the_version_2_sample_makes_every_later_change(tmp_path):
    scenario = read_scenario(SAMPLE)
    new = scenario.apply(SHOP)
    assert hours(new, "Lathe 1") == [*WEEK[:4], (104, 110), (126, 132)]
    assert plant_of(new).levels("Setter", 9 * plant_of(new).grid.scale)[-1][1] == 3
    assert (ways(new, "A", 2)["Lathe 1"], ways(new, "C", 2)["Lathe 1"]) == (16, 3)
    assert (new.orders[-1].after, new.orders[-1].due) == (("A",), 41)

    write_scenario(scenario, tmp_path / "copy.json")
    assert json.loads((tmp_path / "copy.json").read_text())["format_version"] == 2
    assert read_scenario(tmp_path / "copy.json") == scenario


def test_a_first_shift_for_one_machine_comes_on_top_of_the_plant_s():
    new = changed(SHOP, c.AddShift(machine="Lathe 1", days="Sat", start="22:00", end="6"))
    assert (hours(new, "Lathe 1"), hours(new, "Lathe 2")) == ([*WEEK, (142, 150)], WEEK)


@pytest.mark.parametrize(("days", "next_week"), [("Sun", [(152, 156)]), ("2027-03-07", [])])
def test_a_shift_for_the_plant_reaches_those_with_shifts_of_their_own(days, next_week):
    new = changed(SHOP, c.AddShift(days=days, start="08:00", end="12:00"))
    for name, usual in (("Lathe 1", WEEK), ("Saw", MORNINGS), ("Setter", WEEK)):
        assert (hours(new, name), hours(new, name, 1)) == ([*usual, (152, 156)], usual + next_week)


def test_hours_and_days_are_taken_from_the_scope_alone():
    new = changed(SHOP, c.RemoveShift(machine="turn", days="Mon", start="11:00", end="12:00"))
    assert (hours(new, "Lathe 2"), hours(new, "Saw")) == ([(8, 11), (12, 16), *WEEK[1:]], MORNINGS)
    new = changed(SHOP, c.RemoveShift(days="Thu-Fri"), c.RemoveShift(machine="Saw", days="2027-03-02"))
    assert (hours(new, "Lathe 1"), hours(new, "Saw", 1)) == (WEEK[:3], MORNINGS[:3])
    assert hours(new, "Saw") == [MORNINGS[0], MORNINGS[2]]


def test_overtime_is_taken_from_one_machine_and_nights_from_a_plant_that_never_closes():
    overtime = c.AddShift(days="2027-03-06", start="08:00", end="12:00")
    new = changed(SHOP, overtime, c.RemoveShift(machine="Lathe 1", days="2027-03-06"))
    assert (hours(new, "Lathe 1"), hours(new, "Lathe 2")) == (WEEK, [*WEEK, (128, 132)])
    new = changed(SHOP.replace(shifts=[]), c.RemoveShift(days="daily", start="22:00", end="06:00"))
    assert hours(new, "Saw") == [(6 + 24 * day, 22 + 24 * day) for day in range(7)]


@pytest.mark.parametrize(
    ("change", "levels"),
    [
        (c.ChangeCapacity(resource="Setter", capacity=5), [0, 5, 0]),
        (c.ChangeCapacity(resource="Setter", by=-1), [0, 1, 0]),
        (c.AddShift(machine="Setter", days="Mon", start="10:00", end="12:00", capacity=4), [0, 2, 4, 2, 0]),
    ],
)
def test_a_capacity_changes_in_the_shifts_too(change, levels):
    ticks = plant_of(changed(SHOP, change))
    assert [level for _, level in ticks.levels("Setter", ticks.grid.ticks(24))] == levels


def test_speed_duration_and_set_ups_count_quantities_and_speeds():
    fast = changed(SHOP, c.ChangeSpeed(machine="Lathe 1", factor=1.5))
    assert ways(fast, "A", 2) == {"Lathe 1": 4, "Lathe 2": 6}
    new = changed(fast, c.ChangeDuration(order="A", step=2, duration=7))
    assert (ways(new, "A", 2), ways(new, "B", 2)["Lathe 2"]) == ({"Lathe 1": 7, "Lathe 2": 7}, 2)
    new = changed(fast, c.ScaleChangeovers(machine="Lathe 2", factor=0.25))
    assert (ways(new, "A", 2, "setup"), ways(new, "A", 2)) == (
        {"Lathe 1": 2, "Lathe 2": 0.5},
        ways(fast, "A", 2),
    )


def test_an_order_with_its_own_duration_keeps_its_set_ups():
    twice = plant({"Mill": "mill"}, {"a": [("mill", 1, {"setup": 3})] * 2}, {"A": "a", "B": "a"})
    ticks = plant_of(changed(twice, c.ChangeDuration(order="A", step=1, duration=5)))

    def setup(old, new):
        return ticks.changeover(ticks.task(*old), ticks.task(*new), ticks.task(*new).options[0])

    assert [setup(("B", 1), ("A", 1)), setup(("A", 1), ("B", 1)), setup(("A", 1), ("A", 2))] == [0, 0, 3]


def test_pins_and_parts_go_with_their_order_or_machine_and_a_note_says_so():
    new = changed(SHOP, c.CancelOrder(order="A"))
    assert (new.pins, new.orders[0].after) == ((), ())
    assert new.notes == ("No longer waiting for A, which was cancelled: B.",)
    removal = Scenario(name="test", changes=[c.RemoveMachine(machine="Lathe 2")])
    new = removal.apply(SHOP)
    assert (new.pins, new.notes) == ((), ("No longer pinned to Lathe 2, which was removed: A step 2.",))
    assert direction_of(removal, SHOP, new) == (False, False)


def test_a_machine_that_only_did_finished_steps_can_go():
    under_way = SHOP.replace(orders=[{"name": "A", "product": "shaft", "from_step": 2}])
    new = changed(under_way, c.RemoveMachine(machine="Saw"), c.TakeDown(machine="Setter", start=1, end=2))
    assert (ways(new, "A", 2), new.downtime[0].machine) == (ways(under_way, "A", 2), "Setter")


def test_dates_follow_the_local_clock():
    spring = SHOP.replace(start="2027-03-27T00:00", timezone="Europe/Berlin")
    order = changed(spring, c.RedateOrder(order="A", release="2027-03-28", due="2027-03-28")).orders[0]
    assert (order.release, order.due) == (24, 40)  # the night is an hour short
    assert changed(spring, c.RedateOrder(order="A", due="2027-03-28 00:00")).orders[0].due == 24
    with pytest.warns(InputWarning, match="02:30 is skipped in Europe/Berlin"):
        assert changed(spring, c.TakeDown(start="2027-03-28 02:30", end=30)).downtime[0].start == 26.5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (c.AddShift(days="2027-03-13", start="8", end="12"), "2027-03-13 is a holiday"),
        (c.AddShift(machine="Saw", days="Sat", start="8", end="12", capacity=2), "only a resource has"),
        (c.AddShift(machine="setter", days="Sat", start="8", end="12"), "Did you mean 'Setter'"),
        (c.RemoveShift(days="Sat"), "the plant has no shift then"),
        (c.RemoveShift(machine="Saw", days="Mon-Fri"), "leave Saw without any weekly shift"),
        (c.RemoveShift(days="2027-03-02", start="9", end="10"), "only overtime or the whole day"),
        (c.ChangeCapacity(resource="Saw", by=1), "unknown resource 'Saw'"),
        (c.ChangeCapacity(resource="Setter", by=-3), "its capacity is only 2"),
        (c.ChangeQuantity(order="P", quantity=3), "no step of pin has a time per unit"),
        (c.AddOrder(order="C", product="pin", after=["Z"]), "unknown order 'Z'"),
        (c.AddMachine(like="Saw", name="Setter"), "already a resource called 'Setter'"),
    ],
)
def test_a_change_that_does_not_fit_is_named(change, message):
    with pytest.raises(InputError, match=message):
        changed(SHOP, change)


def test_a_shift_for_a_plant_that_never_closes_is_refused():
    with pytest.raises(InputError, match="works round the clock already"):
        changed(SHOP.replace(shifts=[]), c.AddShift(days="Sat", start="8", end="12"))


def test_a_copy_can_take_the_place_of_its_machine():
    tested = 0
    for seed in range(120):
        base = random_plant(seed, set(some_rules(seed)) - {"pins", "downtime", "initial_product"})
        if (plan := random_schedule(base, seed)) is None:
            continue
        model = plan.steps[0].machine
        new = changed(base, c.AddMachine(like=model, name="Copy"), c.RemoveMachine(machine=model))
        rows = [
            row.model_copy(update={"machine": "Copy"}) if row.machine == model else row for row in plan.steps
        ]
        assert check(new, plan.model_copy(update={"steps": rows})) == check(base, plan)
        tested += 1
    assert tested > 50


def test_what_only_loosens_or_tightens_keeps_every_schedule_with_its_figures():
    tested = 0
    for seed in range(150):
        base, rng = random_plant(seed, some_rules(seed)), random.Random(seed)
        machine = rng.choice(base.machines)
        changes = [c.AddMachine(like=machine.stage), c.RemoveMachine(machine=machine.name)]
        for resource in base.resources[:1]:
            changes += [c.ChangeCapacity(resource=resource.name, by=by) for by in (1, -1)]
            changes.append(c.TakeDown(machine=resource.name, start=1, end=3))
        scenario = Scenario(name="test", changes=[rng.choice(changes)])
        try:
            new = scenario.apply(base)
        except InputError as error:
            assert "no other machine can run" in str(error) or "capacity is only" in str(error)
            continue
        loosens, tightens = direction_of(scenario, base, new)
        narrow, wide = (base, new) if loosens else (new, base)
        if (loosens or tightens) and (plan := random_schedule(narrow, seed)):
            assert check(wide, plan) == check(narrow, plan)
            tested += 1
    assert tested > 50
