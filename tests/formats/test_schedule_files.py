"""Schedules of plants with shifts, people and fine grids, written and read back."""

import csv
import io
import json
from datetime import datetime

import openpyxl
import pytest
from formats.bakery import PLANT, SCHEDULE

from cpfjsp import InputWarning, Instance, Result, Schedule, check
from cpfjsp.formats import read_schedule_upload
from cpfjsp.outputs import schedule_bytes

CREW = {"Joiner": 2, "Jig 4": 1}
JOINERY = Instance.model_validate(
    {
        "start": "2027-03-26T08:00",  # the Friday before the clocks go forward
        "time_unit": "hour",
        "timezone": "Europe/Vienna",
        "machines": [{"name": "Press", "changeover_needs": "Joiner"}, {"name": "Kiln"}],
        "resources": [{"name": "Joiner", "capacity": 2}, {"name": "Jig 4"}],
        "shifts": [{"days": ["Mon", "Fri"], "start": "08:00", "end": "16:00"}],
        "products": [
            {
                "name": "Door",
                "steps": [
                    {"name": "Glue", "durations": {"Press": 0}, "per_unit": 0.5, "setup": 1, "needs": CREW},
                    {
                        "name": "Dry",
                        "off_shift": "run",
                        "ways": [
                            {"machine": "Kiln", "duration": 10},
                            {"machine": "Kiln", "duration": 10, "needs": "Joiner"},
                        ],
                    },
                ],
            }
        ],
        "orders": [{"name": "A", "product": "Door", "quantity": 16}],
        "notes": ["'Qty' was read as quantity"],
    }
)
GLUE = {"order": "A", "step": 1, "machine": "Press", "start": 2, "end": 73, "changeover_start": 0.5}
DRY = {"order": "A", "step": 2, "machine": "Kiln", "start": 73, "end": 83}
PLAN = Schedule.model_validate({"steps": [GLUE | {"needs": CREW}, DRY | {"needs": ()}]})


def read(text, plant=JOINERY):
    return read_schedule_upload("plan.csv", text.encode(), plant)


def sheets(plant, schedule):
    book = openpyxl.load_workbook(io.BytesIO(schedule_bytes(plant, schedule, ".xlsx")))
    tables = {sheet.title: list(sheet.values) for sheet in book if not sheet.protection.sheet}
    return {name: [dict(zip(rows[0], row, strict=True)) for row in rows[1:]] for name, rows in tables.items()}


@pytest.mark.parametrize("ending", [".csv", ".json", ".xlsx"])
def test_needs_and_changeover_starts_read_back(ending):
    assert read_schedule_upload(f"plan{ending}", schedule_bytes(JOINERY, PLAN, ending), JOINERY) == PLAN


def test_csv_and_json_follow_the_local_clock():
    table = list(csv.DictReader(io.StringIO(schedule_bytes(JOINERY, PLAN, ".csv").decode())))
    document = json.loads(schedule_bytes(JOINERY, PLAN, ".json"))
    assert (table[0]["format_version"], document["format_version"]) == ("2", 2)
    for row in (table[0], document["steps"][0]):
        assert (row["needs"], float(row["changeover_start"])) == ("Jig 4; 2 x Joiner", 0.5)
        assert (row["step_name"], int(row["quantity"])) == ("Glue", 16)
        assert row["end_date"].replace("T", " ") == "2027-03-29 10:00:00+02:00"


def test_a_plant_without_later_rules_keeps_its_columns():
    header, first, *_ = schedule_bytes(PLANT, SCHEDULE, ".csv").decode("utf-8-sig").splitlines()
    assert header == "order,step,machine,start,end,product,changeover,start_date,end_date,format_version"
    assert first.endswith(",1")
    assert ",".join(sheets(PLANT, SCHEDULE)["Steps"][0]) == (
        "machine,order,product,step,changeover_from,changeover_start,changeover,"
        "start_date,end_date,start,end,duration,as_written"
    )


def test_the_workbook_shows_pauses_and_use_on_shift():
    book = sheets(JOINERY, PLAN)
    shown = ("step_name", "quantity", "changeover_at", "duration", "paused")
    assert [book["Steps"][0][name] for name in shown] == ["Glue", 16, datetime(2027, 3, 26, 8, 30), 8, 63]
    # Two shifts of 8 hours. The kiln runs on for 4 hours after the second.
    use = [(row["on_shift"], row["working"], row["use (%)"]) for row in book["Machines"]]
    assert use == [(16, 8, 50), (16, 6, 37.5)]


def test_notes_stand_once_in_the_workbook_and_json():
    notes = [*JOINERY.notes, "Something was rounded."]
    result = Result(status="feasible", method="lns", minimised="idle", seconds=1, schedule=PLAN, notes=notes)
    for given, expected in ((result, notes), (PLAN, notes[:1])):
        assert json.loads(schedule_bytes(JOINERY, given, ".json"))["notes"] == expected
        summary = sheets(JOINERY, given)["Summary"]
        assert [row["meaning"] for row in summary if row["item"] == "note"] == expected


@pytest.mark.parametrize("needs", ["2 x joiner; JIG 4", '"2 x Joiner, Jig 4"', "Joiner;Jig 4;Joiner"])
def test_a_schedule_typed_with_local_dates(needs):
    typed = (
        "Order,Step,Machine,Start,End,Needs,Changeover start\n"
        f"A,1,Press,2027-03-26 10:00,2027-03-29 10:00,{needs},2027-03-26 08:30\n"
        "A,2,Kiln,2027-03-29 10:00,2027-03-29 20:00,,\n"
    )
    assert read(typed) == PLAN


def test_a_skipped_clock_time_is_reported():
    with pytest.warns(InputWarning, match="row 2, column start.*is skipped"):
        assert read("order,step,machine,start,end\nA,2,Kiln,2027-03-28 02:30,52").steps[0].start == 42.5


def test_missing_needs_are_a_fault_only_where_they_leave_doubt():
    plan = read("order,step,machine,start,end,changeover_start\nA,1,Press,2,73,0\nA,2,Kiln,73,83,\n")
    assert [(fault.step, fault.rule) for fault in check(JOINERY, plan).faults] == [(2, "needs")]


def two_steps(first, second):
    steps = [{"durations": {"Saw": length}} for length in (first, second)]
    return Instance.model_validate(
        {
            "start": "2027-05-03T06:00",
            "time_unit": "hour",
            "machines": [{"name": "Saw"}],
            "products": [{"name": "Beam", "steps": steps}],
            "orders": [{"name": "A", "product": "Beam"}],
        }
    )


@pytest.mark.parametrize(
    ("lengths", "middle", "end"),
    [
        ((2 / 3, 10.123457), "0.666666666666667", "10.7901236666667"),
        ((2 / 3, 12345), "0.666666667", "12345.66667"),
        ((1 / 7, 0.25), "2027-05-03 06:08:34.286", "2027-05-03 06:23:34.286"),
        ((1 / 7, 0.25), "2027-05-03 06:08:34", "2027-05-03 06:23:34"),
    ],
)
def test_times_that_a_spreadsheet_cut_short_return_to_their_ticks(lengths, middle, end):
    plant = two_steps(*lengths)
    plan = read(f"order,step,machine,start,end\nA,1,Saw,0,{middle}\nA,2,Saw,{middle},{end}\n", plant)
    assert check(plant, plan).valid
    assert plan.steps[0].end == lengths[0]


def test_times_between_ticks_are_not_moved():
    plan = read("order,step,machine,start,end\nA,1,Saw,0,0.999\nA,2,Saw,1.25,3.25\n", two_steps(1, 2))
    assert [(row.start, row.end) for row in plan.steps] == [(0, 0.999), (1.25, 3.25)]
