"""Many binary heaps in one array, for kernels, which cannot allocate. Each operation is logarithmic."""

from typing import NamedTuple

import numpy as np

from metaheuristics.core.jit import at, inner
from metaheuristics.core.shop import Floats, Ints, offsets


class Heaps(NamedTuple):
    first: Ints  # by heap, as is the next
    size: Ints
    key: Floats
    item: Ints


def new_heaps(capacities: Ints) -> Heaps:
    room = int(capacities.sum())
    return Heaps(
        offsets(capacities), np.zeros(len(capacities), np.int64), np.zeros(room), np.zeros(room, np.int64)
    )


@inner
def push(heaps: Heaps, heap: int, key: float, item: int) -> None:
    first, place = heaps.first[at(heap)], heaps.size[at(heap)]
    heaps.size[at(heap)] += 1
    while place > 0:
        parent = at(first + ((place - 1) >> 1))
        if heaps.key[parent] <= key:
            break
        heaps.key[at(first + place)], heaps.item[at(first + place)] = heaps.key[parent], heaps.item[parent]
        place = (place - 1) >> 1
    heaps.key[at(first + place)], heaps.item[at(first + place)] = key, item


@inner
def pop(heaps: Heaps, heap: int) -> tuple[float, int]:
    """The least key and its item. The heap must not be empty."""
    first, size, place = heaps.first[at(heap)], heaps.size[at(heap)] - 1, 0
    heaps.size[at(heap)] = size
    least = heaps.key[at(first)], heaps.item[at(first)]
    key, item = heaps.key[at(first + size)], heaps.item[at(first + size)]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and heaps.key[at(first + child + 1)] < heaps.key[at(first + child)]
        if heaps.key[at(first + child)] >= key:
            break
        heaps.key[at(first + place)] = heaps.key[at(first + child)]
        heaps.item[at(first + place)], place = heaps.item[at(first + child)], child
    heaps.key[at(first + place)], heaps.item[at(first + place)] = key, item
    return least
