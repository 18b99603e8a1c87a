"""Each resource's load against its capacity, in a lane below the machines."""

from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

from cpfjsp.charts.layers.canvas import Canvas, Span, as_line
from cpfjsp.charts.style import NEUTRAL, Trace, tooltip
from cpfjsp.model.ticks.timeline import load_profile

_HEIGHT = 0.84  # of a lane, for its resource's largest capacity
_LINE_WIDTH = 0.07  # of a row
_COLOURS = {"In use": "rgba(110,126,184,0.45)", "All in use": "rgb(100,116,178)", "Capacity": NEUTRAL}


class Level(NamedTuple):
    """A height above its lane's floor. `share` is of the resource's largest capacity."""

    span: Span
    share: float


def loads(canvas: Canvas) -> Iterator[Trace]:
    """Off shift no load is drawn, since the resource's steps are then paused or unattended."""
    levels: dict[str, list[Level]] = {kind: [] for kind in _COLOURS}
    for name, uses in canvas.timeline.uses().items():
        if name not in canvas.lanes.rows:
            continue
        capacities = canvas.plant.levels(name, canvas.axis.horizon)
        most = max(capacity for _, capacity in capacities)
        for (start, capacity), (end, _) in pairwise([*capacities, (canvas.axis.horizon, 0)]):
            if capacity:
                levels["Capacity"].append(Level(Span(name, start, end), capacity / most))
        for start, end, load, capacity in _stretches(load_profile(uses), capacities, canvas.axis.horizon):
            hover = tooltip(name, f"{load:,} of {capacity:,} in use", canvas.period(start, end))
            kind = "In use" if load < capacity else "All in use"
            levels[kind].append(Level(Span(name, start, end, hover), load / most))
    for kind, own in levels.items():
        marker = {"color": _COLOURS[kind], "line": {"width": 0}}
        trace = canvas.bars(kind, [level.span for level in own], _HEIGHT, marker=marker)
        bands = [(*canvas.lanes.band(level.span.lane, None), level.share) for level in own]
        trace["offset"] = [round(mid + _HEIGHT * height * (0.5 - share), 4) for mid, height, share in bands]
        if kind == "Capacity":
            yield from as_line({**trace, "width": _LINE_WIDTH}, NEUTRAL)
        else:
            yield {**trace, "width": [round(_HEIGHT * height * share, 4) for _, height, share in bands]}


def _stretches(
    profile: list[tuple[int, int]], capacities: list[tuple[int, int]], horizon: int
) -> Iterator[tuple[int, int, int, int]]:
    """From when to when the load and the capacity are both steady and above 0, with the two."""
    load_from, capacity_from = dict(profile), dict(capacities)
    load = capacity = 0
    states = []
    for time in sorted({*load_from, *capacity_from}):
        load, capacity = load_from.get(time, load), capacity_from.get(time, capacity)
        states.append((time, load, capacity))
    turns = [next(own) for _, own in groupby(states, key=lambda state: state[1:])]
    for (start, load, capacity), (end, _, _) in pairwise([*turns, (horizon, 0, 0)]):
        if load and capacity:
            yield start, end, load, capacity
