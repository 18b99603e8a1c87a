"""Says in the planner's words why a plant has no schedule."""

from cpfjsp.model import Conflict, Instance
from cpfjsp.solvers.encoding.encoder import Encoding
from cpfjsp.solvers.infeasibility.conflicts import Rule
from metaheuristics.core.shop import downtime_of

_MOST_PERIODS = 3


def without_deadlines(instance: Instance) -> Instance:
    return instance.replace(orders=[order.model_copy(update={"deadline": None}) for order in instance.orders])


def describe(encoding: Encoding, rules: list[Rule] | None, solvable_with_due_dates: bool) -> Conflict:
    """`rules` is None where time ran out before they were narrowed down."""
    if rules is None:
        text = "The plant's hard rules, taken together. A longer time limit would name the few that clash."
        return Conflict(orders=(), rules=(text,), solvable_with_due_dates=solvable_with_due_dates)
    words = _Words(encoding)
    steps = sorted(step for rule in rules for step in (rule.step, rule.after) if step >= 0)
    return Conflict(
        orders=tuple(dict.fromkeys(encoding.step_name(step)[0] for step in steps)),
        rules=tuple(dict.fromkeys(getattr(words, rule.kind)(rule) for rule in rules)),
        solvable_with_due_dates=solvable_with_due_dates,
    )


class _Words:
    """One sentence for each kind of rule."""

    def __init__(self, encoding: Encoding) -> None:
        self.encoding, self.shop, self.instance = encoding, encoding.shop, encoding.instance
        self.pinned = {(row.order, row.step): row for row in encoding.restrictions.pinned}

    def earliest(self, rule: Rule) -> str:
        order, time = self.shop.order_of[rule.step], self.shop.earliest[rule.step]
        if time == self.shop.release[order]:
            return f"Order {self.instance.orders[order].name} is not released before {self._time(time)}."
        return self._pin(rule) or f"Nothing new starts before {self._time(time)}."

    def latest(self, rule: Rule) -> str:
        order, time = self.instance.orders[self.shop.order_of[rule.step]], self.shop.latest[rule.step]
        is_last = rule.step + 1 in self.shop.first_step
        if is_last and order.deadline is not None and self.encoding.ticks(order.deadline) == time:
            return f"Order {order.name} must end by its deadline, {self._time(time)}."
        return self._pin(rule)

    def max_wait(self, rule: Rule) -> str:
        order, number = self.encoding.step_name(rule.step)
        most = self.encoding.time(int(self.shop.max_wait[rule.step]))
        limit = f"may wait at most {most:g}" if most else "may not wait"
        return f"Order {order} {limit} between steps {number - 1} and {number}."

    def downtime(self, rule: Rule) -> str:
        periods = [
            f"from {self._time(a)} to {self._time(b)}" for a, b in downtime_of(self.shop, rule.machine)
        ]
        more = ", and later" if len(periods) > _MOST_PERIODS else ""
        return (
            f"{self.instance.machines[rule.machine].name} is down {', '.join(periods[:_MOST_PERIODS])}{more}."
        )

    def forbidden(self, rule: Rule) -> str:
        machine = self.instance.machines[rule.machine]
        before = machine.initial_product if rule.after < 0 else self._product(rule.after)
        return f"{self._product(rule.step)} may not directly follow {before} on {machine.name}."

    def _product(self, step: int) -> str:
        return self.instance.orders[self.shop.order_of[step]].product

    def _pin(self, rule: Rule) -> str:
        if (row := self.pinned.get(self.encoding.step_name(rule.step))) is None:
            return ""
        start = self._time(self.encoding.ticks(row.start))
        return f"Order {row.order}, step {row.step}, stays on {row.machine} from {start}."

    def _time(self, ticks: int) -> str:
        time = self.encoding.time(int(ticks))
        moment = self.instance.calendar_time(time)
        return f"{round(time, 6)}" + (f" ({moment:%Y-%m-%d %H:%M})" if moment else "")
