import pickle
from datetime import datetime

import pytest
from small_plants import EXACT, places, plant, schedule

from cpfjsp.analysis.replan.locks import Lock
from cpfjsp.analysis.replan.replanning import replan
from cpfjsp.analysis.replan.results import Leftover
from cpfjsp.analysis.replan.upstream import out_of_reach
from cpfjsp.analysis.scenarios import changes as c
from cpfjsp.errors import InputError
from cpfjsp.model import check
from cpfjsp.solvers.task import Restrictions

ONE = plant(
    {"M": "s"},
    {"a": [("s", 4)], "b": [("s", 4)], "c": [("s", 4)]},
    {"A": "a", "B": "b", "C": "c"},
    [("a", "b", 1), ("a", "c", 1), ("b", "c", 3), ("b", "a", 3), ("c", "a", 9), ("c", "b", 9)],
    start=datetime(2030, 1, 1, 6),
    time_unit="hour",
)
ONE_PLAN = schedule(("A", 1, "M", 0, 4), ("B", 1, "M", 5, 9), ("C", 1, "M", 12, 16))

LINE = plant(
    {"Mix 1": "mix", "Mix 2": "mix", "Fill": "fill"},
    {"a": [("mix", 4), ("fill", 2)]},
    dict.fromkeys("ABC", "a"),
)
LINE_PLAN = schedule(
    *(("A", 1, "Mix 1", 0, 4), ("B", 1, "Mix 2", 2, 6), ("C", 1, "Mix 1", 4, 8)),
    *(("A", 2, "Fill", 4, 6), ("B", 2, "Fill", 6, 8), ("C", 2, "Fill", 8, 10)),
)


def run(instance, old, now, *changes, objective="makespan", **arguments):
    outcome = replan(instance, old, now, objective, changes=changes, **arguments, **EXACT)
    if outcome.result.schedule:
        report = check(outcome.instance, outcome.result.schedule)
        assert report.valid
        assert report.figures == outcome.result.figures
    return outcome


def new(outcome):
    return places(outcome.result.schedule)


def with_recipe(instance, **first_step):
    [product] = instance.products
    steps = (product.steps[0].model_copy(update=first_step), *product.steps[1:])
    return instance.replace(products=[product.model_copy(update={"steps": steps})])


@pytest.mark.parametrize("now", [0, 3, 5, 99])
def test_without_a_change_nothing_moves(now):
    outcome = run(LINE, LINE_PLAN, now)
    assert new(outcome) == places(LINE_PLAN)
    assert (outcome.moved, outcome.rerun, outcome.result.notes, outcome.result.status) == (
        (),
        (),
        (),
        "optimal",
    )


def test_a_step_that_a_breakdown_cuts_off_runs_again():
    outcome = run(LINE, LINE_PLAN, 5, c.TakeDown(machine="Mix 1", start=5, end=50))
    assert [str(rerun) for rerun in outcome.rerun] == ["C step 1 is cut off, as Mix 1 is down from 5"]
    assert (outcome.rerun[0].new.machine, outcome.rerun[0].new.start, outcome.kept) == ("Mix 2", 6, 3)
    assert [(move.old.order, move.old.start, move.new.start) for move in outcome.moved] == [("C", 8, 10)]
    assert pickle.loads(pickle.dumps(outcome)) == type(outcome).model_validate_json(outcome.model_dump_json())
    assert run(outcome.instance, outcome.result, 5).moved == ()


def test_a_breakdown_reported_late_undoes_what_cannot_have_happened():
    outcome = run(LINE, LINE_PLAN, 5, c.TakeDown(machine="Mix 1", start=3, end=6))
    assert list(map(str, outcome.rerun)) == [
        "A step 1 is cut off, as Mix 1 is down from 3",
        "A step 2 cannot have started, as step 1 had not finished",
        "C step 1 cannot have started, as Mix 1 is down from 3",
    ]


def test_the_machine_is_dirty_with_the_step_that_was_cut_off():
    # Going by A alone, C could start at 8. But b is in the machine, and b to c takes 3.
    rush = c.RedateOrder(order="C", due=0)
    outcome = run(ONE, ONE_PLAN, 7, c.TakeDown(start=7, end=8), rush, objective="tardiness")
    assert new(outcome)["C", 1] == ("M", 11, 15)


def test_a_second_replan_remembers_what_the_cut_off_step_left():
    events = c.TakeDown(start=7, end=8), c.RedateOrder(order="C", due=0)
    first = run(ONE, ONE_PLAN, 7, *events, objective="tardiness")
    assert first.leftovers == (Leftover(machine="M", product="b", until=7),)
    assert run(first.instance, first.result, 7, objective="tardiness").moved  # as if M were clean

    by_hand = run(first.instance, first.result, 7, objective="tardiness", leftovers=first.leftovers)
    later = run(first.instance, first, 9, objective="tardiness")
    assert (by_hand.moved, later.moved, later.leftovers) == ((), (), first.leftovers)
    assert run(first.instance, later, 12, objective="tardiness").leftovers == ()  # C has started


def test_a_cancelled_product_is_cleaned_out_by_the_old_plant_s_table():
    without_b = ONE.replace(
        products=ONE.products[::2],
        orders=ONE.orders[::2],
        changeovers=[row for row in ONE.changeovers if "b" not in (row.from_product, row.to_product)],
    )
    assert new(run(without_b, ONE_PLAN, 7, previous=ONE))["C", 1] == ("M", 12, 16)


def test_a_batch_that_spoils_behind_a_step_that_overruns_is_made_again():
    outcome = run(
        with_recipe(LINE, max_wait=1), LINE_PLAN, 5, c.ChangeDuration(order="A", step=2, duration=4)
    )
    assert list(map(str, outcome.rerun)) == [
        "B step 1 is run again, as its batch may wait only 1 and step 2 cannot start before 8"
    ]
    assert (outcome.result.objective, new(outcome)["C", 2]) == (12, ("Fill", 8, 10))


def test_a_batch_that_cannot_wait_is_made_again():
    outcome = run(with_recipe(LINE, max_wait=1), LINE_PLAN, 5, c.TakeDown(machine="Fill", start=5, end=7))
    assert [(rerun.old.order, rerun.old.step) for rerun in outcome.rerun] == [("A", 1), ("A", 2)]
    assert "may wait only 1 and step 2 cannot start before 7" in outcome.rerun[0].reason
    assert new(outcome)["B", 2] == ("Fill", 7, 9)


@pytest.mark.parametrize(
    ("down", "max_wait", "left_alone"),
    [("Fill", None, [("B", 1), ("C", 1)]), ("Fill", 9, []), ("Mix 1", None, []), (None, None, [])],
)
def test_the_first_try_leaves_alone_what_a_breakdown_cannot_reach(down, max_wait, left_alone):
    downtime = [{"machine": down, "start": 7, "end": 8}] if down else []
    instance = with_recipe(LINE, max_wait=max_wait).replace(downtime=downtime)
    limits = Restrictions(pinned=LINE_PLAN.steps[:1], now=1, reference=LINE_PLAN)
    assert [(row.order, row.step) for row in out_of_reach(instance, limits)] == left_alone


def test_the_first_try_costs_no_quality_and_its_bounds_are_not_shown():
    # With the mixers left alone the makespan is 18, but C can be mixed sooner.
    late = {**places(LINE_PLAN), ("C", 1): ("Mix 1", 12, 16), ("C", 2): ("Fill", 16, 18)}
    old, seen = schedule(*((*name, *place) for name, place in late.items())), []
    result = run(LINE, old, 1, c.TakeDown(machine="Fill", start=7, end=8), on_progress=seen.append).result
    assert (result.objective, result.status, seen[0].objective) == (12, "optimal", 18)
    assert max(at.lower_bound or 0 for at in seen) == 12
    assert [at.seconds for at in seen] == sorted(at.seconds for at in seen)


def test_a_rush_order_goes_first_and_only_what_must_moves():
    rush = c.AddOrder(order="Rush", product="a", due=12)
    outcome = run(LINE, LINE_PLAN, 5, rush, objective="tardiness")
    assert (outcome.added, outcome.moved, outcome.result.objective) == (("Rush",), (), 0)
    assert new(outcome)["Rush", 1] == ("Mix 2", 6, 10)


def test_a_cancelled_step_keeps_its_machine_busy_and_dirty():
    outcome = run(ONE, ONE_PLAN, "2030-01-01 13:00", c.CancelOrder(order="B"))
    assert (outcome.now, outcome.cancelled) == (7, ("B",))
    assert new(outcome) == {("A", 1): ("M", 0, 4), ("C", 1): ("M", 12, 16)}
    assert "M is busy with the cancelled B step 1 until Tue 1 Jan 2030 15:00" in outcome.result.notes[0]


def test_an_order_that_is_simply_gone_gets_the_longest_changeover():
    loose = schedule(("A", 1, "M", 0, 4), ("B", 1, "M", 13, 17))
    without_a = ONE.replace(orders=ONE.orders[1:2])
    assert new(run(without_a, loose, 2, previous=ONE))["B", 1] == ("M", 5, 9)
    unknown = run(without_a, loose, 2)
    assert new(unknown)["B", 1] == ("M", 13, 17)
    assert "no longer says which product was left in M" in unknown.result.notes[1]


def test_the_bound_stays_true_when_the_real_cleaning_differs_from_the_figure():
    result = run(ONE, ONE_PLAN, 7, c.CancelOrder(order="B"), objective="changeover").result
    assert (result.objective, result.status) == (1, "optimal" if result.lower_bound == 1 else "feasible")
    assert result.lower_bound <= 1


def test_a_running_step_takes_longer():
    outcome = run(LINE, LINE_PLAN, 3, c.ChangeDuration(order="B", step=1, duration=7))
    assert (new(outcome)["B", 1], outcome.result.objective) == (("Mix 2", 2, 9), 12)
    assert "B step 1 at 9 instead of 6" in outcome.result.notes[0]


def test_a_step_that_should_have_ended_holds_up_what_was_to_follow():
    outcome = run(LINE, LINE_PLAN, 5, c.ChangeDuration(order="A", step=1, duration=6))
    assert new(outcome)["A", 1] == ("Mix 1", 0, 6)
    assert [rerun.reason for rerun in outcome.rerun] == [
        "cannot have started, as step 1 had not finished",
        "cannot have started, as A step 1 is still running on Mix 1",
    ]


def test_a_longer_recipe_that_covers_finished_steps_needs_an_amended_plant():
    slower = with_recipe(LINE, duration=5)
    with pytest.raises(
        InputError, match=r"(?s)A step 1 ran on Mix 1 from 0 to 4, but its recipe says 5.*--save-plant"
    ):
        run(slower, LINE_PLAN, 5)
    rows = new(run(slower, LINE_PLAN, 5, amend=True))
    assert [rows[order, 1][1:] for order in "ABC"] == [(0, 4), (2, 7), (4, 9)]
    assert run(slower, LINE_PLAN, 4).instance == slower  # nothing had followed A yet


def test_a_removed_machine():
    gone = c.RemoveMachine(machine="Mix 1")
    assert run(LINE, LINE_PLAN, 3, gone).rerun[0].reason == "is cut off, as Mix 1 is no longer in the plant"
    with pytest.raises(InputError, match=r"the plant has no such machine\. Keep it, and give it downtime"):
        run(LINE, LINE_PLAN, 5, gone)
    rows = new(run(LINE, LINE_PLAN, 5, gone, amend=True))
    assert [name for name, place in rows.items() if place[0] == "Mix 1"] == [("A", 1)]


def test_a_cancelled_step_that_was_the_only_way_between_two_others():
    strict = ONE.replace(changeovers=[{"from_product": "a", "to_product": "c", "duration": "forbidden"}])
    with pytest.raises(InputError, match="forbids going from a to c once B step 1 is left out"):
        run(strict, ONE_PLAN, 13, c.CancelOrder(order="B"))
    assert run(strict, ONE_PLAN, 13, c.CancelOrder(order="B"), amend=True).kept == 2


def test_a_deadline_that_the_past_has_broken():
    result = run(LINE, LINE_PLAN, 5, c.RedateOrder(order="A", deadline=5)).result
    assert result.status == "infeasible"
    assert result.conflict.rules == ("A step 2 has started and ends at 6, but its deadline is 5",)


def test_a_conflict_says_which_downtime_only_stands_for_an_abandoned_step():
    result = run(ONE, ONE_PLAN, 7, c.CancelOrder(order="B"), c.RedateOrder(order="C", deadline=13)).result
    assert (result.status, result.conflict.orders[-1]) == ("infeasible", "C")
    assert any(
        note.endswith("counts as downtime: M from Tue 1 Jan 2030 10:00 to Tue 1 Jan 2030 15:00.")
        for note in result.notes
    )


def test_redo_runs_an_order_again_from_a_step():
    outcome = run(LINE, LINE_PLAN, 5, redo=["A"])
    assert [rerun.reason for rerun in outcome.rerun] == [
        "is run again, as asked",
        "is run again after step 1",
    ]
    assert run(LINE, LINE_PLAN, 5, redo=[("A", 2)]).kept == 3


def test_changeovers_in_time_gone_by_are_reported_or_ruled_out():
    late = schedule(("A", 1, "M", 0, 4), ("B", 1, "M", 6, 10), ("C", 1, "M", 13, 17))
    rush = c.RedateOrder(order="C", due=0)
    outcome = run(ONE, late, 6, rush, objective="tardiness")
    assert new(outcome)["C", 1][1] == 6
    assert "did not have: M for c" in outcome.result.notes[0]
    assert new(run(ONE, late, 6, rush, objective="tardiness", changeovers_from_now=True))["C", 1][1] == 7
    assert run(ONE, late, 6, changeovers_from_now=True).moved == ()


@pytest.mark.parametrize(
    ("lock", "held", "makespan"),
    [
        (Lock(order="C"), 2, 22),
        (Lock(order="C", step=1), 1, 16),
        (Lock(machine="mix"), 2, 16),
        (Lock(until=7), 2, 10),
    ],
)
def test_locks_hold_steps_that_would_otherwise_move(lock, held, makespan):
    rows = {**places(LINE_PLAN), ("C", 1): ("Mix 1", 10, 14), ("C", 2): ("Fill", 20, 22)}
    rows["B", 2] = ("Fill", 7, 9)
    outcome = run(LINE, schedule(*((*name, *place) for name, place in rows.items())), 1, locks=[lock])
    assert (outcome.locked, outcome.result.objective) == (held, makespan)


def test_a_lock_that_cannot_hold_is_an_error_by_name_and_a_note_in_bulk():
    breakdown = c.TakeDown(machine="Fill", start=7, end=8)
    with pytest.raises(InputError, match="B step 2 cannot stay on Fill at 6, as Fill is not available then"):
        run(LINE, LINE_PLAN, 5, breakdown, locks=[Lock(order="B")])
    outcome = run(LINE, LINE_PLAN, 5, breakdown, locks=[Lock(until=99)])
    assert (new(outcome)["C", 2], outcome.locked) == (("Fill", 8, 10), 1)
    assert outcome.result.notes == (
        "These locked steps could not stay: B step 2 (Fill is not available then).",
    )


@pytest.mark.parametrize(("back_at", "locked"), [(1, 3), (5, 0)])
def test_bulk_locks_give_way_where_the_displaced_steps_do_not_all_fit(back_at, locked):
    # Back at 5, the mixer can have either batch ready for its locked filling, but not both.
    line = plant(
        {"Mix": "mix", "F1": "fill", "F2": "fill"}, {"a": [("mix", 4), ("fill", 2)]}, {"A": "a", "B": "a"}
    )
    old = schedule(
        ("A", 1, "Mix", 0, 4), ("B", 1, "Mix", 4, 8), ("A", 2, "F1", 12, 14), ("B", 2, "F2", 12, 14)
    )
    outcome = run(line, old, 0, c.TakeDown(machine="Mix", start=0, end=back_at), locks=[Lock(until=99)])
    assert (outcome.result.status, outcome.locked) == ("optimal", locked)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"now": -1}, "lies before the plan's start"),
        ({"now": "noon"}, "must be a number, or a date and time"),
        ({"now": "2030-01-01 12:00"}, "the plant has no `start` setting"),
        ({"locks": [Lock(order="A", step=3)]}, "the schedule has no step 3 of A"),
        ({"locks": ["A"]}, "each of the locks must be a Lock"),
        ({"redo": [("C", 2)]}, "C step 2 has not started"),
        ({"leftovers": [Leftover(machine="Mix 3", until=1)]}, "unknown machine 'Mix 3'"),
        ({"leftovers": [Leftover(machine="Fill", product="z", until=1)]}, "unknown product 'z'"),
        ({"leftovers": [Leftover(machine="Fill", until=5)]}, "ends at 5, while A step 2 runs there"),
        ({"changes": ["cancel A"]}, "a change must be one of"),
        ({"schedule": schedule(("Z", 1, "Fill", 0, 1))}, "the schedule is for other orders"),
        ({"schedule": schedule(*[("A", 1, "Mix 1", 0, 4)] * 2)}, "lists A step 1 2 times"),
        ({"schedule": schedule(("A", 2, "Fill", 0, 2))}, "starts A step 2 at 0, but not step 1"),
        (
            {"schedule": schedule(("A", 1, "Mix 1", 0, 4), ("B", 1, "Mix 1", 1, 5))},
            "B step 1 cannot have started at 1",
        ),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        replan(**{"instance": LINE, "schedule": LINE_PLAN, "now": 5, **arguments})
