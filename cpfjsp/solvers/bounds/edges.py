"""The first or the last few campaigns of a machine, one by one: there heads and tails still bind."""

from collections.abc import Mapping
from typing import NamedTuple

from ortools.sat.python import cp_model

from cpfjsp.cp.base import Expression, total
from metaheuristics.core.shop import FORBIDDEN, Ints

NOTHING = -1


class Side(NamedTuple):
    """Times by kind, seen from one end of the schedule. Seen from the far end, time runs backwards."""

    margin: Mapping[int, int]  # the head, or the tail
    duration: Mapping[int, int]
    batches: Mapping[int, int]  # how many there are
    changeover: Mapping[tuple[int, int], int]  # from the outer kind, or NOTHING, to the inner one


class Edge:
    """`depth` places for a longest run of one kind, between an end of the schedule and the kind `anchor`.

    `distance` is the least time from that end to the anchor. `unfilled` is 1 if a place stays empty.
    """

    def __init__(
        self,
        model: cp_model.CpModel,
        side: Side,
        anchor: Mapping[int, cp_model.IntVar],
        depth: int,
        horizon: int,
    ) -> None:
        self.places: list[Mapping[int, cp_model.IntVar]] = [
            {kind: model.new_bool_var("") for kind in side.margin} for _ in range(depth)
        ]
        self.counts = [
            {kind: model.new_int_var(0, most, "") for kind, most in side.batches.items()} for _ in self.places
        ]
        outermost = (self.places or [anchor])[0]
        self.unfilled: Expression = 1 - sum(outermost.values()) if depth else 0
        opening = {kind: side.changeover[NOTHING, kind] for kind in outermost}
        model.add_bool_and([~outermost[kind] for kind, time in opening.items() if time == FORBIDDEN])
        self.cleaning = total((outermost[kind], max(0, time)) for kind, time in opening.items())
        self.distance = total(
            (outermost[kind], max(time, side.margin[kind])) for kind, time in opening.items()
        )
        for outer, counts, inner in zip(self.places, self.counts, [*self.places[1:], anchor], strict=False):
            repeats = {kind: side.changeover[kind, kind] for kind in outer}
            for kind, count in counts.items():
                model.add(count >= outer[kind])
                model.add(count <= outer[kind] * (1 if repeats[kind] == FORBIDDEN else side.batches[kind]))
            cleaning = total((counts[kind] - outer[kind], max(0, time)) for kind, time in repeats.items())
            cleaning += _succession(model, side, outer, inner)
            work = total((count, side.duration[kind]) for kind, count in counts.items())
            distance = model.new_int_var(0, horizon, "")
            model.add(distance >= self.distance + work + cleaning)
            model.add(distance >= total((literal, side.margin[kind]) for kind, literal in inner.items()))
            self.distance, self.cleaning = distance, self.cleaning + cleaning

    def count(self, kind: int) -> Expression:
        return sum(counts[kind] for counts in self.counts)

    def kinds(self, values: Ints) -> list[int]:
        """From the outside in."""
        return [kind for counts in self.counts for kind, n in counts.items() for _ in range(values[n.index])]


def _succession(
    model: cp_model.CpModel,
    side: Side,
    outer: Mapping[int, cp_model.IntVar],
    inner: Mapping[int, cp_model.IntVar],
) -> Expression:
    """The changeover between two places. Only the outer one may be empty while the other is not."""
    allowed = [(a, b) for (a, b), time in side.changeover.items() if a != b and time != FORBIDDEN]
    pairs = {pair: model.new_bool_var("") for pair in allowed}
    for kind in side.margin:
        model.add(outer[kind] == sum(literal for pair, literal in pairs.items() if pair[0] == kind))
        model.add(inner[kind] == sum(literal for pair, literal in pairs.items() if pair[1] == kind))
    return total((literal, side.changeover[pair]) for pair, literal in pairs.items())
