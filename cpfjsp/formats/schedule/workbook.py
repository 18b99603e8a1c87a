"""A checked schedule as a workbook to print: a summary, a page for each machine, and the orders."""

from datetime import datetime

from cpfjsp.formats.stored import FORMAT_VERSION
from cpfjsp.formats.tables.sheets import Book, Row
from cpfjsp.model import Figures, Instance, Result, Schedule
from cpfjsp.model.timeline import Slot, machine_queues
from cpfjsp.model.values import Number, exact, plain

_MEANINGS = {
    "makespan": "when the last step ends",
    "tardiness": "time past the due dates, times each order's weight",
    "tardy_orders": "orders that end after their due date",
    "flow_time": "time from release to end, summed over the orders",
    "changeover": "time spent on changeovers",
    "idle": "time in which a machine stands between its first and last step",
    "earliness": "how long orders end before their due times, summed",
    "max_tardiness": "the longest delay of an order",
    "lead_time": "how long orders take from first start to finish, summed",
}
_STATUS = {"optimal": "proved: no schedule is better", "feasible": "keeps every rule; a better one may exist"}


def schedule_workbook(
    instance: Instance, schedule: Schedule, figures: Figures, result: Result | None
) -> bytes:
    book = Book()
    book.sheet("Summary", ("item", "value", "meaning"), _summary(instance, figures, result)).write()
    _write_steps(book, instance, schedule)
    _write_orders(book, instance, schedule)
    return book.to_bytes()


def _when(instance: Instance, time: Number | None) -> datetime | Number | None:
    """A time as people read it: as a date, if the plant has a start."""
    return None if time is None else instance.calendar_time(time) or time


def _summary(instance: Instance, figures: Figures, result: Result | None) -> list[Row]:
    rows: list[Row] = [("plant", instance.name or None, None), ("orders", len(instance.orders), None)]
    if instance.start:
        rows.append(("start", instance.start, "the date and time of 0"))
        rows.append(("end", _when(instance, figures.makespan), "when the last step ends"))
    if instance.time_unit:
        rows.append(("time_unit", instance.time_unit, "the unit of every time that is not a date"))
    rows += [(name, value, _MEANINGS[name]) for name, value in figures]
    if result:
        rows += [
            ("status", result.status, _STATUS.get(result.status)),
            ("objective", result.objective, result.minimised),
            ("lower_bound", result.lower_bound, "no schedule can be better than this"),
            ("method", result.method, f"{result.seconds:.1f} seconds"),
            *(("note", None, note) for note in result.notes),
        ]
    return [*rows, ("format_version", FORMAT_VERSION, None)]


def _write_steps(book: Book, instance: Instance, schedule: Schedule) -> None:
    """`start` and `end` stay numbers, which read back exactly; the dates stand before them."""
    products = {order.name: order.product for order in instance.orders}
    dates = ("start_date", "end_date") if instance.start else ()
    changeover = ("changeover_from", "changeover_start", "changeover")
    header = ("machine", "order", "product", "step", *changeover, *dates, "start", "end", "duration")
    rows: list[Row] = []
    firsts = []
    for queue in filter(None, machine_queues(instance, schedule).values()):
        firsts.append(len(rows))
        rows += [_step_row(instance, slot, products[slot.row.order]) for slot in queue]
    sheet = book.sheet("Steps", header, rows)
    for at in firsts[1:1024]:  # Excel allows no more page breaks
        sheet.break_page_before(at)
    sheet.add_filter()
    sheet.write({"changeover_start": "The earliest time at which the changeover before this step can start."})


def _step_row(instance: Instance, slot: Slot, product: str) -> Row:
    row = slot.row
    changeover: Row = (None, None, None)
    if slot.changeover and slot.changeover_start is not None:
        changeover = (
            slot.previous_family,
            _when(instance, plain(slot.changeover_start)),
            plain(slot.changeover),
        )
    dates = (instance.calendar_time(row.start), instance.calendar_time(row.end)) if instance.start else ()
    duration = plain(exact(row.end) - exact(row.start))
    return row.machine, row.order, product, row.step, *changeover, *dates, row.start, row.end, duration


def _write_orders(book: Book, instance: Instance, schedule: Schedule) -> None:
    steps, recipes = {(row.order, row.step): row for row in schedule.steps}, instance.recipes()
    rows: list[Row] = []
    late = set()
    for at, order in enumerate(instance.orders):
        start, end = steps[order.name, 1].start, steps[order.name, len(recipes[order.product])].end
        lateness = None if order.due is None else plain(max(0, exact(end) - exact(order.due)))
        times = (
            _when(instance, time) for time in (order.release or None, start, end, order.due, order.deadline)
        )
        rows.append((order.name, order.product, *times, order.weight, lateness))
        if lateness:
            late.add(at)
    header = ("order", "product", "release", "start", "end", "due", "deadline", "weight", "lateness")
    sheet = book.sheet("Orders", header, rows)
    sheet.add_filter()
    sheet.write({"lateness": "How long after its due date the order ends."}, alerts=late)
