"""Words and a remedy for each rule that started steps break.

The amended plant gives the orders concerned recipes of their own, in which the started steps are as they
ran, and changes nothing for any step that is still to come.
"""

from bisect import bisect_right
from collections.abc import Iterator
from typing import Any

from cpfjsp.analysis.names import fresh_name
from cpfjsp.analysis.replan.past.reading import Past
from cpfjsp.analysis.replan.stand_ins import stand_in_families, stand_in_resource
from cpfjsp.analysis.replan.steps import Kept, StepKey, Steps, key
from cpfjsp.analysis.scenarios.order_edits import own_steps
from cpfjsp.analysis.times import time_text
from cpfjsp.errors import Problem
from cpfjsp.model import Fault, Instance, Pin, Resource, ScheduledStep, Step
from cpfjsp.model.checker import faults_so_far
from cpfjsp.model.ticks import Slot
from cpfjsp.model.values import Needs, needs_text
from cpfjsp.model.words import step_words

_WAY_RULES = ("machine", "needs", "duration", "shift")
_WAIT_RULES = ("min_wait", "max_wait", "precedence")
_ANY_NUMBER = 10**6  # the capacity of a resource that only started steps need


class Amendment:
    """One round. It may bring further faults to light, as when a step has its length back."""

    def __init__(self, steps: Steps, past: Past) -> None:
        self.steps, self.plant, self.past = steps, steps.plant, past
        self.kept = _with_fitting_changeovers(steps, past.kept)
        self.timeline = steps.timeline(self.kept.values())
        self.problems: list[Problem] = []
        self._step_edits: dict[StepKey, dict[str, Any]] = {}
        self._order_edits: dict[str, dict[str, Any]] = {}
        self._pins = {(pin.order, pin.step): pin for pin in steps.instance.pins}
        self._uncleaned: list[Slot] = []
        self._needs: dict[StepKey, Needs] = {}
        self._stand_ins: dict[str, str] = {}  # by resource

        faults = [fault for fault in faults_so_far(self.timeline) if fault.rule != "deadline"]
        ways = [fault for fault in faults if fault.rule in _WAY_RULES]
        for fault in ways or faults:
            self._amend(fault, self.timeline.orders[fault.order][fault.step])
        if not ways:
            self._free_machines()
            self._drop_missed_pins()
        if not ways and any(fault.rule == "capacity" for fault in faults):
            self._relieve_resources()

    def amended(self) -> tuple[Instance, Kept]:
        plant = self.plant.instance
        families, rows = stand_in_families(self.plant, self._uncleaned)
        for name, family in families.items():
            self._edit(name, family=family)
        for resource, stand_in in self._stand_ins.items():
            plant = stand_in_resource(plant, resource, Resource(name=stand_in, capacity=_ANY_NUMBER))
        needed = {name for edit in self._step_edits.values() for name, _ in edit.get("needs", ())}
        gone = sorted(needed - {resource.name for resource in plant.resources})
        update = {
            "orders": tuple(o.model_copy(update=self._order_edits.get(o.name, {})) for o in plant.orders),
            "changeovers": (*plant.changeovers, *rows),
            "resources": (*plant.resources, *(Resource(name=name, capacity=_ANY_NUMBER) for name in gone)),
            "pins": tuple(self._pins.values()),
        }
        edited = {
            name: Step(**{**dict(self.steps.tasks[name].step), **e}) for name, e in self._step_edits.items()
        }
        as_run = {name: step for name, step in edited.items() if step != self.steps.tasks[name].step}
        kept = {name: self.kept[name].model_copy(update={"needs": own}) for name, own in self._needs.items()}
        return own_steps(plant.model_copy(update=update), as_run).replace(), self.kept | kept

    def _amend(self, fault: Fault, slot: Slot) -> None:
        row, rule = slot.row, fault.rule
        problem = Problem(f"{self.steps.label(row)} has started, but {fault.message}")
        if rule in _WAY_RULES:
            problem = self._wrong_way(fault, slot) or problem
            self._as_it_ran(slot)
        elif rule in _WAIT_RULES:
            problem = self._wrong_wait(slot) or problem
        elif rule == "release":
            release = time_text(self.plant.instance, self.plant.orders[row.order].release)
            started = f"{self.steps.label(row)} started at {self._time(row)}"
            cause = f"{started}, before the order's release at {release}"
            problem = Problem(cause, remedy=f"If it did not start, give --redo {row.order}")
            first = min(own.row.start for own in self.timeline.orders[row.order].values())
            release_ticks = max(0, self.plant.grid.down(first))
            self._order_edits.setdefault(row.order, {})["release"] = self.steps.time(release_ticks)
        elif rule == "after":
            problem = Problem(problem.cause, remedy=f"If it did not start, give --redo {row.order}")
            self._order_edits.setdefault(row.order, {})["after"] = ()
        elif rule in ("changeover", "forbidden"):
            problem = self._wrong_changeover(slot)
            self._skip_changeover(slot)
        elif rule == "pin":
            self._pins.pop(key(row), None)
        elif rule == "holds" and slot.previous:
            self._edit(key(slot.previous.row), holds=False)
        self.problems.append(problem)

    def _edit(self, name: StepKey, **fields: object) -> None:
        self._step_edits.setdefault(name, {}).update(fields)

    def _as_it_ran(self, slot: Slot, **fields: object) -> None:
        """One way, on the row's machine and with its needs, that takes as long as it took."""
        row, steps = slot.row, self.steps
        if "durations" not in self._step_edits.get(key(row), {}):
            calendar, length = self.plant.calendar(row.machine, steps.needs(row)), slot.end - slot.start
            work, off_shift = calendar.on_shift(slot.start, slot.end), slot.task.off_shift
            if work < length and off_shift != "run":
                has_paused = calendar.finish(slot.start, work) == slot.end and steps.typable(work) == work
                off_shift = "pause" if has_paused else "run"
            duration = (
                steps.time(length if off_shift == "run" else work) * self.plant.machines[row.machine].speed
            )
            self._edit(key(row), duration=None, per_unit=0, ways=(), durations={row.machine: duration})
            self._edit(
                key(row), off_shift=off_shift, setup=steps.time(slot.option.setup), needs=row.needs or ()
            )
        self._edit(key(row), **fields)

    def _wrong_way(self, fault: Fault, slot: Slot) -> Problem | None:
        row, instance = slot.row, self.steps.instance
        start, end = self.steps.moment(row.start), self.steps.moment(row.end)
        ran = f"{self.steps.label(row)} ran on {row.machine} from {start} to {end}"
        if fault.rule == "duration":
            length = self.steps.length(slot.option.length)
            paused = " on shift" if slot.calendar.rotas and slot.task.off_shift == "pause" else ""
            remedy = (
                "If the new duration is meant for one batch only, give it with --duration ORDER:STEP=TIME"
            )
            return Problem(f"{ran}, but its recipe says {length}{paused}", remedy=remedy)
        if fault.rule == "needs":
            return Problem(f"{ran} with {needs_text(row.needs or ()) or 'no needs'}, but its recipe differs")
        if fault.rule != "machine":
            return None
        if any(machine.name == row.machine for machine in instance.machines):
            return Problem(f"{ran}, but its recipe does not allow that machine")
        return Problem(
            f"{ran}, but the plant has no such machine", remedy="Keep it, and give it downtime instead"
        )

    def _wrong_wait(self, slot: Slot) -> Problem | None:
        problem = None
        for earlier in (self.timeline.orders[slot.row.order][number] for number in slot.task.after):
            task, wait = earlier.task, slot.start - earlier.passes_on
            if wait < 0 or (task.step.overlap and slot.end < earlier.end):
                self._edit(key(slot.row), after=tuple(n for n in slot.task.after if n != task.number))
                continue
            if task.max_wait is not None and wait > task.max_wait:
                rule = f"at most {self.steps.length(task.max_wait)}"
                self._edit(key(earlier.row), max_wait=None)
            elif min(wait, slot.end - earlier.end) < task.min_wait:
                rule = f"at least {self.steps.length(task.min_wait)}"
                self._edit(key(earlier.row), min_wait=0)
            else:
                continue
            waited = f"{self.steps.label(slot.row)} started after a wait of {self.steps.length(wait)}"
            problem = Problem(f"{waited}, but its recipe says {rule}")
        return problem

    def _wrong_changeover(self, slot: Slot) -> Problem:
        row, previous, machine = slot.row, slot.previous, self.plant.machines[slot.row.machine]
        old = previous.task.family if previous else machine.initial_product
        pair = f"from {old} to {slot.task.family}" if old else f"to {slot.task.family}"
        rule = f"the plant forbids going {pair}"
        if not slot.is_forbidden:
            length = self.steps.length(slot.changeover)
            rule = f"there was no room for the changeover of {length} {pair}"
        since = previous.row.end if previous else 0
        gone = [o for o in self.past.abandoned if o.machine == row.machine and since <= o.start <= row.start]
        context = f" once {self.steps.label(gone[-1])} is left out" if gone else ""
        cause = f"{self.steps.label(row)} has started on {row.machine}, but {rule}{context}"
        return Problem(cause, remedy=f"If it did not start, give --redo {row.order}:{row.step}")

    def _skip_changeover(self, slot: Slot) -> None:
        if slot.option.setup:
            self._as_it_ran(slot, setup=0)
        if slot.is_forbidden or slot.changeover != slot.option.setup:
            self._uncleaned.append(slot)

    def _free_machines(self) -> None:
        """A batch cannot be waiting in a machine that has gone on to other work."""
        for slot in self.timeline.slots:
            holder = slot.previous
            takers = self.steps.followers[key(holder.row)] if holder and holder.task.step.holds else ()
            if holder and not all(name in self.kept for name in takers):
                started = f"{self.steps.label(slot.row)} has started on {slot.row.machine}"
                stay = f"the batch of {self.steps.label(holder.row)} stays there until its next step starts"
                self.problems.append(Problem(f"{started}, but {stay}"))
                self._edit(key(holder.row), holds=False)

    def _drop_missed_pins(self) -> None:
        for name, pin in list(self._pins.items()):
            if pin.start is None or name in self.kept or self.plant.grid.up(pin.start) >= self.steps.now:
                continue
            start = time_text(self.plant.instance, pin.start)
            step = step_words(self.plant.instance, *name)
            cause = f"{step} has yet to run, but is pinned to {start}, which has gone by"
            self.problems.append(Problem(cause, remedy="Move its pin"))
            del self._pins[name]
            if pin.machine:
                self._pins[name] = Pin(order=pin.order, step=pin.step, machine=pin.machine)

    def _relieve_resources(self) -> None:
        for resource, slot, is_changeover, units in self._excess():
            if is_changeover:
                self._skip_changeover(slot)
                continue
            taken = {*self.plant.capacity, *self.plant.machines}
            stand_in = self._stand_ins.setdefault(resource, fresh_name(f"{resource} as run", taken))
            needs = dict(self._needs.get(key(slot.row), slot.option.needs))
            needs |= {resource: needs[resource] - units, stand_in: needs.get(stand_in, 0) + units}
            self._needs[key(slot.row)] = tuple(sorted(need for need in needs.items() if need[1]))
            self._as_it_ran(slot, needs=self._needs[key(slot.row)])

    def _excess(self) -> Iterator[tuple[str, Slot, bool, int]]:
        """The units beyond each capacity. Those that end first go, so that the rest keep the pool busy."""
        for resource, uses in self.timeline.uses().items():
            levels = self.plant.levels(resource, max((use[1] for use in uses), default=0))
            waiting, running = sorted(uses, key=lambda use: -use[0]), []
            for moment in sorted({*(use[0] for use in uses), *(level[0] for level in levels)}):
                while waiting and waiting[-1][0] <= moment:
                    running.append(waiting.pop())
                running = sorted((use for use in running if use[1] > moment), key=lambda use: -use[1])
                capacity = levels[max(0, bisect_right(levels, moment, key=lambda level: level[0]) - 1)][1]
                if not capacity and self.plant.rota(resource):
                    continue
                while (excess := sum(use[2] for use in running) - capacity) > 0:
                    start, end, units, slot = running.pop()
                    is_changeover = start < slot.start
                    yield resource, slot, is_changeover, min(units, excess)
                    if units > excess and not is_changeover:
                        running.append((start, end, units - excess, slot))

    def _time(self, row: ScheduledStep) -> str:
        return time_text(self.plant.instance, row.start)


def _with_fitting_changeovers(steps: Steps, kept: Kept) -> Kept:
    """A changeover stays where the schedule has it. If it has no place or no longer fits, it goes last."""
    kept = dict(kept)
    for slot in steps.timeline(kept.values()).slots:
        row, crew = slot.row, steps.plant.machines[slot.row.machine].changeover_needs
        if row.changeover_start is None and not crew:
            continue
        calendar, free = steps.plant.calendar(row.machine, crew), slot.previous.leaves if slot.previous else 0
        if not slot.changeover:
            start = None
        elif row.changeover_start is not None and (
            slot.changeover_end <= slot.start
            and calendar.earliest_start(max(free, slot.changeover_start), slot.changeover)
            == slot.changeover_start
        ):
            continue
        else:
            start = steps.time(max(free, calendar.latest_start(slot.start, slot.changeover)))
        kept[key(row)] = row.model_copy(update={"changeover_start": start})
    return kept
