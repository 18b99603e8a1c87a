"""An explanation's findings as a figure and as tables."""

from collections.abc import Iterable, Sequence

import plotly.graph_objects as go

from cpfjsp.charts.page import Table
from cpfjsp.charts.style import NEUTRAL, Trace, colour, lane_axis, literal, styled_figure
from cpfjsp.charts.words import count, duration, moment
from cpfjsp.model import Instance, Schedule
from cpfjsp.model.explanation import ExplainedStep, Explanation

_SHARES: dict[str, tuple[str, Trace]] = {
    "work": ("Working", {"color": colour(0)}),
    "cleaning": ("Changeover", {"color": NEUTRAL}),
    "downtime": ("Downtime", {"color": NEUTRAL, "pattern": {"shape": "/", "size": 6, "solidity": 0.25}}),
    "waiting": ("Waiting", {"color": "rgba(141,150,163,0.18)"}),
}
_LINKS_NAMED = 2


def machine_use_figure(explanation: Explanation) -> go.Figure:
    """How each machine spends the time up to the makespan."""
    machines = [share.machine for share in explanation.machines]
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": label,
            "y": [literal(machine) for machine in machines],
            "x": shares,
            "marker": {**marker, "line": {"width": 0}},
            "texttemplate": "%{x:.0%}" if field in ("work", "cleaning") else "",
            "textposition": "inside",
            "textangle": 0,
            "textfont": {"color": "white" if field == "work" else "black", "size": 11},
            "hovertemplate": f"%{{y}}<br>{label} %{{x:.1%}}<extra></extra>",
        }
        for field, (label, marker) in _SHARES.items()
        if any(shares := [getattr(share, field) for share in explanation.machines])
    ]
    return styled_figure(
        traces,
        height=100 + 26 * len(machines),
        barmode="stack",
        uniformtext={"mode": "hide", "minsize": 9},
        legend={"traceorder": "normal"},
        xaxis={"tickformat": ".0%", "range": [0, 1]},
        yaxis=lane_axis(machines),
    )


def late_orders_table(instance: Instance, explanation: Explanation, most: int) -> Table:
    """The `most` latest orders, each with the end of the chain of steps that made it late."""
    rows = [
        (
            late.order,
            moment(instance, late.due),
            moment(instance, late.end),
            duration(instance, late.delay),
            _cause(explanation.chain(late.order)),
        )
        for late in explanation.late_orders[:most]
    ]
    return Table(("Order", "Due", "Ends", "Late by", "Why"), rows)


def _cause(chain: Sequence[ExplainedStep]) -> str:
    """Following its own recipe is no news, so name what else held the order up."""
    links = [link for link in reversed(chain) if link.cause != "recipe"]
    named = "; ".join(map(str, links[:_LINKS_NAMED]))
    return f"{named} (a chain of {count(len(chain), 'step')})"


def chain_table(instance: Instance, schedule: Schedule, chain: Iterable[ExplainedStep]) -> Table:
    """Steps that hold one another up, from first to last."""
    placed = {(row.order, row.step): row for row in schedule.steps}
    rows = []
    for link in chain:
        row = placed[link.order, link.step]
        times = moment(instance, row.start), moment(instance, row.end)
        rows.append((row.order, row.step, row.machine, *times, f"It {link.reason}"))
    return Table(("Order", "Step", "Machine", "Start", "End", "Why it starts then"), rows)
