"""A solution of a line in the form that its annealers start from, and the crossover of two."""

from typing import NamedTuple

import numpy as np

from metaheuristics.core.shop import Ints


class Lineup(NamedTuple):
    orders: Ints  # in turn
    slot: Ints  # by order, where a line has one stage; with several, the sequence decides that too

    def leaders(self) -> Ints:
        """By order: the one in front of it on its slot, or a negative number for the slot's start."""
        queues = self.orders[np.argsort(self.slot[self.orders], kind="stable")]
        slots, leaders = self.slot[queues], -1 - self.slot
        follows = np.flatnonzero(slots[1:] == slots[:-1])
        leaders[queues[follows + 1]] = queues[follows]
        return leaders


def crossed(one: Lineup, two: Lineup, rng: np.random.Generator) -> Lineup:
    """A stretch of the first stays where it is, and the other orders fill the rest as the second has them."""
    first, last = sorted(rng.integers(len(one.orders), size=2).tolist())
    stretch, stays = one.orders[first : last + 1], np.zeros(len(one.orders), bool)
    stays[stretch] = True
    rest = two.orders[~stays[two.orders]]
    return Lineup(np.concatenate([rest[:first], stretch, rest[first:]]), np.where(stays, one.slot, two.slot))
