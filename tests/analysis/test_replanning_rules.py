"""Replanning with shifts, quantities, recipe graphs, resources, vessels and pins."""

from datetime import datetime

import pytest
from small_plants import EXACT, places, plant, schedule

from cpfjsp.analysis.replan.locks import Lock
from cpfjsp.analysis.replan.replanning import replan
from cpfjsp.analysis.scenarios import changes as c
from cpfjsp.errors import InputError
from cpfjsp.model import Machine, check
from cpfjsp.model.ticks import plant_of
from cpfjsp.model.ticks.calendar import FOREVER

WEEK = ("Mon", "Tue", "Wed", "Thu", "Fri")
# On shift from 0 to 8, from 24 to 32, and so on. An order of 6 pieces takes 6 hours.
DAYS = plant(
    {"M": "s"},
    {"a": [("s", 0, {"per_unit": 1})]},
    dict.fromkeys("ABC", ("a", {"quantity": 6})),
    start=datetime(2030, 1, 7, 8),
    time_unit="hour",
    shifts=[{"days": WEEK, "start": "08:00", "end": "16:00"}],
)
DAYS_PLAN = schedule(("A", 1, "M", 0, 6), ("B", 1, "M", 6, 28), ("C", 1, "M", 28, 50))

# Two parts are made side by side and joined. S is shipped once the order A is complete.
JOIN = plant(
    {"Saw": "saw", "Mill": "mill", "Bench": "bench"},
    {"a": [("saw", 4), ("mill", 3, {"after": ()}), ("bench", 2, {"after": (1, 2)})], "s": [("bench", 2)]},
    {"A": "a", "S": ("s", {"after": ["A"]})},
)
JOIN_PLAN = schedule(
    ("A", 1, "Saw", 0, 4), ("A", 2, "Mill", 0, 3), ("A", 3, "Bench", 4, 6), ("S", 1, "Bench", 6, 8)
)

CREW = plant(
    {"M1": "s", "M2": "s", "M3": "s"},
    {"a": [("s", 4, {"needs": "Operator"})]},
    dict.fromkeys("ABC", "a"),
    resources=[{"name": "Operator", "capacity": 2}],
)
CREW_PLAN = schedule(("A", 1, "M1", 0, 4), ("B", 1, "M2", 1, 5), ("C", 1, "M3", 4, 8))

# A's batch stays in the tank until the filler takes it at 5.
TANK = plant(
    {"Tank": "brew", "Filler": "fill"},
    {"a": [("brew", 3, {"holds": True}), ("fill", 2)]},
    dict.fromkeys("AB", "a"),
    downtime=[("Filler", 0, 5)],
)
TANK_PLAN = schedule(
    ("A", 1, "Tank", 0, 3), ("A", 2, "Filler", 5, 7), ("B", 1, "Tank", 5, 8), ("B", 2, "Filler", 8, 10)
)

SETUPS = plant(
    {"M": "s"},
    {name: [("s", 4, {"setup": 2})] for name in "ab"},
    {"A1": "a", "B": "b", "A2": ("a", {"release": 9})},
)
SETUPS_PLAN = schedule(("A1", 1, "M", 2, 6), ("B", 1, "M", 8, 12), ("A2", 1, "M", 14, 18))
SETTER = SETUPS.replace(
    machines=[Machine(name="M", stage="s", changeover_needs="Setter")], resources=[{"name": "Setter"}]
)
SETTER_PLAN = schedule(*((*key, *place, None, place[1] - 2) for key, place in places(SETUPS_PLAN).items()))


def run(instance, old, now, *changes, objective="makespan", **arguments):
    outcome = replan(instance, old, now, objective, changes=changes, **arguments, **EXACT)
    if outcome.result.schedule:
        report = check(outcome.instance, outcome.result.schedule)
        assert (report.faults, report.figures) == ((), outcome.result.figures)
        assert set(outcome.result.explanation.steps) == {order.name for order in outcome.instance.orders}
    return outcome


def new(outcome):
    return places(outcome.result.schedule)


def reasons(outcome):
    return list(map(str, outcome.rerun))


def with_orders(instance, **fields):
    return instance.replace(
        orders=[{**dict(order), **fields.get(order.name, {})} for order in instance.orders]
    )


def with_step(instance, number, **fields):
    first, *others = instance.products
    steps = [{**dict(step), **(fields if at == number else {})} for at, step in enumerate(first.steps, 1)]
    return instance.replace(products=[{"name": first.name, "steps": steps}, *others])


@pytest.mark.parametrize("from_now", [False, True])
@pytest.mark.parametrize("now", [3.5, 7, 13])
@pytest.mark.parametrize(
    ("instance", "old"), [(DAYS, DAYS_PLAN), (JOIN, JOIN_PLAN), (TANK, TANK_PLAN), (SETTER, SETTER_PLAN)]
)
def test_without_a_change_nothing_moves(instance, old, now, from_now):
    outcome = run(instance, old, now, objective="tardiness", changeovers_from_now=from_now)
    assert (set(outcome.result.schedule.steps), outcome.result.notes) == (set(old.steps), ())


def test_a_paused_step_stands_and_overtime_ends_it_sooner():
    evening = {"days": ["2030-01-07"], "start": "18:00", "end": "23:00"}
    outcome = run(DAYS.replace(shifts=[*DAYS.shifts, evening]), DAYS_PLAN, "2030-01-07 17:00")
    assert (outcome.kept, new(outcome)["B", 1], new(outcome)["C", 1]) == (2, ("M", 6, 14), ("M", 14, 29))


def test_a_running_order_grows():
    outcome = run(with_orders(DAYS, B={"quantity": 9}), DAYS_PLAN, 7)
    assert (new(outcome)["B", 1], outcome.result.objective) == (("M", 6, 31), 53)


def test_a_plant_with_a_resolution_goes_on_at_its_next_tick():
    outcome = run(DAYS.replace(resolution=1), schedule(("A", 1, "M", 3, 25)), 1.25)
    assert (outcome.now, min(start for _, start, _ in new(outcome).values())) == (2, 2)


@pytest.mark.parametrize(
    ("change", "now", "words", "last"),
    [
        ({"shifts": [{"days": WEEK, "start": "09:00", "end": "16:00"}]}, 7, "M is off shift", (29, 52)),
        ({"holidays": [{"date": "2030-01-07"}]}, 20, "A step 1 started at Mon 7 Jan 2030 08:00", (28, 50)),
        ({"orders": with_orders(DAYS, A={"quantity": 7}).orders}, 20, "recipe says 7 h on shift", (28, 50)),
        ({"machines": [Machine(name="M", stage="s", speed=0.75)]}, 20, "recipe says 8 h on shift", (30, 54)),
    ],
)
def test_a_past_that_the_plant_now_rules_out_needs_an_amended_plant(change, now, words, last):
    with pytest.raises(InputError, match=f"(?s){words}.*--save-plant"):
        run(DAYS.replace(**change), DAYS_PLAN, now)
    rows = new(run(DAYS.replace(**change), DAYS_PLAN, now, amend=True))
    assert (rows["A", 1], rows["C", 1][1:]) == (("M", 0, 6), last)


def test_a_holiday_cannot_be_lifted_for_half_a_day():
    with pytest.raises(InputError, match="close the rest of today with downtime"):
        run(DAYS.replace(holidays=[{"date": "2030-01-07"}]), DAYS_PLAN, 3, amend=True)


def test_a_breakdown_spares_a_parallel_step_and_undoes_the_orders_that_wait():
    outcome = run(JOIN, JOIN_PLAN, 7, c.TakeDown(machine="Saw", start=2, end=3))
    assert reasons(outcome) == [
        "A step 1 is cut off, as Saw is down from 2",
        "A step 3 cannot have started, as step 1 had not finished",
        "S step 1 cannot have started, as order A had not finished",
    ]
    assert (new(outcome)["A", 2], outcome.result.objective) == (("Mill", 0, 3), 15)


def test_redo_follows_the_recipe_s_graph():
    assert [(r.old.order, r.old.step) for r in run(JOIN, JOIN_PLAN, 5, redo=[("A", 1)]).rerun] == [
        ("A", 1),
        ("A", 3),
    ]
    assert run(JOIN, JOIN_PLAN, 5, redo=["A"]).kept == 0


def test_steps_that_the_plant_has_as_done_are_left_out():
    outcome = run(with_orders(JOIN, A={"from_step": 3}), JOIN_PLAN, 2)
    assert (new(outcome), outcome.result.notes) == (
        {("A", 3): ("Bench", 2, 4), ("S", 1): ("Bench", 4, 6)},
        (),
    )


def test_a_step_that_began_on_part_of_a_batch_stands_or_falls_with_it():
    line = plant({"M": "m", "N": "n"}, {"a": [("m", 8, {"overlap": 0.75}), ("n", 8)]}, {"A": "a"})
    old = schedule(("A", 1, "M", 0, 8), ("A", 2, "N", 2, 10))
    assert run(line, old, 4).kept == 2
    assert reasons(run(line, old, 4, c.TakeDown(machine="M", start=4, end=5)))[1].endswith(
        "again after step 1"
    )
    assert new(run(with_step(line, 1, duration=12), old, 4))["A", 2] == ("N", 4, 12)


def test_a_subcontractor_is_not_kept_by_a_cancelled_step():
    outside = plant({"Out": "s"}, {"a": [("s", 9)]}, dict.fromkeys("ABC", "a"))
    outside = outside.replace(machines=[Machine(name="Out", stage="s", unlimited=True)])
    old = schedule(("A", 1, "Out", 0, 9), ("B", 1, "Out", 1, 10), ("C", 1, "Out", 5, 14))
    outcome = run(outside, old, 2, c.CancelOrder(order="B"))
    assert (new(outcome)["C", 1], outcome.leftovers, outcome.result.notes) == (("Out", 2, 11), (), ())


def test_a_started_step_keeps_its_operator_even_if_its_order_is_cancelled():
    for objective, value in [("makespan", 8), ("flow_time", 12), ("lead_time", 8)]:
        result = run(CREW, CREW_PLAN, 2, c.CancelOrder(order="B"), objective=objective).result
        assert (result.status, result.objective, result.lower_bound) == ("optimal", value, value)


def test_a_lower_capacity_holds_for_what_has_not_started():
    fewer = CREW.replace(resources=[{"name": "Operator", "capacity": 1}])
    with pytest.raises(InputError, match=r"(?s)B step 1 has started, but needs Operator at 1.*--save-plant"):
        run(fewer, CREW_PLAN, 2)
    outcome = run(fewer, CREW_PLAN, 2, amend=True, locks=[Lock(until=9)])
    assert (outcome.kept, new(outcome)["C", 1][1]) == (2, 5)
    assert "C step 1 (there is no Operator free for it)" in outcome.result.notes[-1]


def test_a_resource_s_downtime_cuts_off_the_steps_that_need_it():
    outcome = run(CREW.replace(downtime=[{"machine": "Operator", "start": 4, "end": 6}]), CREW_PLAN, 4)
    assert (reasons(outcome), outcome.result.objective) == (
        ["B step 1 is cut off, as Operator is down from 4"],
        10,
    )


def test_a_held_batch_keeps_its_vessel():
    later = c.TakeDown(machine="Filler", start=5, end=9)
    outcome = run(TANK, TANK_PLAN, 4, later, locks=[Lock(machine="Tank")])
    assert new(outcome)["B", 1] == ("Tank", 9, 12)
    assert "the batch of A step 1 cannot leave before 9" in outcome.result.notes[0]
    assert reasons(run(TANK, TANK_PLAN, 6, later))[1].endswith("the batch of A step 1 is still in Tank")


@pytest.mark.parametrize(
    ("now", "down", "cause"),
    [
        (4, ("Tank", 4, 6), "Tank is down from 4 with the batch still in it"),
        (6, ("Filler", 6, 7), "its batch cannot go back into Tank"),
    ],
)
def test_a_batch_without_a_vessel_is_made_again(now, down, cause):
    outcome = run(TANK, TANK_PLAN, now, c.TakeDown(machine=down[0], start=down[1], end=down[2]))
    assert (reasons(outcome)[0], outcome.result.status) == (f"A step 1 is run again, as {cause}", "optimal")


@pytest.mark.parametrize(("instance", "old"), [(SETUPS, SETUPS_PLAN), (SETTER, SETTER_PLAN)])
def test_a_machine_is_set_up_anew_after_an_abandoned_step(instance, old):
    # Going by A1 alone, A2 would need no set-up.
    outcome = run(instance, old, 9, c.CancelOrder(order="B"))
    assert new(outcome)["A2", 1] == ("M", 14, 18)
    assert run(outcome.instance, outcome, 13).moved == ()


@pytest.mark.parametrize(("instance", "old"), [(SETUPS, SETUPS_PLAN), (SETTER, SETTER_PLAN)])
def test_only_the_planned_set_up_is_under_way(instance, old):
    def rush_start(**arguments):
        rush = instance.replace(
            products=[*instance.products, instance.products[0].model_copy(update={"name": "r"})],
            orders=[*instance.orders, {"name": "R", "product": "r", "due": 0}],
        )
        return new(run(rush, old, 7, objective="tardiness", **arguments))["R", 1][1]

    assert (rush_start(), rush_start(changeovers_from_now=True)) == (8, 9)


def test_the_plant_s_pins_hold_and_beat_locks():
    pinned = CREW.replace(pins=[{"order": "C", "step": 1, "machine": "M1", "start": 6}])
    assert new(run(pinned, CREW_PLAN, 2))["C", 1] == ("M1", 6, 10)
    with pytest.raises(InputError, match="C step 1 cannot stay on M3 at 4, as it is pinned to M1"):
        run(pinned, CREW_PLAN, 2, locks=[Lock(order="C")])


@pytest.mark.parametrize(
    ("pin", "words"),
    [
        ({"order": "A", "machine": "M2"}, "runs on M1 but is pinned to M2"),
        ({"order": "C", "start": 1}, "gone by"),
    ],
)
def test_a_pin_that_the_past_has_broken_is_named_or_dropped(pin, words):
    pinned = CREW.replace(pins=[{**pin, "step": 1}])
    with pytest.raises(InputError, match=words):
        run(pinned, CREW_PLAN, 2)
    assert run(pinned, CREW_PLAN, 2, amend=True).instance == CREW


def test_a_way_that_fits_no_shift_is_passed_over():
    two = DAYS.replace(machines=[*DAYS.machines, Machine(name="Slow", stage="s", speed=0.5)])
    two = with_step(two, 1, off_shift="avoid")
    assert plant_of(two).calendar("Slow").earliest_start(0, 12, "avoid") == FOREVER
    assert run(two, schedule(("A", 1, "M", 0, 6)), 1).result.objective == 54
