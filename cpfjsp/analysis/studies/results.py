"""What the studies return. All of it can be pickled, and dumped to JSON and read back."""

from typing import Literal

from cpfjsp.analysis.replan.results import Leftover, Move
from cpfjsp.model import Conflict, Figures, Instance, Result, Schedule
from cpfjsp.model.result import Status
from cpfjsp.model.values import Frozen, Number

Verdict = Literal["better", "worse", "same", "unproved", "incomparable"]
OfferKind = Literal["harmless", "punctual", "balanced", "earliest"]

_CLEAR = 2  # times the spread of a few searches, which understates that of many
_OFFERS: dict[OfferKind, str] = {
    "harmless": "Making nothing later",
    "punctual": "Using only the others' spare time",
    "balanced": "Weighed against the others",
    "earliest": "At the earliest",
}
_PROVED = {"better": "Better, proved", "worse": "Worse, proved", "same": "The same, proved"}


def stands_out(difference: Number, spread: Number) -> bool:
    return abs(difference) > _CLEAR * spread


class Outcome(Frozen):
    """A scenario beside the base. `instance` is the changed plant, for which `result` holds.

    `difference` is the scenario's value minus the base's at the objective's first level, as found; the
    difference between the two optima lies from `at_least` to `at_most`. `judged` is the first level that
    differs, by `judged_difference`, and `spread` is how far apart repeated searches of one plant ended in it.
    The verdicts `better`, `worse` and `same` are proved. `unproved` means that the bounds leave room for
    the opposite, and `incomparable` that the objectives differ. `summary` says all this in words.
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
    judged: str | None = None
    judged_difference: Number | None = None
    spread: Number | None = None
    leftovers: tuple[Leftover, ...] = ()  # for a replan that goes on from this schedule

    @property
    def headline(self) -> str:
        """What was found, in a word or three."""
        if self.verdict != "unproved":
            return _PROVED.get(self.verdict, "Another objective")
        difference = self.difference if self.judged is None else self.judged_difference
        if difference is None:
            return "No schedule found" if self.result.schedule is None else "Gives a schedule"
        if not difference:
            return "No difference found"
        found = "Better" if difference < 0 else "Worse"
        is_clear = self.spread is not None and stands_out(difference, self.spread)
        return found if is_clear else f"{found}, may be chance"


class Comparison(Frozen):
    """The base, and the scenarios in the order in which they were given."""

    base: Result
    outcomes: tuple[Outcome, ...]
    seconds: float


class StageGain(Frozen):
    """What one more machine in `stage` saves at the study's `judged` level, also as a share of the base.

    With the `kind` resource, `stage` names a resource of which there is one more.
    """

    stage: str
    gain: Number | None
    share: float | None
    outcome: Outcome
    kind: Literal["stage", "resource"] = "stage"


class BottleneckStudy(Frozen):
    """`stages` has the stage or resource that gains most first. It is the `bottleneck` if that is proved.

    `judged` is the first level of the objective that any of them changes.
    """

    base: Result
    stages: tuple[StageGain, ...]
    bottleneck: str | None
    summary: str
    seconds: float
    judged: str | None = None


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


class Delay(Frozen):
    """An order that was to end at `was`, and ends later."""

    order: str
    was: Number
    end: Number
    due: Number | None


class Offer(Frozen):
    """A schedule in `result` in which the new order is done at `end`, with the longest of the `delays` first.

    `harmless` makes no order later, and `punctual` none later than its due time. `earliest` ends as soon as
    it can, and `balanced` weighs the order's due time and weight against the others, within its deadline.
    `proved` means that no schedule of that kind ends it sooner. In `instance` the order is due at `end`
    unless it had a due time, and has no deadline that it misses.
    """

    kind: OfferKind
    end: Number
    proved: bool
    meets_deadline: bool
    delays: tuple[Delay, ...]
    moved: tuple[Move, ...]
    summary: str
    instance: Instance
    result: Result

    @property
    def title(self) -> str:
        return _OFFERS[self.kind]


class Promise(Frozen):
    """`offers` run from the latest end to the earliest. One that adds nothing to the others is left out."""

    order: str
    now: Number
    offers: tuple[Offer, ...]
    summary: str
    seconds: float
    conflict: Conflict | None = None
    leftovers: tuple[Leftover, ...] = ()
