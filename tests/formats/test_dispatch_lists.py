"""The sheets that operators get, and times and batches as people read them in workbooks."""

import io

import openpyxl
import pytest
from formats.test_schedule_files import JOINERY, PLAN

from cpfjsp import InputError, Instance, Schedule
from cpfjsp.dashboard.drafts import Draft
from cpfjsp.formats import from_tables, instance_bytes, read_schedule_upload, read_upload
from cpfjsp.formats.tables.handouts import PAGE_WIDTH
from cpfjsp.outputs import schedule_bytes


def opened(data):
    return openpyxl.load_workbook(io.BytesIO(data))


def lines(sheet):
    _, _, header, *rows = sheet.values
    return [{title: cell for title, cell in zip(header, row, strict=True) if cell} for row in rows]


def in_turn(machines, product="P"):
    """One order, which spends 20 minutes on each machine."""
    steps = [{"durations": {name: 1 / 3}} for name in machines]
    plant = Instance(
        machines=[{"name": name} for name in machines],
        products=[{"name": product, "steps": steps}],
        orders=[{"name": "A", "product": product}],
        time_unit="hour",
    )
    rows = [
        {"order": "A", "step": at + 1, "machine": name, "start": at / 3, "end": (at + 1) / 3}
        for at, name in enumerate(machines)
    ]
    return plant, Schedule(steps=rows)


def test_each_machine_and_resource_has_its_list():
    book = opened(schedule_bytes(JOINERY, PLAN, ".xlsx"))
    assert book.sheetnames[-4:] == ["Press", "Kiln", "Joiner", "Jig 4"]
    assert (book["Press"]["A1"].value, book["Press"].print_title_rows) == ("Press", "$1:$3")
    glue = {"Start": "Fri 26 Mar 10:00", "End": "Mon 29 Mar 10:00"}
    work = {"Order": "A", "Product": "Door", "Step": "Glue", "Quantity": "16"}
    remarks = "Needs Jig 4; 2 x Joiner\n8 h of work, with a pause"
    assert lines(book["Press"]) == [
        glue | work | {"Changeover before": "1 h\nat Fri 26 Mar 08:30", "Remarks": remarks}
    ]
    assert lines(book["Kiln"])[0]["Remarks"] == "Runs on unattended"
    cleaning = {"Start": "Fri 26 Mar 08:30", "End": "Fri 26 Mar 09:30", "Job": "Changeover, 1 h"}
    assert lines(book["Joiner"]) == [
        cleaning | work | {"Machine": "Press", "How many": "1"},
        glue | work | {"Machine": "Press", "Job": "Run the step", "How many": "2"},
    ]


def test_any_name_gives_a_sheet_that_excel_opens_and_that_fits_its_page():
    names = ["steps", "Plan", "History", "a/b", "A:B", "'[?]'", "=1+1", "x" * 40, "x" * 41, "🔧" * 20]
    plant, schedule = in_turn(names, product="a very long name " * 20)
    data = schedule_bytes(plant, schedule, ".xlsx")
    lists = opened(data).worksheets[3:]
    assert [sheet["A1"].value for sheet in lists] == names
    assert [sheet.title for sheet in lists] == [
        *("steps (2)", "Plan (2)", "History (2)", "a b", "A B (2)", "List", "=1+1"),
        *("x" * 31, "x" * 27 + " (2)", "🔧" * 15),
    ]
    for sheet in lists:
        assert sum(column.width for column in sheet.column_dimensions.values()) <= PAGE_WIDTH
        assert sheet.row_dimensions[4].height > 4 * 15  # the name wraps
    assert read_schedule_upload("plan.xlsx", data, plant) == schedule


def test_no_long_fraction_shows():
    plant, schedule = in_turn(["Saw", "Drill"])
    book = opened(schedule_bytes(plant, schedule, ".xlsx"))
    assert lines(book["Drill"]) == [
        {"Start": "20 min", "End": "40 min", "Order": "A", "Product": "P", "Step": "Step 2"}
    ]
    fractions = [cell for sheet in book for row in sheet for cell in row if isinstance(cell.value, float)]
    assert '"40 min"' in {cell.number_format for cell in fractions} and len(fractions) > 5
    assert "General" not in {cell.number_format for cell in fractions}
    data = instance_bytes(plant, ".xlsx")
    assert "20 min" in list(opened(data)["recipes"].values)[1]
    assert Draft.of(plant).tables["recipes"][0]["duration"] == "20 min"
    assert read_upload("p.xlsx", data).products == plant.products


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "split",
    [{"batches": 3}, {"quantity": 25, "batch_size": 10}, {"quantity": 0.3, "batch_size": 0.1}],
)
def test_an_order_of_several_batches_stays_one_row(split):
    typed = [{"order": "A", "product": "P", **split}, {"order": "B", "product": "P", "after": "A"}]
    plant = from_tables(
        {
            "machines": [{"machine": "Saw"}],
            "recipes": [{"product": "P", "step": 1, "machine": "Saw", "per_unit": 1}],
            "orders": [dict.fromkeys([*split, "after"]) | row for row in typed],
            "settings": [{"setting": "name", "value": "Shop"}, {"setting": "format_version", "value": 2}],
        }
    )
    assert len(plant.orders) == 4
    data, draft = instance_bytes(plant, ".xlsx"), Draft.of(plant)
    header, *rows = opened(data)["orders"].values
    assert [{t: cell for t, cell in zip(header, row, strict=True) if cell} for row in rows] == typed
    assert len(draft.tables["orders"]) == 2
    assert read_upload("p.xlsx", data) == draft.read() == plant


def test_a_file_of_another_kind_is_refused_in_one_sentence():
    with pytest.raises(InputError, match=r"^plan\.xlsx: is a schedule, where a plant is needed$"):
        read_upload("plan.xlsx", schedule_bytes(JOINERY, PLAN, ".xlsx"))
    with pytest.raises(InputError, match=r"^p\.xlsx: is a plant, where a schedule is needed$"):
        read_schedule_upload("p.xlsx", instance_bytes(JOINERY, ".xlsx"), JOINERY)


def test_a_plan_too_large_to_print_says_that_it_has_no_lists(monkeypatch):
    monkeypatch.setattr("cpfjsp.formats.schedule.workbook._MOST_LISTED_STEPS", 1)
    book = opened(schedule_bytes(JOINERY, PLAN, ".xlsx"))
    assert book.sheetnames == ["Summary", "Steps", "Orders", "Machines"]
    assert any("no dispatch lists" in str(row[2]) for row in book["Summary"].values)
