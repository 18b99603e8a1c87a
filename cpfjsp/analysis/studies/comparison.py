"""Solves a base plant and its scenarios side by side, and lets good schedules pass between them."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

from cpfjsp.analysis.arguments import ScheduleSource, as_list, as_objective, as_warm_start, require_instance
from cpfjsp.analysis.budget import explaining_seconds, own_notes
from cpfjsp.analysis.replan.results import Present
from cpfjsp.analysis.replan.situation import Situation
from cpfjsp.analysis.scenarios.scenario import Scenario
from cpfjsp.analysis.studies.results import Comparison
from cpfjsp.analysis.studies.study import OnProgress, Study
from cpfjsp.analysis.studies.verdicts import Direction, Repeats, direction_of, judge
from cpfjsp.errors import InputError
from cpfjsp.model import Figures, Instance, Objective, Result, Schedule, check
from cpfjsp.model.values import Number, plain
from cpfjsp.model.words import moment
from cpfjsp.solvers.encoding.encoder import Encoding
from cpfjsp.solvers.reporter import checked_schedule
from cpfjsp.solvers.task import Options, StopFlag
from cpfjsp.solvers.warm_start import warm_plans
from metaheuristics.core.goal import MAKESPAN, single_goal
from metaheuristics.core.plan import Plan

_SECOND_ROUND = 0.7  # a plant's time in the second round, where the first counts 1
_REPEATS = 2  # searches from scratch, which show how much is chance
_CLOSING_EXPLANATIONS = 12  # passing schedules on and explaining take about this many explanations a plant


def what_if(
    instance: Instance,
    scenarios: Scenario | Iterable[Scenario],
    objective: str | Objective = "makespan",
    *,
    method: str = "hybrid",
    time_limit: float | None = 30,
    iterations: int | None = None,
    workers: int | None = None,
    seed: int = 1,
    warm_start: ScheduleSource | None = None,
    present: Present | None = None,
    on_progress: OnProgress | None = None,
    stop: StopFlag | None = None,
) -> Comparison:
    """Compare scenarios with the base plant, and say how far each difference can be trusted.

    `time_limit` is for the whole study and `iterations` for each solve. `warm_start` is for the base.
    With a `present`, the base and every scenario keep its past. The other arguments are those of `solve`.
    A stopped study still has an outcome for every scenario.
    """
    study = Study(Options(method, time_limit, iterations, workers, seed, stop=stop), on_progress)
    require_instance(instance)
    goal, scenarios = as_objective(objective), as_list(scenarios, Scenario, "the scenarios")
    if repeated := [name for name, count in Counter(s.name for s in scenarios).items() if count > 1]:
        raise InputError(f"two scenarios are called {repeated[0]!r}. Rename one of them")
    base = _Variant("Base", Situation.of(instance, present), goal)
    others = [_Variant(s.name, _changed(instance, s, present), s.objective(goal)) for s in scenarios]
    study.reserve = _CLOSING_EXPLANATIONS * sum(explaining_seconds(v.instance) for v in (base, *others))

    start = as_warm_start(instance, warm_start) or (present.schedule if present else None)
    repeats = _solve_all(study, base, others, start)
    directions = {v: _direction(s, base, v) for s, v in zip(scenarios, others, strict=True)}
    _pass_bounds(base, directions)
    found = base.explained()
    outcomes = [
        judge(v.name, v.situation.instance, directions[v], v.explained(), found, repeats) for v in others
    ]
    left = ({"leftovers": tuple(variant.situation.working.leftovers)} for variant in others)
    outcomes = [own.model_copy(update=update) for own, update in zip(outcomes, left, strict=True)]
    return Comparison(base=found, outcomes=tuple(outcomes), seconds=study.finish())


def _changed(instance: Instance, scenario: Scenario, present: Present | None) -> Situation:
    """A scenario cannot undo what has run, so its downtime counts from now at the earliest."""
    plant = scenario.apply(instance)
    if present is None:
        return Situation.of(plant, None)
    known = set(instance.downtime)
    if early := {row for row in plant.downtime if row.start < present.now and row not in known}:
        rows = (row for row in plant.downtime if row not in early or row.end > present.now)
        note = f"The scenario's downtime counts from {moment(plant, present.now)}, since the past is kept."
        downtime = [row.model_copy(update={"start": present.now}) if row in early else row for row in rows]
        plant = plant.replace(downtime=downtime, notes=(*plant.notes, note))
    since = present.model_copy(update={"previous": present.previous or instance})
    return Situation.of(plant, since, amend=True)


@dataclass(eq=False)
class _Variant:
    """The base or a scenario, with the best schedule and the best bound that any solve gave for it.

    Until it is `explained`, these are for the working plant of its situation.
    """

    name: str
    situation: Situation
    objective: Objective
    result: Result | None = None

    @property
    def instance(self) -> Instance:
        return self.situation.working.instance

    @property
    def real_schedule(self) -> Schedule | None:
        return self.schedule and self.situation.working.without_placeholders(self.schedule)

    @property
    def schedule(self) -> Schedule | None:
        return self.result.schedule if self.result else None

    @property
    def settled(self) -> bool:
        return self.result is not None and self.result.status in ("optimal", "infeasible")

    def record(self, new: Result) -> None:
        notes = own_notes(new)
        old, self.result = self.result, new.model_copy(update={"notes": notes})
        if old is None:
            return
        self._update(seconds=old.seconds + new.seconds, notes=tuple(dict.fromkeys(old.notes + notes)))
        if old.schedule and old.figures:
            self._take(old.schedule, old.figures, ties=True)
        self.raise_bound(old)

    def raise_bound(self, source: Result | None) -> None:
        """Take the bound of a result for this plant, or for one that allows all of its schedules."""
        assert self.result is not None
        bound, value = source and source.lower_bound, self.result.objective
        if self.settled or not bound or bound <= (self.result.lower_bound or 0):
            return
        if value is None or bound <= value:
            proved = bound == value and len(self.objective.levels) == 1
            self._update(lower_bound=bound, status="optimal" if proved else self.result.status)

    def learn_from(self, other: "_Variant", ties: bool = False) -> None:
        """Take the other's schedule, as it is or retimed for this plant, if it is better or `ties`."""
        if other.schedule is self.schedule or (schedule := other.real_schedule) is None:
            return
        if self.situation.fixed:
            schedule = self.situation.with_the_past(schedule)
        for retimed, figures in self._retimed(schedule, ties):
            self._take(retimed, figures, ties)
        if self.situation.admits(schedule) and (report := check(self.instance, schedule)).valid:
            assert report.figures is not None
            self._take(schedule, report.figures, ties)

    def explained(self) -> Result:
        assert self.result is not None
        result = self.situation.real(self.result)
        reruns = [f"{rerun}." for rerun in self.situation.past.rerun]
        notes = (
            [*result.notes, *reruns, *self.situation.notes(result)] if self.situation.now else result.notes
        )
        return result.model_copy(update={"notes": tuple(notes)})

    @cached_property
    def _encoding(self) -> Encoding:
        return Encoding(self.instance, self.situation.limits())

    def _retimed(self, schedule: Schedule, ties: bool) -> Iterator[tuple[Schedule, Figures]]:
        """The best valid schedule that keeps the given one's machines and sequences, if worth taking."""
        encoding, held = self._encoding, self.result and self.result.figures
        levels = [encoding.integer_weights(level) for level in self.objective.levels]

        def values(plan: Plan) -> tuple[Number, ...]:
            return tuple(plain(int(weights @ plan.figures) * unit) for weights, unit in levels)

        plans, _ = warm_plans(encoding, single_goal(MAKESPAN), schedule)
        if (best := min((plan for plan in plans if plan.violation == 0), key=values, default=None)) is None:
            return
        if not held or values(best) < (own := self.objective.values(held)) or (ties and values(best) == own):
            yield checked_schedule(encoding, best)

    def _take(self, schedule: Schedule, figures: Figures, ties: bool) -> None:
        assert self.result is not None
        values, result = self.objective.values(figures), self.result
        held = self.objective.values(result.figures) if result.figures else None
        if held is not None and (values > held or (values == held and not ties)):
            return
        # A checked schedule outranks any proof.
        bound = result.lower_bound if (result.lower_bound or 0) <= values[0] else 0
        proved = (result.status == "optimal" and values == held) or values == (bound,)
        self._update(schedule=schedule, figures=figures, objective=values[0], lower_bound=bound or 0)
        self._update(status="optimal" if proved else "feasible", conflict=None)

    def _update(self, **fields: object) -> None:
        assert self.result is not None
        self.result = self.result.model_copy(update=fields)


_Tried = dict[tuple[_Variant, _Variant], Schedule | None]  # the schedule that a taker last had from a giver


def _solve_all(study: Study, base: _Variant, others: list[_Variant], start: Schedule | str | None) -> Repeats:
    """Scenarios profit from the base's search, so the base then gets a second round from theirs."""
    variants = [base, *others]

    def solve(variant: _Variant, share: float, warm_start: Schedule | str | None) -> None:
        variant.record(study.solve(variant.name, variant.situation, variant.objective, share, warm_start))

    for at, variant in enumerate(variants):
        open_ones = sum(not other.settled for other in variants)
        slices = len(variants) - at + _REPEATS + _SECOND_ROUND * open_ones
        solve(variant, 1 / slices, base.real_schedule or start)
    repeats = _repeat(study, base, others)
    tried: _Tried = {}
    _exchange(study, variants, tried)
    waiting = [variant for variant in variants if not variant.settled]
    for at, variant in enumerate(waiting):
        if not study.over():
            solve(variant, 1 / (len(waiting) - at), variant.schedule)

    study.reserve /= 2
    _exchange(study, variants, tried)
    _settle(base, others, tried)
    return repeats


def _repeat(study: Study, base: _Variant, others: list[_Variant]) -> Repeats:
    """Search the first plant that has no proof again, from scratch and for as long as each scenario."""
    unsettled = [variant for variant in (base, *others) if not variant.settled]
    variant = next((own for own in unsettled if own.objective == base.objective), None)
    if variant is None or variant.result is None:
        return Repeats()
    results = [variant.result]
    for left in range(_REPEATS, 0, -1):
        if study.over():
            break
        share = 1 / (left + _SECOND_ROUND * len(unsettled))
        results.append(
            study.solve(f"{variant.name}, again", variant.situation, variant.objective, share, None)
        )
        if not variant.settled:
            variant.record(results[-1])
    values = tuple(variant.objective.values(result.figures) for result in results if result.figures)
    return Repeats("the base" if variant is base else f"the scenario '{variant.name}'", values)


def _direction(scenario: Scenario, base: _Variant, variant: _Variant) -> Direction:
    """A change that cuts a step off, or has the plant amended, can loosen and tighten at once."""
    own, other = variant.situation, base.situation
    if own.fixed != other.fixed or own.contradictions or own.working.offset != other.working.offset:
        return Direction(only_loosens=False, only_tightens=False)
    return direction_of(scenario, other.instance, own.instance)


def _settle(base: _Variant, others: list[_Variant], tried: _Tried) -> None:
    """Runs even when time is up, or downtime could seem to help and a machine to harm.

    Where a scenario gains nothing it shows the base's schedule, and so no chance change in other figures.
    """
    offered = None
    while True:
        for variant in others:
            if not base.settled and tried.get((base, variant)) is not variant.schedule:
                tried[base, variant] = variant.schedule
                base.learn_from(variant)
        if base.schedule is offered:
            return
        offered = base.schedule
        for variant in others:
            variant.learn_from(base, ties=True)


def _pass_bounds(base: _Variant, directions: dict[_Variant, Direction]) -> None:
    for variant, direction in directions.items():
        if direction.only_loosens:
            base.raise_bound(variant.result)
    for variant, direction in directions.items():
        if direction.only_tightens:
            variant.raise_bound(base.result)


def _exchange(study: Study, variants: list[_Variant], tried: _Tried) -> None:
    """Offer every schedule to every other plant, the base first, until none is new or the time is up."""
    while pairs := [
        (taker, giver)
        for taker, giver in permutations(variants, 2)
        if not taker.settled and tried.get((taker, giver)) is not giver.schedule
    ]:
        for taker, giver in pairs:
            if study.over():
                return
            tried[taker, giver] = giver.schedule
            taker.learn_from(giver)
