import json
from datetime import datetime
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

import pytest

from cpfjsp.dashboard.session import Session
from cpfjsp.dashboard.tasks import explained
from cpfjsp.dashboard.workspace import Workspace
from cpfjsp.errors import InputError
from cpfjsp.examples import example_path
from cpfjsp.formats import instance_bytes, read
from cpfjsp.generator.plants import plant_with_schedule
from cpfjsp.generator.request import Size
from cpfjsp.model import Result, check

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


def test_work_with_every_rule_is_saved_as_version_2_with_its_notes():
    plant, schedule = plant_with_schedule(Size(4, 2, 3, 2), ["everything"], 1)
    work = Workspace(plant=plant.replace(notes=["Mind the run time"]))
    figures = check(plant, schedule).figures
    found = {"status": "feasible", "method": "search", "minimised": "makespan", "seconds": 0}
    work.keep("Plan", plant, explained(plant, Result(**found, schedule=schedule, figures=figures)))
    assert json.loads(work.to_bytes())["format_version"] == 2
    again = Workspace.from_bytes("work.json", work.to_bytes())
    assert (again, again.plant.notes) == (work, ("Mind the run time",))


def test_an_upload_with_dates_waits_for_its_start():
    with ZipFile(packed := BytesIO(), "w") as archive:
        archive.writestr("machines.csv", "machine\nSaw\n")
        archive.writestr("recipes.csv", "product,step,machine,duration (h)\nPlank,1,Saw,2\n")
        archive.writestr("orders.csv", "order,product,due\nA,Plank,2030-01-08 06:00\n")
    session = Session()
    session.upload_plant("week.zip", packed.getvalue())
    assert (session.workspace, session.messages) == (None, [])
    session.upload_plant(*session.undated, datetime(2030, 1, 7, 6))
    assert (session.work.plant.orders[0].due, session.undated) == (24, None)
