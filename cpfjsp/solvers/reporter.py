"""Turns what workers find into history, callbacks and checked schedules, in the user's unit."""

from collections import deque

from cpfjsp.errors import SolverError
from cpfjsp.model import Figures, Progress, Schedule, check
from cpfjsp.model.values import Exact, plain
from cpfjsp.solvers.clock import Clock
from cpfjsp.solvers.encoding.encoder import Encoding
from cpfjsp.solvers.session import Session
from cpfjsp.solvers.task import Options
from metaheuristics.core.goal import INFEASIBLE
from metaheuristics.core.plan import Plan
from metaheuristics.core.shop import Ints

_SECONDS_BETWEEN_SCHEDULES = 1.0


def checked_schedule(encoding: Encoding, plan: Plan) -> tuple[Schedule, Figures]:
    """The only way from a plan to a schedule that anyone sees."""
    schedule = encoding.schedule(plan)
    report = check(encoding.instance, schedule)
    if report.faults or report.figures is None:
        raise SolverError(f"the solver made an invalid schedule, which is a bug: {report.faults[0]}")
    return schedule, report.figures


class Reporter:
    """Follows the objective's first level, whose integer `weights` sum to multiples of `unit`."""

    def __init__(
        self, encoding: Encoding, options: Options, clock: Clock, weights: Ints, unit: Exact
    ) -> None:
        self.encoding, self.options, self.clock = encoding, options, clock
        self.weights, self.unit = weights, unit
        self.history: list[Progress] = []
        self.bound = 0
        self._cost: int | None = None
        self._unsent: deque[Progress] = deque()
        self._unshown: Plan | None = None
        self._next_showing = 0.0

    def record(self, session: Session, source: str) -> None:
        """Called by workers, under the session's lock."""
        before = self._cost, self.bound
        if (best := session.valid_best) is not None:
            cost = int(self.weights @ best.figures)
            if self._cost is None or cost <= self._cost:
                self._cost, self._unshown = cost, best
        if session.goal.weights is self.weights and session.bound < INFEASIBLE:
            self.bound = session.bound
        if (self._cost, self.bound) != before:
            progress = Progress(
                seconds=self.clock(),
                objective=None if self._cost is None else plain(self._cost * self.unit),
                lower_bound=plain(self.bound * self.unit),
                source=source,
            )
            self.history.append(progress)
            self._unsent.append(progress)

    def deliver(self) -> None:
        """Called in the caller's thread."""
        while self._unsent:
            progress = self._unsent.popleft()
            if self.options.on_progress:
                self.options.on_progress(progress)
        if self.options.on_schedule and self._unshown is not None and self.clock() >= self._next_showing:
            began, plan, self._unshown = self.clock(), self._unshown, None
            self.options.on_schedule(checked_schedule(self.encoding, plan)[0])
            # Showing a large schedule is slow, and must not take more than a tenth of the time.
            self._next_showing = self.clock() + max(_SECONDS_BETWEEN_SCHEDULES, 10 * (self.clock() - began))
