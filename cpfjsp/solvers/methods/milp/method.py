"""The papers' MILP baseline on HiGHS. An iteration is a branch-and-bound node."""

import math
import time

import numpy as np

from cpfjsp.solvers.methods.method import Method, NoParameters
from cpfjsp.solvers.methods.milp import highs
from cpfjsp.solvers.methods.milp.model import BIG_M, model_horizon, obeys_triangle_inequality
from cpfjsp.solvers.session import Session, Worker
from metaheuristics.core.goal import INFEASIBLE, MAKESPAN, Goal
from metaheuristics.core.graph import Graph, push_forward
from metaheuristics.core.plan import Plan, in_running_order, make_plan
from metaheuristics.core.shop import NONE, Floats, Shop, all_ways, guest_counts, offsets
from metaheuristics.papers.global_selection import fixed_start

MOST_PAIRS = 100_000
_LONGEST_HORIZON = 10**9
_LONGEST_PROVABLE = 10**6  # beyond it, big M times HiGHS's integer tolerance exceeds a tick
_ROUNDING = 0.3  # of a tick, by which a start may fall short of a whole one
_POLL_SECONDS = 0.05
_CLOSING_SECONDS = 0.1  # HiGHS is asked to end this much early
_GRACE_SECONDS = 0.7  # and is given this much longer to hand in its bound


def _pairs(shop: Shop) -> int:
    """How many pairs of steps can share a machine. Each takes a binary variable and two rows."""
    rivals = guest_counts(shop)
    return int((rivals * (rivals - 1) // 2).sum())


def _too_large(shop: Shop) -> str | None:
    if _pairs(shop) <= MOST_PAIRS and _span(shop) > _LONGEST_HORIZON:
        return "times that add up to more than a billion of their finest unit"
    return None


def _span(shop: Shop) -> int:
    return model_horizon(shop) - min(0, int(shop.due.min()))


def _doubt(shop: Shop) -> str | None:
    """Why the model's bound says nothing about the real problem, if so."""
    if not obeys_triangle_inequality(shop):
        return "the changeovers break the triangle inequality, so its model may lack the best schedules"
    if _span(shop) > _LONGEST_PROVABLE:
        return "the times are too large for the tolerances of a big-M model"
    return None


def _plan(shop: Shop, goal: Goal, values: Floats) -> Plan:
    """Take the machines and the sequence from a solution. The evaluator gives exact times."""
    runs, starts = values.reshape(2, -1)
    steps, ways = all_ways(shop)
    chosen = np.lexsort((-runs, steps))[offsets(shop.stop_way - shop.first_way)[:-1]]
    start, length, none = (
        np.floor(starts[chosen] + _ROUNDING).astype(np.int64),
        shop.ways["length"][ways[chosen]],
        np.full(shop.steps, NONE),
    )
    # Tolerances must not reorder a recipe.
    push_forward(shop, Graph(np.arange(shop.steps), length, none, none), np.ones(shop.steps, bool), start)
    return make_plan(shop, goal, in_running_order(shop, start, start + length), ways[chosen])


def _job(shop: Shop, goal: Goal, warm: Plan | None, worker: Worker) -> highs.Job:
    session, horizon = worker.session, model_horizon(shop)
    if (best := session.valid_best) is not None and goal.only(MAKESPAN):
        horizon = min(horizon, int(best.figures[MAKESPAN]))
    return highs.Job(
        shop,
        goal,
        horizon,
        hint=None if warm is None else (warm.machine, warm.start, warm.end),
        deadline=time.time() + session.remaining() - _CLOSING_SECONDS,
        nodes=session.budget.iterations,
        threads=worker.count,
        seed=int(worker.rng.integers(2**31)),
    )


def _follow(job: highs.Job, session: Session) -> float:
    """Hand in HiGHS's solutions as they come, and return its bound."""
    with highs.started(job) as process:
        while True:
            ended = process.has_ended(_POLL_SECONDS)
            for values in process.new_solutions():
                session.offer(_plan(job.shop, job.goal, values), "milp")
            if ended:
                break
            if session.stopped or session.proved or time.time() > job.deadline + _GRACE_SECONDS:
                return -math.inf
        outcome = process.outcome()
    if outcome.values is not None:
        session.offer(_plan(job.shop, job.goal, outcome.values), "milp")
    return outcome.bound


def _run(shop: Shop, goal: Goal, settings: NoParameters, worker: Worker) -> None:
    session, warm = worker.session, worker.session.valid_best
    # HiGHS can take minutes to find anything, and a short horizon makes big M small.
    worker.offer(first := fixed_start(shop, goal), "start")
    if (pairs := _pairs(shop)) > MOST_PAIRS:
        session.notes.append(
            f"The MILP was not built: {pairs:,} pairs of steps can share a machine, and the most is "
            f"{MOST_PAIRS:,}. Only a quick construction ran. Use the method hybrid for a plant of this size."
        )
        return
    doubt = _doubt(shop)
    bound = -math.inf if worker.expired() else _follow(_job(shop, goal, warm, worker), session)
    if doubt:
        session.notes.append(f"The method milp proves no bound here: {doubt}.")
    elif bound == math.inf:
        session.prove(INFEASIBLE, "milp")
    elif bound > 0:
        session.prove(math.ceil(bound - 1e-4 - 1e-7 * bound), "milp")
    if session.valid_best is first and not session.proved:
        session.notes.append("HiGHS found nothing better than this quick constructive schedule.")


MILP = Method(_run, BIG_M, too_large=_too_large, one_thread=True, constructs=False)
