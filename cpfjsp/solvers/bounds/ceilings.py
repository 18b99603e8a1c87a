"""Asks CP-SAT for a plan under a ceiling on the cost, and raises the ceiling while the answer is no.

A low ceiling leaves the steps little play, so that propagation alone often refutes it or builds the plan.
"""

import numpy as np

from cpfjsp.cp.builder import Abandoned
from cpfjsp.cp.exact import exact_model
from cpfjsp.cp.runner import NO_PRESOLVE, run_cp_sat
from cpfjsp.cp.size import model_size
from cpfjsp.solvers.session import Worker
from metaheuristics.core.goal import Goal
from metaheuristics.core.shop import Shop

_GAP_SHARES = 0, 0.25, 0.5, 1  # each of the gap that is left between the bound and the best plan
_LAST_SHARE = 0.5  # of the time left, for the ceiling just under the best plan
_SMALL_MODEL, _LARGEST_MODEL = 2000, 20_000  # literals
_SECONDS_TO_BUILD = 1.5e-4  # a literal
_BY_PROPAGATION = {"linearization_level": 0}
# A literal for which of two steps comes first, made in advance. Making them during the search, with
# `use_dynamic_precedence_in_disjunctive`, can abort the process in OR-Tools 9.15.
_PRECEDENCES = {"use_strong_propagation_in_disjunctive": True}


def can_try_ceilings(shop: Shop, seconds: float) -> bool:
    """Whether the model is built within `seconds`. Successions make it too slow to pay at any size."""
    size = model_size(shop)
    return size <= (_SMALL_MODEL if shop.table.any() else min(_LARGEST_MODEL, seconds / _SECONDS_TO_BUILD))


class Ceilings:
    def __init__(self, worker: Worker) -> None:
        self.worker, self.session, self.stage = worker, worker.session, 0
        self.parameters = _BY_PROPAGATION | (
            NO_PRESOLVE if model_size(self.session.shop) > _SMALL_MODEL else _PRECEDENCES
        )

    def raise_them(self, seconds: float, seconds_left: float) -> float:
        """Go on until a ceiling is not settled within `seconds`. Returns the time that the last one had."""
        session, allowed = self.session, seconds
        while (best := session.valid_best) is not None and not session.must_halt():
            is_last = self.stage == len(_GAP_SHARES) - 1
            allowed = max(seconds, _LAST_SHARE * seconds_left * is_last)
            ceiling = session.bound + int(_GAP_SHARES[self.stage] * (best.cost - 1 - session.bound))
            if not self._settles(ceiling, allowed) or is_last:
                break
            self.stage += 1
        return allowed

    def _settles(self, ceiling: int, seconds: float) -> bool:
        worker, session = self.worker, self.session
        shop, (weights, cap_weights, caps) = session.shop, session.goal
        goal = Goal(weights, np.vstack([cap_weights, weights]), np.append(caps, ceiling))
        try:
            built = exact_model(shop, goal, None, halted=session.must_halt)
        except Abandoned:
            return False
        outcome = run_cp_sat(
            built.model,
            worker,
            seconds,
            on_solution=lambda values: worker.offer(built.plan(values), "cpsat"),
            parameters=self.parameters | built.parameters,
        )
        if built.hood.is_complete(shop, goal, None):
            session.prove(min(outcome.bound, ceiling + 1), "cpsat")
        return outcome.complete
