"""Files that are open elsewhere, and disks that are full."""

import os
import subprocess
import sys

import pytest
from accidents import open_in_excel
from formats.bakery import PLANT, SCHEDULE

from cpfjsp.errors import InputError
from cpfjsp.formats import read, read_schedule, write
from cpfjsp.outputs import check_schedule_path, save_schedule, write_schedule


@pytest.fixture
def plan(tmp_path):
    (tmp_path / "plan.xlsx").write_text("old")
    return tmp_path / "plan.xlsx"


def test_an_open_output_is_refused_before_the_solve(cli, plan):
    with open_in_excel(plan):
        run = cli("solve", "tiny", "--out", plan)
    assert (run.status, run.out) == (2, "")
    assert "plan.xlsx: cannot be written: it is open in another program" in run.err


def test_the_check_leaves_a_file_as_it_is(plan):
    before = plan.stat().st_mtime_ns
    check_schedule_path(plan)
    assert (plan.read_text(), plan.stat().st_mtime_ns, [*plan.parent.iterdir()]) == ("old", before, [plan])


def test_an_output_that_was_opened_meanwhile_is_written_beside(plan, caplog):
    (taken := plan.with_name("plan (2).xlsx")).write_text("mine")
    with open_in_excel(plan):
        written = save_schedule(PLANT, SCHEDULE, plan)
    assert set(plan.parent.iterdir()) == {plan, taken, plan.with_name("plan (3).xlsx")}
    assert (plan.read_text(), taken.read_text()) == ("old", "mine")
    assert set(read_schedule(written, PLANT).steps) == set(SCHEDULE.steps)
    assert f"{plan} is open in another program, so {written} was written" in caplog.text


def test_a_program_gets_the_file_that_it_names_or_an_error(plan):
    with open_in_excel(plan), pytest.raises(InputError, match="open in another program"):
        write_schedule(PLANT, SCHEDULE, plan)
    assert [*plan.parent.iterdir()] == [plan]


def test_a_file_that_a_virus_scanner_holds_for_a_moment_is_replaced(plan, monkeypatch):
    def held_once(*_):
        monkeypatch.undo()
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "replace", held_once)
    assert save_schedule(PLANT, SCHEDULE, plan) == plan
    assert plan.read_bytes().startswith(b"PK")


def test_one_open_table_keeps_a_folder_from_being_half_replaced(tmp_path):
    write(PLANT, folder := tmp_path / "bakery")
    with open_in_excel(folder / "settings.csv"), pytest.raises(InputError, match=r"settings\.csv.*is open"):
        write(PLANT.replace(orders=PLANT.orders[:1]), folder)
    assert read(folder) == PLANT


def test_a_workbook_on_a_full_disk_gives_one_line_with_its_name(plan):
    pytest.importorskip("resource")
    program = (
        "import resource; from cpfjsp.cli.main import main;"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)); main()"
    )
    command = [sys.executable, "-B", "-c", program, "convert", "enzyme-plant", plan]
    run = subprocess.run(command, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (2, f"Error: {plan}: cannot be written: File too large\n")
    assert [(file, file.read_text()) for file in plan.parent.iterdir()] == [(plan, "old")]
