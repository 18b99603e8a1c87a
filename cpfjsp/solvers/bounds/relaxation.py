"""One group of machines alone, with batches counted instead of scheduled.

Each machine gets a number of batches of each kind, and a walk through their families that may return to
one, since a detour can be cheaper than the direct changeover. Other stages appear only as heads and tails.
"""

from collections import defaultdict
from itertools import product
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from cpfjsp.cp.base import Expression, total
from cpfjsp.solvers.bounds.edges import NOTHING, Edge, Side
from cpfjsp.solvers.groups import Group
from metaheuristics.core.rules import REAL_PLANTS, Honours
from metaheuristics.core.shop import (
    FORBIDDEN,
    INELIGIBLE,
    Ints,
    Shop,
    downtime_of,
    lengths_on,
    listed_changeovers,
)

# It counts lengths, listed changeovers and downtime. Each other rule only adds to these.
RELAXATION = Honours(REAL_PLANTS)
_MOST_THRESHOLDS = 8
_MOST_DOWNTIMES = 30


class Kind(NamedTuple):
    """Steps that the relaxation does not tell apart."""

    steps: list[int]
    family: int
    head: int
    tail: int
    lengths: dict[int, int]  # by machine


def kinds_of(shop: Shop, group: Group, head: Ints, tail: Ints, most: int) -> list[Kind] | None:
    """None if there would be more than `most` lengths to hold."""
    steps, machines = group.steps, group.machines.tolist()
    keys = np.stack([shop.family[steps], tail[steps], shop.first_way[steps], shop.stop_way[steps]], axis=1)
    if (
        max(len(np.unique(own)) for own in keys.T[:2]) > most
        or len(np.unique(keys[:, 2])) * len(machines) > 100 * most
    ):
        return None
    _, example, alike = np.unique(keys[:, 2:], axis=0, return_index=True, return_inverse=True)
    lengths = [tuple(row) for row in lengths_on(shop, steps[example], group.machines).tolist()]
    kinds: dict[tuple[int, int, tuple[int, ...]], list[int]] = defaultdict(list)
    for step, (family, rest), own in zip(
        steps.tolist(), keys[:, :2].tolist(), alike.ravel().tolist(), strict=True
    ):
        kinds[family, rest, lengths[own]].append(step)
    return [
        Kind(
            own,
            family,
            int(head[own].min()),
            rest,
            {m: t for m, t in zip(machines, row, strict=True) if t != INELIGIBLE},
        )
        for (family, rest, row), own in kinds.items()
    ]


def relaxation_size(shop: Shop, group: Group, kinds: list[Kind]) -> int:
    size = 0
    for machine in group.machines.tolist():
        families = [kind.family for kind in kinds if machine in kind.lengths]
        size += len(families) + bool(shop.table[machine]) * len(set(families)) ** 2
    return size


class Relaxation:
    """`makespan` lies in [low, high]. A group with changeovers must be closed, or detours would be missed.

    Up to `depth` campaigns at each end of a machine are placed one by one.
    """

    def __init__(
        self, shop: Shop, group: Group, kinds: list[Kind], low: int, high: int, depth: int = 0
    ) -> None:
        self.model = cp_model.CpModel()
        self.kinds, self.depth, self.low = kinds, depth, low
        self.makespan = self.model.new_int_var(low, max(low, high), "")
        self.machines = [_Machine(self, shop, machine, max(low, high)) for machine in group.machines.tolist()]
        for at, kind in enumerate(kinds):
            counts = [machine.all[at] for machine in self.machines if at in machine.all]
            self.model.add(sum(counts) == len(kind.steps))

    @property
    def cleaning(self) -> Expression:
        return total((machine.cleaning, 1) for machine in self.machines)

    def queues(self, values: Ints) -> dict[int, list[int]]:
        """For each machine of a solution, the kind of each batch in running order."""
        return {machine.machine: machine.queue(values) for machine in self.machines}


class _Machine:
    def __init__(self, relaxation: Relaxation, shop: Shop, machine: int, horizon: int) -> None:
        self.shop, self.machine, self.horizon = shop, machine, horizon
        self.model, self.kinds, self.makespan = relaxation.model, relaxation.kinds, relaxation.makespan
        self.duration = {
            at: kind.lengths[machine] for at, kind in enumerate(self.kinds) if machine in kind.lengths
        }
        self.table = self._changeovers()
        self.downtime = downtime_of(shop, machine)
        model = self.model

        self.count = {at: model.new_int_var(0, len(self.kinds[at].steps), "") for at in self.duration}
        self.first = {at: model.new_bool_var("") for at in self.duration}
        self.last = {at: model.new_bool_var("") for at in self.duration}
        unused = model.new_bool_var("")
        model.add_exactly_one([unused, *self.first.values()])
        model.add_exactly_one([unused, *self.last.values()])
        for at, count in self.count.items():
            model.add(count >= self.first[at])
            model.add(count >= self.last[at])
            model.add(count <= len(self.kinds[at].steps) * (1 - unused))

        self.changes: dict[tuple[int, int], cp_model.IntVar] = {}
        between = self._walk() if shop.table[machine] else 0
        self.lead, self.trail = (self._edge(relaxation.depth, at_end) for at_end in (False, True))
        self.all = {
            at: count + self.lead.count(at) + self.trail.count(at) for at, count in self.count.items()
        }
        self.cleaning = self.lead.cleaning + between + self.trail.cleaning

        work = total((count, self.duration[at]) for at, count in self.count.items())
        end = self._with_downtime(self.lead.distance + work + between)
        # Without the last term, the linear relaxation would half use a machine, for half its head and tail.
        model.add(self.makespan >= end + self.trail.distance + relaxation.low * unused)
        self._add_thresholds()

    def _changeovers(self) -> dict[tuple[int, int], int]:
        """By pair of families."""
        shop, table = self.shop, self.shop.table[self.machine]
        if not table:
            return defaultdict(int)
        own = np.unique(
            [shop.family[shop.steps + self.machine], *(self.kinds[at].family for at in self.duration)]
        )
        times = listed_changeovers(shop, table, own[:, None], own).ravel().tolist()
        return dict(zip(product(own.tolist(), repeat=2), times, strict=True))

    def _opening(self, at: int) -> int:
        return int(self.table[self.shop.family[self.shop.steps + self.machine], self.kinds[at].family])

    def _edge(self, depth: int, at_end: bool) -> Edge:
        kinds = {at: self.kinds[at] for at in self.count}
        margin = {at: kind.tail if at_end else kind.head for at, kind in kinds.items()}
        changeover = {(NOTHING, at): 0 if at_end else self._opening(at) for at in kinds}
        spread = max(margin.values(), default=0) - min(margin.values(), default=0)
        depth = min(depth, -(-spread // max(1, min(self.duration.values(), default=1)))) * (
            not len(self.downtime)
        )
        if depth:
            for a, b in product(kinds, repeat=2):
                old, new = (b, a) if at_end else (a, b)
                changeover[a, b] = self.table[kinds[old].family, kinds[new].family]
        batches = {at: len(kind.steps) for at, kind in kinds.items()}
        anchor = self.last if at_end else self.first
        edge = Edge(self.model, Side(margin, self.duration, batches, changeover), anchor, depth, self.horizon)
        for at, most in (
            batches.items() if depth else ()
        ):  # only a machine with few campaigns leaves a place empty
            self.model.add(self.count[at] <= most * (1 + anchor[at] - edge.unfilled))
        return edge

    def _walk(self) -> Expression:
        """Count the changes between families, as one connected walk, and return the time that they take."""
        model, members = self.model, defaultdict(list)
        for at in self.count:
            members[self.kinds[at].family].append(at)
        most = {family: sum(len(self.kinds[at].steps) for at in own) for family, own in members.items()}
        pairs = [(a, b) for a in members for b in members if a != b and self.table[a, b] != FORBIDDEN]
        self.changes = {(a, b): model.new_int_var(0, min(most[a], most[b]), "") for a, b in pairs}
        # One unit flows from the first family to each family that is run, along changes that are made.
        flow = {pair: model.new_int_var(0, len(members) - 1, "") for pair in pairs}
        into, out_of = defaultdict(list), defaultdict(list)
        for pair in pairs:
            model.add(flow[pair] <= (len(members) - 1) * self.changes[pair])
            out_of[pair[0]].append(pair)
            into[pair[1]].append(pair)

        terms: list[tuple[Expression, int]] = [(self.changes[pair], int(self.table[pair])) for pair in pairs]
        for family, own in members.items():
            batches, first = sum(self.count[at] for at in own), sum(self.first[at] for at in own)
            visits = first + sum(self.changes[pair] for pair in into[family])
            model.add(
                visits == sum(self.last[at] for at in own) + sum(self.changes[p] for p in out_of[family])
            )
            is_run = model.new_bool_var("")
            model.add(batches <= most[family] * is_run)
            model.add(visits >= is_run)
            model.add(visits <= batches)
            kept = sum(flow[pair] for pair in into[family]) - sum(flow[pair] for pair in out_of[family])
            model.add(kept >= is_run - len(members) * first)
            if (repeat := int(self.table[family, family])) == FORBIDDEN:
                model.add(batches == visits)
            else:
                terms.append((batches - visits, repeat))
        return total(terms)

    def _with_downtime(self, end: Expression) -> Expression:
        """The machine either ends before a downtime, or loses what lies of it behind its first head."""
        latest_head = max((max(self._opening(at), self.kinds[at].head) for at in self.count), default=0)
        periods = self.downtime
        periods = periods[(periods[:, 1] > latest_head) & (periods[:, 0] < self.horizon)][:_MOST_DOWNTIMES]
        passed = [(self.model.new_bool_var(""), down, up) for down, up in periods.tolist()]
        end += total((passes, up - max(down, latest_head)) for passes, down, up in passed)
        for passes, down, _ in passed:
            self.model.add(end <= down).only_enforce_if(~passes)
        return end

    def _add_thresholds(self) -> None:
        """What cannot start before some time must fit after it, with its changeovers; likewise at the end."""
        heads = {at: self.kinds[at].head for at in self.count}
        tails = {at: self.kinds[at].tail for at in self.count}
        for near, far in ((heads, tails), (tails, heads)):
            levels = sorted(set(near.values()))[1:]
            for level in levels[:: max(1, -(-len(levels) // _MOST_THRESHOLDS))]:
                late = [at for at in near if near[at] >= level]
                early_families = {self.kinds[at].family for at in near if near[at] < level}
                # A change lies wholly behind the level if the step in front of it does, and vice versa.
                side = 0 if near is heads else 1
                changes = (
                    (n, int(self.table[p])) for p, n in self.changes.items() if p[side] not in early_families
                )
                work = total((self.all[at], self.duration[at]) for at in late)
                margin = level + min(far.values())
                self.model.add(self.makespan >= work + total(changes) + margin)

    def queue(self, values: Ints) -> list[int]:
        counted = [at for at, batches in self._campaigns(values) for _ in range(batches)]
        return [*self.lead.kinds(values), *counted, *self.trail.kinds(values)[::-1]]

    def _campaigns(self, values: Ints) -> list[tuple[int, int]]:
        left = {at: int(values[count.index]) for at, count in self.count.items() if values[count.index]}
        if not left:
            return []
        first = next(at for at in left if values[self.first[at].index])
        last = next(at for at in left if values[self.last[at].index])
        kinds = sorted(
            left, key=lambda at: (at != first, at == last, self.kinds[at].head - self.kinds[at].tail)
        )
        import networkx as nx  # here, since it takes long to load

        graph: nx.MultiDiGraph[int] = nx.MultiDiGraph(
            [pair for pair, n in self.changes.items() for _ in range(values[n.index])]
        )
        if not graph:
            return [(at, left[at]) for at in kinds]
        start = self.kinds[first].family
        walk = [start, *(family for _, family in nx.eulerian_path(graph, start))]
        campaigns = []
        for place, family in enumerate(walk):
            own = [at for at in kinds if self.kinds[at].family == family]
            wanted = -(-sum(left[at] for at in own) // walk[place:].count(family))
            for at in own:
                if taken := min(wanted, left[at]):
                    campaigns.append((at, taken))
                    wanted, left[at] = wanted - taken, left[at] - taken
        return campaigns
