"""What the studies return. All of it can be pickled, and dumped to JSON and read back."""

from typing import Literal

from cpfjsp.model import Conflict, Figures, Instance, Result, Schedule
from cpfjsp.model.result import Status
from cpfjsp.model.values import Frozen, Number

Verdict = Literal["better", "worse", "same", "unproved", "incomparable"]


class Outcome(Frozen):
    """A scenario beside the base. `instance` is the changed plant, for which `result` holds.

    `difference` is the scenario's objective minus the base's, as found; the difference between the two
    optima lies from `at_least` to `at_most`. The verdicts `better`, `worse` and `same` are proved.
    `unproved` means that the bounds leave room for the difference to be search noise, and
    `incomparable` that the objectives differ. `summary` says all this in words.
    """

    name: str
    instance: Instance
    result: Result
    verdict: Verdict
    summary: str
    difference: Number | None = None
    at_least: Number | None = None
    at_most: Number | None = None
    became_late: tuple[str, ...] = ()
    became_on_time: tuple[str, ...] = ()


class Comparison(Frozen):
    """The base, and the scenarios in the order in which they were given."""

    base: Result
    outcomes: tuple[Outcome, ...]
    seconds: float


class StageGain(Frozen):
    """What one more machine in `stage` saves, in the objective's unit and as a share of the base.

    With the `kind` resource, `stage` names a resource of which there is one more.
    """

    stage: str
    gain: Number | None
    share: float | None
    outcome: Outcome
    kind: Literal["stage", "resource"] = "stage"


class BottleneckStudy(Frozen):
    """`stages` has the stage or resource that gains most first. It is the `bottleneck` if that is proved."""

    base: Result
    stages: tuple[StageGain, ...]
    bottleneck: str | None
    summary: str
    seconds: float


class TradeoffPoint(Frozen):
    """A schedule that no other one found beats on both figures; `proved` if no schedule at all does."""

    first: Number
    second: Number
    proved: bool
    figures: Figures
    schedule: Schedule


class Tradeoff(Frozen):
    """`points` run from the best `first` figure to the best `second`.

    `status` is `optimal` if they are proved to be the whole curve, and `feasible` if there may be more
    or better ones. Without points it is `infeasible`, with a `conflict`, or `unknown`.
    """

    first: str
    second: str
    status: Status
    points: tuple[TradeoffPoint, ...]
    seconds: float
    conflict: Conflict | None = None
