"""Lets the solver see what the new schedule will not show: machines left busy or dirty by abandoned steps.

The solver works on a copy of the plant. There the abandoned time is downtime, and the machine's last
kept step has a family of its own, whose changeovers are long enough both for what is really in the
machine and for the checker, which sees only the kept step.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from cpfjsp.analysis.names import fresh_name, unknown
from cpfjsp.analysis.replan.past import (
    Past,
    StepKey,
    in_running_order,
    key,
    label,
    recipe_steps,
    step_families,
)
from cpfjsp.analysis.replan.results import Leftover
from cpfjsp.analysis.scenarios.machine_edits import families, without_stray_rows, worst
from cpfjsp.analysis.scenarios.order_edits import own_steps
from cpfjsp.analysis.times import time_text
from cpfjsp.errors import InputError
from cpfjsp.model import Changeover, Downtime, Instance, Schedule, ScheduledStep, Step
from cpfjsp.model.ticks.changeovers import ChangeoverTime
from cpfjsp.model.timeline import (
    ChangeoverTable,
    Slot,
    downtime_by_machine,
    first_fit,
    machine_queues,
)
from cpfjsp.model.values import Exact, Number, exact, plain


@dataclass
class WorkingPlant:
    """A schedule that is valid for `instance` is valid for the real plant, with the same figures but one.

    The changeover figure is the same if `same_changeovers`, and otherwise at most `overcount` higher.
    """

    instance: Instance
    same_changeovers: bool = True
    overcount: Exact = 0
    leftovers: list[Leftover] = field(default_factory=list)  # those that the real plant would overlook
    notes: list[str] = field(default_factory=list)


def find_leftovers(
    instance: Instance, previous: Instance, past: Past, known: Iterable[Leftover]
) -> dict[str, Leftover]:
    """By machine, the last of the abandoned steps and `known` leftovers, unless a kept step came after it."""
    family = {**step_families(instance), **step_families(previous)}
    last = {row.machine: row for row in in_running_order(past.kept.values())}
    found = [
        Leftover(machine=row.machine, product=family.get(key(row)), until=row.end)
        for row in past.abandoned
        if row.start >= (last[row.machine].end if row.machine in last else 0)
    ]
    for leftover in known:
        if (row := last.get(leftover.machine)) is None or row.end <= leftover.until > row.start:
            found.append(leftover)
        elif row.start < leftover.until:
            until = time_text(instance, leftover.until)
            raise InputError(f"the leftover in {row.machine} ends at {until}, while {label(row)} runs there")
    machines = {machine.name for machine in instance.machines}
    return {own.machine: own for own in sorted(found, key=lambda own: own.until) if own.machine in machines}


def require_known_names(leftovers: Iterable[Leftover], *plants: Instance) -> None:
    machines = [machine.name for plant in plants for machine in plant.machines]
    products = [family for plant in plants for family in families(plant)]
    for leftover in leftovers:
        if leftover.machine not in machines:
            raise unknown("machine", leftover.machine, machines)
        if leftover.product is not None and leftover.product not in products:
            raise unknown("product", leftover.product, products)


def working_plant(
    instance: Instance,
    previous: Instance,
    past: Past,
    leftovers: Mapping[str, Leftover],
    old: Schedule,
    now: Number,
    changeovers_from_now: bool,
) -> WorkingPlant:
    builder = _Builder(instance, previous, old, now)
    for machine, queue in machine_queues(instance, Schedule(steps=tuple(past.kept.values()))).items():
        last = queue[-1] if queue else None
        if machine in leftovers:
            builder.after_leftover(leftovers[machine], last, changeovers_from_now)
        elif changeovers_from_now and (last.row.end if last else 0) < now:
            builder.after_standing_still(machine, last)
    return builder.finish()


class _Builder:
    def __init__(self, instance: Instance, previous: Instance, old: Schedule, now: Number) -> None:
        self.instance, self.previous, self.old, self.now = instance, previous, old, now
        self.table, self.periods = ChangeoverTable(instance), downtime_by_machine(instance)
        self.families, self.family = families(instance), step_families(instance)
        self.steps = recipe_steps(instance)
        self.initial = {machine.name: machine.initial_product for machine in instance.machines}
        self.plant = WorkingPlant(instance)
        self.downtime: list[Downtime] = []
        self.rows: list[Changeover] = []
        self.stand_ins: dict[StepKey, Step] = {}

    def after_leftover(self, leftover: Leftover, last: Slot | None, changeovers_from_now: bool) -> None:
        machine, product, table = leftover.machine, leftover.product, self.table
        if product is None:
            needed = self._after_unknown(leftover)
        else:
            if product not in self.families and self.previous.machines_in(machine):
                table = ChangeoverTable(self.previous)  # its changeovers went with its recipe
            needed = {new: table.between(machine, product, new) for new in self.families}
        until = leftover.until
        if changeovers_from_now and until < self.now:
            needed, until = self._still_to_do(machine, until, needed), self.now
        dirty = self._occupy(machine, last, until, needed, f"what is left in {machine}")
        if dirty or leftover.until > self.now:
            known = product if product in self.families else None
            self.plant.leftovers.append(leftover.model_copy(update={"product": known}))

    def after_standing_still(self, machine: str, last: Slot | None) -> None:
        old = last.family if last else self.initial[machine]
        needed = {new: self.table.between(machine, old, new) for new in self.families}
        needed = self._still_to_do(machine, last.row.end if last else 0, needed)
        self._occupy(machine, last, self.now, needed, f"what is left in {machine}")

    def finish(self) -> WorkingPlant:
        instance = self.instance
        if self.downtime or self.rows:
            update = {
                "machines": tuple(
                    m.model_copy(update={"initial_product": self.initial[m.name]}) for m in instance.machines
                ),
                "changeovers": (*instance.changeovers, *self.rows),
                "downtime": (*instance.downtime, *self.downtime),
            }
            self.plant.instance = without_stray_rows(
                own_steps(instance.model_copy(update=update), self.stand_ins)
            )
        return self.plant

    def _next_on(self, machine: str, time: Number) -> ScheduledStep | None:
        later = (row for row in self.old.steps if row.machine == machine and row.start >= time)
        return next(iter(in_running_order(later)), None)

    def _still_to_do(
        self, machine: str, free: Number, needed: dict[str, ChangeoverTime]
    ) -> dict[str, ChangeoverTime]:
        """Only the changeover that the old schedule had next is under way, as far as that schedule needs."""
        planned = self._next_on(machine, self.now)
        if planned is None or (family := self.family.get(key(planned), "")) not in needed:
            return needed
        if isinstance(time := needed[family], str):
            return needed
        now, start = exact(self.now), exact(planned.start)
        rest = min(exact(time), start - now)
        if rest and first_fit(now, rest, self.periods[machine]) + rest > start:
            return {**needed, family: self._part_after(machine, free, time, self.now)}
        return {**needed, family: plain(rest)}

    def _after_unknown(self, leftover: Leftover) -> dict[str, ChangeoverTime]:
        """The longest changeovers, but for the old schedule's next step no more than the gap before it."""
        machine, needed = leftover.machine, dict[str, Number]()
        for new in self.families:
            times = (self.table.between(machine, old, new) for old in self.families)
            needed[new] = max((time for time in times if not isinstance(time, str)), default=0)
        planned = self._next_on(machine, max(leftover.until, self.now))
        if planned and (family := self.family.get(key(planned), "")) in needed:
            needed[family] = min(needed[family], plain(exact(planned.start) - exact(leftover.until)))
        if any(needed.values()):
            self.plant.notes.append(
                f"The plant no longer says which product was left in {machine}, so the longest "
                "changeover is allowed for. Give the plant as it was with --previous, or use --cancel."
            )
        return dict(needed)

    def _occupy(
        self, machine: str, last: Slot | None, until: Number, needed: dict[str, ChangeoverTime], name: str
    ) -> bool:
        """Nothing happens on `machine` from its `last` step `until` then, and then it takes `needed`.

        Returns whether that asks for more cleaning after `until` than the checker would.
        """
        free, old = (last.row.end, last.family) if last else (0, self.initial[machine])
        if free < until:
            self.downtime.append(Downtime(machine=machine, start=free, end=until))
        seen = {new: self.table.between(machine, old, new) for new in self.families}
        unfinished = {new: self._part_after(machine, free, seen[new], until) for new in self.families}
        onward = {new: worst([needed[new], unfinished[new]]) for new in self.families}
        if onward == seen:
            return onward != unfinished
        name = fresh_name(name, self.families)
        self.rows += [
            Changeover(machine=machine, from_product=name, to_product=new, duration=time)
            for new, time in onward.items()
        ]
        if last is None:
            self.initial[machine] = name
        else:
            self.stand_ins[key(last.row)] = self.steps[key(last.row)].model_copy(update={"family": name})
            if before := last.previous_family:
                time = plain(last.changeover)
                self.rows.append(
                    Changeover(machine=machine, from_product=before, to_product=name, duration=time)
                )
        pairs = ((onward[new], seen[new]) for new in self.families)
        excess = (exact(a) - exact(b) for a, b in pairs if not (isinstance(a, str) or isinstance(b, str)))
        self.plant.overcount += max([0, *excess])
        self.plant.same_changeovers = False
        return onward != unfinished

    def _part_after(self, machine: str, free: Number, time: ChangeoverTime, until: Number) -> ChangeoverTime:
        """How much of a changeover that the checker starts at `free` lies after `until`."""
        if isinstance(time, str) or time == 0:
            return time
        end = first_fit(exact(free), exact(time), self.periods[machine]) + exact(time)
        return plain(min(exact(time), max(0, end - exact(until))))
