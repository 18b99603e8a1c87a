"""Reads a table of what really happened. Whether it fits the schedule is for the replan to say."""

from contextlib import suppress
from dataclasses import replace
from pathlib import PurePath

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats import limits
from cpfjsp.formats.files import PathLike, read_bytes
from cpfjsp.formats.plant.layouts import END_WORDS, MACHINE_WORDS, ORDER_WORDS, START_WORDS, STEP_WORDS
from cpfjsp.formats.plant.sources import TEXT_ENDINGS
from cpfjsp.formats.problems import Problems, model_errors, some
from cpfjsp.formats.schedule.times import read_times
from cpfjsp.formats.tables.delimited import read_csv
from cpfjsp.formats.tables.grid import Grid
from cpfjsp.formats.tables.header import find_header, has_header
from cpfjsp.formats.tables.layout import HEADER_WITHIN, Column, Layout
from cpfjsp.formats.tables.names import Names, likeness
from cpfjsp.formats.tables.numbers import is_number
from cpfjsp.formats.tables.table import WORKBOOK_ENDINGS, Table
from cpfjsp.formats.text import guess_code_page, unicode_text
from cpfjsp.model import Instance, Step
from cpfjsp.model.schedule import Actual

_STEP = (
    Column("order", True, ORDER_WORDS),
    Column("step", True, f"{STEP_WORDS}, step name"),
    Column("machine", False, MACHINE_WORDS),
)
_START = Column("actual_start", True, "actual start date, actual start time, actual begin, started")
_END = Column("actual_end", True, "actual end date, actual end time, actual finish, ended, finished")
ACTUALS = Layout("actuals", (*_STEP, _START, _END), warns=True)
# Beside a column that is called actual, a plain `start` or `end` holds what was planned.
_PLAIN = replace(
    ACTUALS,
    columns=(
        *_STEP,
        replace(_START, synonyms=f"start, {START_WORDS}"),
        replace(_END, synonyms=f"end, {END_WORDS}"),
    ),
)


def read_actuals(path: PathLike, instance: Instance) -> list[Actual]:
    """Read CSV or a workbook. `instance` gives dates and names their meaning."""
    return read_actuals_upload(str(path), read_bytes(path), instance)


def read_actuals_upload(name: str, data: bytes, instance: Instance) -> list[Actual]:
    """As `read_actuals`, for the content of a file called `name`."""
    names = "".join([*(order.name for order in instance.orders), *instance.machines_in(None)])
    table = _table(_grid(name, data, names))
    limits.enforce(len(table), limits.STEPS, "steps", name)
    known, recipes = {order.name: order.product for order in instance.orders}, instance.recipes()
    spelling, machines = Names(known), Names(instance.machines_in(None))
    orders = [order and (spelling.find(order) or order) for order in table.names("order")]
    steps = [
        _place(table, at, step, recipes[known[order]] if order in known else None) if order and step else None
        for at, (order, step) in enumerate(zip(orders, table.names("step"), strict=True))
    ]
    table.refuse_repeats("step", (step and (o, step) for o, step in zip(orders, steps, strict=True)), "step")
    places = [machine and (machines.find(machine) or machine) for machine in table.names("machine")]
    times = read_times(table, instance)
    for at, (start, end) in enumerate(zip(times["start"], times["end"], strict=True)):
        if end is None or at in table.faulty:
            continue
        if start is None:
            table.complain(at, "start", "is empty, but the step has ended", "Fill it in")
        elif end < start:
            table.complain(at, "end", "lies before the start", "Correct one of the two")
    table.problems.raise_if_any()
    rows = zip(orders, steps, places, times["start"], times["end"], strict=True)
    with model_errors(name):
        return [Actual.model_validate(dict(zip(Actual.model_fields, row, strict=True))) for row in rows]


def _grid(name: str, data: bytes, known_names: str) -> Grid:
    limits.enforce(len(data), limits.FILE_BYTES, "bytes", name)
    ending = PurePath(name).suffix.lower().strip()
    if not data:
        raise InputError(Problem("is empty", name))
    if ending in TEXT_ENDINGS:
        code_page = guess_code_page([data], known_names) if unicode_text(data) is None else None
        return read_csv(data, name, ACTUALS, code_page)
    if ending not in WORKBOOK_ENDINGS:
        raise InputError(
            Problem("is not a kind of file that holds actuals", name, remedy="Use .csv or .xlsx")
        )
    from cpfjsp.formats.tables.workbook import Workbook

    book = Workbook(data, name)
    try:
        return book.find(ACTUALS.names, lambda grid: has_header(grid, ACTUALS))
    except InputError:
        return book.find(ACTUALS.names, lambda grid: has_header(grid, _PLAIN))


def _table(grid: Grid) -> Table:
    """Its times go by the names that they have in a schedule, and may be empty."""
    named = {column for row in grid.rows[:HEADER_WITHIN] for column in ACTUALS.columns_in(row)}
    layout = ACTUALS if named & {_START.name, _END.name} else _PLAIN
    header = find_header(grid, layout)
    for by_column in (header.places, header.titles, header.units):
        for column in by_column.keys() & {_START.name, _END.name}:
            by_column[column.removeprefix("actual_")] = by_column.pop(column)  # type: ignore[assignment]
    return Table(grid, layout, Problems(), header)


def _place(table: Table, at: int, step: str, recipe: tuple[Step, ...] | None) -> int | None:
    """From its place in the recipe, or its name. A cancelled order has no recipe."""
    names = [likeness(own.name or "") for own in recipe or ()]
    with suppress(ValueError):
        if (place := float(step.replace(",", "."))).is_integer() and 0 < place <= (
            len(names) or limits.STEPS
        ):
            return int(place)
    if names.count(likeness(step)) == 1:
        return 1 + names.index(likeness(step))
    if recipe is None and not is_number(step):
        table.complain(at, "order", "unknown order", "Correct it, or remove the row")
    elif likeness(step) in names:
        table.complain(at, "step", "is the name of several steps", "Give its place in the recipe, from 1")
    else:
        choice = [f"{n} ({own.name})" if own.name else str(n) for n, own in enumerate(recipe or (), 1)]
        table.complain(at, "step", "the order has no such step", f"Choose from {some(choice or ['1'])}")
    return None
