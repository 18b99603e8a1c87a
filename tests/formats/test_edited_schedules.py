"""A written schedule whose dates or numbers were edited."""

import io
from datetime import datetime

import openpyxl
import pytest
from formats.bakery import PLANT, SCHEDULE, march
from formats.test_schedule_files import JOINERY, PLAN

from cpfjsp import InputError, InputWarning, check
from cpfjsp.formats import read_schedule_upload
from cpfjsp.outputs import schedule_bytes

pytestmark = pytest.mark.filterwarnings("error::cpfjsp.errors.InputWarning")


def edited(plant, schedule, row=-1, without=(), **cells):
    """Reads back the workbook, with the `cells` of one row of Steps replaced."""
    book = openpyxl.load_workbook(io.BytesIO(schedule_bytes(plant, schedule, ".xlsx")))
    header, *rows = book["Steps"].rows
    for title, cell in zip(header, rows[row], strict=True):
        cell.value = cells.get(title.value, cell.value)
        title.value = None if title.value in without else title.value
    book.save(out := io.BytesIO())
    return read_schedule_upload("plan.xlsx", out.getvalue(), plant)


def changes(old, new):
    return [(row.order, row.step, row.start, row.end) for row in new.steps if row not in old.steps]


def test_edited_dates_count():
    plan = edited(PLANT, SCHEDULE, start_date=march(15, 15), end_date=march(15, 15, 45))
    assert (changes(SCHEDULE, plan), check(PLANT, plan).valid) == ([("NA", 2, 9, 9.75)], True)


def test_a_date_that_lost_its_format_counts():
    text = schedule_bytes(JOINERY, PLAN, ".csv").decode().replace("2027-03-29 20:00:00+02:00", "46475.875")
    assert read_schedule_upload("plan.csv", text.encode(), JOINERY).steps[1].end == 84  # 21:00 on that day


def test_edited_numbers_count():
    with pytest.warns(InputWarning, match="was ignored in favour of the column"):
        assert changes(SCHEDULE, edited(PLANT, SCHEDULE, start=9, end=9.75)) == [("NA", 2, 9, 9.75)]


def test_the_date_counts_where_both_were_edited():
    with pytest.warns(InputWarning, match="row 7, column end_date.*counts in place of the column end"):
        assert changes(SCHEDULE, edited(PLANT, SCHEDULE, end=9, end_date=march(15, 16)))[0][3] == 10


def test_faults_of_an_edit_are_told_in_dates_and_step_names():
    plan = edited(JOINERY, PLAN, start_date=datetime(2027, 3, 29, 9, 40))
    assert list(map(str, check(JOINERY, plan).faults)) == [
        "A (Dry): lasts 10 h 20 min but takes 10 h on Kiln",
        "A (Dry): starts at Mon 29 Mar 2027 09:40, before Glue ends at Mon 29 Mar 2027 10:00",
    ]


def test_a_changeover_is_moved_by_its_date():
    plan = edited(JOINERY, PLAN, row=0, changeover_at=datetime(2027, 3, 26, 9))
    assert (plan.steps[0].changeover_start, check(JOINERY, plan).valid) == (1, True)


def test_a_csv_file_is_edited_by_its_dates():
    text = (
        schedule_bytes(JOINERY, PLAN, ".csv").decode().replace("2027-03-29 20:00:00+02:00", "29.3.2027 21:00")
    )
    assert read_schedule_upload("plan.csv", text.encode(), JOINERY).steps[1].end == 84


def test_a_file_that_does_not_say_how_it_was_written_is_judged_by_the_checker():
    with pytest.warns(InputWarning, match="was taken for the edit"):
        plan = edited(PLANT, SCHEDULE, without=["as_written"], end_date=march(15, 16))
    assert changes(SCHEDULE, plan) == [("NA", 2, 7.5, 10)]
    with pytest.warns(InputWarning, match="was ignored in favour"):
        plan = edited(PLANT, SCHEDULE, without=["as_written"], end=10)
    assert changes(SCHEDULE, plan) == [("NA", 2, 7.5, 10)]


def test_a_date_that_cannot_count_is_reported():
    with pytest.warns(InputWarning, match="row 7, column start_date, value 'Tuesday': is not a date"):
        assert not changes(SCHEDULE, edited(PLANT, SCHEDULE, start_date="Tuesday"))
    with pytest.raises(InputError, match=r"row 7, column start_date.*before the plan's start"):
        edited(PLANT, SCHEDULE, start_date=march(14, 8))


@pytest.mark.parametrize("form", ["4/{}/2027", "{}/4/2027"])
def test_the_numbers_tell_day_from_month(form):
    plant = PLANT.replace(start=datetime(2027, 4, 2, 6))
    text = (
        schedule_bytes(plant, SCHEDULE, ".csv")
        .decode()
        .replace("2027-04-02 14:15", form.format(3) + " 06:00")
    )
    with pytest.warns(InputWarning, match="was taken for the edit"):
        plan = read_schedule_upload("plan.csv", text.replace("2027-04-02", form.format(2)).encode(), plant)
    assert changes(SCHEDULE, plan) == [("NA", 2, 7.5, 24)]
