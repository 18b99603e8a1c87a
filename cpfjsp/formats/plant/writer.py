"""An instance as plant tables."""

import io
import zipfile
from collections.abc import Iterator
from datetime import datetime

from cpfjsp.errors import Problem, UnsupportedError
from cpfjsp.formats.plant.layouts import LAYOUTS, TABLE_COLUMNS
from cpfjsp.formats.problems import shown
from cpfjsp.formats.stored import FORMAT_VERSION
from cpfjsp.formats.tables.delimited import csv_bytes
from cpfjsp.formats.tables.grid import FIRST_YEAR, CellError, printable, tidy, to_name
from cpfjsp.formats.tables.names import usual_spellings
from cpfjsp.model import Instance
from cpfjsp.model.values import UNIT_SECONDS, Number, exact

Value = str | int | float | datetime | None
Record = dict[str, Value]
Tables = dict[str, list[Record]]

_MOMENTS = {"orders": ("release", "due", "deadline"), "downtime": ("start", "end")}


def to_tables(instance: Instance) -> Tables:
    """The six tables. Every row has all of `TABLE_COLUMNS`; times are numbers, and None is an empty cell."""
    rows: dict[str, list[tuple[Value, ...]]] = {
        "machines": [(m.name, m.stage, m.initial_product) for m in instance.machines],
        "recipes": list(_recipe_rows(instance)),
        "orders": [(o.name, o.product, 1, o.release, o.due, o.deadline, o.weight) for o in instance.orders],
        "changeovers": [(c.machine, c.from_product, c.to_product, c.duration) for c in instance.changeovers],
        "downtime": [(d.machine, d.start, d.end) for d in dict.fromkeys(instance.downtime)],
        "settings": [
            ("name", printable(instance.name) or None),
            ("start", instance.start and instance.start.isoformat(" ")),
            ("time_unit", instance.time_unit),
            ("format_version", FORMAT_VERSION),
        ],
    }
    return {name: [dict(zip(TABLE_COLUMNS[name], row, strict=True)) for row in rows[name]] for name in rows}


def file_tables(instance: Instance) -> Tables:
    """The tables as files hold them: with dates if the plant has a start, and empty cells for defaults."""
    tables = to_tables(instance)
    _refuse_changed_names(tables)
    _refuse_twins(instance)
    if instance.start and not instance.start.tzinfo and isinstance(start := _dated(instance, 0), datetime):
        next(row for row in tables["settings"] if row["setting"] == "start")["value"] = start
    for row in tables["orders"]:
        row |= {"batches": None, "release": row["release"] or None}
        row["weight"] = None if row["weight"] == 1 else row["weight"]
    for table, columns in _MOMENTS.items():
        for row in tables[table]:
            row |= {
                column: _dated(instance, time)
                for column in columns
                if isinstance(time := row[column], Number)
            }
    return tables


def csv_files(instance: Instance) -> dict[str, bytes]:
    """All six files, even empty ones, so that none is left over from an earlier plant in the folder."""
    files = {}
    for name, rows in file_tables(instance).items():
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


def _recipe_rows(instance: Instance) -> Iterator[tuple[Value, ...]]:
    stage_of = {machine.name: machine.stage for machine in instance.machines}
    for product in instance.products:
        for number, step in enumerate(product.steps, 1):
            rules = step.min_wait or None, step.max_wait, step.family
            if step.duration is not None:
                yield product.name, number, step.stage, step.duration, None, *rules
            for machine, duration in step.durations.items():
                stage = step.stage if step.stage == stage_of[machine] else None
                yield product.name, number, stage, duration, machine, *rules


def _dated(instance: Instance, time: Number) -> Value:
    """The date of `time`, where a spreadsheet's date can hold it exactly."""
    date = instance.calendar_time(time)
    if date is None or instance.time_unit is None or date.microsecond or date.year < FIRST_YEAR:
        return time
    whole_seconds = (exact(time) * UNIT_SECONDS[instance.time_unit]).denominator == 1
    return date.replace(tzinfo=None) if whole_seconds else time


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
