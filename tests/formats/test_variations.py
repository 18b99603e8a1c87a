"""Every kind of file, saved again in each ordinary way, reads as the clean one does."""

import csv
import io
import json
import unicodedata
import zipfile
from datetime import datetime, timedelta

import pytest
from formats.bakery import PLANT, SCHEDULE, SCHEDULE_ROWS, TABLES, as_text, as_workbook, save_folder

from cpfjsp.errors import InputWarning
from cpfjsp.formats import instance_bytes, read, read_schedule_upload, read_upload
from cpfjsp.outputs import schedule_bytes

SYNONYMS = {
    "order": "Job",
    "step": "Operation",
    "machine": "Resource",
    "product": "Item no.",
    "due": "Due date",
    "release": "Earliest start",
    "stage": "Machine group",
    "duration": "Time (h)",
    "from": "From product",
    "end": "Finish",
    "setting": "Parameter",
}


def cells(kind, change):
    return lambda rows: [[change(cell) if isinstance(cell, kind) else cell for cell in row] for row in rows]


def header(change):
    return lambda rows: [[change(title) for title in rows[0]], *rows[1:]]


def dates(form):
    return cells(datetime, lambda date: date.strftime(form))


decimal_commas = cells(float, lambda number: str(number).replace(".", ","))

ENCODINGS = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: f"\ufeff{text}".encode("utf-16-be"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "windows line ends": lambda text: text.replace("\n", "\r\n").encode(),
    "old mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "no final line end": lambda text: text.rstrip("\n").encode(),
    "blank lines": lambda text: f"\n{text}\n  \n".encode(),
    "code fence": lambda text: f"```\n{text}```\n".encode(),
}
LAYOUTS = {
    "clean": lambda rows: rows,
    "capital headers": header(str.upper),
    "spaces in headers": header(lambda title: f" {title.replace('_', ' ').title()} "),
    "synonyms": header(lambda title: SYNONYMS.get(title, title)),
    "stray spaces": cells(str, lambda text: f" {text}\xa0"),
    "split accents": cells(str, lambda text: unicodedata.normalize("NFD", text)),
    "title rows": lambda rows: [["Plan for week 11"], [], ["Exported", "2027-03-01"], *rows],
    "empty rows": lambda rows: [line for row in rows for line in (row, [None] * len(row))],
    "ruler": lambda rows: [rows[0], ["---"] * len(rows[0]), *rows[1:]],
    "repeated header": lambda rows: [*rows[:2], rows[0], *rows[2:]],
    "extra column": lambda rows: [[*rows[0], "Remarks"], *([*row, "checked, twice"] for row in rows[1:])],
    "empty first column": lambda rows: [[None, *row] for row in rows],
    "columns reversed": lambda rows: [row[::-1] for row in rows],
    "decimal commas": decimal_commas,
    "numbers as text": cells(int | float, str),
    "whole numbers with a point": cells(int, lambda number: f"{number}.0"),
    "day-first dates": dates("%d/%m/%Y %H:%M"),
    "month-first dates": dates("%m/%d/%Y %I:%M %p"),
    "dotted dates": dates("%d.%m.%y %H:%M"),
    "dates with a T": dates("%Y-%m-%dT%H:%M:%S"),
    "named months": dates("%a %d %b %Y %H:%M"),
}
FILES = {
    **{name: lambda rows, save=save: save(as_text(rows)) for name, save in ENCODINGS.items()},
    **{name: lambda rows, change=change: as_text(change(rows)).encode() for name, change in LAYOUTS.items()},
    "semicolons": lambda rows: as_text(rows, delimiter=";").encode(),
    "semicolons and decimal commas": lambda rows: as_text(decimal_commas(rows), delimiter=";").encode(),
    "tabs in utf-16": lambda rows: as_text(rows, delimiter="\t").encode("utf-16"),
    "declared delimiter": lambda rows: f"sep=;\n{as_text(rows, delimiter=';')}".encode(),
    "all quoted": lambda rows: as_text(rows, quoting=csv.QUOTE_ALL).encode(),
    "windows code page": lambda rows: as_text(rows).encode("cp1252"),
}
FJSPLIB = "2 2 1.5\n2  2 1 3 2 4  1 2 5\n1  1 1 2\n\n0 1\n2 0\n\n0 0\n0 0\n"


@pytest.mark.parametrize("variation", FILES)
def test_each_table(plant_with, variation):
    for name, rows in TABLES.items():
        assert plant_with(**{name: FILES[variation](rows)}) == PLANT, name


@pytest.mark.parametrize("variation", FILES)
def test_a_schedule(variation):
    assert read_schedule_upload("plan.csv", FILES[variation](SCHEDULE_ROWS), PLANT) == SCHEDULE


@pytest.mark.parametrize("variation", LAYOUTS)
def test_workbooks(variation):
    change = LAYOUTS[variation]
    assert read_upload("p.xlsx", as_workbook({name: change(rows) for name, rows in TABLES.items()})) == PLANT
    assert read_schedule_upload("s.xlsx", as_workbook({"Sheet1": change(SCHEDULE_ROWS)}), PLANT) == SCHEDULE


@pytest.mark.parametrize("variation", ENCODINGS)
def test_json_and_fjsplib(variation):
    save = ENCODINGS[variation]
    assert read_upload("p.json", save(instance_bytes(PLANT, ".json").decode())) == PLANT
    schedule = save(schedule_bytes(PLANT, SCHEDULE, ".json").decode())
    assert read_schedule_upload("s.json", schedule, PLANT) == SCHEDULE
    assert read_upload("p.fjs", save(FJSPLIB)) == read_upload("p.FJS", FJSPLIB.replace(" ", "\t").encode())


def test_json_keys_in_any_case_and_numbers_as_text():
    def retyped(data):
        def respelt(pairs):
            return {key if key.startswith("Mixer") else f"{key.upper()} ": value for key, value in pairs}

        return json.dumps(json.loads(data, object_pairs_hook=respelt, parse_float=str)).encode()

    assert read_upload("p.json", retyped(instance_bytes(PLANT, ".json"))) == PLANT
    schedule = retyped(schedule_bytes(PLANT, SCHEDULE, ".json"))
    assert read_schedule_upload("s.json", schedule, PLANT) == SCHEDULE


TITLES = {
    "machines": " Machines",
    "recipes": "2 ROUTINGS",
    "orders": "bakery - Jobs",
    "changeovers": "Setup times",
    "downtime": "Down time ",
    "settings": "Setting",
}


def test_names_of_sheets():
    sheets = {"Notes": [["Ask Ann"]], **{TITLES[name]: rows for name, rows in reversed(TABLES.items())}}
    assert read_upload("p.XLSX", as_workbook(sheets)) == PLANT


def test_names_of_files_in_a_zipped_folder():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, rows in TABLES.items():
            archive.writestr(f"week 11/{TITLES[name]}.CSV", as_text(rows))
            archive.writestr(f"__MACOSX/week 11/._{name}.csv", b"\x00\x05")
    assert read_upload("p.zip", packed.getvalue()) == PLANT


def test_one_table_of_a_folder_as_a_workbook(tmp_path):
    save_folder(tmp_path, orders=None)
    (tmp_path / "orders.xlsx").write_bytes(as_workbook({"Export": TABLES["orders"]}))
    assert read(tmp_path) == PLANT


def test_a_guessed_code_page_is_announced(plant_with):
    with pytest.warns(InputWarning, match="read as code page cp1252"):
        assert plant_with(**{name: as_text(rows).encode("cp1252") for name, rows in TABLES.items()}) == PLANT


@pytest.mark.parametrize(("page", "name"), [("cp1250", "Łódź"), ("cp1251", "Заказ"), ("gbk", "订单")])
def test_a_stated_code_page(plant_with, page, name):
    orders, settings = f"order,product\n{name},Rye\n".encode(page), [*TABLES["settings"], ["encoding", page]]
    assert plant_with(orders=orders, settings=settings).orders[0].name == name


def test_a_total_row(plant_with):
    assert plant_with(orders=[*TABLES["orders"], ["Total", None, 3]]) == PLANT


def test_times_of_a_spreadsheet():
    recipes = cells(float, lambda hours: timedelta(hours=hours))(TABLES["recipes"])
    assert read_upload("p.xlsx", as_workbook(TABLES | {"recipes": recipes})) == PLANT


def test_a_schedule_in_dates():
    rows = [SCHEDULE_ROWS[0], *([*row[:3], *map(PLANT.calendar_time, row[3:])] for row in SCHEDULE_ROWS[1:])]
    assert read_schedule_upload("s.csv", as_text(dates("%d/%m/%Y %H:%M")(rows)).encode(), PLANT) == SCHEDULE
    assert read_schedule_upload("s.xlsx", as_workbook({"plan": rows}), PLANT) == SCHEDULE
