"""Everything that a planner has made in a tab, and the one file in which it is saved."""

from collections.abc import Iterator
from typing import Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field, field_validator

from cpfjsp.analysis.replan.results import Leftover, Move, Present, Replan, Rerun
from cpfjsp.analysis.scenarios.scenario import Scenario
from cpfjsp.analysis.studies.results import BottleneckStudy, Comparison, Outcome, Promise, Tradeoff
from cpfjsp.charts.words import known_figures
from cpfjsp.errors import InputError, Problem
from cpfjsp.formats import stored
from cpfjsp.model import Figures, Instance, Objective, Result, Schedule, check
from cpfjsp.model.schedule import Actual
from cpfjsp.model.values import Frozen, Number

_KIND = "workspace"

Findings = TypeVar("Findings")


class Replanning(Frozen):
    """The present of a schedule, and how the schedule differs from the one before it."""

    now: Number
    kept: int
    moved: tuple[Move, ...]
    rerun: tuple[Rerun, ...]
    leftovers: tuple[Leftover, ...] = ()

    @classmethod
    def of(cls, found: Replan) -> "Replanning":
        return cls(**{name: getattr(found, name) for name in cls.model_fields})

    def carried_on(self) -> "Replanning":
        """The same present, for a schedule that came about in another way."""
        return self.model_copy(update={"moved": (), "rerun": ()})


class Plan(Frozen):
    """A result with the plant that it is for, which may have been edited since."""

    name: str
    plant: Instance
    result: Result
    replanning: Replanning | None = None
    by_hand: tuple[tuple[str, int], ...] = ()  # the steps that the planner has moved

    @property
    def now(self) -> Number | None:
        """Steps that start before this have happened. None until the schedule is replanned."""
        return self.replanning.now if self.replanning else None


class Entrant(Frozen):
    """A method in a race, with its result or the reason why it has none."""

    label: str
    result: Result | None = None
    refusal: str | None = None


class Study(Frozen, Generic[Findings]):
    """What a study found, and what it was asked. It started from `plan`, with the past of `replanning`."""

    plant: Instance
    objective: str
    scenarios: tuple[Scenario, ...] = ()
    findings: Findings
    plan: str | None = None
    replanning: Replanning | None = None


class Reported(Frozen):
    """Actuals that wait for the next replan. If they are complete, the other steps have not started."""

    rows: tuple[Actual, ...] = ()
    is_complete: bool = False
    is_used: bool = True


def starting_objective(plant: Instance) -> str:
    return "tardiness,makespan" if any(order.due is not None for order in plant.orders) else "makespan"


class Workspace(BaseModel):
    """`plant` is the last valid one. `plans` has the newest last, and `shown` is the one on screen."""

    model_config = ConfigDict(extra="forbid")

    plant: Instance
    objective: str = "makespan"
    scenarios: list[Scenario] = Field(default_factory=list)
    plans: list[Plan] = Field(default_factory=list)
    shown: str | None = None
    comparison: Study[Comparison] | None = None
    bottleneck: Study[BottleneckStudy] | None = None
    tradeoff: Study[Tradeoff] | None = None
    race: Study[list[Entrant]] | None = None
    promise: Study[Promise] | None = None
    actuals: Reported | None = None

    @field_validator("objective")
    @classmethod
    def _is_an_objective(cls, text: str) -> str:
        return str(Objective.parse(text))

    @property
    def plan(self) -> Plan | None:
        return next((plan for plan in self.plans if plan.name == self.shown), None)

    @property
    def present(self) -> Present | None:
        """The past of the schedule on screen, which every solve and study keeps."""
        plan = self.plan
        if plan is None or plan.replanning is None or plan.result.schedule is None:
            return None
        return Present(
            schedule=plan.result.schedule,
            now=plan.replanning.now,
            leftovers=plan.replanning.leftovers,
            previous=None if plan.plant == self.plant else plan.plant,
        )

    @property
    def base_schedule(self) -> Schedule | None:
        """The schedule that studies start from: the one on screen, or else the newest for this plant."""
        plans = [plan for plan in (self.plan, *reversed(self.plans)) if plan and plan.result.schedule]
        return next((plan.result.schedule for plan in plans if plan.plant == self.plant), None)

    def keep(self, label: str, plant: Instance, result: Result, replanning: Replanning | None = None) -> None:
        """Add a plan under a numbered name, and put it on screen."""
        numbers = [plan.name.partition(".")[0] for plan in self.plans]
        self.shown = f"{1 + max((int(n) for n in numbers if n.isdecimal()), default=0)}. {label}"
        self.plans.append(Plan(name=self.shown, plant=plant, result=result, replanning=replanning))

    def keep_outcome(
        self, label: str, plant: Instance, outcome: Result | Replan, present: Present | None = None
    ) -> None:
        """As `keep`, for what a task returned, or for its last preview, when it was given `present`."""
        if isinstance(outcome, Replan):
            self.keep(label, outcome.instance, outcome.result, Replanning.of(outcome))
        elif present is None:
            self.keep(label, plant, outcome)
        else:
            kept = sum(row.start < present.now for row in present.schedule.steps)
            same = Replanning(now=present.now, kept=kept, moved=(), rerun=(), leftovers=present.leftovers)
            self.keep(label, plant, outcome, same)

    def drop_shown(self) -> None:
        """Delete the plan on screen, and show the newest of the others."""
        self.plans = [plan for plan in self.plans if plan.name != self.shown]
        self.shown = self.plans[-1].name if self.plans else None

    def to_bytes(self) -> bytes:
        """Always in the newest version: whatever the plant, version 1 has no place for nine figures."""
        return stored.dump(_KIND, self, stored.NEWEST_VERSION)

    @classmethod
    def from_bytes(cls, name: str, data: bytes) -> "Workspace":
        """A file can have been changed by anyone, so each of its schedules is checked again."""
        workspace = stored.load(_KIND, cls, data, name)
        for label, plant, schedule, figures in workspace._schedules():
            report = None if schedule is None else check(plant, schedule)
            if report is not None and (report.faults or not _agree(figures, report.figures)):
                fault = report.faults[0] if report.faults else "its figures are not the ones saved"
                raise InputError(Problem(f"the schedule {label!r} is damaged: {fault}", source=name))
        for plan in workspace.plans:
            if not _explains_its_schedule(plan.result):
                raise InputError(Problem(f"the explanation of {plan.name!r} is damaged", source=name))
        return workspace

    def _schedules(self) -> Iterator[tuple[str, Instance, Schedule | None, Figures | None]]:
        results = [(plan.name, plan.plant, plan.result) for plan in self.plans]
        outcomes: list[Outcome] = []
        if self.comparison:
            results.append(("base", self.comparison.plant, self.comparison.findings.base))
            outcomes += self.comparison.findings.outcomes
        if self.bottleneck:
            results.append(("base", self.bottleneck.plant, self.bottleneck.findings.base))
            outcomes += [stage.outcome for stage in self.bottleneck.findings.stages]
        if self.race:
            results += [(e.label, self.race.plant, e.result) for e in self.race.findings if e.result]
        if self.promise:
            results += [(offer.title, offer.instance, offer.result) for offer in self.promise.findings.offers]
        results += [(outcome.name, outcome.instance, outcome.result) for outcome in outcomes]
        yield from ((label, plant, result.schedule, result.figures) for label, plant, result in results)
        if self.tradeoff:
            for point in self.tradeoff.findings.points:
                yield "trade-off", self.tradeoff.plant, point.schedule, point.figures


def _agree(saved: Figures | None, measured: Figures | None) -> bool:
    if saved is None or measured is None:
        return False
    return known_figures(saved).items() <= known_figures(measured).items()


def _explains_its_schedule(result: Result) -> bool:
    if result.explanation is None or result.schedule is None:
        return True
    explanation, scheduled = result.explanation, {(row.order, row.step) for row in result.schedule.steps}
    causes = {
        (order, at): step.after
        for order, own in explanation.steps.items()
        for at, step in enumerate(own, own[0].step if own else 1)
    }
    if not {late.order for late in explanation.late_orders} <= {order for order, _ in scheduled}:
        return False
    named = {*explanation.critical_path, *explanation.last_steps.items()}
    named |= set(filter(None, causes.values()))
    return causes.keys() == scheduled and bool(explanation.critical_path) and named <= scheduled
