"""Random numbers for kernels. The state is explicit, since numba's own belongs to the thread."""

import numpy as np
from numpy.typing import NDArray

from metaheuristics.core.jit import inlined

Rng = NDArray[np.uint64]


def new_rng(source: np.random.Generator) -> Rng:
    return source.integers(1, 2**63, size=1, dtype=np.uint64)


@inlined
def uniform(rng: Rng) -> float:
    """A number in [0, 1), from the high bits of Knuth's 64-bit linear congruential generator."""
    rng[0] = rng[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(rng[0] >> np.uint64(11)) * 2.0**-53


@inlined
def below(rng: Rng, limit: int) -> int:
    """A whole number in [0, limit)."""
    return int(uniform(rng) * limit)
