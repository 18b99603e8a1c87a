"""The plans that every search starts from."""

from collections.abc import Iterator

from metaheuristics.construct.by_orders import plans_by_orders
from metaheuristics.construct.dispatcher import Dispatcher
from metaheuristics.core.goal import Goal
from metaheuristics.core.plan import Plan
from metaheuristics.core.shop import Shop


def constructive_plans(shop: Shop, goal: Goal) -> Iterator[Plan]:
    """Each takes about linear time. The two kinds fail on different shops, so one of each comes first."""
    by_orders = plans_by_orders(shop, goal)
    yield next(by_orders)
    dispatcher = Dispatcher(shop, goal)
    for priority, policy in dispatcher.first_plans():
        yield dispatcher.plan(priority, policy)
    yield from by_orders
