"""Moves and pins, on plants that can be worked out by hand and on random ones with every rule."""

import random
from datetime import datetime, time

import pytest
from random_schedules import random_schedule
from small_plants import places, plant, schedule
from strategies import random_plant, some_rules

from cpfjsp.analysis.editing.moving import move
from cpfjsp.analysis.editing.pins import pinned, unpinned
from cpfjsp.analysis.replan.results import Leftover, Present
from cpfjsp.errors import InputError
from cpfjsp.model import Pin, Result, Shift, check

ROWS = [
    *[("A", 1, "Saw 1", 0, 2), ("B", 1, "Saw 1", 2, 4), ("C", 1, "Saw 1", 4, 6)],
    *[("A", 2, "Mill", 2, 3), ("B", 2, "Mill", 4, 5), ("C", 2, "Mill", 6, 7)],
]


def shop(c=(), saw=(), **fields):
    return plant(
        {"Saw 1": "saw", "Saw 2": "saw", "Mill": "mill"},
        {"P": [("saw", 2, {"name": "Cut", **dict(saw)}), ("mill", 1)]},
        {"A": ("P",), "B": ("P",), "C": ("P", dict(c))},
        **fields,
    )


def result_of(rows):
    return Result(status="optimal", method="cpsat", minimised="makespan", seconds=0, schedule=rows)


def moved(instance, order, step, machine, start, now=None, rows=ROWS, **past):
    old = schedule(*rows)
    present = None if now is None else Present(schedule=old, now=now, **past)
    return move(instance, result_of(old), (order, step), machine, start, present)


def starts(outcome):
    """Of A, B and C: on the saws, and then on the mill."""
    found = places(outcome.result.schedule)
    return [found[order, step][1] for step in (1, 2) for order in "ABC"]


@pytest.mark.parametrize(
    ("order", "machine", "start", "expected"),
    [
        ("A", "Saw 2", 0, [0, 0, 2, 2, 3, 4]),  # those that waited for it close up
        ("A", "Saw 1", 6, [6, 0, 2, 8, 2, 4]),  # its next step goes along, and holds up nobody
        ("C", "Saw 1", 0, [2, 4, 0, 4, 6, 7]),  # those in its way are pushed back
        ("C", "Saw 1", 20, [0, 2, 20, 2, 4, 22]),  # it stays where it is put
    ],
)
def test_the_rest_is_timed_again(order, machine, start, expected):
    outcome = moved(shop(), order, 1, machine, start)
    assert starts(outcome) == expected
    assert (outcome.row.machine, outcome.remark) == (machine, None)
    assert (outcome.result.status, outcome.result.lower_bound) == ("feasible", None)
    assert outcome.result.figures.makespan == max(expected) + 1


def test_a_step_that_was_put_late_stays_there_through_the_next_move():
    late = moved(shop(), "C", 1, "Saw 1", 20)
    assert starts(move(shop(), late.result, ("B", 1), "Saw 2", 0))[:3] == [0, 0, 20]


def test_a_pushed_step_goes_behind_a_pinned_one():
    instance = pinned(shop(), schedule(*ROWS), {("B", 1)})
    assert starts(moved(instance, "C", 1, "Saw 1", 0))[:3] == [4, 2, 0]
    assert unpinned(instance, {("B", 1)}) == shop()


def test_a_pinned_step_takes_its_pin_along():
    instance = shop(pins=[Pin(order="C", step=1, start=4), Pin(order="A", step=1, machine="Saw 1")])
    outcome = moved(instance, "C", 1, "Saw 2", 1)
    assert outcome.instance.pins == (Pin(order="C", step=1, start=1), instance.pins[1])


def test_a_step_that_cannot_start_then_starts_as_soon_as_it_can_and_says_why():
    outcome = moved(shop(c={"release": 3}), "C", 1, "Saw 2", 1)
    assert (outcome.row.start, outcome.remark) == (3, "cannot start at 1: it waits for its release")
    days = Shift(days=["Mon", "Tue"], start=time(6), end=time(16))
    outcome = moved(shop(shifts=[days], start=datetime(2030, 1, 7, 6), time_unit="hour"), "C", 2, "Mill", 12)
    assert outcome.row.start == 24
    assert outcome.remark == "cannot start at Mon 7 Jan 18:00: it waits for the next shift"


@pytest.mark.parametrize(
    ("instance", "wish", "now", "rule"),
    [
        (shop(), ("A", 1, "Mill", 0), None, r"A \(Cut\) cannot run on Mill. Its recipe allows Saw 1"),
        (shop(), ("C", 2, "Mill", 5), None, r"C step 2 cannot start at 5: it follows C \(Cut\)"),
        (shop(c={"deadline": 8}), ("C", 1, "Saw 2", 9), None, "C would end at 12, after its deadline of 8"),
        (shop(pins=[Pin(order="A", step=2, start=2)]), ("A", 1, "Saw 2", 5), None, "A step 2 is pinned"),
        (shop(), ("A", 1, "Saw 2", 5), 1, r"A \(Cut\) has started"),
        (shop(), ("C", 1, "Saw 2", 0), 1, "cannot start in the past"),
        (shop(saw={"max_wait": 1}), ("A", 2, "Mill", 9), 1, "wait longer for A step 2 than the 1 that"),
        (shop(), ("D", 1, "Mill", 0), None, "no step 1 of order 'D'"),
    ],
)
def test_a_move_that_breaks_a_rule_names_it(instance, wish, now, rule):
    with pytest.raises(InputError, match=rule):
        moved(instance, *wish, now=now)


def test_nothing_closes_up_into_the_past_or_into_a_machine_that_a_cancelled_order_keeps():
    rows = [(order, step, machine, start + 2, end + 2) for order, step, machine, start, end in ROWS]
    outcome = moved(
        shop(), "A", 1, "Saw 2", 1, now=1, rows=rows, leftovers=[Leftover(machine="Saw 2", until=3)]
    )
    assert starts(outcome)[:3] == [3, 1, 3]


def test_random_moves_give_valid_schedules_that_keep_the_past_and_the_other_machines():
    made = refused = 0
    for seed in range(120):
        rng, instance = random.Random(seed), random_plant(seed, some_rules(seed), orders=4, steps=3)
        if (old := random_schedule(instance, seed, delays=(0, 0, 3))) is None:
            continue
        row, other = rng.choice(old.steps), rng.choice(old.steps)
        now = rng.choice([0, min(row.start, other.start)])
        machine = rng.choice([own.machine for own in old.steps if own.step == row.step])
        present = Present(schedule=old, now=now) if now > 0 else None
        try:
            outcome = move(instance, result_of(old), (row.order, row.step), machine, other.start, present)
        except InputError:
            refused += 1
            continue
        made += 1
        report, new = check(outcome.instance, outcome.result.schedule), places(outcome.result.schedule)
        assert report.valid and report.figures == outcome.result.figures
        assert outcome.row.machine == machine
        for step, was in places(old).items():
            assert new[step] == was if was[1] < now else new[step][1] >= now
            assert new[step][0] == was[0] or step == (row.order, row.step)
    assert made > 25 and refused > 10
