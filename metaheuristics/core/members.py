"""The members of a population: good solutions that keep their distance from one another."""

from typing import Generic, TypeVar

import numpy as np

from metaheuristics.core.shop import Ints

Member = TypeVar("Member")


class Members(Generic[Member]):
    """Two are as far apart as the entries in which their traits differ."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._entries: list[tuple[tuple[float, ...], Ints, Member]] = []

    @property
    def best_first(self) -> list[Member]:
        return [member for _, _, member in self._entries]

    def admit(self, member: Member, rank: tuple[float, ...], traits: Ints, apart: float) -> None:
        """Beyond `size`, the worst one goes that is within `apart` of a better one, or else the worst."""
        self._entries = sorted([(rank, traits, member), *self._entries], key=lambda entry: entry[0])
        if len(self._entries) > self.size:
            traits = np.array([own for _, own, _ in self._entries])
            is_near = np.count_nonzero(traits[:, None] != traits, axis=2) <= apart
            crowded = np.flatnonzero(is_near.argmax(axis=1) < np.arange(len(traits)))
            del self._entries[crowded[-1] if len(crowded) else -1]

    def two(self, rng: np.random.Generator) -> tuple[Member, Member]:
        """Distinct members at random."""
        one, two = rng.permutation(len(self._entries))[:2]
        return self._entries[one][2], self._entries[two][2]
