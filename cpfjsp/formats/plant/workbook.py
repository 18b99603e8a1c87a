"""A plant as a workbook to go on working in."""

from cpfjsp.formats.plant.layouts import LAYOUTS, TABLE_COLUMNS
from cpfjsp.formats.plant.writer import Tables
from cpfjsp.formats.tables.sheets import Book, Row, Sheet
from cpfjsp.model.values import UNIT_SECONDS

_NAMES = ("machine", "stage", "initial_product", "product", "family", "order", "from", "to")
_DATES = ("release", "due", "deadline", "start", "end", "value")
_INTRODUCTION = (
    "Fill in machines, recipes and orders. The sheets changeovers, downtime and settings may stay empty.",
    "Dark headers must be filled in; light ones are optional. Rest the pointer on a header to see its note.",
    "Spell each name the same way on every sheet. A date without a time of day means 00:00.",
)


def workbook_bytes(tables: Tables) -> bytes:
    book = Book()
    for name, records in tables.items():
        layout = LAYOUTS[name]
        has_families = any(record.get("family") for record in records)
        header = [column for column in TABLE_COLUMNS[name] if column != "family" or has_families]
        sheet = book.sheet(name, header, [[record[column] for column in header] for record in records])
        sheet.keep_as_text(column for column in header if column in _NAMES)
        sheet.make_room_for_dates(column for column in header if column in _DATES)
        if name == "settings":
            _offer_units(sheet, tables)
        optional = [
            column.name for column in layout.columns if not column.required and column.name != "stage"
        ]
        sheet.write({column.name: column.help for column in layout.columns}, optional)
    book.sheet("help", ("sheet", "column", "what goes in it"), _help()).write()
    return book.to_bytes()


def _offer_units(sheet: Sheet, tables: Tables) -> None:
    row = [record["setting"] for record in tables["settings"]].index("time_unit") + 2
    sheet.offer(f"B{row}", f'"{",".join(UNIT_SECONDS)}"')


def _help() -> list[Row]:
    rows: list[Row] = [("all", None, text) for text in _INTRODUCTION]
    return rows + [
        (name, c.name, c.help) for name, layout in LAYOUTS.items() for c in layout.columns if c.help
    ]
