"""Rotas and calendars, held to a plain walk from tick to tick."""

import random
from datetime import datetime, timedelta

import pytest
from plant_cases import HOURS, pools, shift, shop
from strategies import random_plant

from cpfjsp.model.parts import WEEKDAYS
from cpfjsp.model.ticks import plant_of
from cpfjsp.model.ticks.calendar import FOREVER
from cpfjsp.model.values import UNIT_SECONDS

RULES = ("shifts", "holidays", "overtime", "downtime", "needs", "capacity_by_shift", "resource_downtime")
ASKED, WALKED = 60, 240  # ticks


def scopes_of(instance, name):
    stages = {machine.name: machine.stage for machine in instance.machines}
    return [name, stages[name], None] if name in stages else [name]


def capacity_at(instance, name, tick):
    now = instance.start + timedelta(seconds=tick * UNIT_SECONDS[instance.time_unit])
    scopes, full = scopes_of(instance, name), {r.name: r.capacity for r in instance.resources}.get(name, 1)
    if any(h.machine in scopes and h.date <= now.date() <= (h.until or h.date) for h in instance.holidays):
        return 0
    weekly = [s for s in scopes if any(r.machine == s and r.days[0] in WEEKDAYS for r in instance.shifts)]
    sizes = [0 if weekly else full]
    for row in instance.shifts:
        for day in now.date(), now.date() - timedelta(days=1):
            start, end = datetime.combine(day, row.start), datetime.combine(day, row.end)
            is_weekly = row.machine in weekly[:1] and WEEKDAYS[day.weekday()] in row.days
            is_overtime = row.machine in scopes and day in row.days
            if (is_weekly or is_overtime) and start <= now < end + timedelta(days=end <= start):
                sizes.append(full if row.capacity is None else row.capacity)
    return max(sizes)


def walked_ends(is_on, downtime, length, off_shift):
    """The end for each start that is allowed."""
    ends = {}
    for start in range(WALKED):
        worked = [tick for tick in range(start, WALKED) if is_on[tick] or off_shift == "run"][:length]
        if len(worked) < length or (length and not is_on[start]):
            continue
        end = worked[-1] + 1 if length else start
        is_split = off_shift == "avoid" and end - start > length
        if not is_split and not any(start < up and down < end for down, up in downtime):
            ends[start] = end
    return ends


@pytest.mark.parametrize("seed", range(25))
def test_a_calendar_agrees_with_a_walk_from_tick_to_tick(seed):
    instance, rng = random_plant(seed, RULES, orders=8), random.Random(seed)
    plant, names = plant_of(instance), ["M0", *["R0"] * (seed % 2)]
    calendar = plant.calendar("M0", tuple((name, 1) for name in names[1:]))
    is_on = [all(capacity_at(instance, name, tick) for name in names) for tick in range(WALKED)]
    scopes = [scope for name in names for scope in scopes_of(instance, name)]
    downtime = [(row.start, row.end) for row in instance.downtime if row.machine in scopes]

    assert [t for a, b in calendar.periods(3, ASKED) for t in range(a, b)] == [
        t for t in range(3, ASKED) if is_on[t]
    ]
    assert [calendar.on_shift(7, end) for end in range(ASKED)] == [sum(is_on[7:end]) for end in range(ASKED)]
    levels = plant.levels("R0", ASKED)
    for tick in range(ASKED):
        assert [size for time, size in levels if time <= tick][-1] == capacity_at(instance, "R0", tick)
    for off_shift in ("pause", "run", "avoid"):
        for length in 0, 1, rng.randint(2, 7):
            ends = walked_ends(is_on, downtime, length, off_shift)
            assert {start: calendar.end(start, length, off_shift) for start in ends} == ends
            for time in range(ASKED):
                if later := [start for start in ends if start >= time]:
                    assert calendar.earliest_start(time, length, off_shift) == later[0]
                latest = max((start for start, end in ends.items() if end <= time), default=-1)
                assert max(-1, calendar.latest_start(time, length, off_shift)) == latest


def works(*shifts, **tables):
    return plant_of(
        shop(
            ["A mix", "B mix", "C pack"],
            {"red": [("mix", 1)]},
            [("red", None)],
            shifts=shifts,
            **HOURS | tables,
        )
    )


def test_the_narrowest_weekly_rows_win_and_overtime_adds_to_them():
    plant = works(
        shift("06:00", "08:00"),
        shift("09:00", "10:00", "mix"),
        shift("11:00", "12:00", "A"),
        shift("20:00", "21:00", days=["2027-06-07"]),
        resources=pools(Crane=1),
    )
    periods = [plant.calendar(name).periods(0, 24) for name in ("A", "B", "C", "Crane")]
    assert periods == [[(5, 6), (14, 15)], [(3, 4), (14, 15)], [(0, 2), (14, 15)], [(0, 24)]]


def test_a_night_shift_is_under_way_at_the_start_and_a_holiday_cuts_it_at_midnight():
    plant = works(shift("22:00", "08:00", days=["Sun", "Mon"]), holidays=[{"date": "2027-06-08"}])
    assert plant.calendar("A").periods(0, 100) == [(0, 2), (16, 18)]


def test_a_resource_has_its_capacity_at_the_start():
    assert works(shift(machine="Crane", capacity=4), resources=pools(Crane=1)).levels("Crane", 0) == [(0, 4)]


def test_shifts_that_touch_are_one_stretch_however_far_ahead():
    calendar = works(shift("06:00", "14:00"), shift("14:00", "22:00")).calendar("A")
    monday = 500 * 168
    assert calendar.earliest_start(monday + 1, 16, "avoid") == monday + 24
    assert calendar.finish(0, 500 * 80 + 1) == monday + 1


def test_work_that_can_never_be_done_ends_at_no_time():
    plant = works(shift(days=["Mon"]), shift(machine="Crane", days=["Tue"]), resources=pools(Crane=1))
    assert plant.calendar("A").earliest_start(0, 9, "avoid") >= FOREVER
    assert plant.calendar("A", (("Crane", 1),)).earliest_start(0, 1) >= FOREVER
    assert plant.calendar("A").latest_start(1000, 9, "avoid") < 0


def test_equal_calendars_are_one_object():
    plant = works(shift(machine="mix"), shift(machine="C"), downtime=[{"machine": "B", "start": 1, "end": 2}])
    assert plant.calendar("A") is plant.calendar("C") is not plant.calendar("B")
