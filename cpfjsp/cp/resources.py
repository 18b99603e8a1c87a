"""Resources: at no moment is more needed than the capacity."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ortools.sat.python.cp_model import IntervalVar

from cpfjsp.cp.base import Expression, total
from cpfjsp.cp.variables import Mode, Variables
from metaheuristics.core.shop import shortages_of


class Claim(NamedTuple):
    resource: int
    amount: int
    interval: IntervalVar
    work: Expression  # the least time for which they are kept


def step_claims(v: Variables) -> Iterator[Claim]:
    needs = v.shop.resources.needs.tolist()
    for step, modes in v.modes.items():
        by_need: dict[tuple[int, int], list[Mode]] = defaultdict(list)
        for mode in modes:
            for need in needs[mode.way.first_need : mode.way.stop_need] if mode.span else ():
                by_need[need].append(mode)
        for need, own in by_need.items():
            work = total((mode.taken, mode.span) for mode in own)
            yield Claim(*need, v.interval(step, own, v.in_any(step, own)), work)


def add_capacities(v: Variables, claims: Iterable[Claim]) -> list[tuple[Expression, int]]:
    """Returns each resource's work with its capacity, which bound the makespan."""
    by_resource: dict[int, list[Claim]] = defaultdict(list)
    for claim in claims:
        by_resource[claim.resource].append(claim)
    model, loads, earliest, latest = v.model, list[tuple[Expression, int]](), min(v.earliest), max(v.latest)
    for resource, own in by_resource.items():
        capacity = int(v.shop.resources.entries["capacity"][resource])
        intervals, counts = [claim.interval for claim in own], [claim.amount for claim in own]
        shortages = shortages_of(v.shop, resource)
        for start, end, left in shortages[
            (shortages["end"] > earliest) & (shortages["start"] < latest)
        ].tolist():
            intervals.append(model.new_fixed_size_interval_var(start, min(end, latest) - start, ""))
            counts.append(capacity - left)
        if v.switches:
            plenty = model.new_int_var(capacity, capacity + sum(counts), "")
            model.add(plenty == capacity).only_enforce_if(v.when("capacity", resource))
            model.add_cumulative(intervals, counts, plenty)
            continue
        if set(counts) == {capacity}:
            model.add_no_overlap(intervals)
        else:
            model.add_cumulative(intervals, counts, capacity)
        loads.append((total((claim.work, claim.amount) for claim in own), capacity))
    return loads
