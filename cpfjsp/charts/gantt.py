"""The Gantt chart of a schedule, as a figure and as a page that opens offline."""

from collections.abc import Iterator
from functools import partial

import plotly.graph_objects as go

from cpfjsp.charts.explanations import chain_table, late_batches, late_orders_table, machine_use_figure
from cpfjsp.charts.layers.calendars import background, downtime
from cpfjsp.charts.layers.canvas import Canvas, View
from cpfjsp.charts.layers.closed import closed_periods, folds_of
from cpfjsp.charts.layers.dates import dates
from cpfjsp.charts.layers.loads import loads
from cpfjsp.charts.layers.steps import Steps
from cpfjsp.charts.page import Block, Cards, Heading, Notes, Tabs, offline_page
from cpfjsp.charts.style import LATE, NEUTRAL, Trace, ink, literal, shortened, styled_spec
from cpfjsp.charts.words import FIGURE_LABELS, count, figure_value, gap_in_words
from cpfjsp.errors import InputError
from cpfjsp.model import Instance, Result, Schedule, check
from cpfjsp.model.batches import whole_orders
from cpfjsp.model.explanation import Explanation
from cpfjsp.model.ticks import timeline_of
from cpfjsp.model.ticks.bulk import without_collections
from cpfjsp.model.values import Number

VIEWS: tuple[View, ...] = ("machine", "order")
FOLD_LABEL = "Fold closed time"

_MOST_LANE_PIXELS = 1400  # unless the rows would get too thin for their names
_LEAST_ROW_PIXELS = 17
_MOST_NAMED_ROWS = 1000
_MOST_LATE_ORDERS = 100  # each brings a chain that can be as long as the critical path


def gantt_figure(
    instance: Instance,
    schedule: Schedule,
    explanation: Explanation | None = None,
    *,
    by: View = "machine",
    why: str | None = None,
    now: Number | None = None,
    dark: bool = False,
    fold: bool = False,
) -> go.Figure:
    """Draw a checked schedule with a lane for each machine or order, and a colour for each product.

    An `explanation` adds slack and causes to the tooltips, and marks the critical path, or instead the
    chain of steps that decides when the order `why` ends. `now` draws a line at that time, and `fold`
    leaves out the time in which the whole plant is closed.
    """
    with without_collections():
        steps = Steps(Canvas(timeline_of(instance, schedule), by, fold), explanation)
        return go.Figure(gantt_spec(steps, explanation, why, now, dark))


def can_fold(instance: Instance, schedule: Schedule) -> bool:
    timeline = timeline_of(instance, schedule)
    return bool(folds_of(timeline, closed_periods(timeline)))


def notes_of(instance: Instance, result: Result | None) -> tuple[str, ...]:
    """How the plant was read and what the solve remarked, each once."""
    return tuple(dict.fromkeys((*instance.notes, *(result.notes if result else ()))))


def gantt_html(
    instance: Instance,
    schedule: Schedule,
    explanation: Explanation | None = None,
    *,
    result: Result | None = None,
) -> str:
    """A whole page: the figures, the chart by machine and by order, and what `explanation` shows.

    The `result` that the schedule came from adds how good it is proved to be, and its notes.
    """
    figures = check(instance, schedule).figures
    if figures is None:
        raise InputError("the schedule cannot be drawn: its steps are not those of this plant's orders")
    sizes = {"order": whole_orders(instance), "step": schedule.steps, "machine": instance.machines}
    views = partial(_views, instance, schedule, explanation)
    blocks: list[Block] = [
        ", ".join(count(len(things), noun) for noun, things in sizes.items()),
        *([". ".join(gap_in_words(instance, result))] if result else []),
        Notes(notes_of(instance, result)),
        Cards({FIGURE_LABELS[name]: figure_value(instance, name, value) for name, value in figures}),
        Tabs(views(fold=False), (FOLD_LABEL, views(fold=True)) if can_fold(instance, schedule) else None),
        "Drag to zoom in, double-click to zoom out, and point at a bar for its details.",
    ]
    if explanation is not None:
        blocks += _explained(instance, schedule, explanation)
    return offline_page(f"Schedule of {instance.name}" if instance.name else "Schedule", blocks)


def gantt_spec(
    steps: Steps,
    explanation: Explanation | None,
    why: str | None = None,
    now: Number | None = None,
    dark: bool = False,
) -> Trace:
    """As plain data, since validating it as a figure takes longer than drawing it."""
    canvas = steps.canvas
    drawn = [downtime(canvas), *steps.traces(), *(() if canvas.by_order else loads(canvas)), *dates(canvas)]
    traces = [trace for trace in drawn if trace["y"]]
    if explanation is not None:
        traces.append(_chain(steps, explanation, why, dark))
    shapes = list(background(canvas))
    if now is not None:
        at = canvas.axis.position(canvas.axis.grid.ticks(now))
        place = {"type": "line", "x0": at, "x1": at, "yref": "paper", "y0": 0, "y1": 1}
        line = {"color": ink(dark), "width": 1.5, "dash": "dash"}
        shapes.append({**place, "line": line, "name": "Now", "showlegend": True})
    rows = canvas.lanes.row_count
    lane_pixels = min(_MOST_LANE_PIXELS, max(120, rows * (27 if rows > 10 else 36)))
    lane_pixels = max(lane_pixels, _LEAST_ROW_PIXELS * min(rows, _MOST_NAMED_ROWS))
    top = 64 if canvas.axis.has_dates else 50
    keys = sum(trace.get("showlegend", True) for trace in traces) + len(shapes)
    return styled_spec(
        traces,
        height=top + 20 + 22 * (1 + keys // 10) + lane_pixels,
        barmode="overlay",
        showlegend=True,
        legend={"traceorder": "normal", "tracegroupgap": 0, "font": {"size": 12}},
        margin={"t": top},
        shapes=shapes,
        uniformtext={"mode": "hide", "minsize": 9},
        xaxis=canvas.axis.layout(),
        yaxis=canvas.lanes.layout(),
    )


def _chain(steps: Steps, explanation: Explanation, why: str | None, dark: bool = False) -> Trace:
    if why is None:
        return steps.outline("Critical path", explanation.critical_path, ink(dark))
    chain = [(link.order, link.step) for link in explanation.chain(why)]
    return steps.outline(f"What holds up {literal(shortened(steps.canvas.order_of[why]))}", chain, LATE)


def _views(
    instance: Instance, schedule: Schedule, explanation: Explanation | None, fold: bool
) -> dict[str, go.Figure]:
    with without_collections():
        canvases = {by: Canvas(timeline_of(instance, schedule), by, fold) for by in VIEWS}
        return {f"By {by}": _page_figure(Steps(canvases[by], explanation), explanation) for by in VIEWS}


def _page_figure(steps: Steps, explanation: Explanation | None) -> go.Figure:
    """With a menu that swaps the last trace, the critical path, for a late order's chain."""
    figure = go.Figure(gantt_spec(steps, explanation))
    if explanation is None or not explanation.late_orders:
        return figure
    buttons, by_order = [], late_batches(steps.plant.instance, explanation)
    for order in (None, *(late[0].order for late in list(by_order.values())[:_MOST_LATE_ORDERS])):
        trace = _chain(steps, explanation, order)
        change = {key: [trace[key]] for key in ("name", "base", "x", "y", "width", "offset", "marker")}
        buttons.append(
            {"label": trace["name"], "method": "restyle", "args": [change, [len(figure.data) - 1]]}
        )
    place = {"x": 0, "xanchor": "left", "y": 1, "yanchor": "bottom", "pad": {"b": 44}}
    menu = {"buttons": buttons, "bgcolor": "white", "bordercolor": NEUTRAL, **place}
    return figure.update_layout(updatemenus=[menu], margin={"t": 88}, height=figure.layout.height + 30)


def _explained(instance: Instance, schedule: Schedule, explanation: Explanation) -> Iterator[Block]:
    yield Heading("Machine use")
    yield machine_use_figure(explanation)
    if late := len(late_batches(instance, explanation)):
        yield Heading("Late orders")
        shown = f" These are the {_MOST_LATE_ORDERS} latest of {late:,}." if late > _MOST_LATE_ORDERS else ""
        yield f"The menu above the chart marks the whole chain of steps that makes an order late.{shown}"
        yield late_orders_table(instance, explanation, _MOST_LATE_ORDERS)
    yield Heading("Critical path")
    yield "Each of these steps holds up the next, and the last one ends the schedule."
    yield chain_table(instance, schedule, explanation.chain(explanation.critical_path[-1][0]))
