"""Runs a method on an instance, one priority level after another, and returns a checked result."""

import math
import threading
from collections.abc import Mapping
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from cpfjsp.cp.library import threads_can_deadlock
from cpfjsp.errors import InputError, UnsupportedError
from cpfjsp.model import FIGURES, Conflict, Instance, Objective, OperatorStatistics, Result, Schedule
from cpfjsp.model.result import Status
from cpfjsp.model.values import Exact, Number, plain
from cpfjsp.solvers.clock import Clock
from cpfjsp.solvers.encoding.encoder import Encoding
from cpfjsp.solvers.infeasibility.conflicts import Demand, conflict_among_urgent, conflict_in_plant
from cpfjsp.solvers.infeasibility.impossible import impossible_steps
from cpfjsp.solvers.infeasibility.sentences import describe, without_deadlines
from cpfjsp.solvers.methods.method import Method
from cpfjsp.solvers.methods.table import find_method
from cpfjsp.solvers.reporter import Reporter, checked_schedule
from cpfjsp.solvers.session import Budget, Session, Worker
from cpfjsp.solvers.task import Options, Restrictions, available_cores
from cpfjsp.solvers.warm_start import warm_plans
from metaheuristics.construct.first_plans import constructive_plans
from metaheuristics.core.compiler.waiting import skipped_when
from metaheuristics.core.goal import FIGURE_COUNT, MAKESPAN, MOVED, Goal, single_goal
from metaheuristics.core.plan import remeasured
from metaheuristics.core.shop import NEVER, Ints, Shop

_LEVEL_SHARE = 0.65  # of the time left, for a level that is not the last
_BOUND_SHARE = 0.25
_WARM_START_SHARE = 0.2
_POLL_SECONDS = 0.02
_LEAST_TO_EXPLAIN, _MOST_TO_EXPLAIN = 1.0, 20.0  # seconds, for a plant without a schedule
_CLOSING_SECONDS_A_STEP = 1e-5  # to write the schedule out and check it
_CONSTRUCTIONS = 2  # that are made however short the time
_NOISE = 2e-14  # relative, of a figure that has been through a float
_ONE_WORKER = (
    "One worker was used, since OR-Tools can hang on macOS when pyarrow is loaded before it. To use more, "
    "put `from cpfjsp import solve` above the import of pandas or pyarrow."
)


def run(
    instance: Instance,
    objective: str | Objective,
    options: Options,
    restrictions: Restrictions | None = None,
) -> Result:
    """Solve, without the explanations that `cpfjsp.solve` adds."""
    solve = _Solve(instance, Objective.parse(objective), options, restrictions or Restrictions())
    result = solve.run()
    if result.status == "infeasible" and not result.conflict and not solve.encoding.restrictions.ceilings:
        result = result.model_copy(update={"conflict": solve.conflict(), "seconds": solve.clock()})
    return result


class _Solve:
    def __init__(
        self, instance: Instance, objective: Objective, options: Options, limits: Restrictions
    ) -> None:
        self.clock = Clock()
        self.objective, self.options = objective, options
        self.method = find_method(options.method)
        self.settings = self.method.settings(options.method, options.parameters)
        self.encoding = Encoding(instance, limits)
        self.shop = self.encoding.shop
        self.levels = [self.encoding.integer_weights(level) for level in objective.levels]
        if limits.reference is not None:
            self.levels.append((single_goal(MOVED).weights, 1))
        self.caps = self._ceilings(limits.ceilings)
        self.reporter = Reporter(self.encoding, options, self.clock, *self.levels[0])
        limit = math.inf if options.time_limit is None else options.time_limit
        self.deadline = max(0.0, limit - _CLOSING_SECONDS_A_STEP * self.shop.steps)
        self.notes = list(instance.notes)

    def run(self) -> Result:
        self._refuse_what_it_cannot_honour(self.options.method, self.method)
        if conflict := impossible_steps(self.encoding):
            return Result(
                status="infeasible",
                method=self.options.method,
                minimised=str(self.objective),
                seconds=self.clock(),
                conflict=conflict,
                notes=self._notes(0),
            )
        sessions: list[Session] = []
        for weights, held, share in self._stages():
            session = self._session(self._goal(weights), share)
            if sessions:
                self._carry(sessions[-1], session)
            else:
                self._start(session)
            if isinstance(self.options.warm_start, Schedule):
                self._follow(self.options.warm_start, session, first=not sessions)
            if self.method.constructs and not sessions:
                self._construct(session)
            self._work(self.method, self.settings, session)
            sessions.append(session)
            if (best := session.valid_best) is None:
                break
            if held is not None:
                self.caps.append((held, int(held @ best.figures)))
        return self._result(sessions)

    def _stages(self) -> list[tuple[Ints, Ints | None, float]]:
        """What each search minimises, what may not get worse after it, and its share of the time left.

        Where moves cost, a first search without that cost gives the lower bound.
        """
        *levels, last = (weights for weights, _ in self.levels)
        if not self.encoding.restrictions.move_cost:
            return [*((weights, weights, _LEVEL_SHARE) for weights in levels), (last, None, 1)]
        steady = zip(map(self.encoding.weights_with_moves, self.objective.levels), levels, strict=True)
        return [(levels[0], None, _BOUND_SHARE), *((*own, _LEVEL_SHARE) for own in steady), (last, None, 1)]

    def conflict(self) -> Conflict:
        seconds = min(_MOST_TO_EXPLAIN, max(_LEAST_TO_EXPLAIN, self.deadline - self.clock()))
        until = math.inf if self.options.time_limit is None else self.clock() + seconds
        budget = Budget(until, until, self.options.iterations)
        session = Session(self.shop, single_goal(MAKESPAN), budget, self.clock)
        self._construct(session)
        found: list[list[Demand] | None] = [None]

        def seek(shop: Shop, goal: Goal, _: object, worker: Worker) -> None:
            found[0] = conflict_among_urgent(worker, seconds / 4) or conflict_in_plant(worker, seconds / 2)

        self._work(Method(seek, self.method.honours, one_thread=True), None, session)
        solvable = self._is_solvable_with_due_dates(0 if self._is_stopped() else until - self.clock())
        return describe(self.encoding, found[0], solvable)

    def _is_solvable_with_due_dates(self, seconds: float) -> bool:
        instance = self.encoding.instance
        if all(order.deadline is None for order in instance.orders):
            return False
        found = threading.Event()
        options = Options(
            time_limit=min(_MOST_TO_EXPLAIN, max(_LEAST_TO_EXPLAIN / 2, seconds)),
            workers=self.options.workers,
            on_schedule=lambda _: found.set(),
            stop=found,
        )
        limits = replace(self.encoding.restrictions, reference=None, move_cost=0)
        relaxed = _Solve(without_deadlines(instance), Objective.parse("makespan"), options, limits)
        return relaxed.run().schedule is not None

    def _ceilings(self, ceilings: Mapping[str, Number]) -> list[tuple[Ints, int]]:
        caps = []
        for name, most in ceilings.items():
            if name not in FIGURES:
                raise InputError(f"unknown figure {name!r}. Choose from {', '.join(FIGURES)}")
            weights, unit = self.encoding.integer_weights({name: 1})
            caps.append((weights, min(NEVER, _whole_units(most, unit))))
        return caps

    def _goal(self, weights: Ints) -> Goal:
        cap_weights = np.array([own for own, _ in self.caps], np.int64).reshape(-1, FIGURE_COUNT)
        return Goal(weights, cap_weights, np.array([most for _, most in self.caps], np.int64))

    def _refuse_what_it_cannot_honour(self, name: str, method: Method) -> None:
        for weights, _ in self.levels:
            if refusal := method.refusal(self.shop, self._goal(weights)):
                raise UnsupportedError(f"method {name} cannot honour {refusal}. Use the method hybrid")

    def _session(self, goal: Goal, share: float) -> Session:
        until = self.clock() + share * max(0.0, self.deadline - self.clock())
        if self.options.iterations is not None:
            until = self.deadline  # shares of the time would make the outcome depend on the clock
        budget = Budget(until, self.deadline, self.options.iterations)
        return Session(self.shop, goal, budget, self.clock, self.reporter.record)

    def _start(self, session: Session) -> None:
        if not isinstance(name := self.options.warm_start, str):
            return
        method = find_method(name)
        self._refuse_what_it_cannot_honour(name, method)
        warm = self._session(session.goal, _WARM_START_SHARE)
        warm.budget = replace(warm.budget, at_most=warm.budget.until)
        if method.constructs:
            self._construct(warm)
        self._work(method, method.settings(name, {}), warm)
        if warm.best is not None:
            session.offer(warm.best, "warm start")
        session.prove(warm.bound, name)

    def _carry(self, earlier: Session, session: Session) -> None:
        plan = earlier.best
        assert plan is not None
        session.offer(remeasured(self.shop, session.goal, plan), "earlier level")

    def _follow(self, schedule: Schedule, session: Session, first: bool) -> None:
        plans, note = warm_plans(self.encoding, session.goal, schedule)
        session.offer(min(plans, key=lambda plan: plan.rank), "warm start")
        if session.goal.uses(MOVED):
            session.origin = min(plans, key=lambda plan: plan.figures[MOVED])
        if note and first:
            self.notes.append(note)

    def _construct(self, session: Session) -> None:
        # A valid warm start is what the user asked to start from, even where a constructive plan is better.
        if session.valid_best is not None:
            return
        with skipped_when(lambda: self._has_enough(session)):
            for made, plan in enumerate(constructive_plans(self.shop, session.goal), 1):
                session.offer(plan, "construction")
                self._poll(session)
                if made >= _CONSTRUCTIONS and session.valid_best is not None and session.must_halt():
                    break

    def _work(self, method: Method, settings: Any, session: Session) -> None:
        """Workers run in threads, so that this one can deliver progress and pass on a stop."""
        count = self.options.workers or available_cores()
        if count > 1 and threads_can_deadlock():
            count = 1
            self.notes.append(_ONE_WORKER)
        workers = [
            Worker(session, self.options.seed, at, count) for at in range(1 if method.one_thread else count)
        ]
        self._poll(session)
        if session.stopped and session.best is not None:
            return
        is_over = threading.Event()

        def work(worker: Worker) -> None:
            with skipped_when(lambda: is_over.is_set() or self._has_enough(session)):
                method.run(self.shop, session.goal, settings, worker)

        with ThreadPoolExecutor(len(workers), "cpfjsp") as pool:
            jobs = [pool.submit(work, worker) for worker in workers]
            try:
                while (state := wait(jobs, _POLL_SECONDS, FIRST_EXCEPTION)).not_done:
                    if any(job.exception() for job in state.done):
                        break
                    self._poll(session)
            finally:
                session.stopped = True
                is_over.set()
                while wait(jobs, _POLL_SECONDS).not_done:
                    session.interrupt()
        for job in jobs:
            job.result()
        self.reporter.deliver()
        self.notes += session.notes

    def _has_enough(self, session: Session) -> bool:
        """Whether code that is still being compiled could add nothing. A stop waits for the first plan."""
        return session.best is not None and (session.proved or self._is_stopped())

    def _is_stopped(self) -> bool:
        return self.options.stop is not None and self.options.stop.is_set()

    def _poll(self, session: Session) -> None:
        self.reporter.deliver()
        if self._is_stopped():
            session.stopped = True
        if session.must_halt():
            session.interrupt()

    def _result(self, sessions: list[Session]) -> Result:
        first, best = sessions[0], sessions[-1].valid_best
        proved = all(session.proved for session in sessions)
        status: Status = ("infeasible" if proved else "unknown") if best is None else "feasible"
        schedule, figures = checked_schedule(self.encoding, best) if best is not None else (None, None)
        unit = self.levels[0][1]
        value = None if figures is None else self.objective.values(figures)[0]
        bound = None if status == "infeasible" else plain(first.bound * unit)
        if best is not None and (cost := int(self.levels[0][0] @ best.figures)) <= first.bound:
            bound = value
            if cost < first.bound:
                self.notes.append("A lower bound was above a valid schedule and was discarded.")
                proved, bound = False, 0
        if self.encoding.restrictions.move_cost:  # what was proved is then not the objective itself
            proved = proved and bound == value and len(self.objective.levels) == 1
        return Result(
            status="optimal" if proved and best is not None else status,
            method=self.options.method,
            minimised=str(self.objective),
            seconds=self.clock(),
            schedule=schedule,
            objective=value,
            lower_bound=bound,
            figures=figures,
            history=tuple(self.reporter.history),
            operators=tuple(
                OperatorStatistics(name=name, **{**vars(tally), "gain": plain(tally.gain * unit)})
                for name, tally in first.tallies.items()
                if tally.calls
            ),
            notes=self._notes(0 if best is None else int(best.end.max())),
        )

    def _notes(self, until: int) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.notes, *self.encoding.plant.notes(until)]))


def _whole_units(value: Number, unit: Exact) -> int:
    """How many whole units a figure holds."""
    units = Fraction(value) / unit
    return math.floor(
        units if isinstance(value, int) else units + min(Fraction(1, 2), abs(units) * Fraction(_NOISE))
    )
