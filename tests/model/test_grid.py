"""Times on the plant's one grid: what stays exact, what is rounded, and which way."""

import random
from fractions import Fraction

import pytest
from plant_cases import shift, shop

from cpfjsp.model import Schedule, ScheduledStep, check
from cpfjsp.model.ticks import plant_of


def line(*durations, order=(), machine=(), step=(), **settings):
    steps = [("mix", duration, dict(step)) for duration in durations]
    return shop([("A mix", dict(machine))], {"red": steps}, [("red", None, dict(order))], **settings)


def lengths(instance):
    plant = plant_of(instance)
    return [Fraction(task.options[0].length, plant.grid.scale) for task in plant.tasks["O1"]]


@pytest.mark.parametrize(
    ("durations", "scale"),
    [
        ((3, 40), 1),
        ((0.5, 0.2), 10),
        ((1 / 3, 0.25), 12),
        ((1 / 3, 0.333333), 3_000_000),
        ((1000 / 430,), 43),
    ],
)
def test_the_grid_is_the_coarsest_that_keeps_typed_times(durations, scale):
    plant = plant_of(line(*durations, time_unit="hour"))
    assert plant.grid.scale == scale
    assert [plant.grid.time(task.options[0].length) for task in plant.tasks["O1"]] == list(durations)
    assert plant.notes(0) == []


def test_times_without_a_common_grid_are_rounded_up_to_a_second_with_a_note():
    instance = line(0.25, *(1000 / rate for rate in (431, 433, 439, 443)), time_unit="hour")
    assert [length * 3600 for length in lengths(instance)] == [900, 8353, 8315, 8201, 8127]
    (note,) = plant_of(instance).notes(0)
    assert note.startswith("4 time(s), such as 2.25734") and "safe side" in note


def test_a_resolution_rounds_each_time_to_its_safe_side():
    instance = line(
        1.1,
        order={"release": 0.1, "due": -0.1, "deadline": 9.9},
        step={"min_wait": 0.6, "max_wait": 2.4, "setup": 0.2},
        downtime=[{"start": 3.4, "end": 3.6}],
        resolution=0.5,
    )
    plant, (order,) = plant_of(instance), instance.orders
    (task,), time = plant.tasks["O1"], plant.grid.time
    assert [time(ticks) for ticks in (task.options[0].length, task.options[0].setup)] == [1.5, 0.5]
    assert [time(task.min_wait), time(task.max_wait)] == [1, 2]
    assert [time(rule(order)) for rule in (plant.release, plant.due, plant.deadline)] == [0.5, -0.5, 9.5]
    assert [*map(time, *plant.calendar("A").downtime)] == [3, 4]
    assert "resolution of 0.5" in plant.notes(0)[0]


def test_a_resolution_above_one_rounds_whole_times_too():
    assert lengths(line(15, 16, 0, resolution=15)) == [15, 30, 0]


def test_rounding_never_leaves_the_longest_wait_below_the_shortest():
    task = plant_of(line(1, step={"min_wait": 1.2, "max_wait": 1.7}, resolution=1)).tasks["O1"][0]
    assert (task.min_wait, task.max_wait) == (2, 2)


@pytest.mark.parametrize(
    ("settings", "length"),
    [({}, Fraction(5715, 1000)), ({"time_unit": "minute"}, Fraction(343, 60)), ({"resolution": 1}, 6)],
)
def test_a_computed_length_is_rounded_up(settings, length):
    # (1 + 30 x 0.1) / 0.7 is 5.714...
    instance = line(1, order={"quantity": 30}, machine={"speed": 0.7}, step={"per_unit": 0.1}, **settings)
    assert lengths(instance) == [length]


@pytest.mark.parametrize(("quantity", "per_unit", "length"), [(100, 0.07, 7), (30, 0.1, 3), (49, 1 / 49, 1)])
def test_the_noise_of_floats_rounds_nothing_up(quantity, per_unit, length):
    assert lengths(line(0, order={"quantity": quantity}, step={"per_unit": per_unit}, resolution=1)) == [
        length
    ]


def test_shifts_lie_on_the_grid_whatever_the_resolution():
    instance = line(2, shifts=[shift("06:20", "14:00")], start="2027-06-07", time_unit="hour", resolution=1)
    plant = plant_of(instance)
    assert (plant.grid.scale, plant.calendar("A").periods(0, 72)) == (3, [(19, 42)])


def test_a_schedule_between_the_ticks_is_judged_exactly():
    def rules(second):
        rows = [(1, 0.25, 1.25), (2, second, second + 1)]
        steps = [ScheduledStep(order="O1", step=n, machine="A", start=a, end=b) for n, a, b in rows]
        return {fault.rule for fault in check(line(1, 1), Schedule(steps=steps)).faults}

    assert (rules(1.25), rules(4 / 3), rules(1.2499)) == (set(), set(), {"precedence", "overlap"})


@pytest.mark.parametrize("seed", range(40))
def test_any_mix_of_times_gives_a_valid_schedule_through_floats(seed):
    rng = random.Random(seed)

    def time():
        whole = rng.randint(1, 10 ** rng.randint(1, 5))
        return rng.choice([whole, whole / 60, whole / 3600, whole / 10**6, 1000 / whole, rng.random()])

    unit = rng.choice([None, "minute", "hour", "day"])
    instance = line(*(time() for _ in range(8)), order={"release": time()}, time_unit=unit)
    plant = plant_of(instance)
    rows, now = [], plant.release(instance.orders[0])
    for task in plant.tasks["O1"]:
        start, now = now, now + task.options[0].length
        times = {"start": plant.grid.time(start), "end": plant.grid.time(now)}
        rows.append(ScheduledStep(order="O1", step=task.number, machine="A", **times))
        assert plant.grid.time(now - start) >= task.step.duration * (1 - 1e-13)
    report = check(instance, Schedule.model_validate_json(Schedule(steps=rows).model_dump_json()))
    assert report.valid and report.figures.makespan == plant.grid.time(now)
