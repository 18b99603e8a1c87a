import random

import pytest
from small_plants import EXACT, places, plant, schedule
from strategies import ALL_RULES, random_plant, some_rules

from cpfjsp import Actual, InputError, check, replan, solve
from cpfjsp import changes as c
from cpfjsp.model.words import product_names, product_of

SEARCH = {**EXACT, "method": "search", "iterations": 1}
LINE = plant(
    {"Mix 1": "mix", "Mix 2": "mix", "Fill": "fill"},
    {"a": [("mix", 4, {"name": "Mixing"}), ("fill", 2, {"name": "Filling"})]},
    dict.fromkeys("ABC", "a"),
)
PLAN = schedule(
    *(("A", 1, "Mix 1", 0, 4), ("B", 1, "Mix 2", 2, 6), ("C", 1, "Mix 1", 4, 8)),
    *(("A", 2, "Fill", 4, 6), ("B", 2, "Fill", 6, 8), ("C", 2, "Fill", 8, 10)),
)


def run(now, *rows, old=PLAN, instance=LINE, **arguments):
    actuals = [Actual(**dict(zip(Actual.model_fields, row, strict=False))) for row in rows]
    found = replan(instance, old, now, actuals=actuals, **arguments, **EXACT)
    assert check(found.instance, found.result.schedule).valid
    return found, places(found.result.schedule)


def test_what_is_listed_stays_as_it_ran_and_the_rest_has_not_started():
    found, rows = run(5, ("A", 1, "Mix 2", 1, 3.5), ("C", 1, None, 3))
    assert (rows["A", 1], rows["C", 1]) == (("Mix 2", 1, 3.5), ("Mix 1", 3, 7))
    assert (found.kept, rows["B", 1], rows["A", 2]) == (2, ("Mix 2", 5, 9), ("Fill", 5, 7))
    assert str(found.rerun[0]) == "B (Mixing) is not in the actuals, so it has not started"


def test_the_rest_may_have_gone_as_planned_unless_it_cannot_have():
    found, rows = run(5, ("A", 1, None, 0, 4.5), as_planned_until=5)
    assert rows["B", 1] == ("Mix 2", 2, 6)
    assert list(map(str, found.rerun)) == [
        "A (Filling) cannot have gone as planned, as A (Mixing) had not finished",
        "C (Mixing) cannot have gone as planned, as A (Mixing) was on Mix 1 then",
    ]


def test_a_row_without_a_start_has_not_started_and_nor_has_what_follows_it():
    found, _ = run(5, ("A", 1), as_planned_until=5)
    assert [(own.old.order, own.old.step) for own in found.rerun] == [("A", 1), ("A", 2)]


def test_a_second_replan_keeps_the_past_of_the_first():
    first, _ = run(5, ("A", 1, None, 0, 3))
    _, rows = run(6, old=first, instance=first.instance)
    assert rows["A", 1] == ("Mix 1", 0, 3)


def test_a_running_step_ends_when_expected_or_now_if_it_is_overdue():
    found, rows = run(6, ("A", 1, None, 0), ("B", 1, None, 2, 9), ("C", 1, None, 6))
    assert [rows[order, 1][1:] for order in "ABC"] == [(0, 6), (2, 9), (6, 10)]
    assert any("count as ending now: A (Mixing)" in note for note in found.result.notes)


def test_a_step_before_a_listed_one_must_have_run():
    found, rows = run(5, ("A", 2, None, 4.5))
    assert rows["A", 1] == ("Mix 1", 0, 4)
    assert any("must have run" in note for note in found.result.notes)


def test_a_breakdown_cuts_off_a_step_that_has_no_end():
    found, rows = run(3, ("A", 1, None, 1), changes=[c.TakeDown(machine="Mix 1", start=2, end=20)])
    assert rows["A", 1][0] == "Mix 2"
    assert str(found.rerun[0]) == "A (Mixing) is cut off, as Mix 1 is down from 2"


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([("Z", 1, None, 0)], "unknown order 'Z'"),
        ([("A", 3, None, 0)], "A has no step 3"),
        ([("A", 1, "Mix 3", 0)], "unknown machine 'Mix 3'"),
        ([("A", 1, None, 6)], "after the time of replanning"),
        ([("A", 1, None, 0, 9999999999999)], "more than a year after"),
        ([("A", 1, None, -1)], "before the plan's start"),
        ([("A", 1, None, 0)] * 2, "listed twice"),
        ([("A", 2, None, 3)], r"so A \(Mixing\) must have run before it"),
        ([("A", 1), ("A", 2, None, 4)], "must have run before it"),
        ([("A", 1, None, 0, 4), ("C", 1, None, 3)], "(?s)cannot have started at 3.*in the actuals"),
        ([("B", 1, None, 0, 4)], "but Mix 2 is down from 1"),
    ],
)
def test_actuals_that_cannot_be_true_are_refused(rows, words):
    with pytest.raises(InputError, match=words):
        run(5, *rows, changes=[c.TakeDown(machine="Mix 2", start=1, end=2)])


@pytest.mark.parametrize("seed", [*range(12), 75, 91])
def test_whatever_the_rules_the_actual_times_stand(seed):
    rules = some_rules(seed, tuple(rule for rule in ALL_RULES if rule not in ("deadline", "downtime")))
    base, rng = random_plant(seed, rules, orders=5, zeros=False), random.Random(seed)
    base = base.replace(resolution=None) if seed % 2 else base
    if (old := solve(base, "flow_time", **SEARCH).schedule) is None:
        pytest.skip("the plant has no schedule")
    pace = rng.choice([0.75, 1.25, 1.5])  # everything went that much slower or faster
    now = pace * sorted(row.end for row in old.steps)[len(old.steps) // 2]
    actuals = [
        Actual(
            order=row.order, step=row.step, machine=row.machine, start=pace * row.start, end=pace * row.end
        )
        for row in old.steps
        if pace * row.start < now
    ]
    found = replan(base, old, now, "flow_time", actuals=actuals, **SEARCH)
    if found.result.schedule is None:
        pytest.skip("no schedule can go on from there")
    rows, again = places(found.result.schedule), {(own.old.order, own.old.step) for own in found.rerun}
    assert check(found.instance, found.result.schedule).valid
    for own in (own for own in actuals if (own.order, own.step) not in again):
        times = (time if base.resolution is None else int(time) for time in (own.start, own.end))
        assert rows[own.order, own.step] == pytest.approx((own.machine, *times), abs=1e-3)
    assert sum(start < now for _, start, _ in rows.values()) == found.kept <= len(actuals)


def test_an_order_that_ran_otherwise_is_still_shown_with_its_product():
    found, _ = run(5, ("A", 1, None, 0, 3))
    assert len(found.instance.products) == 2
    assert (product_of(found.instance.orders[0]), product_names(found.instance)) == ("a", ("a",))
