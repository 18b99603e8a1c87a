"""A checked schedule as CSV and JSON."""

from datetime import datetime

from cpfjsp.formats import stored
from cpfjsp.formats.tables.delimited import csv_bytes
from cpfjsp.model import Figures, Instance, Result, Schedule
from cpfjsp.model.timeline import machine_queues
from cpfjsp.model.values import plain

Record = dict[str, str | int | float | datetime | None]


def schedule_csv(instance: Instance, schedule: Schedule) -> bytes:
    records = _records(instance, schedule)
    rows = ([*record.values(), stored.FORMAT_VERSION] for record in records)
    return csv_bytes([*records[0], "format_version"], rows)


def schedule_json(instance: Instance, schedule: Schedule, figures: Figures, result: Result | None) -> bytes:
    steps = [
        {name: value.isoformat() if isinstance(value, datetime) else value for name, value in record.items()}
        for record in _records(instance, schedule)
    ]
    fields = {
        "instance": instance.name,
        "start": instance.start and instance.start.isoformat(),
        "time_unit": instance.time_unit,
        **(result.model_dump(mode="json", exclude={"schedule", "figures"}) if result else {}),
        "figures": figures.model_dump(mode="json"),
        "steps": steps,
    }
    return stored.dump_fields("schedule", fields)


def _records(instance: Instance, schedule: Schedule) -> list[Record]:
    """One record a step, in the schedule's order. `changeover` is the one that precedes the step."""
    products = {order.name: order.product for order in instance.orders}
    queues = machine_queues(instance, schedule).values()
    changeovers = {(slot.row.order, slot.row.step): slot.changeover for queue in queues for slot in queue}
    records = []
    for row in schedule.steps:
        record: Record = row.model_dump(exclude={"needs", "changeover_start"})
        record |= {"product": products[row.order], "changeover": plain(changeovers[row.order, row.step])}
        if instance.start:
            record["start_date"] = instance.calendar_time(row.start)
            record["end_date"] = instance.calendar_time(row.end)
        records.append(record)
    return records
