"""A checked schedule as a workbook: a summary, the steps to read back, the orders, and dispatch lists."""

from collections.abc import Collection
from datetime import datetime

from cpfjsp.formats.plant.schedule_layout import SCHEDULE
from cpfjsp.formats.schedule.dispatch import dispatch_lists
from cpfjsp.formats.schedule.edits import AS_WRITTEN, as_written
from cpfjsp.formats.schedule.writer import notes_of
from cpfjsp.formats.tables.sheets import Book, Formatted, Row, Sheet
from cpfjsp.model import Figures, Instance, Objective, Result, Schedule
from cpfjsp.model.batches import whole_orders
from cpfjsp.model.objective import FIGURE_MEANINGS
from cpfjsp.model.rules import format_version, later_rules
from cpfjsp.model.ticks import Slot, Timeline, timeline_of
from cpfjsp.model.values import Number, exact, needs_text, plain
from cpfjsp.model.words import SHORT_UNITS, duration, number

Record = dict[str, object]

_MOST_LISTS, _MOST_LISTED_STEPS = 500, 10_000  # nobody prints more, and each sheet costs time
_COLUMNS_OF_VERSION_1 = (
    *("machine", "order", "product", "step", "changeover_from", "changeover_at", "changeover"),
    *("start_date", "end_date", "start", "end", "duration", AS_WRITTEN),
)
_EDITING = "To move a step, change its machine, start and end here. The file can then be checked or uploaded."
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
    summary = book.sheet("Summary", ("item", "value", "meaning"), _summary(timeline, figures, result))
    summary.print_up_to("meaning")
    summary.write()
    _write_steps(book, timeline)
    _write_orders(book, timeline)
    if format_version(instance) > 1:
        _write_machines(book, timeline)
    if _is_listed(timeline):
        _write_dispatch_lists(book, timeline)
    return book.to_bytes()


def _is_listed(timeline: Timeline) -> bool:
    lists = sum(map(bool, timeline.queues.values())) + len(timeline.plant.capacity)
    return lists <= _MOST_LISTS and len(timeline.slots) <= _MOST_LISTED_STEPS


def _write_dispatch_lists(book: Book, timeline: Timeline) -> None:
    for name, period, lines in dispatch_lists(timeline):
        header = [title for title in lines[0] if any(line[title] for line in lines)]
        below = " · ".join(filter(None, ("Dispatch list", timeline.plant.instance.name, period)))
        rows = [[*(line[title] for title in header), ""] for line in lines]
        book.handout(name, below, [*header, "Done"], rows, avoid=SCHEDULE.names)


def _length(instance: Instance, time: Number | None) -> Formatted | None:
    """A number with its unit. Words for each would need more formats than Excel holds."""
    unit = f' "{SHORT_UNITS[instance.time_unit]}"' if instance.time_unit else ""
    return (
        None if time is None else Formatted(time, ("#,##0" if isinstance(time, int) else "#,##0.0#") + unit)
    )


def _to_read_back(time: Number) -> Formatted | Number:
    """Bare, since a sheet that is saved as CSV holds its cells as they show."""
    return time if round(time, 3) == time else Formatted(time, "0.000")


def _figure(instance: Instance, figures: Collection[str], value: Number | None) -> Formatted | None:
    """A number that shows in words. `figures` are those that it is made of."""
    if value is None:
        return None
    is_time = len(figures) == 1 and "tardy_orders" not in figures
    return Formatted(value, f'"{duration(instance, value) if is_time else number(value)}"')


def _when(instance: Instance, time: Number | None) -> datetime | Formatted | None:
    """A time as people read it: as a date, if the plant has a start."""
    return None if time is None else instance.calendar_time(time) or _length(instance, time)


def _sheet(book: Book, title: str, records: list[Record], unless_empty: Collection[str] = ()) -> Sheet:
    """The columns `unless_empty` belong to rules that most plants lack, and would crowd the page."""
    unused = {name for name in unless_empty if all(record.get(name) is None for record in records)}
    header = [name for name in records[0] if name not in unused]
    sheet = book.sheet(title, header, [[record[name] for name in header] for record in records])
    sheet.add_filter()
    return sheet


def _summary(timeline: Timeline, figures: Figures, result: Result | None) -> list[Row]:
    instance = timeline.plant.instance
    rows: list[Row] = [("plant", instance.name or None, None), ("orders", len(whole_orders(instance)), None)]
    if len(whole_orders(instance)) < len(instance.orders):
        rows.append(("batches", len(instance.orders), "the figures count each batch as an order"))
    if instance.start:
        rows.append(("start", _when(instance, 0), "the date and time of 0"))
        rows.append(("end", _when(instance, figures.makespan), FIGURE_MEANINGS["makespan"]))
    if instance.timezone:
        rows.append(("timezone", instance.timezone, "dates follow its clock, and lengths are elapsed time"))
    if instance.time_unit:
        rows.append(("time_unit", instance.time_unit, "the unit of every time that is not a date"))
    rows += [(name, _figure(instance, [name], value), FIGURE_MEANINGS[name]) for name, value in figures]
    if result:
        level = Objective.parse(result.minimised).levels[0]
        measured = list(level) if list(level.values()) == [1] else []
        rows += [
            ("status", result.status, _STATUS.get(result.status)),
            ("objective", _figure(instance, measured, result.objective), result.minimised),
            (
                "lower_bound",
                _figure(instance, measured, result.lower_bound),
                "no schedule can be better than this",
            ),
            ("method", result.method, f"{result.seconds:.1f} seconds"),
        ]
    rows += [("note", None, note) for note in notes_of(instance, result)]
    if not _is_listed(timeline):
        limit = f"{_MOST_LISTS} machines and resources, or {_MOST_LISTED_STEPS:,} steps"
        rows.append(("note", None, f"There are no dispatch lists above {limit}. Filter the sheet Steps."))
    return [*rows, ("format_version", format_version(instance), None)]


def _write_steps(book: Book, timeline: Timeline) -> None:
    records = [_step_record(timeline, slot) for queue in timeline.queues.values() for slot in queue]
    rare = ["quantity", "step_name", "needs", "leaves", "paused", "start_date", "end_date", AS_WRITTEN]
    if format_version(timeline.plant.instance) > 1:
        rare += ["changeover_from", "changeover_start"]
        behind = ["changeover_start"] * any(record["changeover_start"] is not None for record in records)
        remarks = _STEP_HELP
    else:
        behind = ["changeover_from"]  # it is the row above, and would push the end off the page
        records, remarks = list(map(_in_version_1, records)), _HELP_OF_VERSION_1
    sheet, is_dated = _sheet(book, "Steps", records, rare), all(record["end_date"] for record in records)
    if is_dated:  # the numbers behind the dates are for reading the sheet back
        sheet.hide(["start", "end", *behind, AS_WRITTEN])
    sheet.print_up_to("end")
    sheet.write({**remarks, "start_date" if is_dated else "start": _EDITING})


def _step_record(timeline: Timeline, slot: Slot) -> Record:
    """`start`, `end` and `changeover_start` stay numbers, which read back exactly."""
    plant, time, row = timeline.plant, timeline.grid.time, slot.row
    instance, order = plant.instance, plant.orders[row.order]
    old = slot.previous.task.family if slot.previous else plant.machines[row.machine].initial_product
    times = (row.start, row.end, row.changeover_start)
    dates = [None if own is None else instance.calendar_time(own) for own in times]
    start, end, cleaning = (own if own is None or dates[1] else _to_read_back(own) for own in times)
    return {
        "machine": row.machine,
        "order": row.order,
        "product": order.product,
        "quantity": order.quantity if later_rules(instance)["quantity"] else None,
        "step": row.step,
        "step_name": slot.task.step.name,
        "start_date": dates[0],
        "end_date": dates[1],
        "start": start,
        "end": end,
        "duration": _length(instance, time(slot.option.length)),
        "paused": _length(instance, time(slot.end - slot.start - slot.option.length) or None),
        "leaves": _when(instance, time(slot.leaves)) if slot.leaves > slot.end else None,
        "needs": needs_text(slot.option.needs) or None,
        "changeover_from": old if slot.changeover else None,
        "changeover_at": _when(instance, time(slot.changeover_start)) if slot.changeover else None,
        "changeover": _length(instance, time(slot.changeover) or None),
        "changeover_start": cleaning,
        AS_WRITTEN: as_written(dates) if dates[0] else None,
    }


def _in_version_1(record: Record) -> Record:
    """It has no `changeover_start` to read back, and gives that name to `changeover_at`."""
    return {name.replace("changeover_at", "changeover_start"): record[name] for name in _COLUMNS_OF_VERSION_1}


def _write_orders(book: Book, timeline: Timeline) -> None:
    plant, time, instance = timeline.plant, timeline.grid.time, timeline.plant.instance
    records: list[Record] = []
    late = set()
    for at, (name, batches) in enumerate(whole_orders(instance).items()):
        order, slots = (
            batches[0],
            [slot for batch in batches for slot in timeline.orders[batch.name].values()],
        )
        start, end, due = min(slot.start for slot in slots), max(slot.end for slot in slots), plant.due(order)
        times = {"release": order.release or None, "start": time(start), "end": time(end)}
        times |= {"due": order.due, "deadline": order.deadline}
        quantity = plain(sum(exact(batch.quantity) for batch in batches))
        records.append(
            {
                "order": name,
                "product": order.product,
                "batches": len(batches) if len(batches) > 1 else None,
                "quantity": quantity if later_rules(instance)["quantity"] else None,
                **{column: _when(instance, own) for column, own in times.items()},
                "weight": order.weight,
                "lateness": None if due is None else _length(instance, time(max(0, end - due))),
            }
        )
        if due is not None and end > due:
            late.add(at)
    rare = ("release", "deadline") if format_version(instance) > 1 else ()
    sheet = _sheet(book, "Orders", records, ("batches", "quantity", *rare))
    sheet.print_up_to("lateness")
    sheet.write({"lateness": "How long after its due date the order's last batch ends."}, alerts=late)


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
                "on_shift": _length(plant.instance, time(on_shift)),
                "working": _length(plant.instance, time(working)),
                "changeover": _length(plant.instance, time(sum(slot.changeover for slot in queue))),
                "use (%)": round(100 * working / on_shift, 1) if on_shift and not machine.unlimited else None,
            }
        )
    sheet = _sheet(book, "Machines", records, ("stage",))
    sheet.print_up_to("use (%)")
    sheet.write(_USE_HELP)
