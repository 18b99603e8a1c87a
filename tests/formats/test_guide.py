"""A workbook that is typed from the planner's page is the plant of the template."""

import re
from pathlib import Path

from formats.bakery import as_workbook

from cpfjsp.formats import TABLE_COLUMNS, read_upload, template_bytes

PAGE = (Path(__file__).parents[2] / "docs" / "workbook.md").read_text("utf-8")
FILLED = ("settings", "machines", "recipes", "orders", "changeovers", "downtime")


def tables_under(heading):
    section = PAGE.partition(f"\n## {heading}\n")[2].partition("\n## ")[0].replace("**", "")
    return [
        [[cell.strip() or None for cell in line.split("|")[1:-1]] for line in lines if "---" not in line]
        for lines in map(str.splitlines, re.findall(r"(?m)(?:^\|.*\n)+", section))
    ]


def test_the_page_builds_the_template():
    sheets = {name: tables_under(name)[0] for name in FILLED}
    assert read_upload("p.xlsx", as_workbook(sheets)) == read_upload("p.xlsx", template_bytes())

    sheets["changeovers"] = tables_under("changeovers")[1]
    first, *_ = read_upload("p.xlsx", as_workbook(sheets)).changeovers
    assert (first.machine, first.from_product, first.to_product, first.duration) == (
        "mixing",
        "White",
        "Red",
        0.5,
    )


def test_the_further_sheets_of_the_page_fit_the_template():
    sheets = {name: tables_under(name)[0] for name in TABLE_COLUMNS}
    plant = read_upload("p.xlsx", as_workbook(sheets))
    assert [len(rows) for rows in (plant.shifts, plant.holidays, plant.resources, plant.pins)] == [5, 2, 2, 3]
    assert plant.notes == ()


def test_the_export_on_the_page_is_a_plant():
    rows = tables_under("One table as a whole plant")[0]
    plant = read_upload("p.xlsx", as_workbook({"Sheet1": rows}), start="2027-03-01 06:00")
    assert [(order.product, order.quantity) for order in plant.orders] == [("Axle", 30), ("Pin", 80)]


def test_the_page_names_every_column():
    assert all(column in PAGE for columns in TABLE_COLUMNS.values() for column in columns)
