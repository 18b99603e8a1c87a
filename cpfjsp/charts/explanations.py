"""An explanation's findings as a figure and as tables."""

from collections.abc import Iterable, Sequence

import plotly.graph_objects as go

from cpfjsp.charts.page import Table
from cpfjsp.charts.style import NEUTRAL, Trace, colour, lane_axis, literal, styled_figure
from cpfjsp.charts.words import count, duration, moment
from cpfjsp.model import Instance, Schedule
from cpfjsp.model.batches import whole_order_of, whole_orders
from cpfjsp.model.explanation import ExplainedStep, Explanation, LateOrder, MachineShare

_SHARES: dict[str, tuple[str, Trace]] = {
    "work": ("Working", {"color": colour(0)}),
    "cleaning": ("Changeover", {"color": NEUTRAL}),
    "downtime": ("Downtime", {"color": NEUTRAL, "pattern": {"shape": "/", "size": 6, "solidity": 0.25}}),
    "holding": ("Holding a batch", {"color": colour(4)}),
    "waiting": ("Waiting", {"color": "rgba(141,150,163,0.18)"}),
}
_LINKS_NAMED = 2


def machine_use_figure(explanation: Explanation) -> go.Figure:
    """How each machine spends its time on shift up to the makespan."""
    machines = [share.machine for share in explanation.machines]
    has_shifts = any(share.off_shift for share in explanation.machines)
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
        if any(shares := [_share(share, field) for share in explanation.machines])
    ]
    return styled_figure(
        traces,
        height=100 + 30 * has_shifts + 26 * len(machines),
        barmode="stack",
        uniformtext={"mode": "hide", "minsize": 9},
        legend={"traceorder": "normal"},
        xaxis={"tickformat": ".0%", "range": [0, 1], "title": {"text": "Of the time on shift" * has_shifts}},
        yaxis=lane_axis(machines),
    )


def _share(machine: MachineShare, field: str) -> float:
    """A held batch has a bar of its own, so it is taken out of the waiting."""
    return machine.waiting - machine.holding if field == "waiting" else getattr(machine, field)


def late_batches(instance: Instance, explanation: Explanation) -> dict[str, list[LateOrder]]:
    """By whole order. The longest delay comes first, among the orders and within each."""
    order_of, late = whole_order_of(instance), dict[str, list[LateOrder]]()
    for batch in explanation.late_orders:
        late.setdefault(order_of[batch.order], []).append(batch)
    return late


def late_orders_table(instance: Instance, explanation: Explanation, most: int) -> Table:
    """The `most` latest orders, each with the end of the chain of steps that made it late."""
    rows = []
    for name, late in list(late_batches(instance, explanation).items())[:most]:
        last, batches = late[0], len(whole_orders(instance)[name])
        label = name if batches == 1 else f"{name} ({len(late):,} of {batches:,} batches)"
        times = moment(instance, last.due), moment(instance, last.end), duration(instance, last.delay)
        rows.append((label, *times, _cause(explanation.chain(last.order))))
    return Table(("Order", "Due", "Ends", "Late by", "Why"), rows)


def _cause(chain: Sequence[ExplainedStep]) -> str:
    """Following its own recipe is no news, so name what else held the order up."""
    links = [link for link in reversed(chain) if link.cause not in ("recipe", "overlap")]
    named = "; ".join(map(str, links[:_LINKS_NAMED]))
    return f"{named} (a chain of {count(len(chain), 'step')})"


def chain_table(instance: Instance, schedule: Schedule, chain: Iterable[ExplainedStep]) -> Table:
    """Steps that hold one another up, from first to last."""
    placed = {(row.order, row.step): row for row in schedule.steps}
    rows = []
    for link in chain:
        row = placed[link.order, link.step]
        times = moment(instance, row.start), moment(instance, row.end)
        step = f"{row.step}: {link.name}" if link.name else str(row.step)
        rows.append((row.order, step, row.machine, *times, f"It {link.reason}"))
    return Table(("Order", "Step", "Machine", "Start", "End", "Why it starts then"), rows)
