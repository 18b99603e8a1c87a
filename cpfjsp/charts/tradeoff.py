"""The curve of schedules that trade one figure against another."""

from collections.abc import Sequence

import plotly.graph_objects as go

from cpfjsp.charts.style import colour, literal, styled_figure
from cpfjsp.charts.words import FIGURE_LABELS, figure_value
from cpfjsp.model import Instance
from cpfjsp.model.values import Number


def tradeoff_figure(
    plant: Instance, name_a: str, name_b: str, points: Sequence[tuple[Number, Number]]
) -> go.Figure:
    """Figure `name_a` across and `name_b` up. Points are numbered from 1 in the order given."""
    label_a, label_b = (literal(FIGURE_LABELS.get(name, name)) for name in (name_a, name_b))
    ranked = sorted(enumerate(points, 1), key=lambda entry: entry[1])
    curve = {
        "type": "scatter",
        "x": [a for _, (a, _) in ranked],
        "y": [b for _, (_, b) in ranked],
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
        xaxis={"title": {"text": label_a + _unit(plant, name_a)}},
        yaxis={"title": {"text": label_b + _unit(plant, name_b)}},
    )


def _unit(plant: Instance, figure: str) -> str:
    return f" ({plant.time_unit}s)" if plant.time_unit and figure != "tardy_orders" else ""
