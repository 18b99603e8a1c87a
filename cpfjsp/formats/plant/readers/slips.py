"""Warns of typing slips that leave a valid plant, but not the one that was meant."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Protocol

from cpfjsp.formats.problems import nearest, some, warn
from cpfjsp.formats.tables.table import Table

_MOST_WARNED = 20


class _Way(Protocol):
    @property
    def at(self) -> int: ...
    @property
    def name(self) -> str | None: ...
    @property
    def stage(self) -> str | None: ...


def warn_of_mixed_steps(table: Table, steps: Iterable[Sequence[_Way]], stages_too: bool) -> None:
    """Rows with one number that look like different work may all have to be done."""
    mixed = []
    for rows in steps:
        names = {row.name.casefold(): repr(row.name) for row in rows if row.name}
        stages = {row.stage: repr(row.stage) for row in rows if row.stage and stages_too}
        if len(names) > 1 or len(stages) > 1:
            mixed.append((rows[1].at, list((names if len(names) > 1 else stages).values())))
    if mixed:
        at, labels = mixed[0]
        more = f" (likewise in {len(mixed) - 1:,} more steps)" * (len(mixed) > 1)
        cause = f"{some(labels)} share this number and were read as alternatives, of which one is run{more}"
        remedy = "In settings, set `same_step` to parallel to run each name, or else to alternatives"
        warn(table.problem(at, "step", cause, remedy))


def warn_of_broken_recipes(table: Table, recipes: Mapping[str, Mapping[int, int]]) -> None:
    """`recipes` holds the first row of each step. A misspelt product takes a step out of its recipe."""
    first = min((number for steps in recipes.values() for number in steps), default=1)
    whole = {name: steps for name, steps in recipes.items() if first in steps}
    headless = [name for name, steps in recipes.items() if steps and name not in whole]
    for name in headless[:_MOST_WARNED]:
        steps = recipes[name]
        if near := _slip_for(name, [other for other in whole if not whole[other].keys() & steps.keys()]):
            cause = f"was read as a product of its own, which has no step {first}"
            warn(table.problem(steps[min(steps)], "product", cause, f"Did you mean {near!r}?"))
    for steps in whole.values():
        _warn_of_gap(table, steps)


def warn_of_unused_stages(machines: Table, first_rows: Mapping[str, int], used: Collection[str]) -> None:
    """A machine whose stage is misspelt would stand idle."""
    for stage in [stage for stage in first_rows if stage not in used][:_MOST_WARNED]:
        if near := _slip_for(stage, used):
            warn(
                machines.problem(
                    first_rows[stage], "stage", "no recipe uses this stage", f"Did you mean {near!r}?"
                )
            )


def warn_of_stray_machines(machines: Table, rows: list[int]) -> None:
    """An empty stage may have been meant as "the same as above"."""
    for at in rows[:_MOST_WARNED]:
        cause = "has no stage and is in no recipe, so it will not be used"
        warn(machines.problem(at, "machine", cause, "Fill in its stage"))


def _slip_for(name: str, others: Collection[str]) -> str | None:
    """Line 1 and Line 2 are much alike, but neither is a slip for the other."""
    digits = re.findall(r"\d+", name)
    return nearest(name, [other for other in others if re.findall(r"\d+", other) == digits], cutoff=0.8)


def _warn_of_gap(table: Table, steps: Mapping[int, int]) -> None:
    """10, 20, 40 is an ordinary numbering, but 1, 2, 4 may have lost a row."""
    numbers = sorted(steps)
    missing = next((n for n, number in enumerate(numbers, 1) if number != n), None)
    if numbers[0] == 1 and missing:
        cause = f"the product has no step {missing}, so schedules call this one step {missing}"
        warn(table.problem(steps[numbers[missing - 1]], "step", cause))
