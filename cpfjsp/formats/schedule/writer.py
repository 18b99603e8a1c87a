"""A checked schedule as CSV and JSON."""

from datetime import datetime

from cpfjsp.formats import stored
from cpfjsp.formats.schedule.edits import AS_WRITTEN, as_written
from cpfjsp.formats.tables.delimited import csv_bytes
from cpfjsp.model import Figures, Instance, Result, Schedule
from cpfjsp.model.rules import format_version
from cpfjsp.model.ticks import timeline_of
from cpfjsp.model.values import needs_text

Record = dict[str, str | int | float | datetime | None]


def schedule_csv(instance: Instance, schedule: Schedule) -> bytes:
    records, version = _records(instance, schedule), format_version(instance)
    if version > 1 and (clock := instance.local_clock()):
        for record, row in zip(records, schedule.steps, strict=True):
            record[AS_WRITTEN] = as_written(map(clock.date, (row.start, row.end)))
    rows = ([*record.values(), version] for record in records)
    return csv_bytes([*records[0], "format_version"], rows)


def schedule_json(instance: Instance, schedule: Schedule, figures: Figures, result: Result | None) -> bytes:
    steps = [
        {name: value.isoformat() if isinstance(value, datetime) else value for name, value in record.items()}
        for record in _records(instance, schedule)
    ]
    fields = {
        "format_version": format_version(instance),
        "instance": instance.name,
        "start": instance.start and instance.start.isoformat(),
        "time_unit": instance.time_unit,
        **({"timezone": instance.timezone} if instance.timezone else {}),
        **(result.model_dump(mode="json", exclude={"schedule", "figures"}) if result else {}),
        "notes": notes_of(instance, result),
        "figures": figures.model_dump(mode="json"),
        "steps": steps,
    }
    return stored.dump_fields("schedule", fields)


def notes_of(instance: Instance, result: Result | None) -> list[str]:
    """How the plant was read matters also to a schedule that comes without its result."""
    return list(dict.fromkeys((*instance.notes, *(result.notes if result else ()))))


def _records(instance: Instance, schedule: Schedule) -> list[Record]:
    """One record a step, in the schedule's order. `changeover` is the one that precedes the step."""
    timeline, clock = timeline_of(instance, schedule), instance.local_clock()
    has_later_rules = format_version(instance) > 1
    records = []
    for slot in timeline.slots:
        row, order = slot.row, timeline.plant.orders[slot.row.order]
        record: Record = {name: getattr(row, name) for name in ("order", "step", "machine", "start", "end")}
        record |= {"product": order.product, "changeover": timeline.grid.time(slot.changeover)}
        if clock:
            record |= {"start_date": clock.date(row.start), "end_date": clock.date(row.end)}
        if has_later_rules:
            record |= {
                "needs": needs_text(slot.option.needs),
                "changeover_start": row.changeover_start,
                "step_name": slot.task.step.name,
                "quantity": order.quantity,
            }
        records.append(record)
    return records
