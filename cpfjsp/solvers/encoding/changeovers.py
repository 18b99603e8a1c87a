"""Resolves changeover rows to arrays by machine, independently of the checker's lookup.

Families that no row tells apart share a class, and machines with equal changeovers a table. So the arrays
grow with the rows, and not with the square of the products.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cpfjsp.errors import UnsupportedError
from cpfjsp.model.parts import ANY_PRODUCT
from cpfjsp.model.ticks import Plant
from metaheuristics.core.shop import CLASS_BITS, CLEAN, FORBIDDEN, NEVER, Ints

MOST_CHANGEOVER_CELLS = 100_000_000
_UNLISTED = -2
_ANY, _ITSELF = 0, -1  # in place of a family's number, which counts from 1


class ChangeoverArrays(NamedTuple):
    family: dict[str, int]  # empty if nothing depends on it
    table: Ints  # by machine
    changeover: Ints


def changeover_arrays(
    plant: Plant, families: Sequence[str], with_setups: Collection[int]
) -> ChangeoverArrays:
    """`families` are those of the steps, and `with_setups` the machines that have any."""
    machines = plant.instance.machines
    names = [*families, *(machine.initial_product for machine in machines if machine.initial_product)]
    number = (
        {name: at for at, name in enumerate(dict.fromkeys(names), 1)}
        if plant.instance.changeovers or with_setups
        else {}
    )
    rows = _rows_by_scope(plant, number)
    scopes = [
        () if m.unlimited else tuple(own for own in dict.fromkeys((None, m.stage, m.name)) if own in rows)
        for m in machines
    ]
    class_of = _classes(list(rows.values()), len(number))
    size = int(class_of.max()) + 1
    # Stages often repeat the same rows.
    contents = {own: tuple(rows[scope].tobytes() for scope in own) for own in scopes}
    if len(set(contents.values())) * size**2 > MOST_CHANGEOVER_CELLS:
        raise UnsupportedError(
            f"the changeovers tell {size - 1:,} products apart in {len(set(contents.values()))} different "
            f"tables, which makes more than {MOST_CHANGEOVER_CELLS:,} changeovers. Give similar products one "
            "`family`, or plan fewer products at once"
        )

    tables, known, table_of = [np.zeros((size, size), np.int64)], dict[bytes, int](), {}
    for own, content in contents.items():
        if content not in table_of:
            table = _table([rows[scope] for scope in own], class_of, size)
            table_of[content] = known.setdefault(table.tobytes(), len(tables)) if table.any() else 0
            tables += [table] * (table_of[content] == len(tables))
    by_machine = np.array([table_of[contents[own]] for own in scopes], np.int64)
    if bare := [machine for machine in with_setups if not by_machine[machine]]:
        by_machine[bare] = len(tables)
        tables.append(tables[0])
    family = {
        name: at << CLASS_BITS | own
        for (name, at), own in zip(number.items(), class_of[1:].tolist(), strict=True)
    }
    return ChangeoverArrays(family, by_machine, np.stack(tables))


def _rows_by_scope(plant: Plant, number: dict[str, int]) -> dict[str | None, Ints]:
    """Sorted rows of from, to and ticks. Forbidden is NEVER here, so that it wins as the longer of two."""
    known, rows, up = {**number, ANY_PRODUCT: _ANY}, defaultdict(list), plant.grid.up
    for row in plant.instance.changeovers:
        old, new, time = known.get(row.from_product), known.get(row.to_product), row.duration
        if old is not None and new is not None:
            ticks = NEVER if isinstance(time, str) else min(NEVER - 1, up(time))
            rows[row.machine].append((old, _ITSELF if old == new != _ANY else new, ticks))
    arrays = {scope: np.array(own, np.int64) for scope, own in rows.items()}
    return {scope: own[np.lexsort((own[:, 1], own[:, 0]))] for scope, own in arrays.items()}


def _classes(scopes: list[Ints], families: int) -> Ints:
    """By a family's number. Two share a class if the rows that name them say the same."""
    mentions = [np.zeros((0, 4), np.int64)]
    for at, rows in enumerate(scopes):
        for side in (0, 1):
            own = rows[rows[:, side] > _ANY]
            mentions.append(
                np.stack([own[:, side], np.full(len(own), 2 * at + side), own[:, 1 - side], own[:, 2]], 1)
            )
    said = np.concatenate(mentions)
    said = said[np.argsort(said[:, 0], kind="stable")]
    borders, known = np.searchsorted(said[:, 0], np.arange(1, families + 2)).tolist(), dict[bytes, int]()
    stories = (said[first:stop, 1:].tobytes() if first < stop else b"" for first, stop in pairwise(borders))
    return np.array([CLEAN, *(known.setdefault(story, len(known) + 1) for story in stories)], np.int64)


def _table(widest_first: list[Ints], class_of: Ints, size: int) -> Ints:
    table = np.zeros((size, size), np.int64)
    for rows in widest_first:
        # Row and column 0 hold the rows with a `*` at first.
        listed, itself = np.full((size, size), _UNLISTED), np.full(size, _UNLISTED)
        repeats, changes = rows[rows[:, 1] == _ITSELF], rows[rows[:, 1] != _ITSELF]
        listed[class_of[changes[:, 0]], class_of[changes[:, 1]]] = changes[:, 2]
        itself[class_of[repeats[:, 0]]] = repeats[:, 2]
        cells = np.maximum(listed[:, :1], listed[:1, :])
        cells[cells == _UNLISTED] = listed[0, 0]
        np.copyto(cells, listed, where=listed != _UNLISTED)
        cells[:, 0], cells[CLEAN] = itself, _UNLISTED
        np.copyto(table, cells, where=cells != _UNLISTED)
    table[table == NEVER] = FORBIDDEN
    return table
