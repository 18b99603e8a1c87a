"""What the worker does before and beside its tasks."""

import threading
from types import SimpleNamespace

import pytest

from cpfjsp.dashboard import worker


def test_it_rehearses_several_kinds_of_plant_until_a_task_arrives(monkeypatch):
    needed, solved = threading.Event(), []

    def solve(plant, *_, stop, **__):
        solved.append(plant)
        if len(solved) == 2:
            stop.set()

    monkeypatch.setattr("cpfjsp.api.solve", solve)
    worker._warm_up(needed)
    assert [bool(plant.shifts) for plant in solved] == [True, False]


def test_it_reports_how_a_compile_gets_on_and_that_it_has_ended(monkeypatch):
    arrived, sent = threading.Event(), []
    arrived.set()
    monkeypatch.setattr(worker, "_SECONDS_A_NOTICE", 0)
    monkeypatch.setattr(worker, "compile_progress", iter([None, "1 done", "1 done", "2 done", None]).__next__)
    with pytest.raises(StopIteration):
        worker._report_compiling(SimpleNamespace(send=lambda *message: sent.append(message)), arrived)
    assert sent == [("notice", "1 done"), ("notice", "2 done"), ("notice", None)]
