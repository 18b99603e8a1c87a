"""The non-dominated schedules between two figures, by the epsilon-constraint method.

Each solve minimises the first figure and then the second, under a ceiling on the second. The two ends
come first. Each later ceiling halves the widest range of the second figure that no solve has covered,
so that a curve that is cut short is still evenly spread.
"""

from dataclasses import replace
from numbers import Integral

from cpfjsp.analysis.arguments import ScheduleSource, as_warm_start, require_instance, wrong_type
from cpfjsp.analysis.level_words import amount
from cpfjsp.analysis.replan.results import Present
from cpfjsp.analysis.replan.situation import Situation
from cpfjsp.analysis.studies.results import Tradeoff, TradeoffPoint
from cpfjsp.analysis.studies.study import OnProgress, Study
from cpfjsp.errors import InputError
from cpfjsp.model import FIGURES, Instance, Objective, Result, Schedule
from cpfjsp.model.result import Status
from cpfjsp.model.values import Number, exact, plain
from cpfjsp.solvers.encoding.encoder import Encoding
from cpfjsp.solvers.task import Options, StopFlag

_END_SLICES = 2  # each end gets twice the time of a point between them
_PROBES_A_POINT = 3
_MOST_SLICES = 24  # asking for many points must not starve the first solves
_MOST_SWEEPS = 8  # a method that returns at once would otherwise repeat itself until the time is up
_SHORTEST_SWEEP = 0.05  # of the time limit

Range = tuple[int, int]  # of the second figure, in grains, with both ends


def tradeoff(
    instance: Instance,
    first: str,
    second: str,
    *,
    points: int = 10,
    method: str = "hybrid",
    time_limit: float | None = 30,
    iterations: int | None = None,
    workers: int | None = None,
    seed: int = 1,
    warm_start: ScheduleSource | None = None,
    present: Present | None = None,
    on_progress: OnProgress | None = None,
    stop: StopFlag | None = None,
) -> Tradeoff:
    """Find up to `points` schedules in which neither figure can improve unless the other suffers.

    `time_limit` is for the whole study and `iterations` for each solve. The other arguments are those
    of `solve`. A stopped study returns the points that it has.
    """
    study = Study(Options(method, time_limit, iterations, workers, seed, stop=stop), on_progress)
    require_instance(instance)
    first, second = _figure(first, "first"), _figure(second, "second")
    if first == second:
        raise InputError(f"a trade-off needs two different figures, not {first} twice")
    if not isinstance(points, Integral) or points < 2:
        raise InputError(f"points must be a whole number, 2 or more, not {points!r}")

    curve = _Curve(study, Situation.of(instance, present), (first, second), points)
    start = as_warm_start(instance, warm_start) or (present.schedule if present else None)
    for sweep in range(_MOST_SWEEPS):
        curve.sweep(start, haste=2**-sweep)
        # Only a time limit leaves something over to spend on the points that are not yet proved.
        spare = iterations is None and study.remaining() > _SHORTEST_SWEEP * (time_limit or 0)
        if curve.settled() or study.over() or not spare:
            break
    conflict = curve.refusal.conflict if curve.refusal else None
    return Tradeoff(
        first=first,
        second=second,
        status=curve.status(),
        points=tuple(curve.front),
        conflict=conflict,
        seconds=study.finish(),
    )


def _figure(text: object, name: str) -> str:
    if not isinstance(text, str):
        raise wrong_type(name, f"one of {', '.join(FIGURES)}", text)
    if (figure := str(Objective.parse(text))) not in FIGURES:
        raise InputError(f"{text!r} is not a single figure. Choose from {', '.join(FIGURES)}")
    return figure


class _Curve:
    """`front` is sorted by the first figure, and so falls in the second."""

    def __init__(self, study: Study, situation: Situation, figures: tuple[str, str], most: int) -> None:
        self.study, self.situation, self.figures, self.most = study, situation, figures, most
        encoding = Encoding(situation.working.instance, situation.limits())
        self.grain = encoding.integer_weights({figures[1]: 1})[1]  # the least difference there is
        self.front: list[TradeoffPoint] = []
        self.refusal: Result | None = None
        self._proved_ends: set[tuple[str, str]] = set()
        self._proved: list[Range] = []  # these hold no point but the one at their low end
        self._tried: list[Range] = []
        self._haste = 1.0

    def sweep(self, start: Schedule | str | None, haste: float) -> None:
        """Both ends, then the points in doubt, then the gaps. Less `haste` gives each solve more time."""
        self._haste, self._tried = haste, list(self._proved)
        doubtful = [point.second for point in self.front[1:-1] if not point.proved]
        for at, order in ((0, self.figures), (-1, self.figures[::-1])):
            if order not in self._proved_ends and not self.refusal and not (self.front and self.study.over()):
                self._solve_end(order, self.front[at].schedule if self.front else start, ends_left=2 + at)
        for at, second in enumerate(doubtful):
            if not self.study.over():
                self._probe(self._grains(second), len(doubtful) - at)
        for _ in range(_PROBES_A_POINT * self.most):
            gaps = self._gaps(self._tried)
            if not gaps or len(self.front) >= self.most or self.study.over():
                return
            low, high = max(gaps, key=lambda gap: gap[1] - gap[0])
            # Where the lower half held nothing, the top of the gap either closes it or finds a neighbour.
            halving = any(self._grains(point.second) == low - 1 for point in self.front)
            self._probe((low + high) // 2 if halving else high, sum(b - a + 1 for a, b in gaps))

    def settled(self) -> bool:
        """Whether more time could change nothing."""
        full = len(self.front) >= self.most and all(point.proved for point in self.front)
        return self.status() in ("optimal", "infeasible") or (full and len(self._proved_ends) == 2)

    def status(self) -> Status:
        if not self.front:
            return "infeasible" if self.refusal else "unknown"
        whole = len(self._proved_ends) == 2 and not self._gaps(self._proved)
        return "optimal" if whole and all(point.proved for point in self.front) else "feasible"

    def _solve_end(self, order: tuple[str, str], start: Schedule | str | None, ends_left: int) -> None:
        share = self._share(_END_SLICES, _END_SLICES * ends_left + self.most - 2)
        result = self._solve(f"Least {order[0]}", order, share, start, {})
        if result.status == "infeasible":
            self.refusal = result
        elif result.status == "optimal":
            self._proved_ends.add(order)
        self._add(result)

    def _probe(self, ceiling: int, most_probes_left: int) -> None:
        most, name = plain(ceiling * self.grain), self.figures[1]
        start = next(point.schedule for point in self.front if point.second <= most)
        result = self._solve(
            f"Least {self.figures[0]} with {name} up to {amount(self.situation.instance, {name: 1}, most)}",
            self.figures,
            self._share(1, min(most_probes_left, max(3, self.most - len(self.front) + 1))),
            start,
            {name: plain(exact(most) + exact(self.situation.working.offset.get(name, 0)))},
        )
        covered = self._grains(getattr(result.figures, name)) if result.figures else ceiling, ceiling
        self._tried.append(covered)
        if result.status == "optimal":
            self._proved.append(covered)
        self._add(result)

    def _solve(
        self,
        task: str,
        order: tuple[str, str],
        share: float,
        start: Schedule | str | None,
        ceilings: dict[str, Number],
    ) -> Result:
        situation = self.situation
        limits = replace(situation.limits(), ceilings=ceilings)
        found = self.study.solve(task, situation, _by_priority(order), share, start, limits)
        return found if situation.working.instance is situation.instance else situation.real(found)

    def _share(self, slices: int, of: int) -> float:
        return min(1.0, max(slices / of, slices / _MOST_SLICES / self._haste))

    def _add(self, result: Result) -> None:
        if result.schedule is None or result.figures is None:
            return
        first, second = (getattr(result.figures, name) for name in self.figures)
        proved = result.status == "optimal"
        new = TradeoffPoint(
            first=first, second=second, proved=proved, figures=result.figures, schedule=result.schedule
        )
        front: list[TradeoffPoint] = []
        for point in sorted([*self.front, new], key=lambda p: (p.first, p.second, not p.proved)):
            if not front or point.second < front[-1].second:
                front.append(point)
        if len(front) > self.most:  # a better end, or a better point beside one in doubt
            inner = range(1, len(front) - 1)
            del front[
                min(inner, key=lambda at: (front[at].proved, front[at - 1].second - front[at + 1].second))
            ]
        self.front = front

    def _gaps(self, covered: list[Range]) -> list[Range]:
        """The values of the second figure, between the ends, that are neither a point's nor `covered`."""
        values = [self._grains(point.second) for point in self.front]
        gaps, low = [], min(values, default=0)
        for start, end in sorted(covered + [(value, value) for value in values]):
            if low < start <= max(values):
                gaps.append((low, start - 1))
            low = max(low, end + 1)
        return gaps

    def _grains(self, second: Number) -> int:
        return round(exact(second) / self.grain)


def _by_priority(figures: tuple[str, str]) -> Objective:
    return Objective(levels=tuple({name: 1} for name in figures))
