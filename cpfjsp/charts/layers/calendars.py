"""The background of a Gantt chart: time off shift, downtime, and the lines at folds and between lanes."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import groupby

from cpfjsp.charts.layers.canvas import Canvas, Span
from cpfjsp.charts.layers.closed import gaps, longest
from cpfjsp.charts.style import GRID, NEUTRAL, Trace, tooltip
from cpfjsp.model.ticks import Period

_OFF_SHIFT = "rgba(141,150,163,0.17)"
_FEW_FOLDS = 100
_MOST_SHADES = 20_000  # beyond these, only the longest periods are shaded

Band = tuple[float, float, list[Period]]  # its top and bottom on the lanes' axis, and its periods


def downtime(canvas: Canvas) -> Trace:
    horizon = canvas.axis.horizon
    spans = [
        Span(lane, start, min(end, horizon), tooltip(f"{name} is down", canvas.period(start, end)))
        for lane, name, (start, end) in (_waited_for(canvas) if canvas.by_order else _all_downtime(canvas))
        if start < horizon and lane in canvas.lanes.rows
    ]
    pattern = {"shape": "/", "fgcolor": NEUTRAL, "bgcolor": "rgba(141,150,163,0.15)", "solidity": 0.25}
    marker = {"color": NEUTRAL, "pattern": {**pattern, "size": 6}, "line": {"width": 0}}
    return canvas.bars("Downtime", spans, 0.9, marker=marker)


def _all_downtime(canvas: Canvas) -> Iterator[tuple[str, str, Period]]:
    plant = canvas.plant
    for name in [*plant.machines, *plant.capacity] if plant.instance.downtime else ():
        yield from ((name, name, period) for period in plant.calendar(name).downtime)


def _waited_for(canvas: Canvas) -> Iterator[tuple[str, str, Period]]:
    """An order's lane shows only the downtime after which one of its steps starts as soon as it can."""
    for slot in canvas.slots if canvas.plant.instance.downtime else ():
        for name in (slot.row.machine, *(resource for resource, _ in slot.option.needs)):
            periods = canvas.plant.calendar(name).downtime
            at = bisect_right(periods, slot.start, key=lambda period: period[1])
            if at and slot.calendar.on_shift(periods[at - 1][1], slot.start) in (0, slot.changeover):
                yield canvas.order_of[slot.row.order], name, periods[at - 1]


def background(canvas: Canvas) -> Iterator[Trace]:
    """Each is one shape, since a bar for each night of each machine would be too slow to draw."""
    if shades := "".join(_shades(canvas)):
        look = {"fillcolor": _OFF_SHIFT, "line": {"width": 0}, "showlegend": True}
        yield _shape(shades, name="Closed" if canvas.by_order else "Off shift", **look)
    if folds := canvas.axis.folds:
        lines = "".join(f"M{canvas.axis.in_path(end)},0V1" for _, end in folds)
        line = {"color": NEUTRAL, "width": 0.7 if len(folds) <= _FEW_FOLDS else 0.2, "dash": "dot"}
        yield _shape(lines, name="Closed, folded away", line=line, yref="paper", showlegend=True)
    if canvas.lanes.row_count > len(canvas.lanes.rows):
        lines = "".join(f"M0,{top}H1" for top, _ in canvas.lanes.edges.values())
        yield _shape(lines, line={"color": GRID, "width": 1}, xref="paper")


def _shape(path: str, **look: object) -> Trace:
    return {"type": "path", "path": path, "layer": "below", "xref": "x", "yref": "y", **look}


def _shades(canvas: Canvas) -> Iterator[str]:
    axis = canvas.axis
    bands = [(-0.5, canvas.lanes.row_count - 0.5, canvas.closed)] if canvas.by_order else list(_off(canvas))
    for top, bottom, periods in bands:
        shown = [(start, end) for start, end in periods if axis.visible(start) < end]
        for start, end in longest(shown, _MOST_SHADES // len(bands)):
            left = axis.in_path(start)
            yield f"M{left},{top}H{axis.in_path(end)}V{bottom}H{left}Z"


def _off(canvas: Canvas) -> Iterable[Band]:
    """Neighbouring lanes with the same shifts share a band."""
    plant, horizon, edges = canvas.plant, canvas.axis.horizon, canvas.lanes.edges
    names = [*plant.machines, *plant.capacity] if plant.instance.shifts or plant.instance.holidays else []
    for rotas, group in groupby(
        filter(edges.__contains__, names), key=lambda name: plant.calendar(name).rotas
    ):
        if rotas:
            own = list(group)
            yield (
                edges[own[0]][0],
                edges[own[-1]][1],
                gaps(plant.calendar(own[0]).periods(0, horizon), horizon),
            )
