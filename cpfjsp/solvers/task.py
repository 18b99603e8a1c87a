"""What a solve is asked to do, besides the instance and the objective."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Protocol

from cpfjsp.errors import InputError
from cpfjsp.model import Progress, Schedule, ScheduledStep
from cpfjsp.model.values import Number


class StopFlag(Protocol):
    """A `threading.Event`, a `multiprocessing.Event` or the like."""

    def is_set(self) -> bool: ...


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Options:
    """How to solve. Both callbacks run in the caller's thread."""

    method: str = "hybrid"
    time_limit: float | None = 10
    iterations: int | None = None
    workers: int | None = None
    seed: int = 1
    warm_start: Schedule | str | None = None  # a schedule, or the name of a method
    parameters: Mapping[str, object] = field(default_factory=dict)
    on_progress: Callable[[Progress], None] | None = None
    on_schedule: Callable[[Schedule], None] | None = None  # checked; the first at once, then one a second
    stop: StopFlag | None = None

    def __post_init__(self) -> None:
        limit = self.time_limit
        if limit is None and self.iterations is None:
            raise InputError("give a time limit or a number of iterations")
        if limit is not None and not (isinstance(limit, Real) and 0 <= limit < float("inf")):
            raise InputError(f"the time limit must be a number of seconds, 0 or more, not {limit!r}")
        for name, least in (("iterations", 1), ("workers", 1), ("seed", 0)):
            value = getattr(self, name)
            if (value is not None or name == "seed") and not (
                isinstance(value, Integral) and int(value) >= least
            ):
                raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")


@dataclass(frozen=True)
class Restrictions:
    """Demands of a study on top of the instance's rules. The bound and the status hold under them."""

    ceilings: Mapping[str, Number] = field(default_factory=dict)  # the most that each figure may be
    pinned: tuple[ScheduledStep, ...] = ()  # these keep their machine and start
    now: Number = 0  # nothing but pinned steps starts before this
    reference: Schedule | None = None  # among equally good schedules, differ from this in the fewest steps
    move_cost: Number = 0  # the time that each step which differs from `reference` must gain

    def times(self) -> list[Number]:
        """Those that the solver's grid must hold."""
        rows = (*self.pinned, *(self.reference.steps if self.reference else ()))
        return [self.now, *(row.start for row in rows), *(row.changeover_start or 0 for row in self.pinned)]
