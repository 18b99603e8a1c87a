"""The exact solve: CP-SAT on the model of the whole plant."""

from cpfjsp.cp.builder import CP_MODEL, Abandoned
from cpfjsp.cp.exact import exact_model
from cpfjsp.cp.runner import run_cp_sat
from cpfjsp.cp.size import why_too_large
from cpfjsp.solvers.methods.method import Method, NoParameters
from cpfjsp.solvers.session import Worker
from metaheuristics.construct.first_plans import constructive_plans
from metaheuristics.core.goal import Goal
from metaheuristics.core.rules import SHIFTS
from metaheuristics.core.shop import Shop

_SECONDS_AN_ITERATION = 0.1


def solve_exactly(worker: Worker, seconds: float, threads: int = 1) -> None:
    """Start from the session's best plan, and hand in every plan and bound found."""
    session = worker.session
    try:
        built = exact_model(session.shop, session.goal, session.valid_best, session.bound, session.must_halt)
    except Abandoned:
        return

    def prove(bound: int) -> None:
        if built.hood.is_complete(session.shop, session.goal, session.valid_best):
            session.prove(bound, "cpsat")

    outcome = run_cp_sat(
        built.model,
        worker,
        seconds,
        threads,
        on_solution=lambda values: worker.offer(built.plan(values), "cpsat"),
        on_bound=prove,
        parameters=built.parameters,
    )
    if outcome.values is not None:
        worker.offer(built.plan(outcome.values), "cpsat")
    prove(outcome.bound)


def _run(shop: Shop, goal: Goal, _: NoParameters, worker: Worker) -> None:
    session = worker.session
    iterations = session.budget.iterations
    if shop.rules & SHIFTS and session.valid_best is None:
        # Without a schedule to beat, each start would range over months of shifts.
        for plan in constructive_plans(shop, goal):
            session.offer(plan, "construction")
    if reason := why_too_large(shop, session.remaining(), worker.count):
        session.notes.append(f"{reason} It was not built. Use the method hybrid for a plant of this size.")
    else:
        seconds = session.remaining() if iterations is None else iterations * _SECONDS_AN_ITERATION
        solve_exactly(worker, seconds, worker.count)
        # Time is left if compiling ate into CP-SAT's own clock, or a later priority level lends its own.
        left = 0 if session.must_halt() or iterations else session.remaining()
        if left > _SECONDS_AN_ITERATION and not why_too_large(shop, left):
            solve_exactly(worker, left, worker.count)
    if session.valid_best is None and not session.proved:
        for plan in constructive_plans(shop, goal):
            session.offer(plan, "construction")
        if session.valid_best is not None:
            session.notes.append("CP-SAT found no schedule, so this is a quick constructive one.")


CPSAT = Method(_run, CP_MODEL, one_thread=True, constructs=False)
