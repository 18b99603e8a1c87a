"""Joins the rows of one step, each of which is a way to run it."""

from typing import Any, NamedTuple

from cpfjsp.formats.plant.readers.machines import Floor
from cpfjsp.formats.tables.table import Table
from cpfjsp.model import Step, Way
from cpfjsp.model.parts import OffShift
from cpfjsp.model.values import Needs, Number

_ONE_A_STEP = ("min_wait", "max_wait", "family", "after", "overlap", "off_shift", "holds")


class Row(NamedTuple):
    """A row of the recipes. `machines` may name stages too, and `after` holds typed numbers."""

    at: int
    stage: str | None
    machines: tuple[str, ...] | None
    duration: Number | None
    min_wait: Number | None
    max_wait: Number | None
    setup: Number | None
    per_unit: Number | None
    family: str | None
    name: str | None
    after: tuple[int, ...] | None
    overlap: Number | None
    off_shift: OffShift | None
    needs: Needs | None
    holds: bool | None


def build_step(table: Table, floor: Floor, rows: list[Row], after: tuple[int, ...] | None) -> Step | None:
    """None if a row is faulty. The step takes the simplest form that holds all its ways."""
    if table.faulty and any(row.at in table.faulty for row in rows):
        return None
    stage, ways = _ways(table, floor, rows)
    shared = _shared(table, rows)
    if table.faulty and any(row.at in table.faulty for row in rows):
        return None
    fields: dict[str, Any] = {
        column: value for column in _ONE_A_STEP if (value := getattr(shared, column)) is not None
    }
    fields |= {"stage": stage, "after": after, "name": shared.name}
    first_machine, first = ways[0]
    extras = _extras(first)
    if len(rows) > 1 and any(_extras(row) != extras for row in rows):
        all_ways = (Way(machine=machine, duration=row.duration or 0, **_extras(row)) for machine, row in ways)
        return Step(ways=tuple(all_ways), **fields)
    if first_machine is None:
        return Step(duration=first.duration if first.per_unit else first.duration or 0, **extras, **fields)
    return Step(
        durations={machine: row.duration or 0 for machine, row in ways if machine}, **extras, **fields
    )


def _extras(row: Row) -> dict[str, Any]:
    extras = {"per_unit": row.per_unit, "setup": row.setup, "needs": row.needs}
    return {field: value for field, value in extras.items() if value}


def _ways(table: Table, floor: Floor, rows: list[Row]) -> tuple[str | None, list[tuple[str | None, Row]]]:
    """The step's stage, and each machine with its row. None stands for all machines of that stage."""
    wholes = [_whole_stage(floor, row) for row in rows]
    stages = {whole or row.stage for whole, row in zip(wholes, rows, strict=True)} - {None}
    stage = stages.pop() if len(stages) == 1 else None
    ways: list[tuple[str | None, Row]] = []
    seen: dict[tuple[str, Needs], Row] = {}
    for whole, row in zip(wholes, rows, strict=True):
        if len(rows) == 1 and whole:
            return whole, [(None, row)]
        machines = floor.in_stage(whole) if whole else floor.machines_in(row.machines or ())
        earlier = [
            other for m in machines if (other := seen.setdefault((m, row.needs or ()), row)) is not row
        ]
        if earlier:
            _refuse_repeat(table, row, earlier[0])
        is_open = stage and all(own == stage for own in wholes)
        ways += [(None, row)] if is_open else [(machine, row) for machine in machines]
    if stage and any(wholes) and any(floor.stage_of.get(m or "", stage) != stage for m, _ in ways):
        stage = None
    return stage, ways


def _whole_stage(floor: Floor, row: Row) -> str | None:
    """The stage on any machine of which the row runs. It may stand in the machine column."""
    if row.machines is None:
        return row.stage
    name = row.machines[0]
    is_stage = len(row.machines) == 1 and name not in floor.stage_of and name in floor.stages
    return name if is_stage else None


def _refuse_repeat(table: Table, row: Row, earlier: Row) -> None:
    cause = f"this step of the product is already in row {table.row_number(earlier.at)}"
    remedy = "Give a step one row for its stage, or one for each machine"
    if row.name != earlier.name:
        remedy = "If both must be done, give them different numbers, or set `same_step` to parallel"
    table.complain(row.at, "step", cause, remedy)


def _shared(table: Table, rows: list[Row]) -> Row:
    """What holds for the step, whichever way it is run."""
    source = dict.fromkeys(_ONE_A_STEP, rows[0])
    shared = rows[0]
    if len(rows) > 1:
        source = {column: _agreed(table, rows, column) for column in _ONE_A_STEP}
        names = {row.name.casefold(): row.name for row in rows if row.name}
        values = {column: getattr(row, column) for column, row in source.items()}
        shared = shared._replace(name=" or ".join(names.values()) or None, **values)
    if shared.max_wait is not None and shared.max_wait < (shared.min_wait or 0):
        cause = f"is below min_wait {shared.min_wait}"
        table.complain(source["max_wait"].at, "max_wait", cause, "Correct one of the two")
    if shared.overlap and (shared.holds or shared.max_wait is not None):
        cause = f"does not combine with {'holds' if shared.holds else 'max_wait'}"
        table.complain(source["overlap"].at, "overlap", cause, "Empty one of the two cells")
    return shared


def _agreed(table: Table, rows: list[Row], column: str) -> Row:
    """The first row of a step that fills `column`; the others must leave it empty or agree."""
    if column not in table:
        return rows[0]
    first, *others = [row for row in rows if getattr(row, column) is not None] or rows[:1]
    for row in others:
        if getattr(row, column) != getattr(first, column) and row.at not in table.faulty:
            cause = f"contradicts row {table.row_number(first.at)}, which is about the same step"
            table.complain(row.at, column, cause, "Make the two equal, or leave the cells empty")
    return first
