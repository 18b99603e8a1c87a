"""Lanes over a time axis, which is the calendar where the plant has one."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any, NamedTuple

from cpfjsp.charts.style import literal, shortened
from cpfjsp.model import Instance
from cpfjsp.model.values import UNIT_SECONDS, Number

Trace = dict[str, Any]

_MARGIN = 0.015  # of the horizon, so that marks at either end are not cut off
_DATE_TICKS = (
    {"dtickrange": [None, 59_999], "value": "%H:%M:%S\n%a %-d %b"},
    {"dtickrange": [60_000, 86_399_999], "value": "%H:%M\n%a %-d %b"},
    {"dtickrange": [86_400_000, None], "value": "%a %-d %b\n%Y"},
)


class Span(NamedTuple):
    """A stretch of time in a lane. `hover` is markup, with users' text already escaped."""

    lane: str
    start: Number
    end: Number
    hover: str = ""


class Canvas:
    """Places spans and marks. Times from `earliest` to `latest` may be drawn; 0 to `horizon` is in view."""

    def __init__(self, instance: Instance, horizon: Number, earliest: Number, latest: Number) -> None:
        self.instance, self.horizon = instance, horizon or 1
        self.origin, self.unit_seconds = None, 0
        ends = earliest - self.horizon, latest + self.horizon
        if instance.start and instance.time_unit and all(instance.calendar_time(time) for time in ends):
            # Plotly knows no time zones; the plant's own clock is what a planner wants to read.
            self.origin = instance.start.replace(tzinfo=None)
            self.unit_seconds = UNIT_SECONDS[instance.time_unit]

    def position(self, time: Number) -> Number | str:
        if self.origin is None:
            return time
        return (self.origin + timedelta(seconds=time * self.unit_seconds)).isoformat(" ")

    def bars(self, name: str, spans: Sequence[Span], width: float, **look: Any) -> Trace:
        scale = 1000 * self.unit_seconds or 1
        return {
            "type": "bar",
            "orientation": "h",
            "base": [self.position(span.start) for span in spans],
            "x": [(span.end - span.start) * scale for span in spans],
            "width": width,
            **_common(name, spans),
            **look,
        }

    def marks(self, name: str, spans: Sequence[Span], marker: Trace, **look: Any) -> Trace:
        """One marker at the end of each span."""
        x = [self.position(span.end) for span in spans]
        return {
            "type": "scatter",
            "mode": "markers",
            "x": x,
            "marker": marker,
            **_common(name, spans),
            **look,
        }

    def time_axis(self) -> Trace:
        margin = _MARGIN * self.horizon
        axis = {"side": "top", "range": [self.position(-margin), self.position(self.horizon + margin)]}
        if self.origin is not None:
            return {**axis, "type": "date", "tickformatstops": _DATE_TICKS, "tickangle": 0}
        suffix = f" {self.instance.time_unit}s" if self.instance.time_unit else ""
        return {**axis, "type": "linear", "tickformat": ",~f", "ticksuffix": suffix, "showticksuffix": "last"}


def lane_axis(lanes: Sequence[str]) -> Trace:
    """The lanes from the top down, empty ones too."""
    return {
        "type": "category",
        "categoryorder": "array",
        "categoryarray": [literal(lane) for lane in lanes],
        "labelalias": {literal(lane): literal(shortened(lane)) for lane in lanes if shortened(lane) != lane},
        "range": [len(lanes) - 0.5, -0.5],
        "showgrid": False,
        "ticklabelstandoff": 6,
    }


def _common(name: str, spans: Sequence[Span]) -> Trace:
    hovers = [span.hover for span in spans]
    hover = {"hovertext": hovers, "hoverinfo": "text"} if any(hovers) else {"hoverinfo": "skip"}
    return {"name": name, "y": [literal(span.lane) for span in spans], **hover}
