"""Translates between the model, in the user's names and unit, and flat arrays of whole ticks."""

import math
from fractions import Fraction

import numpy as np

from cpfjsp.errors import InputError
from cpfjsp.model import FIGURES, Instance, Schedule, ScheduledStep
from cpfjsp.model.ticks import plant_of
from cpfjsp.model.ticks.bulk import unvalidated, without_collections
from cpfjsp.model.values import Exact, Number, exact, plain
from cpfjsp.solvers.encoding.flatten import Flattener
from cpfjsp.solvers.task import Restrictions
from metaheuristics.core.goal import FIGURE_NAMES
from metaheuristics.core.plan import Plan
from metaheuristics.core.shop import NEVER, Ints

_LARGEST_SUM = 2**60


class Encoding:
    """One instance as a `Shop`, with the way back."""

    def __init__(self, instance: Instance, restrictions: Restrictions | None = None) -> None:
        self.instance = instance
        self.restrictions = restrictions or Restrictions()
        self.plant = plant_of(instance, self.restrictions.times())
        self.grid = self.plant.grid
        with without_collections():
            self.flat = flat = Flattener(self.plant, self.restrictions)
            self.shop = flat.shop()
        self.orders, self.options = (
            flat.steps.orders,
            flat.steps.options,
        )  # as the shop numbers them and its ways
        self.machine_index, self.step_index = flat.machine_index, flat.step_index
        self.integer_weights(dict.fromkeys(FIGURES, 1))

    def step_name(self, step: int) -> tuple[str, int]:
        return self.orders[self.shop.order_of[step]].name, int(self.flat.steps.number[step])

    def schedule(self, plan: Plan) -> Schedule:
        shop, time, steps = self.shop, self.grid.time, self.flat.by_rank
        has_crew = (shop.machine_detail["first_need"] < shop.machine_detail["stop_need"])[plan.machine]
        cleaning_start = np.where(has_crew & (plan.cleaning > 0), plan.cleaning_start, -1)
        names_needs = (
            self.flat.steps.spread(any(own.needs for own in task.options) for task in self.flat.steps.tasks)
            if self.plant.capacity
            else 0 * steps
        )
        columns = (
            shop.order_of,
            self.flat.steps.number,
            plan.way,
            plan.start,
            plan.end,
            cleaning_start,
            names_needs,
        )
        with without_collections():
            rows = [
                {
                    "order": self.orders[order].name,
                    "step": number,
                    "machine": self.options[way].machine,
                    "start": time(start),
                    "end": time(end),
                    "needs": self.options[way].needs if has_needs else None,
                    "changeover_start": None if begun < 0 else time(begun),
                }
                for order, number, way, start, end, begun, has_needs in zip(
                    *(own[steps].tolist() for own in columns), strict=True
                )
            ]
            return Schedule.model_construct(steps=tuple(unvalidated(ScheduledStep, rows)))

    def weights_with_moves(self, level: dict[str, Number]) -> Ints:
        """A moved step costs a time, and so weighs nothing against a count of late orders."""
        times = [exact(weight) for name, weight in level.items() if name != "tardy_orders"]
        cost = max(times, default=0) * exact(self.restrictions.move_cost)
        return self.integer_weights({**level, "moved": plain(cost)})[0]

    def integer_weights(self, level: dict[str, Number]) -> tuple[Ints, Exact]:
        """Whole weights over the flat figures, and what one unit of their sum is worth to the user."""
        shop, scale = self.shop, self.grid.scale
        units = {"tardiness": scale * self.flat.weight_scale, "tardy_orders": 1, "moved": 1}
        worth = [Fraction(exact(level.get(name, 0)), units.get(name, scale)) for name in FIGURE_NAMES]
        unit = Fraction(math.gcd(*(w.numerator for w in worth)), math.lcm(*(w.denominator for w in worth)))
        weights = [int(w / unit) for w in worth]
        span = min(shop.horizon, shop.reach) + max(0, -int(shop.due.min()))
        largest = {
            "tardiness": span * sum(shop.weight.tolist()),
            "tardy_orders": shop.orders,
            "moved": shop.steps,
            "earliness": int(shop.due[shop.due < NEVER].max(initial=0)) * shop.orders,
            "idle": span * shop.machines,
            **dict.fromkeys(("flow_time", "lead_time"), span * shop.orders),
        }
        if (
            sum(w * max(1, largest.get(name, span)) for w, name in zip(weights, FIGURE_NAMES, strict=True))
            >= _LARGEST_SUM
        ):
            raise InputError(
                "the times and weights are too large, or too finely divided, to be summed exactly. "
                "Use a larger time unit, a larger `resolution` or smaller weights"
            )
        return np.array(weights, np.int64), unit
