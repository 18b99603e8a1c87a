"""An instance as plant tables."""

import io
import zipfile
from collections.abc import Collection, Mapping
from datetime import datetime
from functools import cache

from cpfjsp.errors import Problem, UnsupportedError
from cpfjsp.formats.instance_json import version_of
from cpfjsp.formats.plant.layouts import LAYOUTS, TABLE_COLUMNS
from cpfjsp.formats.plant.records import Record, Value, records_of
from cpfjsp.formats.problems import shown
from cpfjsp.formats.stored import FORMAT_VERSION, NEWEST_VERSION
from cpfjsp.formats.tables.delimited import csv_bytes
from cpfjsp.formats.tables.grid import FIRST_YEAR, CellError, tidy, to_name
from cpfjsp.formats.tables.header import TIME_COLUMNS
from cpfjsp.formats.tables.names import usual_spellings
from cpfjsp.model import Instance
from cpfjsp.model.clock import LocalClock
from cpfjsp.model.values import DECIMALS, UNIT_SECONDS, Number, exact
from cpfjsp.model.words import duration

Tables = dict[str, list[Record]]
Columns = Mapping[str, tuple[str, ...]]

_MOMENTS = {"orders": ("release", "due", "deadline"), "downtime": ("start", "end"), "pins": ("start",)}
_TIMES = {*TIME_COLUMNS, "value"}  # of the settings, only the resolution is a fraction
_VERSION_1_SETTINGS = ("name", "start", "time_unit", "format_version")


def to_tables(instance: Instance, whole: bool = False) -> Tables:
    """All tables. Every row has all of `TABLE_COLUMNS`; times are numbers, and None is an empty cell.

    With `whole`, an order of several batches is one row.
    """
    blanks: dict[str, Record] = {name: dict.fromkeys(columns) for name, columns in TABLE_COLUMNS.items()}
    return {name: [blanks[name] | row for row in rows] for name, rows in records_of(instance, whole).items()}


def file_tables(instance: Instance, whole: bool = True) -> Tables:
    """The tables as files hold them: with dates if the plant has a start, and empty cells for defaults."""
    tables, clock = to_tables(instance, whole), instance.local_clock()
    _refuse_changed_names(tables)
    _refuse_twins(instance)
    if instance.start and not instance.start.tzinfo and isinstance(start := _dated(clock, 0), datetime):
        next(row for row in tables["settings"] if row["setting"] == "start")["value"] = start
    for row in tables["orders"]:
        row |= {"batches": None if row["batches"] == 1 else row["batches"], "release": row["release"] or None}
        row["weight"] = None if row["weight"] == 1 else row["weight"]
    for table, columns in _MOMENTS.items() if clock else ():
        for row in tables[table]:
            row |= {
                column: _dated(clock, time) for column in columns if isinstance(time := row[column], Number)
            }
    for row in tables["orders"] if instance.due_time else ():
        row |= {column: _plainly_midnight(row[column]) for column in ("due", "deadline")}
    return tables


def with_lengths_in_words(tables: Tables, instance: Instance) -> Tables:
    """For people: `2 h 20 min` in place of 2.3333333333333335, where that says exactly the same."""
    if instance.time_unit is None:
        return tables
    unit = UNIT_SECONDS[instance.time_unit]

    @cache
    def said(value: Value) -> Value:
        if isinstance(value, float) and round(value, DECIMALS) != value and value > 0:
            seconds = exact(value) * unit
            if seconds.denominator == 1:
                return duration(instance, value, exact=True).replace(",", "")
        return value

    def row_in_words(row: Record) -> Record:
        return {
            name: said(cell) if name in _TIMES and isinstance(cell, float) else cell
            for name, cell in row.items()
        }

    return {name: list(map(row_in_words, rows)) for name, rows in tables.items()}


def in_oldest_version(instance: Instance, whole: bool = True) -> tuple[Tables, Columns]:
    """The `file_tables` and their columns, less what version 1 lacks if the plant needs none of it."""
    tables = file_tables(instance, whole)
    if version_of(instance) == NEWEST_VERSION:
        return tables, TABLE_COLUMNS
    columns = {
        name: tuple(column for column in TABLE_COLUMNS[name] if column not in layout.added)
        for name, layout in LAYOUTS.items()
        if layout.since == FORMAT_VERSION
    }
    tables["settings"] = [row for row in tables["settings"] if row["setting"] in _VERSION_1_SETTINGS]
    tables["settings"][-1]["value"] = FORMAT_VERSION
    return {name: tables[name] for name in columns}, columns


def csv_files(instance: Instance, present: Collection[str] = ()) -> dict[str, bytes]:
    """Empty tables too, so that none is left over from an earlier plant. `present` are a folder's files."""
    tables = in_oldest_version(instance, whole=False)[0]  # a row a batch, as other programs expect
    tables |= {name: [] for name in LAYOUTS if f"{name}.csv" in present and name not in tables}
    # A workbook shows a planner what else can be set. Other programs read the folder too.
    settings = tables["settings"]
    tables["settings"] = [
        row for row in settings if row["value"] is not None or row["setting"] in _VERSION_1_SETTINGS
    ]
    files = {}
    for name, rows in tables.items():
        kept = {column.name for column in LAYOUTS[name].columns if column.required} | {"stage"}
        if name != "recipes":
            kept.add("machine")
        header = [c for c in TABLE_COLUMNS[name] if c in kept or any(row[c] is not None for row in rows)]
        files[f"{name}.csv"] = csv_bytes(header, ([row[column] for column in header] for row in rows))
    return files


def zip_bytes(instance: Instance) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in csv_files(instance).items():
            archive.writestr(name, data)
    return out.getvalue()


def _dated(clock: LocalClock | None, time: Number) -> Value:
    """The date of `time`, where a spreadsheet's date can hold it exactly and beyond doubt."""
    date = clock.date(time) if clock else None
    if clock is None or date is None or date.microsecond or date.year < FIRST_YEAR:
        return time
    local = date.replace(tzinfo=None)
    whole_seconds = (exact(time) * clock.unit_seconds).denominator == 1
    return local if whole_seconds and not clock.oddity(local) else time


def _plainly_midnight(value: Value) -> Value:
    """As text, since a spreadsheet's date at midnight could pass for a date alone."""
    is_midnight = isinstance(value, datetime) and value.time() == datetime.min.time()
    return f"{value:%Y-%m-%d %H:%M}" if is_midnight else value


def _refuse_changed_names(tables: Tables) -> None:
    texts = {cell for name in tables if name != "settings" for row in tables[name] for cell in row.values()}
    if changed := sorted(text for text in texts if isinstance(text, str) and not _survives(text)):
        cause = "a table cannot hold a name with outer spaces, hidden characters or split accents"
        raise UnsupportedError(
            Problem(cause, value=shown(n), remedy="Rename it, or use JSON") for n in changed
        )


def _refuse_twins(instance: Instance) -> None:
    for names in (
        [machine.stage for machine in instance.machines],
        [product.name for product in instance.products],
        [step.family for product in instance.products for step in product.steps],
    ):
        for name, twin in usual_spellings(filter(None, names)).items():
            if name != twin:
                cause = f"a table cannot tell {shown(name)!r} from {shown(twin)!r}"
                raise UnsupportedError(Problem(cause, remedy="Rename one of them, or use JSON"))


def _survives(name: str) -> bool:
    try:
        return to_name(tidy(name)) == name
    except CellError:
        return False
