"""A plant as a workbook to go on working in."""

from cpfjsp.formats.plant.layouts import LAYOUTS, TABLE_COLUMNS
from cpfjsp.formats.plant.writer import Columns, Tables
from cpfjsp.formats.tables.sheets import Book, Row, Sheet
from cpfjsp.model.values import UNIT_SECONDS

_NAMES = (
    *("machine", "stage", "initial_product", "product", "family", "order", "from", "to"),
    *("name", "after", "needs", "changeover_needs", "resource", "days"),
)
_DATES = ("release", "due", "deadline", "start", "end", "value", "date", "until")
_CHOICES = {"off_shift": "pause,run,avoid", "holds": "yes,no"}
_ROWS_OFFERED = 1000
_SETTINGS = {
    "name": "Optional. The plant's name in reports.",
    "start": "The date and time at which the plan begins. Dates, shifts and holidays need it.",
    "time_unit": "What a plain number means on every sheet: second, minute, hour, day or week.",
    "resolution": "Optional. Times are rounded to this, such as 1 min. Computed lengths are rounded up.",
    "timezone": "Optional. With Europe/Berlin, dates and shifts follow that clock through its changes.",
    "due_time": "Optional. The time of day, such as 17:00, of due dates and deadlines that have none.",
    "same_step": "Optional. With parallel, rows with one step number and different names are all run.",
    "format_version": "With 2, all sheets and columns are read. With 1, shifts, quantities and more are not.",
}
_INTRODUCTION = (
    "Fill in machines, recipes and orders. The other sheets may stay empty.",
    "Dark headers must be filled in; light ones are optional. Rest the pointer on a header to see its note.",
    "Spell each name the same way on every sheet. A date without a time of day means 00:00.",
)


def workbook_bytes(tables: Tables, columns: Columns = TABLE_COLUMNS) -> bytes:
    book = Book()
    for name, records in tables.items():
        layout = LAYOUTS[name]
        has_families = any(record.get("family") for record in records)
        header = [column for column in columns[name] if column != "family" or has_families]
        sheet = book.sheet(name, header, [[record[column] for column in header] for record in records])
        sheet.keep_as_text(column for column in header if column in _NAMES)
        sheet.make_room_for_dates(column for column in header if column in _DATES)
        for column in header:
            if column in _CHOICES:
                sheet.offer(sheet.cells(column, _ROWS_OFFERED), f'"{_CHOICES[column]}"')
        if name == "settings":
            _offer_units(sheet, tables)
        optional = [
            column.name for column in layout.columns if not column.required and column.name != "stage"
        ]
        sheet.write({column.name: column.help for column in layout.columns}, optional)
    book.sheet("help", ("sheet", "column", "what goes in it"), _help(tables, columns)).write()
    return book.to_bytes()


def _offer_units(sheet: Sheet, tables: Tables) -> None:
    row = [record["setting"] for record in tables["settings"]].index("time_unit") + 2
    sheet.offer(f"B{row}", f'"{",".join(UNIT_SECONDS)}"')


def _help(tables: Tables, columns: Columns) -> list[Row]:
    rows: list[Row] = [("all", None, text) for text in _INTRODUCTION]
    for name in tables:
        if name == "settings":
            rows += [(name, row["setting"], _SETTINGS[str(row["setting"])]) for row in tables[name]]
        else:
            rows += [(name, c.name, c.help) for c in LAYOUTS[name].columns if c.name in columns[name]]
    return rows
