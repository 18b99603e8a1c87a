"""Who hands a resource to whom in a schedule, and who had to wait for one."""

import heapq
from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise
from operator import attrgetter, itemgetter
from typing import NamedTuple

from cpfjsp.analysis.explain.graph import NO_STEP, DisjunctiveGraph
from cpfjsp.model.ticks import Slot
from cpfjsp.model.ticks.timeline import load_profile

_END = attrgetter("end")


class Use(NamedTuple):
    """A node keeps `units` of the pool. NO_STEP keeps those that a smaller shift lacks."""

    start: int
    end: int
    units: int
    node: int
    machine: str = ""


class Pool:
    """One resource in a valid schedule."""

    def __init__(self, graph: DisjunctiveGraph, name: str, uses: list[tuple[int, int, int, Slot]]) -> None:
        self.graph, self.name = graph, name
        self.uses = sorted(
            Use(start, end, units, _node(graph, slot, start), slot.row.machine)
            for start, end, units, slot in uses
        )
        self._by_end = sorted(self.uses, key=_END)
        self._loads = load_profile(uses)
        self._levels = graph.plant.levels(name, graph.makespan)

    def handovers(self) -> Iterator[tuple[int, Use]]:
        """Each node with a use that takes over from it. While all stay in that order, the capacity holds.

        There are other ways to pass the units on, so slack that counts on this one is on the safe side.
        """
        size = max(level for _, level in self._levels)
        shifts = pairwise([*self._levels, (self.graph.makespan, 0)])
        absent = [Use(a, b, size - level, NO_STEP) for (a, level), (b, _) in shifts if 0 < level < size]
        free = {NO_STEP: size}  # by who had them last, longest ago first
        busy: list[tuple[int, int, int]] = []
        last_on: dict[str, int] = {}
        for use in sorted([*self.uses, *absent]):
            while busy and busy[0][0] <= use.start:
                _, node, units = heapq.heappop(busy)
                free[node] = free.get(node, 0) + units
            # The machine's last user comes first anyway, so taking its units costs no slack.
            giver, wanted = last_on.get(use.machine, NO_STEP), use.units
            while wanted:
                giver = giver if giver in free else next(iter(free))
                taken = min(wanted, free[giver])
                wanted, free[giver] = wanted - taken, free[giver] - taken
                if not free[giver]:
                    del free[giver]
                if giver != NO_STEP:
                    yield giver, use
            heapq.heappush(busy, (use.end, use.node, use.units))
            last_on[use.machine] = use.node

    def waits(self) -> Iterator[tuple[int, int]]:
        """Each node that would have found too few if it had started sooner, after the one that it awaited."""
        changes = sorted({time for time, _ in (*self._loads, *self._levels)})
        for use in self.uses:
            if (sooner := self.graph.sooner[use.node]) < 0:
                continue
            until = min(use.start, self.graph.end(use.node, sooner))
            moments = [sooner, *changes[bisect_right(changes, sooner) : bisect_right(changes, until - 1)]]
            if short := [moment for moment in moments if self._lacks(use.units, moment)]:
                yield self._first_to_end(short[-1], use.start), use.node

    def _lacks(self, units: int, moment: int) -> bool:
        return _value_at(self._loads, moment) + units > _value_at(self._levels, moment) > 0

    def _first_to_end(self, after: int, by: int) -> int:
        """NO_STEP if none does, so that a larger shift must have made the room."""
        at = bisect_right(self._by_end, after, key=_END)
        return self._by_end[at].node if at < len(self._by_end) and self._by_end[at].end <= by else NO_STEP


def pools_of(graph: DisjunctiveGraph) -> list[Pool]:
    return [Pool(graph, name, uses) for name, uses in graph.timeline.uses().items() if uses]


def _node(graph: DisjunctiveGraph, slot: Slot, start: int) -> int:
    return slot.rank if start == slot.start else graph.changeovers[slot.rank]


def _value_at(profile: list[tuple[int, int]], moment: int) -> int:
    return profile[bisect_right(profile, moment, key=itemgetter(0)) - 1][1]
