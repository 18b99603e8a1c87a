"""What all layers draw on: a schedule's lanes over its time axis."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, Literal, NamedTuple

from cpfjsp.charts.layers.axis import TimeAxis
from cpfjsp.charts.layers.closed import closed_periods, folds_of
from cpfjsp.charts.layers.lanes import Lanes, side_by_side
from cpfjsp.charts.style import Trace, literal, shortened
from cpfjsp.charts.words import TIMES, duration, moment, number
from cpfjsp.model.batches import whole_order_of, whole_orders
from cpfjsp.model.ticks import Slot, Timeline

View = Literal["machine", "order"]

_MOST_LABELLED_STEPS = 400  # measuring text is the slowest part of drawing
_MOST_TALL_RESOURCES = 8


class Span(NamedTuple):
    """Ticks in a lane's track, or in the whole lane. `hover` is markup, with users' text already escaped."""

    lane: str
    start: int
    end: int
    hover: str = ""
    track: int | None = None


class Focus(NamedTuple):
    """What the reader looks for; None is everything. Other lanes are left out, and other steps are pale."""

    orders: frozenset[str] | None = None  # whole orders
    machines: frozenset[str] | None = None

    def has_order(self, name: str) -> bool:
        return self.orders is None or name in self.orders

    def has_machine(self, name: str) -> bool:
        return self.machines is None or name in self.machines


EVERYTHING = Focus()


class Canvas:
    """Places the spans and marks of a complete schedule, with a lane for each machine or each order."""

    def __init__(self, timeline: Timeline, by: View, fold: bool = False, focus: Focus = EVERYTHING) -> None:
        self.timeline, self.plant, self.by_order = timeline, timeline.plant, by == "order"
        plant, instance, time = self.plant, self.plant.instance, timeline.grid.time
        self.focus, self.order_of = focus, whole_order_of(instance)
        self.slots = [slot for slot in timeline.slots if self.has_lane(slot)]
        self.is_crowded = len(self.slots) > _MOST_LABELLED_STEPS
        self.moment = cache(lambda ticks: moment(instance, time(ticks)))
        self.duration = cache(lambda ticks: duration(instance, time(ticks)))

        horizon = max(slot.end for slot in timeline.slots)
        dates = [t for o in instance.orders for t in (plant.due(o), plant.deadline(o)) if t is not None]
        reach = min([0, *dates]), max([horizon, *dates])
        self.closed = closed_periods(timeline)
        self.axis = TimeAxis(plant, horizon, reach, folds_of(timeline, self.closed) if fold else ())

        self.due_lane = "Due"
        while self.due_lane in plant.machines or self.due_lane in plant.capacity:
            self.due_lane += " "
        self._tracks: dict[Slot, int] = {}
        self.lanes = self._order_lanes() if self.by_order else self._machine_lanes(bool(dates))

    def has_lane(self, slot: Slot) -> bool:
        if self.by_order:
            return self.focus.has_order(self.order_of[slot.row.order])
        return self.focus.has_machine(slot.row.machine)

    def is_in_focus(self, slot: Slot) -> bool:
        row = slot.row
        return self.focus.has_order(self.order_of[row.order]) and self.focus.has_machine(row.machine)

    def _order_lanes(self) -> Lanes:
        """The batches of an order share its lane."""
        slots: dict[str, list[Slot]] = {}
        for slot in sorted(self.slots, key=lambda slot: (slot.start, slot.rank)):
            slots.setdefault(self.order_of[slot.row.order], []).append(slot)
        labels = {}
        for name, batches in whole_orders(self.plant.instance).items():
            if name in slots and any(batch.quantity != 1 for batch in batches):
                labels[name] = f"{shortened(name)} {TIMES} {number(sum(own.quantity for own in batches))}"
            elif name in slots and len(batches) > 1:
                labels[name] = f"{shortened(name)} ({len(batches):,} batches)"
        return Lanes({name: self._split(own) for name, own in slots.items()}, labels)

    def _machine_lanes(self, has_due_lane: bool) -> Lanes:
        plant, tracks = self.plant, {self.due_lane: 1} if has_due_lane else {}
        for name, queue in self.timeline.queues.items():
            if self.focus.has_machine(name):
                tracks[name] = self._split(queue) if plant.machines[name].unlimited else 1
        labels = {}
        for name in filter(self.focus.has_machine, plant.capacity):
            most = max(capacity for _, capacity in plant.levels(name, self.axis.horizon))
            tracks[name] = 2 if most > 1 and len(plant.capacity) <= _MOST_TALL_RESOURCES else 1
            labels[name] = f"{shortened(name)} ({most:,})"
        return Lanes(tracks, labels)

    def _split(self, slots: list[Slot]) -> int:
        """Gives each step a track, and counts the tracks."""
        tracks = side_by_side(slots)
        self._tracks |= tracks
        return 1 + max(tracks.values(), default=0)

    def span(self, slot: Slot, start: int, end: int, hover: str = "") -> Span:
        """A period in the step's own track."""
        lane = self.order_of[slot.row.order] if self.by_order else slot.row.machine
        return Span(lane, start, end, hover, self._tracks.get(slot, 0))

    def period(self, start: int, end: int, work: int | None = None) -> str:
        """In words. `work` is the part of it that is no pause."""
        work = end - start if work is None else work
        pauses = f", and pauses for {self.duration(end - start - work)}" if work < end - start else ""
        return f"{self.moment(start)} to {self.moment(end)} (takes {self.duration(work)}{pauses})"

    def bars(
        self, name: str, spans: Sequence[Span], width: float, offset: float | None = None, **look: Any
    ) -> Trace:
        """`width` and `offset`, which is that of the upper edge from the middle, are shares of a track."""
        offset = -width / 2 if offset is None else offset
        place: Trace = {"width": width, "offset": offset}
        if self.lanes.is_split:
            bands = [self.lanes.band(span.lane, span.track) for span in spans]
            place["width"] = [round(width * height, 4) for _, height in bands]
            place["offset"] = [round(middle + offset * height, 4) for middle, height in bands]
        return {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "base": [self.axis.position(span.start) for span in spans],
            "x": [self.axis.length(span.start, span.end) for span in spans],
            "y": [literal(span.lane) for span in spans],
            **place,
            **_hovers(spans),
            **look,
        }

    def marks(self, name: str, spans: Sequence[Span], marker: Trace, **look: Any) -> Trace:
        """One marker at the end of each span."""
        return {
            "type": "scatter",
            "mode": "markers",
            "name": name,
            "x": [self.axis.position(span.end) for span in spans],
            "y": [literal(self.lanes.row(span.lane, span.track)) for span in spans],
            "marker": marker,
            **_hovers(spans),
            **look,
        }


def as_line(bars: Trace, colour: str) -> Iterator[Trace]:
    """Thin bars, with a line for their key in the legend, where they would have a square."""
    group = {"name": bars["name"], "legendgroup": bars["name"]}
    if bars["y"]:
        yield {**bars, **group, "showlegend": False}
        yield {
            "type": "scatter",
            "mode": "lines",
            "x": [None],
            "y": [None],
            "line": {"color": colour},
            **group,
        }


def _hovers(spans: Sequence[Span]) -> Trace:
    hovers = [span.hover for span in spans]
    return {"hovertext": hovers, "hoverinfo": "text"} if any(hovers) else {"hoverinfo": "skip"}
