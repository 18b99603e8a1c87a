import json
from datetime import datetime
from itertools import product
from pathlib import Path

import pytest
from small_plants import plant
from strategies import RULES, random_plant

from cpfjsp.analysis.scenarios import changes as c
from cpfjsp.analysis.scenarios.machine_edits import families
from cpfjsp.analysis.scenarios.scenario import Scenario, read_scenario, write_scenario
from cpfjsp.errors import InputError, InputWarning
from cpfjsp.model.ticks.changeovers import ChangeoverTable

SAMPLE = Path(__file__).parent / "samples" / "scenario-1.json"
BASE = plant(
    {"Mix 1": "mix", "Mix 2": "mix", "Fill": "fill"},
    {"a": [("mix", 4), ("fill", 3)], "b": [("mix", 2)]},
    {"A": ("a", {"due": 5}), "B": "b"},
    [("a", "b", 1, "Mix 1"), ("b", "a", 5, "Mix 1"), ("a", "b", 3, "Mix 2")],
    start=datetime(2030, 1, 1, 6),
    time_unit="hour",
)


def changed(instance, *changes):
    return Scenario(name="test", changes=changes).apply(instance)


def durations(instance, order, step):
    name = next(own.product for own in instance.orders if own.name == order)
    return instance.eligible(instance.recipes()[name][step - 1])


def test_the_version_1_sample_makes_every_kind_of_change(tmp_path):
    scenario = read_scenario(SAMPLE)
    new = scenario.apply(BASE)
    orders = [(order.name, order.release, order.due, order.weight) for order in new.orders]
    assert orders == [("A", 1, None, 1), ("Rush-1", 0, 6, 3), ("Rush-2", 0, 6, 3)]
    assert durations(new, "A", 2) == {"Fill": 1.5}
    assert [durations(new, order, 1)["Mix 3"] for order in ("Rush-1", "Rush-2")] == [2, 9]
    assert [(row.machine, row.start, row.end) for row in new.downtime] == [("mix", 2, 3.5)]
    # The new mixer has the worse changeover of the two old ones in each direction, halved.
    assert [ChangeoverTable(new).between("Mix 3", *pair) for pair in ("ab", "ba", "aa")] == [1.5, 2.5, 0]
    assert str(scenario.objective("idle")) == "tardiness,makespan"

    write_scenario(scenario, tmp_path / "copy.json")
    assert json.loads((tmp_path / "copy.json").read_text())["format_version"] == 1
    assert read_scenario(tmp_path / "copy.json") == scenario


def test_a_file_without_a_name_is_named_after_itself(tmp_path):
    (path := tmp_path / "quiet week.json").write_text(
        '{"changes": [{"change": "cancel_order", "order": "B"}]}'
    )
    assert read_scenario(path).name == "quiet week"


def test_a_file_that_a_person_has_edited(tmp_path):
    text = '{"Name": "Fast", "author": "Planning", "changes": [{"change": "change_speed", "Factor": "1.5"}]}'
    (path := tmp_path / "edited.json").write_text(text)
    with pytest.warns(InputWarning, match="author"):
        assert read_scenario(path) == Scenario(name="Fast", changes=[c.ChangeSpeed(factor=1.5)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format_version": 3, "changes": []}', "newer than"),
        ('{"changes": [{"change": "paint"}]}', r"changes\[0\].*add_machine"),
        ('{"changes": [{"change": "change_speed", "factor": 0}]}', "factor: must be above 0"),
        (
            '{"changes": [{"change": "take_down", "start": "soon", "end": 3}]}',
            "start: must be a number, or a date",
        ),
        ('{"changes": [{"change": "redate_order", "order": "A"}]}', "give a new release, due or deadline"),
    ],
)
def test_a_bad_file_says_what_is_wrong(tmp_path, text, message):
    (path := tmp_path / "bad.json").write_text(text)
    with pytest.raises(InputError, match=f"bad.json.*{message}"):
        read_scenario(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (c.AddMachine(like="MIX"), "unknown machine or stage 'MIX'. Did you mean 'mix'"),
        (c.AddMachine(like="mix", name="Fill"), "already a machine or stage called 'Fill'"),
        (c.RemoveMachine(machine="Fill"), "no other machine can run a step 2"),
        (c.TakeDown(start=5, end=5), "must end after it starts"),
        (c.TakeDown(start="2029-12-31", end=5), "lies before the plan's start"),
        (c.TakeDown(start="2030-01-01 07:00+02:00", end=5), "has a time zone"),
        (c.AddOrder(order="A", product="a"), "already an order called 'A'"),
        (c.AddOrder(order="C", product="z"), "unknown product 'z'"),
        (c.CancelOrder(order="C"), "unknown order 'C'"),
        (c.ChangeDuration(order="B", step=2, duration=1), "the last step of B is step 1"),
    ],
)
def test_a_change_that_does_not_fit_is_named(change, message):
    with pytest.raises(InputError, match=f"scenario 'test', change 1: cannot .*{message}"):
        changed(BASE, change)


def test_speed_rounds_to_hundredths_and_leaves_other_machines_alone():
    assert durations(changed(BASE, c.ChangeSpeed(machine="Mix 2", factor=1.2)), "A", 1) == {
        "Mix 1": 4,
        "Mix 2": 3.33,
    }


def test_a_stage_named_like_its_only_machine_can_get_a_second():
    single = plant({"Dryer": "Dryer"}, {"a": [("Dryer", 2)]}, {"A": "a"}, downtime=[("Dryer", 0, 1)])
    assert durations(changed(single, c.AddMachine(like="Dryer")), "A", 1) == {"Dryer": 2, "extra Dryer": 2}


@pytest.mark.parametrize("seed", range(40))
def test_machine_changes_touch_only_the_changeovers_that_they_name(seed):
    base = random_plant(seed, RULES, machines=4)
    first, before = base.machines[0], ChangeoverTable(base)
    pairs = list(product(families(base), repeat=2))
    for scope in (None, first.stage, first.name):
        after = ChangeoverTable(changed(base, c.ScaleChangeovers(machine=scope, factor=2)))
        for machine, pair in product(base.machines, pairs):
            time = before.between(machine.name, *pair)
            doubled = machine.name in base.machines_in(scope) and time != "forbidden"
            assert after.between(machine.name, *pair) == (2 * time if doubled else time)

    after = ChangeoverTable(
        changed(base, c.AddMachine(like=first.name, name="Twin"), c.RemoveMachine(machine=first.name))
    )
    assert all(after.between("Twin", *pair) == before.between(first.name, *pair) for pair in pairs)
