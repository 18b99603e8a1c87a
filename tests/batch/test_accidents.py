"""A batch whose files are open in Excel, or were damaged by a power cut."""

import pytest
from accidents import open_in_excel

from cpfjsp import InputError, InputWarning
from cpfjsp.api import solve
from cpfjsp.batch import run
from cpfjsp.batch.run import Batch, Request

SCHEDULE = "schedules/tiny/dispatch-seed1.csv"


@pytest.fixture
def batch(tmp_path, monkeypatch):
    """Makes batches that solve in this process, and write their table after each solve."""

    def solve_here(jobs, _):
        for job in jobs:
            objective = job.settings.objective
            yield job.outcome(solve(job.plant(), objective=objective, method="dispatch", workers=1))

    monkeypatch.setattr(run, "solve_here", solve_here)
    monkeypatch.setattr(run, "_SECONDS_BETWEEN_TABLES", 0)
    monkeypatch.setattr("cpfjsp.formats.files._PAUSES", ())
    return lambda **changes: Batch(Request(["tiny"], tmp_path, methods=["dispatch"], **changes))


def rows(file):
    return len(file.read_text().splitlines()) - 1


def test_an_open_table_is_found_before_the_first_solve(batch, tmp_path):
    batch().run()
    with open_in_excel(tmp_path / "results.csv"), pytest.raises(InputError, match=r"results\.csv.*is open"):
        batch(seeds=[1, 2])
    assert (tmp_path / "report.html").exists()


def test_a_table_that_is_opened_meanwhile_is_kept_beside(batch, tmp_path, caplog):
    batch().run()
    second = batch(seeds=[1, 2, 3])
    with open_in_excel(tmp_path / "results.csv"):
        second.run()
    assert {file.name: rows(file) for file in tmp_path.glob("*.csv")} == {
        "results.csv": 1,
        "results (2).csv": 3,
    }
    assert second.folder.written["results.csv"].name == "results (2).csv"
    assert caplog.text.count("results (2).csv was written instead") == 1

    second.folder.write_results(second.records)
    assert {file.name: rows(file) for file in tmp_path.glob("*.csv")} == {"results.csv": 3}


def test_an_open_schedule_does_not_end_the_batch(batch, tmp_path):
    batch().run()
    with open_in_excel(tmp_path / SCHEDULE):
        batch(objective="tardiness", seeds=[1, 2]).run()
    assert rows(tmp_path / "results.csv") == 2
    assert (tmp_path / SCHEDULE).with_stem("dispatch-seed1 (2)").exists()


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: bytes(len(data)),
        lambda data: data[: data.rindex(b"\n", 0, -1) + 1],
        lambda data: data[:-1] + b"\n" + data.splitlines()[-1],
    ],
    ids=["empty", "zeros", "a row less", "a row twice"],
)
def test_a_damaged_schedule_is_solved_again(batch, tmp_path, damage):
    batch(seeds=[1, 2]).run()
    sound = (tmp_path / SCHEDULE).read_bytes()
    (tmp_path / SCHEDULE).write_bytes(damage(sound))
    again = batch(seeds=[1, 2])
    assert list(again.pending) == [("tiny", "dispatch", 1)]
    again.run()
    assert (tmp_path / SCHEDULE).read_bytes() == sound


def test_a_valid_schedule_with_other_figures_is_not_the_recorded_one(batch, tmp_path):
    batch().run()
    [record] = tmp_path.glob("solves/*/*.json")
    record.write_text(record.read_text().replace('"makespan": ', '"makespan": 1'))
    assert batch().pending


@pytest.mark.parametrize("content", [b"", bytes(300), b'{\n "format_version": 1,\n "ki'])
def test_a_damaged_manifest_is_written_again(batch, tmp_path, content):
    batch().run()
    (tmp_path / "batch.json").write_bytes(content)
    (tmp_path / "results.csv").write_bytes(b"")
    with pytest.warns(InputWarning, match=r"batch\.json: was damaged"):
        assert batch().kept == 1
    assert b'"methods"' in (tmp_path / "batch.json").read_bytes()


def test_the_remedy_for_a_strange_manifest_works(batch, tmp_path):
    batch().run()
    (tmp_path / "batch.json").write_text("{}")
    with pytest.raises(InputError, match="delete the file to resume"):
        batch()
    (tmp_path / "batch.json").unlink()
    assert batch().kept == 1


def test_a_broken_file_of_someone_else_is_left_alone(batch, tmp_path):
    (tmp_path / "batch.json").write_text("{ mine")
    with pytest.raises(InputError, match="Choose another folder"):
        batch()
    assert (tmp_path / "batch.json").read_text() == "{ mine"
