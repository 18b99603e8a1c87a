"""Runs a method on an instance, one priority level after another, and returns a checked result."""

import math
import threading
from collections.abc import Mapping
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Any

import numpy as np

from cpfjsp.errors import InputError, UnsupportedError
from cpfjsp.model import FIGURES, Conflict, Instance, Objective, OperatorStatistics, Result, Schedule
from cpfjsp.model.result import Status
from cpfjsp.model.values import exact, plain
from cpfjsp.solvers.clock import Clock
from cpfjsp.solvers.encoding.encoder import Encoding
from cpfjsp.solvers.infeasibility.conflicts import Rule, clash_among_urgent, clash_in_plant
from cpfjsp.solvers.infeasibility.sentences import describe, without_deadlines
from cpfjsp.solvers.methods.method import Method
from cpfjsp.solvers.methods.table import find_method
from cpfjsp.solvers.reporter import Reporter, checked_schedule
from cpfjsp.solvers.session import Budget, Session, Worker
from cpfjsp.solvers.task import Options, Restrictions, available_cores
from cpfjsp.solvers.warm_start import warm_plans
from metaheuristics.construct.by_orders import constructive_plans
from metaheuristics.core.plan import Plan, make_plan
from metaheuristics.core.shop import FIGURE_COUNT, MAKESPAN, MOVED, NEVER, Goal, Ints, Shop, single_goal

_LEVEL_SHARE = 0.65  # of the time left, for a level that is not the last
_WARM_START_SHARE = 0.2
_POLL_SECONDS = 0.02
_LEAST_TO_EXPLAIN, _MOST_TO_EXPLAIN = 1.0, 20.0  # seconds, for a plant without a schedule
_CLOSING_SECONDS_A_STEP = 4e-5  # to check and explain the schedule


def run(
    instance: Instance,
    objective: str | Objective,
    options: Options,
    restrictions: Restrictions | None = None,
) -> Result:
    """Solve, without the explanations that `cpfjsp.solve` adds."""
    solve = _Solve(instance, Objective.parse(objective), options, restrictions or Restrictions())
    result = solve.run()
    if result.status == "infeasible" and not solve.encoding.restrictions.ceilings:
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
        self.deadline = limit - min(limit / 4, _CLOSING_SECONDS_A_STEP * self.shop.steps)
        self.notes: list[str] = []

    def run(self) -> Result:
        self._refuse_what_it_cannot_honour(self.options.method, self.method)
        sessions: list[Session] = []
        for at, (weights, _) in enumerate(self.levels):
            share = 1 if at == len(self.levels) - 1 else _LEVEL_SHARE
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
            self.caps.append((weights, best.cost))
        return self._result(sessions)

    def conflict(self) -> Conflict:
        seconds = min(_MOST_TO_EXPLAIN, max(_LEAST_TO_EXPLAIN, self.deadline - self.clock()))
        until = math.inf if self.options.time_limit is None else self.clock() + seconds
        budget = Budget(until, until, self.options.iterations)
        session = Session(self.shop, single_goal(MAKESPAN), budget, self.clock)
        self._construct(session)
        found: list[list[Rule] | None] = [None]

        def seek(shop: Shop, goal: Goal, _: object, worker: Worker) -> None:
            found[0] = clash_among_urgent(worker, seconds / 4) or clash_in_plant(worker, seconds / 2)

        self._work(Method(seek, one_thread=True), None, session)
        is_stopped = self.options.stop is not None and self.options.stop.is_set()
        solvable = self._is_solvable_with_due_dates(0 if is_stopped else until - self.clock())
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
        limits = replace(self.encoding.restrictions, reference=None)
        relaxed = _Solve(without_deadlines(instance), Objective.parse("makespan"), options, limits)
        return relaxed.run().schedule is not None

    def _ceilings(self, ceilings: Mapping[str, float]) -> list[tuple[Ints, int]]:
        caps = []
        for name, most in ceilings.items():
            if name not in FIGURES:
                raise InputError(f"unknown figure {name!r}. Choose from {', '.join(FIGURES)}")
            weights, unit = self.encoding.integer_weights({name: 1})
            caps.append((weights, min(NEVER, math.floor(exact(most) / unit))))
        return caps

    def _goal(self, weights: Ints) -> Goal:
        cap_weights = np.array([own for own, _ in self.caps], np.int64).reshape(-1, FIGURE_COUNT)
        return Goal(weights, cap_weights, np.array([most for _, most in self.caps], np.int64))

    def _refuse_what_it_cannot_honour(self, name: str, method: Method) -> None:
        for weights, _ in self.levels:
            if refusal := method.refuses(self.shop, self._goal(weights)):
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
        session.offer(self._measured(plan, session), "earlier level")

    def _measured(self, plan: Plan, session: Session) -> Plan:
        return make_plan(self.shop, session.goal, plan.sequence, plan.machine, plan.start)

    def _follow(self, schedule: Schedule, session: Session, first: bool) -> None:
        plans, note = warm_plans(self.encoding, session.goal, schedule)
        session.offer(min(plans, key=lambda plan: plan.rank), "warm start")
        if session.goal.uses(MOVED):
            session.origin = min(plans, key=lambda plan: plan.figures[MOVED])
        if note and first:
            self.notes.append(note)

    def _construct(self, session: Session) -> None:
        # A valid warm start is what the user asked to start from, even where a constructive plan is better.
        if session.valid_best is None:
            for plan in constructive_plans(self.shop, session.goal):
                session.offer(plan, "construction")

    def _work(self, method: Method, settings: Any, session: Session) -> None:
        """Workers run in threads, so that this one can deliver progress and pass on a stop."""
        count = self.options.workers or available_cores()
        workers = [
            Worker(session, self.options.seed, at, count) for at in range(1 if method.one_thread else count)
        ]
        self._poll(session)
        if session.stopped and session.best is not None:
            return
        with ThreadPoolExecutor(len(workers), "cpfjsp") as pool:
            jobs = [pool.submit(method.run, self.shop, session.goal, settings, worker) for worker in workers]
            try:
                while (state := wait(jobs, _POLL_SECONDS, FIRST_EXCEPTION)).not_done:
                    if any(job.exception() for job in state.done):
                        break
                    self._poll(session)
            finally:
                session.stopped = True
                while wait(jobs, _POLL_SECONDS).not_done:
                    session.interrupt()
        for job in jobs:
            job.result()
        self.reporter.deliver()
        self.notes += session.notes

    def _poll(self, session: Session) -> None:
        self.reporter.deliver()
        if self.options.stop is not None and self.options.stop.is_set():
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
        if value is not None and bound is not None and bound > value:
            self.notes.append("A lower bound was above a valid schedule and was discarded.")
            proved, bound = False, 0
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
            notes=tuple(dict.fromkeys(self.notes)),
        )
