"""The optimum of any objective on a tiny plant, from a plain CP-SAT model that lists every start.

Where waiting pays, earliest starts do not hold the optimum, and trying every timing takes too long.
"""

import math
from collections import defaultdict
from itertools import pairwise

from earliest_starts import horizon_of, schedule_of, steps_of
from ortools.sat.python import cp_model

from cpfjsp.model import Objective, check
from cpfjsp.model.ticks import plant_of
from cpfjsp.model.values import exact

PLENTY = 1000  # the capacity of a resource that is off shift, when it is not checked
EFFORT = 2  # for each attempt, in CP-SAT's deterministic seconds


class UndecidedError(Exception):
    """About one random plant in some hundreds is too hard for the listing. A test then needs another seed."""


def best_listed(instance, objective, horizon=None):
    """The best values of the levels among schedules that end by `horizon` ticks, or None without any."""
    plant, objective = plant_of(instance), Objective.parse(objective)
    listing = _Listing(plant, horizon or horizon_of(plant))
    values = []
    for level in objective.levels:
        weights = {name: exact(weight) * listing.unit(name) for name, weight in level.items()}
        common = math.lcm(*(weight.denominator for weight in weights.values()))
        total = sum(int(weight * common) * listing.figure(name) for name, weight in weights.items())
        listing.model.minimize(total)
        if (solver := _solved(listing.model)) is None:
            assert not values
            return None
        values.append(solver.value(total) / common)
        listing.model.add(total <= solver.value(total))
    report = check(instance, listing.schedule(solver))
    assert report.valid, report.faults
    measured = objective.values(report.figures)
    assert all(map(math.isclose, values, measured)), f"the listing has {values}, and the checker {measured}"
    return measured


def _solved(model):
    """None if there is no solution. First without presolve, so that a fault in it cannot hit both sides."""
    for presolves in False, True:
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        solver.parameters.cp_model_presolve = presolves
        solver.parameters.max_deterministic_time = EFFORT
        status = solver.solve(model)
        if status in (cp_model.OPTIMAL, cp_model.INFEASIBLE):
            return solver if status == cp_model.OPTIMAL else None
    raise UndecidedError(solver.status_name(status))


class _Listing:
    def __init__(self, plant, horizon):
        self.plant, self.horizon, self.model = plant, horizon, cp_model.CpModel()
        self.steps = steps_of(plant)
        self.weight_scale = math.lcm(*(exact(order.weight).denominator for order in plant.instance.orders))
        self.start, self.end, self.passes_on, self.changeover_start, self.changeover, self.gap = (
            [self._time() for _ in self.steps] for _ in range(6)
        )
        # The machine's time on shift up to the step's start, and up to its end.
        self.worked_by_start, self.worked_by_end = ([self._time() for _ in self.steps] for _ in range(2))
        self.leaves = [
            self._largest([self.end[at], *(self.start[later] for later in step.held_for)])
            for at, step in enumerate(self.steps)
        ]
        self.uses = defaultdict(list)
        self.ways = [
            {option: self._way(at, option) for option in s.options} for at, s in enumerate(self.steps)
        ]
        for at in range(len(self.steps)):
            self._recipe(at)
        for machine in plant.instance.machines:
            self._machine(machine)
        for name in plant.capacity:
            self._resource(name)

    def schedule(self, solver):
        options = [next(way for way, used in ways.items() if solver.value(used)) for ways in self.ways]
        starts, begun = (list(map(solver.value, times)) for times in (self.start, self.changeover_start))
        return schedule_of(self.plant, self.steps, options, starts, begun)

    def unit(self, name):
        """What 1 of `figure(name)` is worth."""
        ticks = self.plant.grid.scale * (self.weight_scale if name == "tardiness" else 1)
        return exact(1.0) / (1 if name == "tardy_orders" else ticks)

    def figure(self, name):
        plant, terms = self.plant, []
        if name in ("changeover", "idle"):
            return sum(self.changeover if name == "changeover" else self.gap)
        for order in plant.instance.orders:
            own = [at for at, step in enumerate(self.steps) if step.order is order]
            end, due = self._largest([self.end[at] for at in own]), plant.due(order)
            if name == "makespan":
                terms.append(end)
            elif name == "flow_time":
                terms.append(end - plant.release(order))
            elif name == "lead_time":
                terms.append(self._largest([self.end[b] - self.start[a] for a in own for b in own]))
            elif due is not None and name == "tardy_orders":
                terms.append(self.model.new_bool_var(""))
                self.model.add(end <= due).only_enforce_if(~terms[-1])
            elif due is not None:
                weight = int(exact(order.weight) * self.weight_scale) if name == "tardiness" else 1
                terms.append(weight * self._largest([0, due - end if name == "earliness" else end - due]))
        return self._largest([0, *terms]) if name in ("makespan", "max_tardiness") else sum(terms)

    def _time(self):
        return self.model.new_int_var(0, self.horizon, "")

    def _largest(self, terms):
        largest = self.model.new_int_var(0, 10 * self.horizon, "")
        self.model.add_max_equality(largest, terms)
        return largest

    def _starts(self, calendar, length, needs, off_shift="pause"):
        """Each start that the calendar allows, with its end."""
        if length and any(not self.plant.capacity[name] and not self.plant.rota(name) for name, _ in needs):
            return
        for start in range(self.horizon + 1):
            if (end := calendar.end(start, length, off_shift)) > self.horizon:
                return
            attended = length if off_shift == "avoid" else min(1, length)
            if calendar.on_shift(start, start + attended) == attended and not calendar.first_downtime(
                start, end
            ):
                yield start, end

    def _one_of(self, rows, variables, is_used):
        """The variables take one of the rows. Rows that differ by a shift in time share a literal."""
        alike = defaultdict(list)
        for start, *others in rows:
            alike[tuple(other - start for other in others)].append(start)
        literals = [self.model.new_bool_var("") for _ in alike]
        self.model.add_exactly_one([~is_used, *literals])
        for literal, (offsets, starts) in zip(literals, alike.items(), strict=True):
            domain = cp_model.Domain.from_values(starts)
            self.model.add_linear_expression_in_domain(variables[0], domain).only_enforce_if(literal)
            for variable, offset in zip(variables[1:], offsets, strict=True):
                self.model.add(variable == variables[0] + offset).only_enforce_if(literal)

    def _keep(self, needs, start, end, is_used):
        for name, count in needs:
            self.uses[name].append(
                (self.model.new_optional_interval_var(start, self._time(), end, is_used, ""), count)
            )

    def _way(self, at, option):
        is_used, off_shift = self.model.new_bool_var(""), self.steps[at].task.off_shift
        calendar, own = self.plant.calendar(option.machine, option.needs), self.plant.calendar(option.machine)
        rows = [
            (
                start,
                end,
                calendar.end(start, option.lead, off_shift),
                own.on_shift(0, start),
                own.on_shift(0, end),
            )
            for start, end in self._starts(calendar, option.length, option.needs, off_shift)
        ]
        columns = self.start, self.end, self.passes_on, self.worked_by_start, self.worked_by_end
        self._one_of(rows, [column[at] for column in columns], is_used)
        self._keep(option.needs if option.length else (), self.start[at], self.end[at], is_used)
        for down, up in own.downtime if self.steps[at].held_for else ():
            is_before = self.model.new_bool_var("")
            self.model.add(self.leaves[at] <= down).only_enforce_if(is_used, is_before)
            self.model.add(self.start[at] >= up).only_enforce_if(is_used, ~is_before)
        return is_used

    def _recipe(self, at):
        add, step, start = self.model.add, self.steps[at], self.start[at]
        self.model.add_exactly_one(self.ways[at].values())
        # These two follow from the listed starts, but without them `lead_time` takes long to prove.
        add(self.end[at] >= start + sum(way.length * used for way, used in self.ways[at].items()))
        add(self.passes_on[at] >= start + sum(way.lead * used for way, used in self.ways[at].items()))
        add(start >= self.plant.release(step.order))
        if step.pinned_start is not None:
            add(start == step.pinned_start)
        if step.order.deadline is not None:
            add(self.end[at] <= self.plant.deadline(step.order))
        for other in step.after_orders:
            add(start >= self.end[other])
        for other in step.after:
            rule = self.steps[other].task
            add(start >= self.passes_on[other] + rule.min_wait)
            add(self.end[at] >= self.end[other] + rule.min_wait)
            if rule.max_wait is not None:
                add(start <= self.end[other] + rule.max_wait)

    def _machine(self, machine):
        """One circuit through the ways on it, in which node 0 is the machine's start and end."""
        nodes = [
            (at, way) for at, ways in enumerate(self.ways) for way in ways if way.machine == machine.name
        ]
        if machine.unlimited or not nodes:
            return
        arcs = [(0, 0, self.model.new_bool_var(""))]
        for node, (new, way) in enumerate(nodes, 1):
            arcs += [(node, node, ~self.ways[new][way]), (node, 0, self.model.new_bool_var(""))]
            self.model.add_implication(self.ways[new][way], ~arcs[0][2])
            lengths = defaultdict(list)
            for source, old in enumerate([None, *(at for at, _ in nodes)]):
                before = None if old is None else self.steps[old].task
                if (
                    old != new
                    and (length := self.plant.changeover(before, self.steps[new].task, way)) is not None
                ):
                    arcs.append((source, node, self._follows(old, new)))
                    lengths[length].append(arcs[-1][2])
            for length, literals in lengths.items():
                self._changeover(machine, new, length, literals)
        self.model.add_circuit(arcs)

    def _follows(self, old, new):
        add, follows = self.model.add, self.model.new_bool_var("")
        if old is not None:
            add(self.changeover_start[new] >= self.leaves[old]).only_enforce_if(follows)
            add(self.gap[new] == self.worked_by_start[new] - self.worked_by_end[old]).only_enforce_if(follows)
            if old > new:  # at one instant, they would count as running the other way round
                add(self.leaves[new] > self.start[old]).only_enforce_if(follows)
        return follows

    def _changeover(self, machine, at, length, arcs):
        is_used, end, crew = self.model.new_bool_var(""), self._time(), machine.changeover_needs
        self.model.add_exactly_one([~is_used, *arcs])
        self.model.add(self.changeover[at] == length).only_enforce_if(is_used)
        self.model.add(self.start[at] >= (end if length else self.changeover_start[at])).only_enforce_if(
            is_used
        )
        if length:
            rows = self._starts(self.plant.calendar(machine.name, crew), length, crew)
            self._one_of(rows, [self.changeover_start[at], end], is_used)
            self._keep(crew, self.changeover_start[at], end, is_used)

    def _resource(self, name):
        uses, levels = self.uses[name], self.plant.levels(name, self.horizon)
        for (start, size), (end, _) in pairwise([*levels, (self.horizon, 0)]):
            if size:
                uses.append((self.model.new_fixed_size_interval_var(start, end - start, ""), PLENTY - size))
        self.model.add_cumulative([interval for interval, _ in uses], [count for _, count in uses], PLENTY)
