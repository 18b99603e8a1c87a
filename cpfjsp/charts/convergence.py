"""How the best schedule and the lower bound moved during one or more solves."""

from collections.abc import Mapping, Sequence
from typing import Any

import plotly.graph_objects as go

from cpfjsp.charts.style import NEUTRAL, colour, literal, styled_figure
from cpfjsp.model import Progress
from cpfjsp.model.values import Number

_WIDE_SPREAD = 8  # from this ratio of worst to best, a linear axis hides the differences that matter


def convergence_figure(
    histories: Mapping[str, Sequence[Progress]], objective: str = "Objective", until: float = 0
) -> go.Figure:
    """A solid line for each label's best value and a dotted one for its bound, drawn at least to `until`."""
    end = max([until, *(point.seconds for history in histories.values() for point in history)])
    traces, alone = [], len(histories) == 1
    for at, (label, history) in enumerate(histories.items()):
        best = [(point.seconds, point.objective) for point in history if point.objective is not None]
        bound = [(point.seconds, point.lower_bound) for point in history if point.lower_bound]
        if best:
            curve = _staircase(literal(label), best, end, {"color": colour(at), "width": 2.5})
            traces.append({**curve, "legendgroup": str(at)})
        if bound:
            name = "Lower bound" if alone else f"{literal(label)}: lower bound"
            line = {"color": colour(at + alone), "width": 2, "dash": "dot"}
            shared = {} if alone or not best else {"legendgroup": str(at), "showlegend": False}
            traces.append({**_staircase(name, bound, end, line), **shared})
    if not all(trace.get("showlegend", True) for trace in traces):
        key = {"name": "Lower bounds", "mode": "lines", "line": {"color": NEUTRAL, "dash": "dot"}}
        traces.append({"type": "scatter", "x": [None], "y": [None], **key})
    values = [p.objective for history in histories.values() for p in history if p.objective is not None]
    wide = bool(values) and 0 < _WIDE_SPREAD * min(values) < max(values)
    return styled_figure(
        traces,
        height=380,
        showlegend=True,
        legend={"traceorder": "normal", "tracegroupgap": 0},
        xaxis={"title": {"text": "Seconds"}, "rangemode": "tozero"},
        yaxis={
            "title": {"text": literal(objective) + (" (log scale)" if wide else "")},
            "type": "log" if wide else "linear",
            "rangemode": "nonnegative",
            "minorloglabels": "complete",
        },
    )


def _staircase(
    name: str, points: Sequence[tuple[float, Number]], end: float, line: dict[str, Any]
) -> dict[str, Any]:
    changes = [point for at, point in enumerate(points) if at == 0 or point[1] != points[at - 1][1]]
    return {
        "type": "scatter",
        "name": name,
        "x": [*(seconds for seconds, _ in changes), end],
        "y": [*(value for _, value in changes), changes[-1][1]],
        "mode": "lines+markers",
        "line": {**line, "shape": "hv"},
        "marker": {"size": [*[0] * (len(changes) - 1), 8, 0], "opacity": 1, "line": {"width": 0}},
        "hovertemplate": "%{fullData.name}<br>%{y:,.2~f} after %{x:.2f} s<extra></extra>",
    }
