"""The time axis, which is the plant's own clock where it has one, and can leave periods out."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import cache
from itertools import accumulate

from cpfjsp.charts.style import Trace
from cpfjsp.model.ticks import Period, Plant
from cpfjsp.model.values import Number
from cpfjsp.model.words import is_ambiguous

_MARGIN = 0.015  # of the time in view, so that marks at either end are not cut off
_MOST_NAMED_DAYS = 17  # folded days differ in width, so each gets its name where there is room
_MINUTE = timedelta(minutes=1)
_MILLISECOND = timedelta(milliseconds=1)
_DATE_TICKS = (
    {"dtickrange": [None, 59_999], "value": "%H:%M:%S\n%a %-d %b"},
    {"dtickrange": [60_000, 86_399_999], "value": "%H:%M\n%a %-d %b"},
    {"dtickrange": [86_400_000, None], "value": "%a %-d %b\n%Y"},
)


class TimeAxis:
    """Times are in ticks. Those within `reach` may be drawn; 0 to `horizon` is in view, but for `folds`."""

    def __init__(self, plant: Plant, horizon: int, reach: Period, folds: Sequence[Period] = ()) -> None:
        self.grid, self.unit = plant.grid, plant.instance.time_unit
        self.horizon = horizon or plant.grid.scale
        self._clock = plant.instance.local_clock()
        ends = reach[0] - self.horizon, reach[1] + self.horizon
        self.has_dates = all(plant.instance.calendar_time(self.grid.time(end)) for end in ends)
        self.folds = folds if self.has_dates else ()
        self._fold_ends = [end for _, end in self.folds]
        self._folded = [0, *accumulate(end - start for start, end in self.folds)]
        self._in_view = max(1, self.horizon - self._folded[-1])
        self._date = cache(self._wall_clock)

    def visible(self, time: int) -> int:
        """Plotly drops or misplaces what lies in a fold, so such a time is drawn at the fold's end."""
        at = bisect_right(self._fold_ends, time)
        return self._fold_ends[at] if at < len(self.folds) and self.folds[at][0] <= time else time

    def position(self, time: int) -> Number | str:
        return self._date(self.visible(time)).isoformat(" ") if self.has_dates else self.grid.time(time)

    def in_path(self, time: int) -> str:
        """As the path of a shape wants it."""
        return str(self.position(time)).replace(" ", "_")

    def length(self, start: int, end: int) -> Number:
        if not self.has_dates:
            return self.grid.time(end - start)
        return (self._date(self.visible(end)) - self._date(self.visible(start))) / _MILLISECOND

    def share(self, start: int, end: int) -> float:
        """About how much of the view a period takes."""
        return (self._unfolded(end) - self._unfolded(start)) / self._in_view

    def _unfolded(self, time: int) -> int:
        """How much of the time from 0 to `time` is in view."""
        shown = self.visible(time)
        return shown - self._folded[bisect_right(self._fold_ends, shown)]

    def layout(self) -> Trace:
        margin = _MARGIN * self._in_view / self.grid.scale
        first, last = -margin, self.grid.time(self.horizon) + margin
        if self._clock is None or not self.has_dates:
            suffix = {"ticksuffix": f" {self.unit}s" if self.unit else "", "showticksuffix": "last"}
            return {"side": "top", "range": [first, last], "type": "linear", "tickformat": ",~f", **suffix}
        extra = timedelta(seconds=margin * self._clock.unit_seconds)
        view = self._date(0) - extra, self._date(self.horizon) + extra
        axis: Trace = {"side": "top", "range": [end.isoformat(" ") for end in view], "type": "date"}
        # Each fold is given by its dates: a pattern of hours would also hide the bars of such a length.
        breaks = [{"bounds": [self._date(end).isoformat(" ") for end in fold]} for fold in self.folds]
        if breaks and (view[1] - view[0]).days < _MOST_NAMED_DAYS:
            axis["nticks"] = _MOST_NAMED_DAYS
        return {**axis, "tickformatstops": _DATE_TICKS, "tickangle": 0, "rangebreaks": breaks}

    def _wall_clock(self, time: int) -> datetime:
        """Plotly knows no time zones; the plant's own clock is what a planner wants to read."""
        when = self._clock.date(self.grid.time(time)) if self._clock else None
        assert when is not None
        return (_squeezed(when) if is_ambiguous(when) else when).replace(tzinfo=None)


def _squeezed(when: datetime) -> datetime:
    """The hour that occurs twice is drawn at half width each time, so that no bar runs backwards."""
    first = when.replace(second=0, microsecond=0)
    while is_ambiguous(first - _MINUTE):
        first -= _MINUTE
    repeated = when.replace(fold=1).timestamp() - when.replace(fold=0).timestamp()
    return first + (when - first + when.fold * timedelta(seconds=repeated)) / 2
