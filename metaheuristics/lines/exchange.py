"""The one move in a list of orders, and a sieve that drops most hopeless moves before they are timed.

Two blocks trade places. If they are neighbours, that moves either of them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metaheuristics.core.jit import at, inlined
from metaheuristics.core.rng import Rng, uniform
from metaheuristics.core.shop import Floats, Ints

Matrix = NDArray[np.int32]

_LONGEST_BLOCK = 14
_UNSIFTED = 1 / 128  # the share of moves that pass whatever they add
_LOST = 0.02  # the share of good moves that the sieve may drop
_FIRST_MESH = 0.4  # of a typical step
_SIEVE_PACE = 0.001  # of a typical step; higher follows the search faster and less steadily


class Blocks(NamedTuple):
    single: float  # the share of blocks that are one order
    apart: float  # the share of exchanges whose blocks are not neighbours


IN_CAMPAIGNS = Blocks(single=0.4, apart=0.25)


class Cuts(NamedTuple):
    """The blocks are first:middle and other:stop."""

    first: int
    middle: int
    other: int
    stop: int


@inlined
def block_length(most: int, blocks: Blocks, rng: Rng) -> int:
    draw = max(0.0, uniform(rng) - blocks.single) / (1 - blocks.single)
    return min(most, 1 + int(draw > 0) + int(draw * draw * (_LONGEST_BLOCK - 1)))


@inlined
def draw_cuts(first: int, size: int, blocks: Blocks, rng: Rng) -> Cuts:
    """An exchange from `first` on, in a list that ends before `size` and has two more orders at least."""
    reach, kind = uniform(rng), uniform(rng)
    stop = first + 2 + int(reach * (reach if uniform(rng) < 0.5 else 1.0) * (size - first - 1))
    length = block_length(stop - first - 1, blocks, rng)
    if kind < blocks.apart:
        return Cuts(first, first + length, stop - block_length(stop - first - length, blocks, rng), stop)
    middle = first + length if kind < (1 + blocks.apart) / 2 else stop - length
    return Cuts(first, middle, middle, stop)


@inlined
def added_by(cleaning: Matrix, row: Ints, cuts: Cuts) -> int:
    """The changeovers that an exchange adds. The row has "no order" at both ends."""
    left, right = at(row[at(cuts.first - 1)]), at(row[at(cuts.stop)])
    head, tail = at(row[at(cuts.first)]), at(row[at(cuts.middle - 1)])
    other_head, other_tail = at(row[at(cuts.other)]), at(row[at(cuts.stop - 1)])
    added = cleaning[left, other_head] + cleaning[tail, right]
    added -= cleaning[left, head] + cleaning[other_tail, right]
    if cuts.middle == cuts.other:
        return int(added + cleaning[other_tail, head] - cleaning[tail, other_head])
    inner_head, inner_tail = at(row[at(cuts.middle)]), at(row[at(cuts.other - 1)])
    added += cleaning[other_tail, inner_head] + cleaning[inner_tail, head]
    return int(added - cleaning[tail, inner_head] - cleaning[inner_tail, other_head])


@inlined
def copy_to(target: Ints, place: int, source: Ints, first: int, stop: int) -> int:
    """Write source[first:stop] from `place` on, and return the place behind it."""
    for index in range(stop - first):
        target[at(place + index)] = source[at(first + index)]
    return place + stop - first


@inlined
def write_exchanged(target: Ints, row: Ints, cuts: Cuts) -> None:
    """Fill target[first:stop]."""
    place = copy_to(target, cuts.first, row, cuts.other, cuts.stop)
    place = copy_to(target, place, row, cuts.middle, cuts.other)
    copy_to(target, place, row, cuts.first, cuts.middle)


class Sieve(NamedTuple):
    """`mesh[0]` is the most machine time that a move may add. It follows what accepted moves have added."""

    mesh: Floats
    pace: float


def new_sieve(typical_step: float) -> Sieve:
    return Sieve(np.array([_FIRST_MESH * typical_step]), _SIEVE_PACE * typical_step)


def open_up(sieve: Sieve) -> None:
    """For a new run, whose moves may differ from the last one's."""
    sieve.mesh[0] = _FIRST_MESH * sieve.pace / _SIEVE_PACE


@inlined
def passes(sieve: Sieve, added: int, rng: Rng) -> bool:
    return added <= sieve.mesh[0] or uniform(rng) < _UNSIFTED


@inlined
def note_accepted(sieve: Sieve, added: int) -> None:
    """A move that passed by luck stands for all that were dropped."""
    share = (1 - _LOST) / _UNSIFTED if added > sieve.mesh[0] else -_LOST
    sieve.mesh[0] = max(0.0, sieve.mesh[0] + sieve.pace * share)
