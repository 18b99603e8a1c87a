"""Searches the dispatcher's priorities and policy. Each change builds a whole new plan, valid as a rule.

That pays where moves of single steps are slow, or are nearly always undone by the rules.
"""

from typing import NamedTuple

import numpy as np

from metaheuristics.construct.dispatcher import MOST_CANDIDATES, Dispatcher, Policy
from metaheuristics.core.control import Control
from metaheuristics.core.goal import BY_ORDERS, LATENESS, MAKESPAN, REGULAR, Goal
from metaheuristics.core.plan import Plan
from metaheuristics.core.roulette import Roulette
from metaheuristics.core.rules import REAL_PLANTS, Honours
from metaheuristics.core.shop import Floats, Ints, Shop, by_step, order_ends

PRIORITIES = Honours(REAL_PLANTS, REGULAR)
_STEPS_A_SLICE = 10_000  # that are dispatched, about 20 ms
_FIRST_DRAWS = 12  # whole settings that are drawn before single ones are varied
_POLICIES = {
    "candidates": (1, 4, 8, 16, MOST_CANDIDATES),
    "cleaning_weight": (0, 2, 4, 8, 16, 32, 64),
    "delay_weight": (0, 1, 4, 16, 64, 200),
    "thrift": (0, 0.25, 0.5, 1, 2, 4),
    "lookahead": (0, 0, 0.1, 0.25, 0.5, 1),  # of a mean step
}
# The weights of what a step's priority is made of.
_FEATURES = {
    "target": (0, 0.25, 1, 1),
    "work left": (-1, 0, 0.5, 1, 1.5, 2, 4),
    "length": (-4, -1, 0, 0, 1, 4),
    "bottleneck work": (-4, 0, 0, 4, 16, 64),
}
# Where every order's end counts, short work on weighty orders may outrank the dates.
_FEATURES_BY_ORDERS = {"length": (-1, 0, 0, 1, 4, 16, 64), "burden": (0, 0, 0.25, 1, 4, 16, 64)}
_REACH = 4  # mean steps: what the bottleneck's share weighs, and the most by which a delay hurries an order
_LAST_ORDERS = 0.8, 1  # quantiles of the orders' ends, above which they count as late for the makespan
_HURRY = 0.2, 1.5  # the share of its delay by which an order is hurried
_SHAKEN = 20  # at most one order in so many gets a random bias
_SHAKE = 1, 6  # powers of two, of mean steps
_KEPT_BIAS = 0.98  # of what earlier rounds gave to orders that were late
_ROUNDS_OF_BIAS = 30  # without a gain, after which the search returns to its best


class Setting(NamedTuple):
    values: dict[str, float]  # of the policy and the features
    bias: Floats  # by order: added to the priority of its steps


class Trial(NamedTuple):
    score: tuple[int, float]  # violation and smooth cost
    setting: Setting
    plan: Plan


class PrioritySearch:
    """`bottleneck` holds the steps of the most loaded stage."""

    def __init__(self, shop: Shop, goal: Goal, control: Control, bottleneck: Ints) -> None:
        self.shop, self.goal, self.control, self.rng = shop, goal, control, control.rng
        self.dispatcher, length = Dispatcher(shop, goal), by_step(shop, "shortest").astype(float)
        self.mean_length, self.bottleneck = max(1.0, float(length.mean())), bottleneck
        self.is_dated = goal.uses(*LATENESS)
        feeds = np.bincount(shop.order_of[bottleneck], length[bottleneck], shop.orders)
        self.reach = _REACH * self.mean_length
        self.features = {
            "target": self.dispatcher.targets(True)[shop.order_of],
            "work left": -self.dispatcher.work_left,
            "length": self.dispatcher.for_its_worth(length),
            "burden": self.dispatcher.for_its_worth(self.dispatcher.work_left),
            "bottleneck work": -(feeds / np.maximum(1, np.bincount(shop.order_of, length)) * self.reach)[
                shop.order_of
            ],
        }
        values = {
            **Policy()._asdict(),
            "target": self.is_dated,
            "work left": 1,
            "length": 0,
            "burden": 0,
            "bottleneck work": 0,
        }
        self.choices = _POLICIES | _FEATURES | (_FEATURES_BY_ORDERS if goal.uses(*BY_ORDERS) else {})
        if self.is_dated:
            del self.choices["target"], self.choices["bottleneck work"]
        self.best = self.hurried = self._tried(Setting(values, np.zeros(shop.orders)))
        self.tries = self.stalled = 0
        self.changes = {
            "setting": self._vary_setting,
            "late orders": self._hurry_late_orders,
            "orders": self._shake_orders,
        }
        self.roulette = Roulette(dict.fromkeys(self.changes, 1))

    def step(self) -> None:
        """One slice."""
        for _ in range(max(1, _STEPS_A_SLICE // (self.shop.steps + 100))):
            name = self.roulette.spin() if self.tries >= _FIRST_DRAWS else "setting"
            tried, self.tries = self._tried(self.changes[name]()), self.tries + 1
            self.roulette.reward(name, tried.score < self.best.score, 1)
            if name == "late orders":
                self.hurried, self.stalled = tried, self.stalled + 1
            if tried.score < self.best.score:
                self.hurried, self.stalled = tried, 0
            if tried.score <= self.best.score:
                self.best = tried
                self.control.offer(tried.plan, "search")
            elif self.stalled > _ROUNDS_OF_BIAS:
                self.hurried, self.stalled = self.best, 0

    def _tried(self, setting: Setting) -> Trial:
        values = setting.values
        priority = setting.bias[self.shop.order_of] + sum(
            values[name] * own for name, own in self.features.items()
        )
        policy = Policy(*(values[name] for name in Policy._fields))  # type: ignore[arg-type]
        plan = self.dispatcher.plan(priority, policy._replace(lookahead=policy.lookahead * self.mean_length))
        return Trial((plan.violation, self._smooth_cost(plan)), setting, plan)

    def _smooth_cost(self, plan: Plan) -> float:
        """The makespan alone is a plateau, so the bottleneck's machines' ends count too."""
        ends = np.zeros(self.shop.machines, np.int64)
        np.maximum.at(ends, plan.machine[self.bottleneck], plan.end[self.bottleneck])
        return plan.cost + float(self.goal.weights[MAKESPAN] * ends[ends > 0].mean() if ends.any() else 0)

    def _vary_setting(self) -> Setting:
        count = len(self.choices) if self.tries < _FIRST_DRAWS else self.rng.integers(1, 3)
        drawn = {
            name: float(self.rng.choice(self.choices[name]))
            for name in self.rng.choice(list(self.choices), count, replace=False)
        }
        return self.best.setting._replace(values=self.best.setting.values | drawn)

    def _hurry_late_orders(self) -> Setting:
        """Orders that end late, or last, become more urgent. It goes on from its last plan, even a worse."""
        _, setting, plan = self.hurried
        shop, ends = self.shop, order_ends(self.shop, plan.end)
        wanted = shop.due if self.is_dated else np.quantile(ends, self.rng.uniform(*_LAST_ORDERS))
        late = np.maximum(
            0, ends - np.minimum(wanted, np.minimum.reduceat(shop.latest, shop.first_step[:-1]))
        )
        push = np.where(late > 0, np.minimum(late, self.reach) + self.mean_length, 0)
        return setting._replace(bias=_KEPT_BIAS * setting.bias - self.rng.uniform(*_HURRY) * push)

    def _shake_orders(self) -> Setting:
        setting, shop = self.best.setting, self.shop
        bias, orders = (
            setting.bias.copy(),
            self.rng.integers(shop.orders, size=1 + self.rng.integers(1 + shop.orders // _SHAKEN)),
        )
        bias[orders] += self.rng.normal(0, self.mean_length * 2 ** self.rng.uniform(*_SHAKE), len(orders))
        return setting._replace(bias=bias)
