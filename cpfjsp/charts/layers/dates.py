"""Releases, due times and deadlines on a Gantt chart, and the end of each late order."""

from collections.abc import Iterator
from operator import attrgetter

from cpfjsp.charts.layers.canvas import Canvas, Span
from cpfjsp.charts.style import LATE, NEUTRAL, Trace, tooltip
from cpfjsp.model.batches import whole_orders

_ENDING = attrgetter("end", "rank")


def dates(canvas: Canvas) -> Iterator[Trace]:
    plant, spans = canvas.plant, {kind: list[Span]() for kind in ("release", "met", "missed", "deadline")}
    overdue, late_ends = [], []
    for name, batches in whole_orders(plant.instance).items():
        if not canvas.focus.has_order(name):
            continue
        order = batches[0]  # they have the same dates
        release, due, deadline = plant.release(order) or None, plant.due(order), plant.deadline(order)
        if due is None and deadline is None and not (release and canvas.by_order):
            continue
        lasts = [max(canvas.timeline.orders[own.name].values(), key=_ENDING) for own in batches]
        last = max(lasts, key=_ENDING)
        times = {"Release": release, "Due": due, "Deadline": deadline, "Ends": last.end}
        lines = [f"{label} {canvas.moment(time)}" for label, time in times.items() if time is not None]
        delay = 0 if due is None else max(0, last.end - due)
        hover = tooltip(name, *lines, f"{canvas.duration(delay)} late" if delay else "")
        for kind, time in (("release", release), ("missed" if delay else "met", due), ("deadline", deadline)):
            if time is not None:
                spans[kind].append(Span(name if canvas.by_order else canvas.due_lane, time, time, hover))
        if delay:
            overdue.append(Span(name, last.end - delay, last.end, hover, track=0))
            late = [own for own in lasts if own.end > last.end - delay and canvas.has_lane(own)]
            late_ends += [canvas.span(own, own.end, own.end, hover) for own in late]
    if canvas.by_order:
        yield canvas.marks("Release", spans["release"], _marker("triangle-right-open", NEUTRAL))
        line = {"color": LATE, "line": {"width": 0}}
        yield canvas.bars("Overdue", overdue, 0.12, -0.49, marker=line, showlegend=False)
    yield canvas.marks("Due, met", spans["met"], _marker("triangle-down", NEUTRAL))
    yield canvas.marks("Due, missed", spans["missed"], _marker("triangle-down", LATE))
    yield canvas.marks("Deadline", spans["deadline"], _marker("x-thin-open", NEUTRAL))
    dot = {"color": LATE, "size": 5 if canvas.is_crowded else 8, "line": {"width": 1, "color": "white"}}
    yield canvas.marks("Ends late", late_ends, dot)


def _marker(symbol: str, fill: str) -> Trace:
    return {"symbol": symbol, "color": fill, "size": 9, "line": {"width": 2 if "open" in symbol else 0}}
