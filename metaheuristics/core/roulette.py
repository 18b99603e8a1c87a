"""Shares effort among options by what each has lately paid."""

from collections.abc import Mapping

import numpy as np

_LATENESS = 2  # higher counts late gains more, since anything can improve a first plan
_EXPLORATION = 0.3


class Roulette:
    """An option's share comes partly from its prior and mostly from its gain for its effort.

    Each use makes it wait for its effort divided by its share, so a slow option is simply used less often.
    All records age alike. While nothing gains, the shares therefore stay as they are.
    """

    def __init__(self, priors: Mapping[str, float]) -> None:
        self.names, self.spent = list(priors), 0.0
        self.prior = np.array(list(priors.values()), float)
        self.gain, self.effort, self.turn = (np.zeros(len(priors)) for _ in range(3))

    def spin(self) -> str:
        return self.names[int(np.argmin(self.turn))]

    def reward(self, name: str, gain: float, effort: float) -> None:
        at, effort = self.names.index(name), max(effort, 1e-4)
        self.spent += effort
        self.gain[at] += gain * self.spent**_LATENESS
        self.effort[at] += effort
        share = self.prior / self.prior.sum()
        if (rate := self.gain / np.maximum(self.effort, 1e-4) * self.prior).any():
            share = _EXPLORATION * share + (1 - _EXPLORATION) * rate / rate.sum()
        self.turn[at] += effort / share[at]

    def delay(self, name: str, effort: float) -> None:
        """Make an option wait as if it had spent `effort` for nothing. Infinite effort retires it."""
        if name in self.names:
            at = self.names.index(name)
            self.turn[at] += effort * self.prior.sum() / self.prior[at]
