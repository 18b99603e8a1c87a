"""When work can be done by a machine together with what it needs: shifts, holidays and downtime, in ticks."""

import threading
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate

from cpfjsp.model.parts import OffShift
from cpfjsp.model.ticks.rota import Rota

Period = tuple[int, int]

FOREVER = 2**200  # later than any time

_WEEKS, _WEEKS_WITH_A_ZONE = 2, 55
_SPARE = 10  # one part in so many


class Calendar:
    """On shift when all of `rotas` are. They are worked out as far as they are asked about.

    A time of FOREVER or more means that it never comes to that.
    """

    def __init__(self, rotas: Sequence[Rota], downtime: Iterable[Period]) -> None:
        self.rotas = tuple(rotas)
        self.downtime = joined(downtime)
        self.is_always_open = not self.rotas and not self.downtime
        self._known = 0 if self.rotas else FOREVER
        # Periods on shift: their starts, their ends, and the time on shift up to each end.
        self._shifts: tuple[list[int], list[int], list[int]] = (
            ([], [], []) if rotas else ([0], [FOREVER], [FOREVER])
        )
        self._lock = threading.Lock()

    def periods(self, start: int, end: int) -> list[Period]:
        """The time on shift from `start` to `end`."""
        opens, closes, _ = self._reach(end)
        own = slice(bisect_right(closes, start), bisect_left(opens, end))
        return [
            (max(a, start), min(b, end)) for a, b in zip(opens[own], closes[own], strict=True) if start < end
        ]

    def on_shift(self, start: int, end: int) -> int:
        """How much of the time from `start` to `end` is on shift."""
        return max(0, self._worked(end) - self._worked(start) if self.rotas else end - start)

    def next_on_shift(self, time: int) -> int:
        return self.finish(time, 1) - 1

    def finish(self, start: int, work: int) -> int:
        """When work that pauses off shift is done."""
        if not self.rotas or not work:
            return start + work
        wanted = self._worked(start) + work
        while not (shifts := self._shifts)[2] or shifts[2][-1] < wanted:
            if self._known >= self.rotas[0].last:
                return FOREVER + 1
            self._reach(self._known + 1)
        at = bisect_left(shifts[2], wanted)
        return shifts[1][at] - (shifts[2][at] - wanted)

    def end(self, start: int, length: int, off_shift: OffShift = "pause") -> int:
        """The end of a step that starts at `start`, whether it may or not."""
        return self.finish(start, length) if self.rotas and off_shift == "pause" else start + length

    def first_downtime(self, start: int, end: int) -> Period | None:
        """The first downtime that overlaps the period. One of no length overlaps it only strictly inside."""
        at = bisect_right(self.downtime, start, key=lambda period: period[1])
        return self.downtime[at] if at < len(self.downtime) and self.downtime[at][0] < end else None

    def earliest_start(self, ready: int, length: int, off_shift: OffShift = "pause") -> int:
        """The first start from `ready` that shifts and downtime allow. A changeover pauses."""
        start = ready
        while not self.is_always_open and start < FOREVER:
            start = self.next_on_shift(start) if length else start
            end = self.end(start, length, off_shift)
            if end >= FOREVER:
                return FOREVER
            if off_shift == "avoid" and self.on_shift(start, end) < length:
                start = self.periods(start, end)[0][1]
                if start > max(ready, self._regular_from) + self._cycle:
                    return FOREVER
            elif down := self.first_downtime(start, end):
                start = down[1]
            else:
                break
        return start

    def latest_start(self, ends_by: int, length: int, off_shift: OffShift = "pause") -> int:
        """The last start that shifts and downtime allow for an end by `ends_by`; negative if none."""
        while True:
            start = ends_by - length
            if self.rotas and length and start >= 0:
                before = (
                    self._worked(ends_by) - length if off_shift == "pause" else self._worked(start + 1) - 1
                )
                start = self.finish(0, before + 1) - 1 if before >= 0 else -1
            if start < 0 or self.is_always_open:
                return start
            end = self.end(start, length, off_shift)
            if off_shift == "avoid" and self.on_shift(start, end) < length:
                ends_by = self.periods(start, end)[0][1]
            elif down := self.first_downtime(start, end):
                ends_by = down[0]
            else:
                return start

    @cached_property
    def _regular_from(self) -> int:
        """From here on there is no downtime, overtime or holiday."""
        return max([*(rota.regular_from for rota in self.rotas), *(end for _, end in self.downtime[-1:])])

    @cached_property
    def _cycle(self) -> int:
        """So much regular time holds each kind of shift whole, also one that a change of clock stretches."""
        return self.rotas[0].week * (_WEEKS_WITH_A_ZONE if self.rotas[0].clock.zone else _WEEKS)

    def _worked(self, time: int) -> int:
        opens, closes, worked = self._reach(time)
        at = bisect_right(opens, time) - 1
        return worked[at] - max(0, closes[at] - time) if at >= 0 else 0

    def _reach(self, time: int) -> tuple[list[int], list[int], list[int]]:
        if time > self._known:
            # A little more than is asked, since each move of a step asks for a few days more than the last.
            until = max(time + time // _SPARE, 2 * self._known, 4 * self.rotas[0].week)
            with self._lock:
                self._extend(min(self.rotas[0].last, until))
        return self._shifts

    def _extend(self, until: int) -> None:
        if until <= self._known:
            return
        periods = self.rotas[0].periods(until)
        for rota in self.rotas[1:]:
            periods = list(_common(periods, rota.periods(until)))
        worked = list(accumulate(end - start for start, end in periods))
        self._shifts = [start for start, _ in periods], [end for _, end in periods], worked
        self._known = until


def joined(periods: Iterable[Period]) -> list[Period]:
    """In time order, with overlapping periods joined. A step of no length fits where two touch."""
    result: list[Period] = []
    for start, end in sorted(periods):
        if result and start < result[-1][1]:
            result[-1] = result[-1][0], max(result[-1][1], end)
        else:
            result.append((start, end))
    return result


def _common(one: list[Period], two: list[Period]) -> Iterator[Period]:
    first = second = 0
    while first < len(one) and second < len(two):
        (a, b), (c, d) = one[first], two[second]
        if max(a, c) < min(b, d):
            yield max(a, c), min(b, d)
        first, second = first + (b <= d), second + (d <= b)
