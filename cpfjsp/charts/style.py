"""What all figures share: colours, layout, and the way users' text gets into them."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import plotly.graph_objects as go

Trace = dict[str, Any]

# Red is kept for lateness and grey for changeovers and downtime, so neither is here.
PALETTE = (
    "#3b7dd8", "#f2a12c", "#2ca58d", "#8757cf", "#8fcdf2", "#a8703a", "#a6d854", "#f29cc8",
    "#f2dd52", "#25707f", "#c9b8f2", "#6b7f1f", "#b03c9e", "#7fe3cf", "#f7c9a0",
)  # fmt: skip
LATE = "#e5383b"
NEUTRAL = "#8d96a3"
GRID = "rgba(141,150,163,0.22)"
CLEAR = "rgba(0,0,0,0)"

# Plotly's toolbar would otherwise offer to upload the chart, with the plant's data, to its cloud.
PLOT_CONFIG: dict[str, Any] = {
    "displaylogo": False,
    "showSendToCloud": False,
    "typesetMath": False,
    "responsive": True,
    "modeBarButtonsToRemove": ["select2d", "lasso2d", "autoScale2d"],
}


def literal(text: str) -> str:
    """`text` as Plotly must be given it to show it unchanged: it reads tags and entities."""
    return escape(text, quote=False)


def shortened(text: str, most: int = 28) -> str:
    """Cut from the middle, since names that differ tend to do so at one end."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-(most // 2 - 1) :]}"


def tooltip(title: str, *lines: str) -> str:
    """Blank lines are left out."""
    return f"<b>{literal(title)}</b><br>" + "<br>".join(map(literal, filter(None, lines)))


def colour(at: int) -> str:
    return PALETTE[at % len(PALETTE)]


def text_on(fill: str) -> str:
    """Black or white, whichever reads better on a colour of the palette."""
    red, green, blue = bytes.fromhex(fill[1:])
    return "#000000" if 0.299 * red + 0.587 * green + 0.114 * blue > 124 else "#ffffff"


def ink(dark: bool) -> str:
    """The colour that stands out most from the page."""
    return "#ffffff" if dark else "#111827"


def lane_axis(lanes: Sequence[str], labels: Mapping[str, str] | None = None) -> Trace:
    """The lanes from the top down, empty ones too. A lane without a label shows its name."""
    shown = {lane: shortened(lane) for lane in lanes} | dict(labels or {})
    return {
        "type": "category",
        "categoryorder": "array",
        "categoryarray": [literal(lane) for lane in lanes],
        "labelalias": {literal(lane): literal(label) for lane, label in shown.items() if label != lane},
        "range": [len(lanes) - 0.5, -0.5],
        "showgrid": False,
        "ticklabelstandoff": 6,
    }


def styled_figure(traces: Sequence[Trace], height: int, **layout: Any) -> go.Figure:
    return go.Figure(styled_spec(traces, height, **layout))


def styled_spec(traces: Sequence[Trace], height: int, **layout: Any) -> Trace:
    """A figure as Plotly's script takes it. It has no background, so it suits a light page and a dark one."""
    axis = {
        "showgrid": True,
        "gridcolor": GRID,
        "zeroline": False,
        "automargin": True,
        "title": {"standoff": 10},
    }
    shared = {
        "template": {},
        "height": height,
        "paper_bgcolor": CLEAR,
        "plot_bgcolor": CLEAR,
        "font": {"family": '"Source Sans", system-ui, sans-serif', "size": 13},
        "margin": {"l": 8, "r": 16, "t": 30, "b": 8},
        "legend": {"orientation": "h", "yref": "container", "yanchor": "bottom", "y": 0, "x": 0},
        "hoverlabel": {"align": "left"},
        "hovermode": "closest",
        "modebar": {"bgcolor": CLEAR, "color": NEUTRAL, "activecolor": PALETTE[0]},
        "xaxis": axis,
        "yaxis": axis,
    }
    return {"data": list(traces), "layout": _merged(shared, layout)}


def _merged(base: Trace, changes: Trace) -> Trace:
    return base | {
        name: _merged(base[name], value) if isinstance(base.get(name), dict) else value
        for name, value in changes.items()
    }
