"""Why a schedule is as long and as late as it is."""

from typing import Literal

from pydantic import Field

from cpfjsp.errors import InputError
from cpfjsp.model.values import Frozen, Number

Cause = Literal[
    "start",
    "release",
    "recipe",
    "overlap",
    "part",
    "machine",
    "changeover",
    "setup",
    "holds",
    "resource",
    "crew",
    "shift",
    "downtime",
    "max_wait",
    "pin",
    "now",
    "lock",
    "unforced",
]

_REASONS: dict[Cause, str] = {
    "start": "starts at once",
    "release": "waits for its release",
    "recipe": "follows {after}",
    "overlap": "follows {after} as closely as their overlap allows",
    "part": "waits for part {order}",
    "machine": "waits for {after} to leave the machine",
    "changeover": "waits for the changeover after {after}",
    "setup": "waits for its set-up after {after}",
    "holds": "waits because {order} cannot leave {machine} until {after} starts",
    "resource": "waits for {resource} to come free after {after}",
    "crew": "waits for {resource} to come free after {after}, and then for its changeover",
    "shift": "waits for {after}, and then for the next shift",
    "downtime": "waits for {after}, and then for the end of downtime",
    "max_wait": "is held back so that the batch does not wait too long for {after}",
    "pin": "is pinned to its start",
    "now": "cannot start before the time of replanning",
    "lock": "is kept where it was",
    "unforced": "starts later than the rules demand",
}
_REASONS_ALONE: dict[Cause, str] = {
    "changeover": "waits for the machine's first changeover",
    "setup": "waits for the machine's first set-up",
    "resource": "waits for {resource}",
    "crew": "waits for {resource}, and then for its changeover",
    "shift": "waits for the next shift",
    "downtime": "waits for the end of downtime",
}


class ExplainedStep(Frozen):
    """Why a step starts when it does, and how much later it could.

    `after` is the order and step that hold it up, or None where no other step does. `slack` is the
    longest delay that the other steps can absorb, in the same sequence on every machine, without a
    longer makespan or a broken rule. With resources or holds, a longer one may be possible.

    `name` and `after_name` are the recipes' names for the two steps. `waits_for` is the resource that it
    lacked, or the machine that another batch could not leave.
    """

    order: str
    step: int
    slack: Number
    cause: Cause
    after: tuple[str, int] | None = None
    name: str | None = None
    after_name: str | None = None
    waits_for: str | None = None

    @property
    def reason(self) -> str:
        """The cause in words, to follow the step's name."""
        words = _REASONS[self.cause] if self.after else _REASONS_ALONE.get(self.cause, _REASONS[self.cause])
        order, step = self.after or ("", 0)
        return words.format(
            after=step_label(order, step, self.after_name),
            order=order,
            machine=self.waits_for,
            resource=_with_article(self.waits_for or "resource"),
        )

    def __str__(self) -> str:
        return f"{step_label(self.order, self.step, self.name)} {self.reason}"


def step_label(order: str, step: int, name: str | None) -> str:
    """`WO-7 step 2`, or `WO-7 (Weld frame)` where the step has a name."""
    return f"{order} ({name})" if name else f"{order} step {step}"


def _with_article(name: str) -> str:
    """`an Operator`, but `Mould 7`."""
    if any(letter.isdigit() for letter in name):
        return name
    return f"{'an' if name[0].lower() in 'aeiou' else 'a'} {name}"


class MachineShare(Frozen):
    """How a machine spends its time on shift from 0 to the makespan. The first four shares add up to 1.

    `holding` is the part of `waiting` in which a finished batch stays in the machine. `off_shift` is the
    share of the whole time that the others leave out. An unlimited machine works while any step is in it.
    """

    machine: str
    work: float
    cleaning: float
    downtime: float
    waiting: float
    holding: float = 0.0
    off_shift: float = 0.0


class LateOrder(Frozen):
    """An order that ends `delay` after its due time. `Explanation.chain` says why."""

    order: str
    due: Number
    end: Number
    delay: Number


class Explanation(Frozen):
    """What the disjunctive graph of a schedule shows.

    `critical_path` is the chain of the order that ends last, as (order, step) from first to last.
    `steps` holds each order's planned steps in recipe order. `late_orders` has the longest delay first.
    `last_steps` names the step that ends an order, where that is not the last in its recipe.
    """

    critical_path: tuple[tuple[str, int], ...]
    steps: dict[str, tuple[ExplainedStep, ...]]
    machines: tuple[MachineShare, ...]
    late_orders: tuple[LateOrder, ...]
    last_steps: dict[str, int] = Field(default_factory=dict)

    def step(self, order: str, step: int) -> ExplainedStep:
        """A step by its place in the recipe, which is not its place in `steps` once some are done."""
        own = self.steps.get(order, ())
        if not own or not 0 <= step - own[0].step < len(own):
            raise InputError(f"the schedule has no step {step} of order {order!r}")
        return own[step - own[0].step]

    def chain(self, order: str) -> tuple[ExplainedStep, ...]:
        """The steps that decide when `order` ends: each holds up the next, down to the order's last step."""
        if order not in self.steps:
            raise InputError(f"the schedule has no order {order!r}")
        links = [self.step(order, self.last_steps.get(order, self.steps[order][-1].step))]
        while (after := links[-1].after) is not None:
            links.append(self.step(*after))
        return tuple(reversed(links))
