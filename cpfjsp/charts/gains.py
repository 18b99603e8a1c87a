"""What one more machine gains in each stage, and one more of each resource."""

from collections.abc import Sequence

import plotly.graph_objects as go

from cpfjsp.charts.style import NEUTRAL, colour, lane_axis, literal, styled_figure


def gains_figure(objective: str, gains: Sequence[tuple[str, float, bool]]) -> go.Figure:
    """A bar for each (stage, share of `objective` saved, whether that is clear), from the top down."""
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": "A clear gain" if is_clear else "May be chance",
            "y": [literal(stage) for stage, _, _ in own],
            "x": [share for _, share, _ in own],
            "marker": {"color": colour(0) if is_clear else NEUTRAL},
            "texttemplate": "%{x:.1%}",
            "textposition": "outside",
            "hoverinfo": "skip",
        }
        for is_clear in (True, False)
        if (own := [gain for gain in gains if gain[2] == is_clear])
    ]
    most = max(0.05, *(share for _, share, _ in gains))
    return styled_figure(
        traces,
        height=110 + 34 * len(gains),
        barmode="overlay",
        showlegend=True,
        margin={"t": 8},
        xaxis={
            "title": {"text": f"{literal(objective)} saved"},
            "tickformat": ".0%",
            "range": [0, 1.1 * most],
        },
        yaxis=lane_axis([stage for stage, _, _ in gains]),
    )
