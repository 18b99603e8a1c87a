"""The rows of a plant's tables, in the user's own names and time unit."""

import datetime as dt
from typing import Annotated, Final, Literal, Self, get_args

from pydantic import Field, model_validator

from cpfjsp.model.values import Amount, Count, Factor, Frozen, Name, Needs, SignedTime, Time, TimeUnit

ANY_PRODUCT: Final = "*"
FORBIDDEN: Final = "forbidden"

OffShift = Literal["pause", "run", "avoid"]
Weekday = Literal["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
Place = Annotated[int, Field(ge=1)]  # of a step in its recipe


class Machine(Frozen):
    """`initial_product` is what the machine last ran before time 0. `speed` divides the lengths of its steps.

    An `unlimited` machine runs any number of steps at once, without changeovers. Every changeover keeps
    `changeover_needs` while it lasts.
    """

    name: Name
    stage: Name | None = None
    initial_product: Name | None = None
    speed: Factor = 1
    unlimited: bool = False
    changeover_needs: Needs = ()


class Resource(Frozen):
    """A pool of people or tools. A shift may give it another capacity."""

    name: Name
    capacity: Count = 1


class Way(Frozen):
    """One way to run a step: on `machine`, or without one on any machine of the step's stage."""

    machine: Name | None = None
    duration: Time = 0
    per_unit: Time = 0
    setup: Time = 0
    needs: Needs = ()


class Step(Frozen):
    """One step of a recipe.

    Give `stage` with `duration`, `per_unit` or both for a step that any machine of the stage can run, or
    `durations` to list the eligible machines. Where the times per unit, set-ups or needs differ too, give
    `ways`. A length is (`duration` + the order's quantity x `per_unit`) / the machine's speed.

    `after` lists the places, from 1, of the steps that must come first; None means the previous one. The
    waits bound the time from this step's end to the start of each step that follows it directly. Those may
    start when the share `overlap` of its work is left. With `holds`, the batch stays in the machine until
    they have. `family` replaces the product as the key of changeovers and set-ups.
    """

    stage: Name | None = None
    duration: Time | None = None
    durations: dict[Name, Time] = Field(default_factory=dict)
    min_wait: Time = 0
    max_wait: Time | None = None
    family: Name | None = None
    name: Name | None = None
    per_unit: Time = 0
    setup: Time = 0
    needs: Needs = ()
    ways: tuple[Way, ...] = ()
    off_shift: OffShift = "pause"
    after: tuple[Place, ...] | None = None
    overlap: Time = 0
    holds: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.ways:
            self._check_ways()
        elif self.durations:
            if self.duration is not None:
                raise ValueError("give either `duration` with a `stage`, or `durations` by machine")
        elif self.duration is None and not self.per_unit:
            raise ValueError("give either `duration` with a `stage`, or `durations` by machine")
        elif self.stage is None:
            raise ValueError("a step with one `duration` needs a `stage`")
        if self.max_wait is not None and self.max_wait < self.min_wait:
            raise ValueError(f"max_wait {self.max_wait} is below min_wait {self.min_wait}")
        if self.overlap > 1:
            raise ValueError(f"overlap is a share from 0 to 1, not {self.overlap}")
        if self.overlap and (self.holds or self.max_wait is not None):
            raise ValueError("overlap does not combine with max_wait or holds")
        return self

    def _check_ways(self) -> None:
        if self.duration is not None or self.durations or self.per_unit or self.setup or self.needs:
            raise ValueError("a step with `ways` has its times, set-ups and needs in them")
        if self.stage is None and any(way.machine is None for way in self.ways):
            raise ValueError("a way without a `machine` needs a `stage` in its step")

    def all_ways(self) -> tuple[Way, ...]:
        """The ways to run the step, in whichever form they were given."""
        durations = self.durations.items() or [(None, self.duration or 0)]
        shared = {"per_unit": self.per_unit, "setup": self.setup, "needs": self.needs}
        return self.ways or tuple(Way(machine=m, duration=time, **shared) for m, time in durations)


class Product(Frozen):
    """A product and its recipe."""

    name: Name
    steps: tuple[Step, ...] = Field(min_length=1)

    def predecessors(self) -> list[tuple[int, ...]]:
        """For each step, the places of the steps that must come first."""
        return [
            ((before,) if before else ()) if step.after is None else tuple(dict.fromkeys(step.after))
            for before, step in enumerate(self.steps)
        ]


class Order(Frozen):
    """One batch. `due` is soft, and negative for an order that is overdue at 0; `deadline` is hard.

    The orders in `after` must have ended before any of its steps starts. The steps in front of the place
    `from_step` are done, and are not planned.
    """

    name: Name
    product: Name
    release: Time = 0
    due: SignedTime | None = None
    deadline: Time | None = None
    weight: Amount = 1
    quantity: Time = 1
    after: tuple[Name, ...] = ()
    from_step: Place = 1


class Pin(Frozen):
    """Fixes the machine of an order's step, its start, or both. `step` is a place in the recipe, from 1."""

    order: Name
    step: Place
    machine: Name | None = None
    start: Time | None = None

    @model_validator(mode="after")
    def _fixes_something(self) -> Self:
        if self.machine is None and self.start is None:
            raise ValueError("a pin needs a machine, a start or both")
        return self


class Changeover(Frozen):
    """Time between direct successors on `machine`: a machine, a stage, or None for all machines.

    `*` is any other product, so it never matches a product that follows itself. The narrowest scope
    with a matching row wins. Within a scope a named pair beats a row with one `*`, which beats
    `*` to `*`. Where `a` to `*` and `*` to `b` both match, the longer one holds.
    """

    machine: Name | None = None
    from_product: Name
    to_product: Name
    duration: Time | Literal["forbidden"]


class Downtime(Frozen):
    """The half-open period in which `machine` is down: a machine, stage, resource, or None for all."""

    machine: Name | None = None
    start: Time
    end: Time

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.end <= self.start:
            raise ValueError(f"downtime must end after it starts, but runs from {self.start} to {self.end}")
        return self


class Shift(Frozen):
    """When `machine` works: a machine, a stage, a resource, or None for all machines.

    Weekdays repeat without end, and the narrowest scope that has any wins. A date adds one shift: overtime.
    A shift whose `end` is not after its `start` ends on the next day. `capacity` is for a resource.
    """

    machine: Name | None = None
    days: tuple[Weekday | dt.date, ...] = Field(min_length=1)
    start: dt.time
    end: dt.time
    capacity: Count | None = None

    @model_validator(mode="after")
    def _on_the_local_clock(self) -> Self:
        if any(time.tzinfo or time.microsecond for time in (self.start, self.end)):
            raise ValueError("a shift starts and ends at a whole second, and has no time zone of its own")
        return self


class Holiday(Frozen):
    """Whole days off shift, `until` included, for a scope as in `Shift`. They beat overtime."""

    machine: Name | None = None
    date: dt.date
    until: dt.date | None = None

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.until is not None and self.until < self.date:
            raise ValueError(f"a holiday from {self.date} cannot end on {self.until}")
        return self


class Tables(Frozen):
    """The fields of an `Instance`, before the names in them are known to lead anywhere."""

    name: str = ""
    machines: tuple[Machine, ...] = Field(min_length=1)
    products: tuple[Product, ...] = Field(min_length=1)
    orders: tuple[Order, ...] = Field(min_length=1)
    changeovers: tuple[Changeover, ...] = ()
    downtime: tuple[Downtime, ...] = ()
    start: dt.datetime | None = None
    time_unit: TimeUnit | None = None
    shifts: tuple[Shift, ...] = ()
    holidays: tuple[Holiday, ...] = ()
    resources: tuple[Resource, ...] = ()
    pins: tuple[Pin, ...] = ()
    resolution: Factor | None = None
    timezone: Name | None = None
    due_time: dt.time | None = None
    notes: tuple[str, ...] = ()

    def recipes(self) -> dict[str, tuple[Step, ...]]:
        """The steps of each product."""
        return {product.name: product.steps for product in self.products}

    def machines_in(self, scope: str | None) -> list[str]:
        """The machines that a machine's name, a stage's name or None stands for."""
        return [m.name for m in self.machines if scope is None or scope in (m.name, m.stage)]
