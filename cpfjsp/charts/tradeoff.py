"""The curve of schedules that trade one figure against another."""

from collections.abc import Sequence

import plotly.graph_objects as go

from cpfjsp.charts.style import colour, literal, styled_figure
from cpfjsp.charts.words import FIGURE_LABELS, figure_value
from cpfjsp.model import Instance
from cpfjsp.model.values import UNIT_SECONDS, Number


def tradeoff_figure(
    plant: Instance, name_a: str, name_b: str, points: Sequence[tuple[Number, Number]]
) -> go.Figure:
    """Figure `name_a` across and `name_b` up. Points are numbered from 1 in the order given."""
    label_a, label_b = (literal(FIGURE_LABELS.get(name, name)) for name in (name_a, name_b))
    (unit_a, per_a), (unit_b, per_b) = (_unit(plant, name) for name in (name_a, name_b))
    ranked = sorted(enumerate(points, 1), key=lambda entry: entry[1])
    curve = {
        "type": "scatter",
        "x": [a / per_a for _, (a, _) in ranked],
        "y": [b / per_b for _, (_, b) in ranked],
        "text": [str(at) for at, _ in ranked],
        "hovertext": [
            f"<b>Schedule {at}</b><br>{label_a} {figure_value(plant, name_a, a)}"
            f"<br>{label_b} {figure_value(plant, name_b, b)}"
            for at, (a, b) in ranked
        ],
        "hoverinfo": "text",
        "mode": "lines+markers+text",
        "textposition": "top right",
        "cliponaxis": False,
        # A staircase, because no schedule is known between two points.
        "line": {"shape": "hv", "color": colour(0), "width": 1.5, "dash": "dot"},
        "marker": {"size": 11, "color": colour(0)},
    }
    return styled_figure(
        [curve],
        height=400,
        showlegend=False,
        xaxis={"title": {"text": label_a + unit_a}},
        yaxis={"title": {"text": label_b + unit_b}},
    )


def _unit(plant: Instance, figure: str) -> tuple[str, int]:
    """For the axis, and how many of the plant's units make one. Minutes and seconds are shown as hours."""
    if plant.time_unit is None or figure == "tardy_orders":
        return "", 1
    per_hour = UNIT_SECONDS["hour"] // UNIT_SECONDS[plant.time_unit]
    return (" (hours)", per_hour) if per_hour else (f" ({plant.time_unit}s)", 1)
