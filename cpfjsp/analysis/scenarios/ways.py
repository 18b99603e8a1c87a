"""Edits the ways to run a step, and leaves the step in its simplest form."""

from collections.abc import Callable, Collection, Sequence

from cpfjsp.model import Instance, Product, Step, Way

_NO_WAYS: dict[str, object] = {
    "duration": None,
    "durations": {},
    "per_unit": 0,
    "setup": 0,
    "needs": (),
    "ways": (),
}


class WayEditor:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._members: dict[str | None, list[str]] = {}
        for machine in instance.machines:
            self._members.setdefault(machine.stage, []).append(machine.name)

    def machines(self, step: Step) -> set[str]:
        """All that can run the step."""
        return {machine for way in step.all_ways() for machine in self._machines(step, way)}

    def by_machine(self, step: Step) -> list[Way]:
        """Its ways, each of which names its machine."""
        return [on(machine, way) for way in step.all_ways() for machine in self._machines(step, way)]

    def edited(self, step: Step, machines: Collection[str], edit: Callable[[Way], Way]) -> Step:
        """With `edit` made on `machines`. A way for a whole stage is split if they are only a part of it."""
        ways, is_changed = [], False
        for way in step.all_ways():
            own, new = self._machines(step, way), edit(way)
            if new == way or not any(machine in machines for machine in own):
                ways.append(way)
                continue
            is_changed = True
            if all(machine in machines for machine in own):
                ways.append(new)
            else:
                ways += [on(machine, new if machine in machines else way) for machine in own]
        return with_ways(step, ways) if is_changed else step

    def _machines(self, step: Step, way: Way) -> list[str]:
        return [way.machine] if way.machine else self._members[step.stage]


def on(machine: str, way: Way) -> Way:
    return way.model_copy(update={"machine": machine})


def with_ways(step: Step, ways: Sequence[Way]) -> Step:
    first, machines = ways[0], [way.machine for way in ways]
    shared = {"per_unit": first.per_unit, "setup": first.setup, "needs": first.needs}
    are_alike = all(getattr(way, field) == value for way in ways for field, value in shared.items())
    fields: dict[str, object] = {"ways": ways}
    if machines == [None]:
        fields = {"duration": first.duration, **shared}
    elif are_alike and None not in machines:
        fields = {"durations": {way.machine: way.duration for way in ways}, **shared}
    return Step.model_validate({**dict(step), **_NO_WAYS, **fields})


def each_step(instance: Instance, edit: Callable[[Step], Step]) -> list[Product]:
    return [Product(name=own.name, steps=tuple(map(edit, own.steps))) for own in instance.products]
