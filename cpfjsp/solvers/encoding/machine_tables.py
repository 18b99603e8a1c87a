"""Resolves changeover and downtime rows to arrays by machine, independently of the checker's lookup."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from cpfjsp.errors import UnsupportedError
from cpfjsp.model import Changeover, Instance
from cpfjsp.model.parts import ANY_PRODUCT
from cpfjsp.model.values import Number
from metaheuristics.core.shop import FORBIDDEN, NEVER, Ints

Ticks = Callable[[Number], int]

MOST_CHANGEOVER_CELLS = 100_000_000
_UNLISTED = -2


def changeover_tables(instance: Instance, families: list[str], ticks: Ticks) -> tuple[Ints, Ints, Ints, Ints]:
    """The index of each of `families` and of each machine's first, each machine's table, and the tables."""
    leftovers = [machine.initial_product for machine in instance.machines]
    names = dict.fromkeys(filter(None, families + leftovers)) if instance.changeovers else {}
    index = {name: at for at, name in enumerate(names)}
    clean = len(index)

    rows: dict[str | None, list[Changeover]] = defaultdict(list)
    for row in instance.changeovers:
        rows[row.machine].append(row)
    scopes = [
        tuple(s for s in dict.fromkeys((None, m.stage, m.name)) if s in rows) for m in instance.machines
    ]
    if (len(set(scopes)) + 1) * clean**2 > MOST_CHANGEOVER_CELLS:
        raise UnsupportedError(
            f"{clean:,} products with {len(set(scopes))} different changeover tables make more than "
            f"{MOST_CHANGEOVER_CELLS:,} changeovers. Give them by stage, or plan fewer products at once"
        )

    tables = [np.zeros((clean + 1, clean + 1), np.int64)]
    numbers, number_of_scopes = {tables[0].tobytes(): 0}, {}
    for widest_first in dict.fromkeys(scopes):
        table = np.zeros_like(tables[0])
        for scope in widest_first:
            cells = _scope_matrix(rows[scope], index, ticks)
            np.copyto(table[:clean, :clean], cells, where=cells != _UNLISTED)
        table[table == NEVER] = FORBIDDEN
        number_of_scopes[widest_first] = numbers.setdefault(table.tobytes(), len(tables))
        if len(numbers) > len(tables):
            tables.append(table)
    return (
        np.array([index.get(name, clean) for name in families], np.int64),
        np.array([index.get(name or "", clean) for name in leftovers], np.int64),
        np.array([number_of_scopes[own] for own in scopes], np.int64),
        np.stack(tables),
    )


def _scope_matrix(rows: list[Changeover], index: dict[str, int], ticks: Ticks) -> Ints:
    """One scope's rows; forbidden is NEVER here, so that it wins as the longer of two."""
    size = len(index)
    slots = {**index, ANY_PRODUCT: size}
    listed = np.full((size + 1, size + 1), _UNLISTED, np.int64)
    for row in rows:
        if row.from_product in slots and row.to_product in slots:
            time = NEVER if isinstance(row.duration, str) else ticks(row.duration)
            listed[slots[row.from_product], slots[row.to_product]] = time
    cells = np.maximum(listed[:size, size:], listed[size:, :size])
    cells[cells == _UNLISTED] = listed[size, size]
    np.fill_diagonal(cells, _UNLISTED)
    return np.where(listed[:size, :size] == _UNLISTED, cells, listed[:size, :size])


def downtime_periods(instance: Instance, ticks: Ticks) -> list[list[list[int]]]:
    """Each machine's periods, sorted and disjoint."""
    by_scope = defaultdict(list)
    for row in instance.downtime:
        by_scope[row.machine].append((ticks(row.start), ticks(row.end)))
    machines = []
    for machine in instance.machines:
        joined: list[list[int]] = []
        for start, end in sorted(p for scope in {None, machine.stage, machine.name} for p in by_scope[scope]):
            if joined and start < joined[-1][1]:
                joined[-1][1] = max(joined[-1][1], end)
            else:
                joined.append([start, end])
        machines.append(joined)
    return machines
