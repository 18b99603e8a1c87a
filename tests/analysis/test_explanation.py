import pytest
from small_plants import plant, schedule

from cpfjsp.analysis.explain.explanation import explain, explain_valid, machine_shares
from cpfjsp.errors import InputError
from cpfjsp.model.explanation import ExplainedStep, Explanation, MachineShare

LINE = {"Mix": "mix", "Fill": "fill"}
MONDAY = {"start": "2027-03-01T00:00", "time_unit": "hour"}
DAYS = {"days": ["Mon", "Tue", "Wed", "Thu", "Fri"], "start": "08:00", "end": "16:00"}


def causes(explanation, order):
    return [(link.order, link.step, link.cause) for link in explanation.chain(order)]


def test_path_slack_shares_and_lateness_of_a_two_stage_line():
    line = plant(
        LINE,
        {"a": [("mix", 2), ("fill", 4)], "b": [("mix", 1), ("fill", 2)]},
        {"A": "a", "B": ("b", {"due": 7})},
        [("a", "b", 2, "Fill")],
    )
    rows = ("A", 1, "Mix", 0, 2), ("A", 2, "Fill", 2, 6), ("B", 1, "Mix", 2, 3), ("B", 2, "Fill", 8, 10)
    found = explain(line, schedule(*rows))

    assert found.critical_path == (("A", 1), ("A", 2), ("B", 2))
    assert [step.slack for order in "AB" for step in found.steps[order]] == [0, 0, 5, 0]
    assert [(late.order, late.delay) for late in found.late_orders] == [("B", 3)]
    assert str(found.chain("B")[-1]) == "B step 2 waits for the changeover after A step 2"
    fill = found.machines[1]
    assert (fill.work, fill.cleaning, fill.downtime, fill.waiting) == (0.6, 0.2, 0, 0.2)
    assert Explanation.model_validate_json(found.model_dump_json()) == found


def test_the_chain_runs_through_downtime_back_to_a_release():
    line = plant(
        LINE, {"a": [("mix", 2), ("fill", 3)]}, {"A": ("a", {"release": 3})}, downtime=[("Fill", 6, 9)]
    )
    found = explain(line, schedule(("A", 1, "Mix", 3, 5), ("A", 2, "Fill", 9, 12)))
    assert causes(found, "A") == [("A", 1, "release"), ("A", 2, "downtime")]
    assert found.steps["A"][0].slack == 4
    assert found.machines[1].downtime == 0.25


def test_downtime_alone_is_blamed_where_no_earlier_step_could_help():
    line = plant(LINE, {"a": [("mix", 2), ("fill", 3)]}, {"A": "a"}, downtime=[("Fill", 1, 9)])
    found = explain(line, schedule(("A", 1, "Mix", 0, 2), ("A", 2, "Fill", 9, 12)))
    assert causes(found, "A") == [("A", 2, "downtime")]


def test_a_waiting_limit_holds_back_the_earlier_step():
    line = plant(
        LINE, {"a": [("fill", 6)], "b": [("mix", 2, {"max_wait": 0}), ("fill", 1)]}, {"A": "a", "B": "b"}
    )
    found = explain(line, schedule(("A", 1, "Fill", 0, 6), ("B", 1, "Mix", 4, 6), ("B", 2, "Fill", 6, 7)))
    assert (found.steps["B"][0].cause, found.steps["B"][0].after) == ("max_wait", ("B", 2))
    assert causes(found, "B") == [("A", 1, "start"), ("B", 2, "machine")]


def test_steps_that_only_hold_each_other_are_unforced():
    line = plant(LINE, {"b": [("mix", 2, {"max_wait": 0}), ("fill", 1)]}, {"B": "b"})
    found = explain(line, schedule(("B", 1, "Mix", 4, 6), ("B", 2, "Fill", 6, 7)))
    assert causes(found, "B") == [("B", 1, "unforced"), ("B", 2, "recipe")]


def test_decimal_times_are_exact():
    line = plant(LINE, {"a": [("mix", 0.1), ("fill", 0.2)], "b": [("mix", 0.1)]}, {"A": "a", "B": "b"})
    found = explain(
        line, schedule(("A", 1, "Mix", 0, 0.1), ("A", 2, "Fill", 0.1, 0.3), ("B", 1, "Mix", 0.1, 0.2))
    )
    assert [step.slack for order in "AB" for step in found.steps[order]] == [0, 0, 0.1]


def test_an_invalid_schedule_is_refused():
    with pytest.raises(InputError, match="only a valid schedule can be explained, but A step 1: lasts 1"):
        explain(plant(LINE, {"a": [("mix", 2)]}, {"A": "a"}), schedule(("A", 1, "Mix", 0, 1)))


def sentences(explanation, order):
    return [str(link) for link in explanation.chain(order)]


def test_shifts_are_named_and_shares_count_time_on_shift():
    recipe = [("mix", 8, {"name": "Knead"}), ("fill", 4)]
    line = plant(LINE, {"a": recipe, "b": [("mix", 2)]}, {"A": "a", "B": "b"}, shifts=[DAYS], **MONDAY)
    rows = schedule(("A", 1, "Mix", 8, 16), ("A", 2, "Fill", 32, 36), ("B", 1, "Mix", 32, 34))
    found = explain(line, rows)
    assert sentences(found, "A") == [
        "A (Knead) waits for the next shift",
        "A step 2 waits for A (Knead), and then for the next shift",
    ]
    assert [step.slack for order in "AB" for step in found.steps[order]] == [0, 0, 2]
    mix = found.machines[0]
    assert (mix.work, mix.waiting, mix.off_shift) == (10 / 12, 2 / 12, 24 / 36)
    assert machine_shares(line, rows) == found.machines


def test_slack_reaches_over_a_night():
    line = plant(LINE, {"a": [("mix", 2)], "b": [("fill", 9)]}, {"A": "a", "B": "b"}, shifts=[DAYS], **MONDAY)
    found = explain(line, schedule(("A", 1, "Mix", 8, 10), ("B", 1, "Fill", 8, 33)))
    assert found.steps["A"][0].slack == 7  # an hour on Monday and an hour on Tuesday


def test_an_order_under_way_ends_with_its_latest_step_and_holds_up_its_assembly():
    recipes = {"a": [("mix", 9), ("mix", 5), ("fill", 1, {"after": [1]})], "b": [("fill", 2, {"setup": 1})]}
    line = plant(LINE, recipes, {"WO-7": ("a", {"from_step": 2}), "B": ("b", {"after": ["WO-7"]})})
    found = explain(
        line, schedule(("WO-7", 2, "Mix", 0, 5), ("WO-7", 3, "Fill", 0, 1), ("B", 1, "Fill", 5, 7))
    )
    assert sentences(found, "WO-7") == ["WO-7 step 2 starts at once"]
    assert sentences(found, "B")[-1] == "B step 1 waits for part WO-7"
    assert found.step("WO-7", 3).slack == 3
    with pytest.raises(InputError, match="no step 1 of order 'WO-7'"):
        found.step("WO-7", 1)


def test_a_step_waits_for_an_operator_and_a_changeover_for_its_crew():
    recipes = {"a": [("mix", 3, {"needs": "Operator"})], "b": [("fill", 2, {"needs": "Operator"})]}
    line = plant(LINE, recipes, {"A": "a", "B": "b"}, resources=[{"name": "Operator"}])
    found = explain(line, schedule(("A", 1, "Mix", 0, 3), ("B", 1, "Fill", 3, 5)))
    assert sentences(found, "B")[-1] == "B step 1 waits for an Operator to come free after A step 1"
    assert found.steps["A"][0].slack == 0

    recipes["b"] = [("fill", 2, {"setup": 1})]
    line = plant(LINE, recipes, {"A": "a", "B": "b"}, resources=line.resources)
    line = line.replace(machines=[{**dict(own), "changeover_needs": "Operator"} for own in line.machines])
    found = explain(line, schedule(("A", 1, "Mix", 0, 3), ("B", 1, "Fill", 4, 6, None, 3)))
    assert causes(found, "B") == [("A", 1, "start"), ("B", 1, "crew")]
    assert found.steps["A"][0].slack == 0


def test_a_batch_that_cannot_leave_is_blamed_and_counted():
    recipes = {"a": [("mix", 2, {"holds": True}), ("fill", 1)], "b": [("mix", 4)]}
    pins = [{"order": "A", "step": 2, "start": 6}]
    line = plant({"Reactor 2": "mix", "Fill": "fill"}, recipes, {"A": "a", "B": "b"}, pins=pins)
    found = explain(
        line, schedule(("A", 1, "Reactor 2", 0, 2), ("A", 2, "Fill", 6, 7), ("B", 1, "Reactor 2", 6, 10))
    )
    assert sentences(found, "B") == [
        "A step 2 is pinned to its start",
        "B step 1 waits because A cannot leave Reactor 2 until A step 2 starts",
    ]
    assert [step.slack for step in found.steps["A"]] == [4, 0]
    assert (found.machines[0].waiting, found.machines[0].holding) == (0.4, 0.4)


def test_an_unlimited_machine_has_no_queue_and_works_while_anything_is_in_it():
    line = plant(LINE, {"a": [("mix", 4)]}, {"A": "a", "B": ("a", {"release": 1})})
    line = line.replace(machines=[{"name": "Mix", "stage": "mix", "unlimited": True}])
    found = explain(line, schedule(("A", 1, "Mix", 0, 4), ("B", 1, "Mix", 1, 5)))
    assert (found.critical_path, found.steps["A"][0].slack, found.machines[0].work) == ((("B", 1),), 1, 1)


def test_after_replanning_kept_steps_have_no_slack_and_others_wait_for_now():
    line = plant(LINE, {"a": [("mix", 2)], "b": [("fill", 2)]}, {"A": "a", "B": "b"})
    rows = schedule(("A", 1, "Mix", 1, 3), ("B", 1, "Fill", 4, 6))
    found = explain_valid(line, rows, 4, rows.steps[:1])
    assert [(own.cause, own.slack) for (own,) in found.steps.values()] == [("lock", 0), ("now", 0)]


def test_the_first_release_s_fields_are_enough():
    assert (
        ExplainedStep(order="A", step=2, slack=0, cause="recipe", after=("A", 1)).reason == "follows A step 1"
    )
    assert MachineShare(machine="Mix", work=1, cleaning=0, downtime=0, waiting=0).off_shift == 0
