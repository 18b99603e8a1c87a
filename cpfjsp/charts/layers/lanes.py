"""The chart's lanes. A lane whose bars would hide each other is split into tracks."""

from collections.abc import Iterable, Mapping
from heapq import heappop, heappush

from cpfjsp.charts.style import Trace, lane_axis
from cpfjsp.model.ticks import Slot

_MOST_ROWS = 85  # with more, Plotly shows only every other label
_MOST_ROWS_A_LANE = 6
_SPARE_ROWS = 20  # where the lanes alone are too many for their labels
_FILLER = "\N{ZERO WIDTH SPACE}"  # makes the names of a lane's further rows


class Lanes:
    """Each lane takes a row of the axis for each of its `tracks`. Where room is short, tracks get thinner."""

    def __init__(self, tracks: Mapping[str, int], labels: Mapping[str, str]) -> None:
        self.tracks, self._labels = tracks, labels
        most = _MOST_ROWS_A_LANE
        room = _MOST_ROWS if len(tracks) <= _MOST_ROWS else len(tracks) + _SPARE_ROWS
        while most > 1 and sum(min(most, own) for own in tracks.values()) > room:
            most -= 1
        self.rows = {lane: min(most, own) for lane, own in tracks.items()}
        self.is_split = max(tracks.values(), default=1) > 1
        self.edges: dict[str, tuple[float, float]] = {}  # top and bottom, on the axis
        self.row_count = 0
        for lane, rows in self.rows.items():
            self.edges[lane] = self.row_count - 0.5, self.row_count + rows - 0.5
            self.row_count += rows

    def band(self, lane: str, track: int | None) -> tuple[float, float]:
        """The middle of a track, or of the whole lane, counted from the lane's first row, and its height."""
        height = self.rows[lane] / (1 if track is None else self.tracks[lane])
        return ((track or 0) + 0.5) * height - 0.5, height

    def row(self, lane: str, track: int | None) -> str:
        """The name of the row that is nearest to a track."""
        return lane + _FILLER * round(self.band(lane, track or 0)[0])

    def layout(self) -> Trace:
        names = [lane + _FILLER * row for lane, rows in self.rows.items() for row in range(rows)]
        return lane_axis(names, {**self._labels, **{name: " " for name in names if name not in self.rows}})


def side_by_side(slots: Iterable[Slot]) -> dict[Slot, int]:
    """The first track in which each step is alone until its batch leaves the machine."""
    tracks: dict[Slot, int] = {}
    taken: list[tuple[int, int]] = []
    free: list[int] = []
    for slot in sorted(slots, key=lambda slot: (slot.start, slot.leaves)):
        while taken and taken[0][0] <= slot.start:
            heappush(free, heappop(taken)[1])
        tracks[slot] = heappop(free) if free else len(taken)
        heappush(taken, (slot.leaves, tracks[slot]))
    return tracks
