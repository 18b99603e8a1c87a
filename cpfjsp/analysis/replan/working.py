"""Lets the solver see what the new schedule will not show: machines and people kept by abandoned steps.

The solver works on a copy of the plant. There the abandoned time is downtime. A placeholder of no length
follows the machine's last kept step, with changeovers that are long enough both for what is really in the
machine and for the checker, which sees only the kept step. Another keeps the needs of a cancelled step.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from cpfjsp.analysis.names import fresh_name
from cpfjsp.analysis.replan.cleaning import Cleaning, Lengths, worse
from cpfjsp.analysis.replan.past.reading import Past
from cpfjsp.analysis.replan.results import Leftover
from cpfjsp.analysis.replan.stand_ins import rows_from
from cpfjsp.analysis.replan.steps import StepKey, Steps, in_running_order, key
from cpfjsp.analysis.scenarios.machine_edits import families, without_stray_rows
from cpfjsp.model import (
    Changeover,
    Downtime,
    Instance,
    Machine,
    Order,
    Product,
    Schedule,
    ScheduledStep,
    Step,
)
from cpfjsp.model.ticks import Slot
from cpfjsp.model.ticks.changeovers import ChangeoverTable
from cpfjsp.model.values import Number

_UNKNOWN_PRODUCT = (
    "The plant no longer says which product was left in {machine}, so the longest changeover is allowed "
    "for. Give the plant as it was with --previous, or use --cancel."
)


@dataclass
class WorkingPlant:
    """A schedule that is valid for `instance` is valid for the real plant, once `placeholders` are left out.

    Its figures are higher by exactly `offset`, and by at most `overcount` more. Those in neither are equal.
    """

    instance: Instance
    placeholders: list[ScheduledStep] = field(default_factory=list)
    stands_for: dict[str, StepKey] = field(default_factory=dict)  # by a placeholder's order, the kept step
    offset: dict[str, Number] = field(default_factory=dict)
    overcount: dict[str, Number] = field(default_factory=dict)
    leftovers: list[Leftover] = field(default_factory=list)  # those that the real plant would overlook
    unguarded: list[str] = field(default_factory=list)  # machines that may still change over in the past
    notes: list[str] = field(default_factory=list)

    def without_placeholders(self, schedule: Schedule) -> Schedule:
        if not (unreal := {row.order for row in self.placeholders}):
            return schedule
        return Schedule(steps=tuple(row for row in schedule.steps if row.order not in unreal))


def working_plant(
    instance: Instance,
    previous: Instance,
    past: Past,
    leftovers: Mapping[str, Leftover],
    old: Schedule,
    now: Number,
    changeovers_from_now: bool,
) -> WorkingPlant:
    if not (leftovers or past.abandoned or changeovers_from_now):
        return WorkingPlant(instance)
    known = {machine.name for machine in instance.machines}
    planned = [row for row in old.steps if row.machine in known]
    times = [leftover.until for leftover in leftovers.values()]
    if previous is not instance:
        times += [row.duration for row in previous.changeovers if not isinstance(row.duration, str)]
    steps = Steps(instance, [*planned, *past.kept.values(), *past.abandoned], now, *times)
    builder = _Builder(steps, previous, planned)
    for machine, queue in steps.timeline(past.kept.values()).queues.items():
        last = queue[-1] if queue else None
        still_holds = last and last.task.step.holds and set(steps.followers[key(last.row)]) - past.kept.keys()
        if machine in leftovers:
            builder.after_leftover(leftovers[machine], last, changeovers_from_now)
        elif changeovers_from_now and not (still_holds or steps.plant.machines[machine].unlimited):
            builder.after_standing_still(machine, last)
    for row in past.abandoned:
        builder.keep_needs(row, max((kept.end for kept in past.kept.values()), default=0))
    return builder.finish()


class _Builder:
    def __init__(self, steps: Steps, previous: Instance, planned: list[ScheduledStep]) -> None:
        self.steps, self.plant, self.instance, self.previous = steps, steps.plant, steps.instance, previous
        self.families = families(self.instance)
        self.now = steps.typable(steps.now)
        self.planned: dict[str, list[ScheduledStep]] = defaultdict(list)  # by machine, as is the next
        self.setups: dict[str, dict[str, int]] = defaultdict(dict)
        for row in in_running_order(planned):
            self.planned[row.machine].append(row)
        for task in steps.tasks.values():
            for option in (option for option in task.options if option.setup):
                own = self.setups[option.machine]
                own[task.family] = max(option.setup, own.get(task.family, 0))
        self.working = WorkingPlant(self.instance)
        self.machines = dict(self.plant.machines)
        self.added: dict[str, list[object]] = defaultdict(list)  # by table
        self.offset, self.overcount = Counter[str](), dict[str, int]()

    def after_leftover(self, leftover: Leftover, last: Slot | None, changeovers_from_now: bool) -> None:
        machine, product = leftover.machine, leftover.product
        cleaning, until = self._cleaning(machine), self.steps.up(leftover.until)
        if product is None:
            needed = cleaning.after_unknown(until)
            if any(needed.values()):
                self.working.notes.append(_UNKNOWN_PRODUCT.format(machine=machine))
        elif product not in self.families and self.previous.machines_in(machine):
            needed = cleaning.listed(product, ChangeoverTable(self.previous))  # they went with its recipe
        else:
            needed = cleaning.listed(product)
        if changeovers_from_now and until < self.now:
            needed, until = cleaning.from_now(needed, until)
        dirty = self._occupy(cleaning, last, until, needed, loses_setup=True)
        if dirty or leftover.until > self.steps.time(self.steps.now):
            known = product if product in self.families else None
            self.working.leftovers.append(leftover.model_copy(update={"product": known}))

    def after_standing_still(self, machine: str, last: Slot | None) -> None:
        if (free := last.leaves if last else 0) >= self.now:
            return
        cleaning = self._cleaning(machine)
        begun = cleaning.begun_without_setup(last.task if last else None)
        if begun is not None:  # a placeholder would bring that set-up back
            self._close(machine, free, begun)
            self.working.unguarded += [machine] * (begun < self.now)
        else:
            needed, until = cleaning.from_now(cleaning.listed(self._last_family(machine, last)), free)
            self._occupy(cleaning, last, until, needed, loses_setup=until < self.now)

    def keep_needs(self, row: ScheduledStep, last_kept_end: Number) -> None:
        steps, needs = self.steps, self.steps.needs(row)
        if not needs or (end := steps.ticks(row.end)) <= steps.now:
            return
        machine = Machine(
            name=self._fresh(f"{row.machine} for the cancelled {steps.label(row)}"), unlimited=True
        )
        start = self.plant.calendar(needs[0][0], needs).next_on_shift(steps.now)
        if (length := self.steps.typable(end - start)) > 0:
            self.machines[machine.name] = machine
            work = Step(durations={machine.name: steps.time(length)}, needs=needs, off_shift="run")
            self._add_placeholder(f"the cancelled {steps.label(row)}", work, start, start + length)
            beyond = max(0, start + length - steps.ticks(last_kept_end))
            self.overcount["makespan"] = max(beyond, self.overcount.get("makespan", 0))

    def finish(self) -> WorkingPlant:
        instance, working, time = self.instance, self.working, self.steps.time
        if self.added:
            update = {name: (*getattr(instance, name), *rows) for name, rows in self.added.items()}
            update["machines"] = tuple(self.machines.values())
            working.instance = without_stray_rows(instance.model_copy(update=update))
        working.offset = {figure: time(ticks) for figure, ticks in self.offset.items()}
        working.overcount = {figure: time(ticks) for figure, ticks in self.overcount.items()}
        return working

    def _occupy(
        self, cleaning: Cleaning, last: Slot | None, until: int, needed: Lengths, loses_setup: bool
    ) -> bool:
        """Nothing happens on the machine from its `last` step `until` then, and then it takes `needed`.

        Returns whether that asks for more after `until` than the checker would.
        """
        machine, free = cleaning.machine, last.leaves if last else 0
        self._close(machine, free, until)
        seen = cleaning.listed(self._last_family(machine, last))
        unfinished = cleaning.unfinished(seen, free, until)
        onward = {new: worse(needed[new], unfinished[new]) for new in self.families}
        sets_up_anew = loses_setup and bool(cleaning.setups)
        if onward != seen or sets_up_anew:
            self._leave_in(machine, last, onward)
            pairs = zip(cleaning.with_setups(onward).values(), seen.values(), strict=True)
            excess = [a - b for a, b in pairs if isinstance(a, int) and isinstance(b, int)]
            self.overcount["changeover"] = self.overcount.get("changeover", 0) + max([0, *excess])
        return onward != unfinished or sets_up_anew

    def _leave_in(self, machine: str, last: Slot | None, onward: Lengths) -> None:
        name = self._fresh(f"what is left in {machine}")
        times = {new: t if isinstance(t, str) else self.steps.time(t) for new, t in onward.items()}
        self.added["changeovers"] += rows_from(self.instance, machine, name, times)
        if last is None:
            self.machines[machine] = self.machines[machine].model_copy(update={"initial_product": name})
            return
        self.added["changeovers"].append(
            Changeover(machine=machine, from_product=last.task.family, to_product=name, duration=0)
        )
        self._add_placeholder(name, Step(durations={machine: 0}), last.leaves, last.leaves)
        self.working.stands_for[name] = key(last.row)
        if held := self.plant.calendar(machine).on_shift(last.end, last.leaves):
            self.overcount["idle"] = self.overcount.get("idle", 0) + held

    def _add_placeholder(self, wish: str, step: Step, start: int, end: int) -> None:
        name, time, release = self._fresh(wish), self.steps.time, self.steps.typable(start)
        [machine] = step.durations
        self.added["products"].append(Product(name=name, steps=(step,)))
        self.added["orders"].append(Order(name=name, product=name, release=time(release)))
        place = {"machine": machine, "start": time(start), "end": time(end), "needs": step.needs or None}
        self.working.placeholders.append(ScheduledStep(order=name, step=1, **place))
        self.offset.update(flow_time=end - release, lead_time=end - start)

    def _close(self, machine: str, free: int, until: int) -> None:
        start, time = -self.steps.typable(-free), self.steps.time
        if start < until:
            self.added["downtime"].append(Downtime(machine=machine, start=time(start), end=time(until)))

    def _last_family(self, machine: str, last: Slot | None) -> str | None:
        return last.task.family if last else self.plant.machines[machine].initial_product

    def _cleaning(self, machine: str) -> Cleaning:
        return Cleaning(self.steps, machine, self.families, self.planned[machine], self.setups[machine])

    def _fresh(self, wish: str) -> str:
        products = (product.name for product in self.instance.products)
        return fresh_name(wish, {*self.families, *products, *self.plant.orders, *self.plant.machines})
