"""The model of the whole plant, with its objective."""

from collections.abc import Callable

from cpfjsp.cp.builder import ScheduleModel
from cpfjsp.cp.neighbourhood import whole_plant
from metaheuristics.core.goal import Goal
from metaheuristics.core.plan import Plan
from metaheuristics.core.shop import Shop
from metaheuristics.core.twins import find_twins, first_in_first_out


def exact_model(
    shop: Shop, goal: Goal, plan: Plan | None, bound: int = 0, halted: Callable[[], bool] = lambda: False
) -> ScheduleModel:
    """It is hinted with `plan` if there is one, which must be valid, and then costs no more than that."""
    twins = find_twins(shop, goal)
    if plan is not None:
        plan = first_in_first_out(shop, goal, twins, plan)
    built = ScheduleModel(shop, goal, whole_plant(shop, goal, plan), twins, halted)
    cost = built.cost()
    built.model.minimize(cost)
    if plan is not None:
        built.model.add_linear_constraint(cost, bound, plan.cost)
    return built
