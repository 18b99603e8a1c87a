"""Saving as it goes, runs that nobody watches, undoing a deletion, and uploads."""

import gc
import os
import threading
import time
import weakref
from pathlib import Path
from types import SimpleNamespace

import pytest
from formats.bakery import PLANT, SCHEDULE

from cpfjsp.analysis.scenarios.scenario import scenario_bytes
from cpfjsp.dashboard import uploads
from cpfjsp.dashboard.saving.keeper import ABANDONED_SECONDS, Keeper
from cpfjsp.dashboard.saving.store import KEPT_DAYS, Store
from cpfjsp.dashboard.session import Activity, Session
from cpfjsp.dashboard.workspace import Workspace
from cpfjsp.examples import example_path
from cpfjsp.formats import instance_bytes, read
from cpfjsp.outputs import schedule_bytes

SAMPLE = Path(__file__).with_name("version-1.cpfjsp.json")
RECEIVERS = {"schedule": uploads.receive_schedule, "scenario": uploads.receive_scenario}


def sample():
    return Workspace.from_bytes(SAMPLE.name, SAMPLE.read_bytes())


def restarted(folder, secret="mine", port=1):
    return Keeper(Store(folder, port)).session_of(secret)


@pytest.fixture
def keeper(tmp_path):
    return Keeper(Store(tmp_path, 1))


@pytest.fixture
def session(keeper):
    session = keeper.session_of("mine")
    session.open(sample())
    keeper.tend()
    return session


def test_each_change_comes_back_to_its_browser_alone(keeper, session, tmp_path):
    assert restarted(tmp_path).work == sample()
    assert restarted(tmp_path, "another").workspace is None
    session.delete_scenario(session.work.scenarios[0])
    session.edit_plant(session.work.plant.replace(notes=["Mind this"]))
    keeper.tend()
    again = restarted(tmp_path).work
    assert (again.scenarios, again.plant.notes) == ([], ("Mind this",))
    [file] = tmp_path.iterdir()
    assert "mine" not in file.name + file.read_text()


def test_nothing_is_written_without_a_change(keeper, session, tmp_path):
    [file] = tmp_path.iterdir()
    file.unlink()
    visitor = keeper.session_of("only looks")
    keeper.tend()
    assert (visitor.workspace, list(tmp_path.iterdir())) == (None, [])


def test_edits_with_errors_come_back_too(keeper, session, tmp_path):
    session.editable().tables["orders"][0]["product"] = "Purple"
    session.apply_draft()
    keeper.tend()
    again = restarted(tmp_path)
    assert (again.draft.problems[0].value, again.work.plant) == ("Purple", sample().plant)


def test_another_port_starts_from_the_work_and_leaves_it_alone(session, tmp_path):
    other = Keeper(Store(tmp_path, 2))
    copy = other.session_of("mine")
    assert copy.work == sample()
    copy.open(None)
    other.tend()
    assert (restarted(tmp_path, port=2).workspace, restarted(tmp_path).work) == (None, sample())


def test_a_damaged_file_is_reported_and_set_aside(session, tmp_path):
    [file] = tmp_path.iterdir()
    file.write_bytes(cut := file.read_bytes()[:500])
    again = restarted(tmp_path)
    [aside] = tmp_path.iterdir()
    assert (again.workspace, aside.read_bytes()) == (None, cut)
    assert aside != file and str(aside) in again.messages[0].lines[0]


def test_a_failure_to_save_is_told_and_tried_again(tmp_path):
    (folder := tmp_path / "work").touch()
    keeper = Keeper(Store(folder, 1))
    session = keeper.session_of("mine")
    session.open(sample())
    keeper.tend()
    assert "cannot be made" in session.saving_error
    folder.unlink()
    keeper.close()
    assert (session.saving_error, restarted(folder).work) == (None, sample())


def test_unused_work_leaves_the_memory_and_then_the_disk(keeper, tmp_path):
    session = keeper.session_of("mine")
    session.open(sample())
    session.watched -= ABANDONED_SECONDS + 1
    keeper.tend()
    reference = weakref.ref(session)
    del session
    gc.collect()
    assert reference() is None
    [file] = tmp_path.iterdir()
    (foreign := tmp_path / "notes.work").touch()
    for days, left in ((KEPT_DAYS - 1, {file, foreign}), (KEPT_DAYS + 1, {foreign})):
        for path in (file, foreign):
            os.utime(path, (then := time.time() - days * 86_400, then))
        Store(tmp_path, 1).sweep()
        assert set(tmp_path.iterdir()) == left


def start_run(session):
    work, finished = session.work, threading.Event()
    job = SimpleNamespace(preview=work.plan.result, outcome=None, error=None, stopping=False)
    job.finished, job.stop = finished, finished.set
    session.activity = Activity(
        "solve", "", 1, job, work.plant, "makespan", lambda best: work.keep("Best", work.plan.plant, best), ""
    )


def test_a_run_is_stopped_only_when_long_unwatched_and_keeps_its_best(keeper, session, tmp_path):
    start_run(session)
    session.watched -= ABANDONED_SECONDS / 2
    keeper.tend()
    assert session.busy
    session.watched -= ABANDONED_SECONDS
    keeper.tend()
    assert (session.busy, restarted(tmp_path).work.shown) == (False, "3. Best")


def test_the_dashboards_end_keeps_the_best_of_a_run(keeper, session, tmp_path):
    start_run(session)
    keeper.close()
    assert restarted(tmp_path).work.shown == "3. Best"


def test_the_command_lines_plant_never_undoes_edits():
    session, tiny, dairy = Session(), read(example_path("tiny")), read(example_path("dairy"))
    session.offer_plant(tiny, "first process")
    session.edit_plant(edited := tiny.replace(name="Edited"))
    session.offer_plant(tiny, "second process")
    assert session.work.plant == edited
    session.load_plant(dairy)
    session.offer_plant(tiny, "second process")
    assert session.work.plant == dairy
    session.offer_plant(tiny, "third process")
    assert session.work.plant == tiny


def test_deletions_are_undone_last_first():
    session = Session(sample())
    session.delete_plan()
    session.delete_scenario(session.work.scenarios[0])
    session.open(Workspace(plant=PLANT))
    for what in ("The earlier work", "The scenario", "The schedule"):
        assert session.deletions[-1].what == what
        session.bring_back()
    assert session.work == sample()
    session.bring_back()
    assert session.work.plant == PLANT


@pytest.mark.parametrize("expected", ["plant", "schedule", "actuals", "scenario", "work"])
def test_any_file_on_any_upload(expected):
    def drop(name, data):
        uploads.take(session, name, data, expected)
        uploads.hand_over(session, RECEIVERS)
        assert not session.messages

    session = Session()
    drop(SAMPLE.name, SAMPLE.read_bytes())
    drop("more.json", scenario_bytes(sample().scenarios[0]))
    assert [scenario.name for scenario in session.work.scenarios] == ["Second oven", "Second oven 2"]
    for ending in (".xlsx", ".zip", ".json"):
        drop(f"file{ending}", instance_bytes(PLANT.replace(name=ending), ending))
        assert session.work.plant == PLANT.replace(name=ending)
    for ending in (".xlsx", ".csv", ".json"):
        drop(f"file{ending}", schedule_bytes(PLANT, SCHEDULE, ending))
        assert session.work.plan.name.endswith(f"file{ending}")
        assert set(session.work.plan.result.schedule.steps) == set(SCHEDULE.steps)
    assert Workspace.from_bytes("again", session.work.to_bytes()) == session.work
    uploads.take(session, "chart.html", b"<html>", expected)
    assert "web browser" in session.messages[0].title
