"""Each figure as an expression over the model's variables, built only when the goal needs it.

An expression may overstate its figure but never understates it, which suits minimising and caps.
"""

from collections.abc import Iterator
from functools import cached_property

from cpfjsp.cp.machines import MachineModel
from cpfjsp.cp.variables import Expression, Variables, total
from metaheuristics.core.shop import MOVED, Ints, last_steps, shortest_durations


class Figures:
    def __init__(self, variables: Variables, machines: list[MachineModel]) -> None:
        self.variables, self.shop, self.hood = variables, variables.shop, variables.hood
        self.model = variables.model
        self.machines = [machine for machine in machines if machine.items]
        self.last: list[int] = last_steps(self.shop).tolist()
        self.earliest_end: list[int] = (self.hood.earliest + shortest_durations(self.shop)).tolist()

    def weighted(self, weights: Ints) -> Expression:
        names = ("makespan", "tardiness", "tardy_orders", "flow_time", "changeover", "idle", "moved")
        return total((getattr(self, name), w) for name, w in zip(names, weights.tolist(), strict=True) if w)

    @cached_property
    def makespan(self) -> Expression:
        v, tail = self.variables, self.hood.tail
        makespan = v.new_int(max(self.earliest_end), max(v.latest), max(v.planned_end))
        ends_order = set(self.last)
        for step, end in v.end.items():
            if step in ends_order or not self.hood.free[step]:
                self.model.add(makespan >= end + int(tail[step]))
        for machine in self.machines:
            self.model.add(makespan >= machine.busy_until())
        return makespan

    @cached_property
    def _order_ends(self) -> dict[int, Expression]:
        """The ends that depend on the variables. Any other is a constant, as in the plan."""
        v = self.variables
        ends = {order: v.end[step] for order, step in enumerate(self.last) if step in v.end}
        for order, paths in self.hood.exits.items():
            step = self.last[order]
            if paths:
                ends[order] = end = v.new_int(self.earliest_end[step], v.latest[step], v.planned_end[step])
                for source, length in paths:
                    self.model.add(end >= v.end[source] + length)
        return ends

    def _ends(self) -> Iterator[tuple[int, int, Expression]]:
        """Each order with its last step and its end."""
        for order, step in enumerate(self.last):
            yield order, step, self._order_ends.get(order, self.variables.planned_end[step])

    @cached_property
    def tardiness(self) -> Expression:
        v, terms = self.variables, list[tuple[Expression, int]]()
        for order, step, end in self._ends():
            due, weight = int(self.shop.due[order]), int(self.shop.weight[order])
            if isinstance(end, int):
                terms.append((max(0, end - due), weight))
            elif v.latest[step] > due and weight:
                delay = v.new_int(0, v.latest[step] - due, max(0, v.planned_end[step] - due))
                self.model.add(delay >= end - due)
                terms.append((delay, weight))
        return total(terms)

    @cached_property
    def tardy_orders(self) -> Expression:
        v, terms = self.variables, list[Expression]()
        for order, step, end in self._ends():
            due = int(self.shop.due[order])
            if isinstance(end, int):
                terms.append(int(end > due))
            elif v.latest[step] > due:
                terms.append(late := v.new_bool(v.planned_end[step] > due))
                self.model.add(end <= due).only_enforce_if(~late)
        return total((term, 1) for term in terms)

    @cached_property
    def flow_time(self) -> Expression:
        return total((end, 1) for _, _, end in self._ends()) - int(self.shop.release.sum())

    @cached_property
    def changeover(self) -> Expression:
        return total((machine.cleaning, 1) for machine in self.machines)

    @cached_property
    def idle(self) -> Expression:
        return total((self._idle_of(machine), 1) for machine in self.machines)

    def _idle_of(self, machine: MachineModel) -> Expression:
        v, horizon = self.variables, max(self.variables.latest)
        planned = [item for item in machine.items if v.planned_machine[item.first] == machine.machine]
        opens = min((v.planned_start[item.first] for item in planned), default=0)
        closes = max((v.planned_end[item.last] for item in planned), default=0)
        first, last = v.new_int(0, horizon, opens), v.new_int(0, horizon, closes)
        for item in machine.items:
            self.model.add(first <= v.start[item.first]).only_enforce_if(item.present)
            self.model.add(last >= v.end[item.last]).only_enforce_if(item.present)
        idle = v.new_int(0, horizon, closes - opens - sum(item.work for item in planned))
        self.model.add(idle == last - first - machine.work)
        inner = ((arc.taken, arc.cleaning) for arc in machine.arcs if arc.node < self.shop.steps)
        self.model.add(idle >= total(inner))
        return idle

    @cached_property
    def moved(self) -> Expression:
        v, shop = self.variables, self.shop
        others = int(v.plan.figures[MOVED]) if v.plan else 0
        terms: list[Expression] = []
        for step, start in v.start.items():
            machine, time = int(shop.reference_machine[step]), int(shop.reference_start[step])
            if machine < 0:
                continue
            was_moved = (v.planned_machine[step], v.planned_start[step]) != (machine, time)
            others -= was_moved and v.plan is not None
            terms.append(moved := v.new_bool(was_moved))
            self.model.add(start == time).only_enforce_if(~moved)
            self.model.add_implication(~moved, v.runs_on[step].get(machine, ~v.always))
        return total((term, 1) for term in terms) + others
