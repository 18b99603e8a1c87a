"""Dispatch lists: for each machine and each resource, what to do and when, in an operator's words."""

from collections.abc import Iterator
from typing import NamedTuple

from cpfjsp.model.batches import whole_orders
from cpfjsp.model.rules import later_rules
from cpfjsp.model.ticks import Slot, Timeline
from cpfjsp.model.values import needs_text
from cpfjsp.model.words import duration, moment, number, product_of

Line = dict[str, str]


class DispatchList(NamedTuple):
    name: str
    period: str
    lines: list[Line]


def dispatch_lists(timeline: Timeline) -> Iterator[DispatchList]:
    """Of those that have work. A cell with nothing to say is blank."""
    words = _Words(timeline)
    for name, queue in timeline.queues.items():
        if queue:
            period = words.period(queue[0].start, max(slot.end for slot in queue))
            yield DispatchList(name, period, list(map(words.on_machine, queue)))
    for name, uses in timeline.uses().items():
        if uses:
            period = words.period(min(use[0] for use in uses), max(use[1] for use in uses))
            yield DispatchList(
                name, period, [words.of_resource(*use) for use in sorted(uses, key=lambda use: use[:2])]
            )


class _Words:
    def __init__(self, timeline: Timeline) -> None:
        self._plant, self._instance, self._time = timeline.plant, timeline.plant.instance, timeline.grid.time
        self._has_quantities = later_rules(self._instance)["quantity"]
        self._batches = {
            batch.name: f" ({at} of {len(batches)})"
            for batches in whole_orders(self._instance).values()
            for at, batch in enumerate(batches if len(batches) > 1 else (), 1)
        }

    def period(self, start: int, end: int) -> str:
        first, last = (moment(self._instance, self._time(ticks)) for ticks in (start, end))
        return f"{first} to {last}"

    def on_machine(self, slot: Slot) -> Line:
        begins = f"\nat {self._moment(slot.changeover_start)}"
        return {
            "Start": self._moment(slot.start),
            "End": self._moment(slot.end),
            **self._work(slot),
            "Changeover before": self._changeover(slot) + begins if slot.changeover else "",
            "Remarks": "\n".join(self._remarks(slot)),
        }

    def of_resource(self, start: int, end: int, count: int, slot: Slot) -> Line:
        is_changeover = end <= slot.start
        return {
            "Start": self._moment(start),
            "End": self._moment(end),
            "Machine": slot.row.machine,
            "Job": f"Changeover, {self._changeover(slot)}" if is_changeover else "Run the step",
            **self._work(slot),
            "How many": number(count),
        }

    def _work(self, slot: Slot) -> Line:
        order = self._plant.orders[slot.row.order]
        return {
            "Order": order.name + self._batches.get(order.name, ""),
            "Product": product_of(order),
            "Step": slot.task.step.name or f"Step {slot.row.step}",
            "Quantity": number(order.quantity, exact=True) if self._has_quantities else "",
        }

    def _changeover(self, slot: Slot) -> str:
        previous = slot.previous
        old = previous.task.family if previous else self._plant.machines[slot.row.machine].initial_product
        return self._duration(slot.changeover) + (f" from {old}" if old else "")

    def _remarks(self, slot: Slot) -> Iterator[str]:
        length = slot.end - slot.start
        if slot.option.needs:
            yield f"Needs {needs_text(slot.option.needs)}"
        if length > slot.option.length:
            yield f"{self._duration(slot.option.length)} of work, with a pause"
        elif slot.task.off_shift == "run" and slot.calendar.on_shift(slot.start, slot.end) < length:
            yield "Runs on unattended"
        if slot.leaves > slot.end:
            yield f"Stays in until {self._moment(slot.leaves)}"

    def _moment(self, ticks: int) -> str:
        return moment(self._instance, self._time(ticks), year=False)

    def _duration(self, ticks: int) -> str:
        return duration(self._instance, self._time(ticks))
