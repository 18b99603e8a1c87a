from datetime import datetime
from io import BytesIO

import pytest
from openpyxl import Workbook
from small_plants import plant

from cpfjsp import Actual, InputError
from cpfjsp.formats.actuals import read_actuals_upload

SHOP = plant(
    {"Saw": "cut"},
    {"a": [("cut", 4, {"name": "Rough cut"}), ("cut", 2)]},
    {"A": "a"},
    start=datetime(2030, 1, 7, 6),
    time_unit="hour",
)
HEADER = "order,step,machine,actual start,actual end\n"
RAN = [Actual(order="A", step=1, machine="Saw", start=0.5, end=5), Actual(order="A", step=2, start=5)]


def read(text):
    return read_actuals_upload("done.csv", text.encode(), SHOP)


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "A,1,Saw,0.5,5\nA,2,,5,",
        HEADER + "a,rough cut,SAW,2030-01-07 06:30,2030-01-07 11:00\nA,2,,2030-01-07 11:00,-",
        "Job;Operation;Resource;Start;Finish\nA;1;Saw;0,5;5\nA;2;;5;",
        "order,step,machine,start,end,actual_start,actual_end\nA,1,Saw,0,4,0.5,5\nA,2,,4,6,5,",
    ],
)
def test_actuals_are_read_as_people_write_them(text):
    assert read(text) == RAN


def test_the_sheet_with_actual_times_is_chosen_over_the_plan():
    book = Workbook()
    book.active.append(["order", "step", "machine", "start", "end"])
    sheet = book.create_sheet("Floor")
    sheet.append(HEADER.strip().split(","))
    sheet.append(["A", 1, "Saw", datetime(2030, 1, 7, 6, 30), datetime(2030, 1, 7, 11)])
    sheet.append(["A", 2, None, datetime(2030, 1, 7, 11)])
    book.save(data := BytesIO())
    assert read_actuals_upload("done.xlsx", data.getvalue(), SHOP) == RAN


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEADER + "A,20,Saw,0,1", r"row 2, column step.*Choose from 1 \(Rough cut\), 2"),
        (HEADER + "A,1,Saw,,1", "row 2, column actual start: is empty, but the step has ended"),
        (HEADER + "A,1,Saw,2,1", "column actual end.*lies before the start"),
        (HEADER + "A,1,Saw,soon,1", "row 2, column actual start, value 'soon'"),
        (HEADER + "A,1,Saw,08:15,09:30", "column actual start, value '08:15'"),
        (HEADER + "A,1,Saw,0,1\nA,Rough cut,Saw,0,1", "already in row 2"),
        ("order,step,actual start,end\nA,1,0,4", "has no column 'actual_end'"),
    ],
)
def test_a_fault_names_its_cell(text, words):
    with pytest.raises(InputError, match=words):
        read(text)
