"""A checked schedule as a workbook to print: a summary, a page for each machine, and the orders."""

from collections.abc import Collection, Mapping
from datetime import datetime

from cpfjsp.formats.schedule.writer import notes_of
from cpfjsp.formats.tables.sheets import Book, Row, Sheet
from cpfjsp.model import Figures, Instance, Result, Schedule
from cpfjsp.model.objective import FIGURE_MEANINGS
from cpfjsp.model.rules import format_version, later_rules
from cpfjsp.model.ticks import Slot, Timeline, timeline_of
from cpfjsp.model.values import Number, needs_text

Record = dict[str, object]

_MOST_PAGES = 1024  # Excel allows no more page breaks
_STATUS = {"optimal": "proved: no schedule is better", "feasible": "keeps every rule; a better one may exist"}
_HELP_OF_VERSION_1 = {
    "changeover_start": "The earliest time at which the changeover before this step can start."
}
_STEP_HELP = {
    "changeover_at": "When the changeover before this step starts, or can start if it needs nobody.",
    "changeover_start": "When a changeover that needs someone starts, as a number like start.",
    "duration": "The work of this step, without its pauses.",
    "paused": "How long this step stands still off shift.",
    "leaves": "When the batch leaves the machine, if it stays there after its end.",
}
_USE_HELP = {
    "on_shift": "Its time on shift, from 0 until the last step of the plan ends.",
    "working": "How much of that it works. Changeovers, and unattended work off shift, do not count.",
    "use (%)": "Working as a share of its time on shift.",
}


def schedule_workbook(
    instance: Instance, schedule: Schedule, figures: Figures, result: Result | None
) -> bytes:
    book, timeline = Book(), timeline_of(instance, schedule)
    book.sheet("Summary", ("item", "value", "meaning"), _summary(instance, figures, result)).write()
    _write_steps(book, timeline)
    _write_orders(book, timeline)
    if format_version(instance) > 1:
        _write_machines(book, timeline)
    return book.to_bytes()


def _when(instance: Instance, time: Number | None) -> datetime | Number | None:
    """A time as people read it: as a date, if the plant has a start."""
    return None if time is None else instance.calendar_time(time) or time


def _sheet(book: Book, title: str, records: list[Record], unless_empty: Collection[str] = ()) -> Sheet:
    """The columns `unless_empty` belong to rules that most plants lack, and would crowd the page."""
    unused = {name for name in unless_empty if all(record.get(name) is None for record in records)}
    header = [name for name in records[0] if name not in unused]
    sheet = book.sheet(title, header, [[record[name] for name in header] for record in records])
    sheet.add_filter()
    return sheet


def _summary(instance: Instance, figures: Figures, result: Result | None) -> list[Row]:
    rows: list[Row] = [("plant", instance.name or None, None), ("orders", len(instance.orders), None)]
    if instance.start:
        rows.append(("start", _when(instance, 0), "the date and time of 0"))
        rows.append(("end", _when(instance, figures.makespan), FIGURE_MEANINGS["makespan"]))
    if instance.timezone:
        rows.append(("timezone", instance.timezone, "dates follow its clock, and lengths are elapsed time"))
    if instance.time_unit:
        rows.append(("time_unit", instance.time_unit, "the unit of every time that is not a date"))
    rows += [(name, value, FIGURE_MEANINGS[name]) for name, value in figures]
    if result:
        rows += [
            ("status", result.status, _STATUS.get(result.status)),
            ("objective", result.objective, result.minimised),
            ("lower_bound", result.lower_bound, "no schedule can be better than this"),
            ("method", result.method, f"{result.seconds:.1f} seconds"),
        ]
    rows += [("note", None, note) for note in notes_of(instance, result)]
    return [*rows, ("format_version", format_version(instance), None)]


def _write_steps(book: Book, timeline: Timeline) -> None:
    records: list[Record] = []
    firsts = []
    for queue in filter(None, timeline.queues.values()):
        firsts.append(len(records))
        records += [_step_record(timeline, slot) for slot in queue]
    rare = ("quantity", "step_name", "needs", "leaves", "paused", "start_date", "end_date")
    remarks: Mapping[str, str] = _STEP_HELP
    if format_version(timeline.plant.instance) > 1:
        sheet = _sheet(book, "Steps", records, (*rare, "changeover_from", "changeover_start"))
        if records[0]["end_date"]:  # the numbers behind the dates are for reading the sheet back
            sheet.print_up_to("leaves" if any(record["leaves"] for record in records) else "end_date")
    else:
        sheet, remarks = _sheet(book, "Steps", list(map(_in_version_1, records)), rare), _HELP_OF_VERSION_1
    for at in firsts[1:_MOST_PAGES]:
        sheet.break_page_before(at)
    sheet.write(remarks)


def _step_record(timeline: Timeline, slot: Slot) -> Record:
    """`start`, `end` and `changeover_start` stay numbers, which read back exactly."""
    plant, time, row = timeline.plant, timeline.grid.time, slot.row
    instance, order = plant.instance, plant.orders[row.order]
    old = slot.previous.task.family if slot.previous else plant.machines[row.machine].initial_product
    return {
        "machine": row.machine,
        "order": row.order,
        "product": order.product,
        "quantity": order.quantity if later_rules(instance)["quantity"] else None,
        "step": row.step,
        "step_name": slot.task.step.name,
        "needs": needs_text(slot.option.needs) or None,
        "changeover_from": old if slot.changeover else None,
        "changeover_at": _when(instance, time(slot.changeover_start)) if slot.changeover else None,
        "changeover": time(slot.changeover) or None,
        "start_date": instance.calendar_time(row.start),
        "end_date": instance.calendar_time(row.end),
        "leaves": _when(instance, time(slot.leaves)) if slot.leaves > slot.end else None,
        "changeover_start": row.changeover_start,
        "start": row.start,
        "end": row.end,
        "duration": time(slot.option.length),
        "paused": time(slot.end - slot.start - slot.option.length) or None,
    }


def _in_version_1(record: Record) -> Record:
    """It has no `changeover_start` to read back, and gives that name to `changeover_at`."""
    kept = (item for item in record.items() if item[0] != "changeover_start")
    return {"changeover_start" if name == "changeover_at" else name: value for name, value in kept}


def _write_orders(book: Book, timeline: Timeline) -> None:
    plant, time, instance = timeline.plant, timeline.grid.time, timeline.plant.instance
    records: list[Record] = []
    for order in instance.orders:
        slots, due = timeline.orders[order.name].values(), plant.due(order)
        start, end = min(slot.start for slot in slots), max(slot.end for slot in slots)
        times = {"release": order.release or None, "start": time(start), "end": time(end)}
        times |= {"due": order.due, "deadline": order.deadline}
        records.append(
            {
                "order": order.name,
                "product": order.product,
                "quantity": order.quantity if later_rules(instance)["quantity"] else None,
                **{name: _when(instance, own) for name, own in times.items()},
                "weight": order.weight,
                "lateness": None if due is None else time(max(0, end - due)),
            }
        )
    late = {at for at, record in enumerate(records) if record["lateness"]}
    sheet = _sheet(book, "Orders", records, ("quantity",))
    sheet.write({"lateness": "How long after its due date the order ends."}, alerts=late)


def _write_machines(book: Book, timeline: Timeline) -> None:
    plant, time, makespan = timeline.plant, timeline.grid.time, max(slot.end for slot in timeline.slots)
    records: list[Record] = []
    for name, queue in timeline.queues.items():
        calendar, machine = plant.calendar(name), plant.machines[name]
        on_shift = calendar.on_shift(0, makespan)
        working = sum(
            calendar.on_shift(slot.start, slot.end) if slot.task.off_shift == "run" else slot.option.length
            for slot in queue
        )
        records.append(
            {
                "machine": name,
                "stage": machine.stage,
                "steps": len(queue),
                "on_shift": time(on_shift),
                "working": time(working),
                "changeover": time(sum(slot.changeover for slot in queue)),
                "use (%)": round(100 * working / on_shift, 1) if on_shift and not machine.unlimited else None,
            }
        )
    _sheet(book, "Machines", records, ("stage",)).write(_USE_HELP)
