import json
from pathlib import Path

import pytest

from cpfjsp.dashboard.session import Session
from cpfjsp.dashboard.workspace import Workspace
from cpfjsp.errors import InputError
from cpfjsp.examples import example_path
from cpfjsp.formats import instance_bytes, read

SAMPLE = Path(__file__).with_name("version-1.cpfjsp.json")


def sample():
    return Workspace.from_bytes(SAMPLE.name, SAMPLE.read_bytes())


def test_a_version_1_file_opens_whole_and_survives_saving():
    work = sample()
    assert [plan.name for plan in work.plans] == ["1. Makespan", "2. Replanned"]
    assert work.plan.replanning.now == work.plan.replanning.leftovers[0].until == 2
    assert work.scenarios[0].name == work.comparison.findings.outcomes[0].name == "Second oven"
    assert work.bottleneck.findings.stages and work.tradeoff.findings.points and work.race.findings
    assert Workspace.from_bytes("again", work.to_bytes()) == work


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (("format_version",), 3, "newer"),
        (("objective",), "speed", "unknown figure"),
        (("plans", 0, "result", "schedule", "steps", 0, "end"), 99, "'1. Makespan' is damaged"),
        (("plans", 0, "result", "figures", "makespan"), 1, "figures are not the ones saved"),
        (("plans", 0, "result", "explanation", "critical_path"), [["Z", 1]], "explanation"),
        (
            ("comparison", "findings", "outcomes", 0, "result", "schedule", "steps"),
            [],
            "'Second oven' is damaged",
        ),
        (("tradeoff", "findings", "points", 0, "schedule", "steps", 0, "machine"), "Grill", "damaged"),
    ],
)
def test_a_damaged_file_is_refused(place, value, message):
    part = document = json.loads(SAMPLE.read_bytes())
    for step in place[:-1]:
        part = part[step]
    part[place[-1]] = value
    with pytest.raises(InputError, match=message):
        Workspace.from_bytes("work.json", json.dumps(document).encode())


def test_a_plant_file_is_not_taken_for_saved_work():
    with pytest.raises(InputError, match=r"plant\.json"):
        Workspace.from_bytes("plant.json", instance_bytes(sample().plant, ".json"))


def test_another_plant_loses_nothing():
    session = Session(sample())
    before = session.work.plant
    session.load_plant(read(example_path("dairy")))
    assert (session.work.plan, session.work.base_schedule) == (None, None)
    assert (len(session.work.plans), len(session.work.scenarios)) == (2, 1)
    session.undo()
    assert session.work.plant == before
