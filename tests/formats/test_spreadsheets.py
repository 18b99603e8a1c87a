"""Workbooks as other programs save them. Those in `spreadsheets` are the bakery, saved by LibreOffice."""

import io
import re
import struct
import zipfile
from datetime import date, datetime, timedelta
from pathlib import Path

import pytest
from formats.bakery import PLANT, SCHEDULE, SCHEDULE_ROWS, TABLES, as_workbook, march
from openpyxl.utils.datetime import MAC_EPOCH

from cpfjsp.errors import InputError, InputWarning
from cpfjsp.formats import instance_bytes, read, read_schedule_upload, read_upload
from cpfjsp.formats.tables.grid import Day, Unreadable
from cpfjsp.formats.tables.workbook import Workbook

SAVED = Path(__file__).parent / "spreadsheets"
ENDINGS = (".xlsx", ".xls", ".ods")


def rewritten(data, *replacements):
    """A workbook with each pattern replaced in its XML."""
    with zipfile.ZipFile(io.BytesIO(data)) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    for pattern, new in replacements:
        assert any(re.search(pattern.encode(), xml) for xml in parts.values()), pattern
        parts = {name: re.sub(pattern.encode(), new.encode(), xml) for name, xml in parts.items()}
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, xml)
    return out.getvalue()


def orders(*rows, header=("order", "product", "due"), edit=lambda book: None, **tables):
    return as_workbook(TABLES | {"orders": [header, *rows]} | tables, edit)


def dues(data):
    return [order.due for order in read_upload("p.xlsx", data).orders]


def formulas(*results, asks_to_calculate):
    """Orders whose due times are formulas, with the results that a program saved for them."""
    data = orders(*([f"O{at}", "Rye", f"={at}*8"] for at in range(len(results))))
    saved = [(rf"({at}\*8</f>)<v ?(/>|></v>)", rf"\1<v>{result}</v>") for at, result in enumerate(results)]
    return rewritten(data, *saved, *([] if asks_to_calculate else [(' fullCalcOnLoad="1"', "")]))


@pytest.mark.parametrize("ending", ENDINGS)
def test_each_kind_of_workbook_gives_the_same_plant(ending):
    assert read(SAVED / f"bakery{ending}") == PLANT
    assert read_upload("misnamed.xls", (SAVED / f"bakery{ending}").read_bytes()) == PLANT


@pytest.mark.parametrize("ending", ENDINGS)
def test_each_kind_of_workbook_gives_the_same_cells(ending):
    grid = Workbook((SAVED / f"bakery{ending}").read_bytes(), "p").grid("Notes")
    assert all(row == ["x", row[1], row[1]] for row in grid.rows if len(row) > 1)
    cells = [row[1] if len(row) > 1 else None for row in grid.rows]
    assert [cell.cause if isinstance(cell, Unreadable) else cell for cell in cells] == [
        *("is a spreadsheet error", 0, None, Day(2027, 3, 2), datetime(2027, 3, 2)),
        *(timedelta(hours=36), timedelta(hours=6), "is a number in a cell that is formatted as a date"),
        *(0.8, "a  b\nc", 5, 5),
    ]
    assert (grid.visibility, grid.numbers, grid.doubts) == ("hidden", [*range(1, 13)], [])


def test_the_zeros_of_a_program_that_cannot_calculate_are_refused():
    with pytest.raises(InputError) as error:
        dues(formulas(0, 0, asks_to_calculate=True))
    assert [(p.row, p.column, p.value) for p in error.value.problems] == [
        (2, "due", "=0*8"),
        (3, "due", "=1*8"),
    ]
    assert re.search("never been calculated.*save it in Excel.*Ctrl.Shift.F9", str(error.value))


def test_a_formula_that_truly_is_0_is_read():
    assert dues(formulas(0, asks_to_calculate=False)) == [0]
    assert dues(formulas(0, 8, asks_to_calculate=False)) == [0, 8]
    with pytest.warns(InputWarning, match="row 2.*may never have been calculated"):
        assert dues(formulas(0, 8, asks_to_calculate=True)) == [0, 8]


def test_an_uncalculated_formula_in_a_column_that_is_not_used_does_no_harm():
    data = orders(["A", "Rye", 9, "=1+1"], header=("order", "product", "due", "comment"))
    assert dues(rewritten(data, ("</f><v ?(/>|></v>)", "</f><v>0</v>"))) == [9]


def test_a_text_formula_without_a_value_is_not_taken_for_empty():
    data = rewritten(orders(["A", "Rye", "=1+1"]), ("><f>1.1</f><v ?(/>|></v>)", ' t="str"><f>1+1</f>'))
    with pytest.raises(InputError, match="no saved value"):
        dues(data)


@pytest.mark.parametrize("ending", [".xlsx", ".ods"])
def test_zeros_that_libreoffice_saved_again_are_doubted(ending):
    zeroed = (r"(</f><v>|1\+1\" office:value-type=\"float\" office:value=\")(2|#DIV/0!)", r"\g<1>0")
    data = rewritten((SAVED / f"bakery{ending}").read_bytes(), zeroed)
    with pytest.warns(InputWarning, match="sheet recipes, row 3.*no formula in the workbook has another"):
        read_upload(f"p{ending}", data)


def count_from_1904(book):
    book.epoch = MAC_EPOCH


def days_since_1904(moment):
    return (moment - MAC_EPOCH) / timedelta(days=1)


@pytest.mark.parametrize("number", [days_since_1904(march(16, 6)), days_since_1904(march(16, 6)) + 1462])
def test_a_date_without_its_format_in_a_workbook_that_counts_from_1904(number):
    with pytest.warns(InputWarning, match="were read as dates, this as 2027-03-16"):
        assert dues(orders(["A", "Rye", number], edit=count_from_1904)) == [24]


def test_every_table_counts_from_1904():
    day = int(days_since_1904(march(17, 0)))
    tables = {
        "settings": [["start", days_since_1904(march(15, 6))], ["time_unit", "hour"]],
        "holidays": [["machine", "date"], [None, day]],
        "shifts": [["machine", "days", "from", "to"], [None, "Mon-Fri", 6, 22], [None, day + 3, 6, 14]],
    }
    plant = read_upload("p.xlsx", orders(["A", "Rye", march(16, 6)], edit=count_from_1904, **tables))
    assert (plant.start, plant.orders[0].due) == (march(15, 6), 24)
    assert (plant.holidays[0].date, plant.shifts[1].days) == (date(2027, 3, 17), (date(2027, 3, 20),))


@pytest.mark.parametrize("numbers", [[44986], [12, 46462]])
def test_a_number_that_may_be_a_date_is_not_read_as_hours_in_silence(plant_with, numbers):
    rows = [["order", "product", "due"], *([f"O{number}", "Rye", number] for number in numbers)]
    with pytest.warns(InputWarning, match=f"'{numbers[-1]}': was read as hours, which is years from"):
        assert [order.due for order in plant_with(orders=rows).orders] == numbers


def hiding(title, state):
    return as_workbook(
        {**TABLES, "Notes": [["a"], ["b"]]}, lambda book: setattr(book[title], "sheet_state", state)
    )


@pytest.mark.parametrize("title", ["downtime", "changeovers", "settings"])
def test_a_hidden_sheet_is_applied_with_a_word(title):
    with pytest.warns(InputWarning, match=f"sheet {title}: this sheet was read, though it is so hidden"):
        assert read_upload("p.xlsx", hiding(title, "veryHidden")) == PLANT
    [note] = read_upload("p.xlsx", hiding(title, "hidden")).notes
    assert note == f"p.xlsx, sheet {title}: this sheet is hidden, and was read"


def test_a_hidden_sheet_of_something_else_needs_no_word():
    assert read_upload("p.xlsx", hiding("Notes", "veryHidden")).notes == ()


@pytest.mark.parametrize(
    ("stored", "name"),
    [
        ("A_x000D_", "A"),
        ("A_x000D_\nB", "A\nB"),
        ("A_x000d_B", "A\nB"),
        ("A_x005F_x000D_", "A_x000D_"),
        ("_xD83C__xDF5E_", "\N{BREAD}"),
        ("Plate_x2000_A", "Plate_x2000_A"),
    ],
)
def test_escapes_in_text(stored, name):
    plant = read_upload("p.xlsx", orders([stored, "Rye_x000D_", 9]))
    assert plant.orders[0].name == name
    assert read_upload("p.xlsx", instance_bytes(plant, ".xlsx")) == plant


def test_text_in_several_fonts_and_with_a_reading():
    runs = "<si><r><t>R</t></r><r><rPr><b/></rPr><t>ye</t></r><rPh sb='0' eb='1'><t>rai</t></rPh></si>"
    data = rewritten((SAVED / "bakery.xlsx").read_bytes(), ("<si><t[^>]*>Rye</t></si>", runs))
    assert read_upload("p.xlsx", data) == PLANT


def strict(tables, *replacements):
    usual, own = "http://schemas.openxmlformats.org", "http://purl.oclc.org/ooxml"
    return rewritten(
        as_workbook(tables, lambda book: setattr(book, "iso_dates", True)),
        (f"{usual}/spreadsheetml/2006/main", f"{own}/spreadsheetml/main"),
        (f"{usual}/officeDocument/2006/relationships", f"{own}/officeDocument/relationships"),
        *replacements,
    )


def test_strict_open_xml():
    inexact = ('(t="d"><v>2027-03-15T)13:00:00', r"\g<1>12:59:59.99999979045242400")
    assert read_upload("p.xlsx", strict(TABLES, inexact)) == PLANT
    assert read_schedule_upload("s.xlsx", strict({"plan": SCHEDULE_ROWS}), PLANT) == SCHEDULE


@pytest.mark.parametrize(("stored", "hours"), [("01:30:00.000", 1.5), ("PT36H", 36), ("P1DT30M", 24.5)])
def test_lengths_of_time_in_strict_open_xml(stored, hours):
    changeovers = [["from", "to", "duration"], ["*", "*", 777]]
    data = strict(TABLES | {"changeovers": changeovers}, ('t="n"><v>777', f't="d"><v>{stored}'))
    assert read_upload("p.xlsx", data).changeovers[0].duration == hours


def test_cells_without_addresses():
    data = rewritten(as_workbook({"plan": SCHEDULE_ROWS}), (r' r="[A-Z]*\d+"', ""))
    assert read_schedule_upload("s.xlsx", data, PLANT) == SCHEDULE


def test_repeats_count_towards_the_limits():
    repeated = ("<table:table-row ", '<table:table-row table:number-rows-repeated="2000000" ')
    data = rewritten((SAVED / "bakery.ods").read_bytes(), repeated)
    with pytest.raises(InputError, match=r"p\.ods.*limit of 1,100,000 rows"):
        read_upload("p.ods", data)


def with_entry_renamed(name):
    data = (SAVED / "bakery.xls").read_bytes()
    at, stored = data.index("Workbook".encode("utf-16-le")), f"{name}\0".encode("utf-16-le")
    return data[:at] + stored.ljust(64, b"\0") + struct.pack("<H", len(stored)) + data[at + 66 :]


def with_sectors_in_a_circle():
    data = bytearray((SAVED / "bakery.xls").read_bytes())
    entry, table = (
        data.index("Workbook".encode("utf-16-le")),
        512 * (1 + struct.unpack_from("<i", data, 60)[0]),
    )
    struct.pack_into("<ii", data, entry + 116, 0, 100)  # a short stream, which starts in short sector 0
    struct.pack_into("<i", data, table, 0)
    return bytes(data)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("p.xls", lambda: b"<html><table>", "is not a workbook.*save it there as .xlsx"),
        ("~$p.xlsx", lambda: b"\x03Ann" + b" " * 161, "Excel keeps beside an open workbook"),
        ("p.xlsx", lambda: with_entry_renamed("EncryptedPackage"), "is encrypted.*without the password"),
        ("p.xls", lambda: with_entry_renamed("WordDocument"), "another kind of document"),
        ("p.xls", with_sectors_in_a_circle, "is not a readable workbook"),
    ],
)
def test_what_only_looks_like_a_workbook(name, content, message):
    with pytest.raises(InputError, match=message):
        read_upload(name, content())
