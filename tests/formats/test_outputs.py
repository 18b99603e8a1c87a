"""What is written, and that writing loses nothing."""

import csv
import io
import json
import os
import re
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest
from formats.bakery import PLANT, SCHEDULE, march

from cpfjsp.errors import InputError, InputWarning
from cpfjsp.formats import instance_bytes, read, read_schedule_upload, read_upload, write
from cpfjsp.model import Instance, Result, Schedule
from cpfjsp.outputs import check_schedule_path, schedule_bytes, write_schedule


def records(sheet):
    header, *rows = sheet.values
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_the_schedule_workbook():
    book = openpyxl.load_workbook(io.BytesIO(schedule_bytes(PLANT, SCHEDULE, ".xlsx")))
    assert book.sheetnames == ["Summary", "Steps", "Orders", "Mixer 1", "Mixer 2", "Öfchen"]
    summary = {row["item"]: row["value"] for row in records(book["Summary"])}
    assert (summary["makespan"], summary["tardiness"], summary["end"]) == (8.25, 3.75, march(15, 14, 15))
    shown = ("machine", "order", "changeover_from", "changeover_start", "changeover", "start_date")
    assert [tuple(map(row.get, shown)) for row in records(book["Steps"])] == [
        ("Mixer 1", "007-1", None, None, None, march(15, 6)),
        ("Mixer 1", "NA", "Rye", march(15, 7, 30), 1.25, march(15, 8, 45)),
        ("Mixer 2", "007-2", None, None, None, march(15, 6)),
        ("Öfchen", "007-1", None, None, None, march(15, 7, 45)),
        ("Öfchen", "007-2", None, None, None, march(15, 9, 45)),
        ("Öfchen", "NA", "Rye", march(15, 13), 0.5, march(15, 13, 30)),  # after the downtime
    ]
    assert book["Steps"].print_title_rows == "$1:$1"
    orders = [(row["order"], row["batches"], row["end"], row["lateness"]) for row in records(book["Orders"])]
    assert orders == [("007", 2, march(15, 11, 45), 0), ("NA", None, march(15, 14, 15), 3.75)]
    assert [cell.style for cell in book["Orders"]["A"][1:]] == ["body", "alert"]


def test_csv_and_json_have_calendar_times():
    table = list(csv.DictReader(io.StringIO(schedule_bytes(PLANT, SCHEDULE, ".csv").decode("utf-8-sig"))))
    document = json.loads(schedule_bytes(PLANT, SCHEDULE, ".json"))
    for row in (table[-1], document["steps"][-1]):
        assert (float(row["end"]), datetime.fromisoformat(row["end_date"])) == (8.25, march(15, 14, 15))
    assert document["figures"]["changeover"] == 1.75


@pytest.mark.parametrize("ending", [".csv", ".json", ".xlsx"])
def test_a_schedule_for_another_start_is_reported(ending):
    data, later = schedule_bytes(PLANT, SCHEDULE, ending), PLANT.replace(start=march(16, 6))
    with pytest.warns(InputWarning, match="2027-03-16"):
        assert set(read_schedule_upload(f"s{ending}", data, later).steps) == set(SCHEDULE.steps)


@pytest.mark.parametrize("name", ["=SUM(A1)", "@a", "+1", "-2+3", "a;=b", "a\n=b", "<b>x</b>", "#N/A"])
def test_text_stays_text(tmp_path, name):
    plant = Instance.model_validate_json(PLANT.model_dump_json().replace('"Crème"', json.dumps(name)))
    write(plant, tmp_path)
    write_schedule(plant, SCHEDULE, tmp_path / "plan.csv")
    for file in tmp_path.iterdir():
        assert not re.search(r'(?m)(?:^|[,;\t])"?[=+@-]', file.read_text("utf-8-sig")), file.name
    for data in (instance_bytes(plant, ".xlsx"), schedule_bytes(plant, SCHEDULE, ".xlsx")):
        cells = [cell for sheet in openpyxl.load_workbook(io.BytesIO(data)) for row in sheet for cell in row]
        assert {cell.data_type for cell in cells if cell.value == name} == {"s"}
    assert read(tmp_path) == read_upload("p.xlsx", instance_bytes(plant, ".xlsx")) == plant


def test_an_invalid_schedule_is_not_written(tmp_path):
    with pytest.raises(InputError, match="NA step 2: is not scheduled"):
        write_schedule(PLANT, Schedule(steps=SCHEDULE.steps[:-1]), tmp_path / "plan.csv")
    assert not any(tmp_path.iterdir())


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "plan.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match=r"plan\.csv: cannot be written: No space left"):
        write_schedule(PLANT, SCHEDULE, tmp_path / "plan.csv")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("plan.csv", "old")]


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("plan.pdf", "cannot be written as '.pdf'"),
        ("lost/plan.csv", "its folder does not exist"),
        ("folder.csv", "it is a folder"),
        ("file/plan.csv", "cannot be written"),
    ],
)
def test_a_place_that_cannot_be_written_is_refused_up_front(tmp_path, monkeypatch, path, cause):
    monkeypatch.chdir(tmp_path)
    Path("folder.csv").mkdir()
    Path("file").touch()
    with pytest.raises(InputError, match=cause):
        check_schedule_path(path)


def test_a_folder_keeps_no_table_of_an_earlier_plant(tmp_path):
    simpler = PLANT.replace(changeovers=(), downtime=())
    write(PLANT, tmp_path)
    write(simpler, tmp_path)
    assert read(tmp_path) == simpler


def test_the_outputs_of_a_solve_state_its_bound():
    result = Result(
        status="feasible",
        method="cpsat",
        minimised="makespan",
        seconds=1,
        schedule=SCHEDULE,
        objective=8.25,
        lower_bound=7.25,
    )
    assert json.loads(schedule_bytes(PLANT, result, ".json"))["lower_bound"] == 7.25
    summary = openpyxl.load_workbook(io.BytesIO(schedule_bytes(PLANT, result, ".xlsx")))["Summary"]
    assert ("lower_bound", 7.25) in [row[:2] for row in summary.values]
    pages = [schedule_bytes(PLANT, given, ".html").count(b"7 h 15 min") for given in (result, SCHEDULE)]
    assert pages[0] > pages[1]
