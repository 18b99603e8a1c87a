"""Carries out the changes that concern machines."""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import product as pairs

from cpfjsp.analysis.names import find_machines, fresh_name, some, unknown
from cpfjsp.analysis.scenarios.changes import AddMachine, ChangeSpeed, RemoveMachine, ScaleChangeovers
from cpfjsp.analysis.scenarios.ways import WayEditor, each_step, with_ways
from cpfjsp.errors import InputError
from cpfjsp.model import Changeover, Instance, Machine, Step, Way
from cpfjsp.model.parts import ANY_PRODUCT, FORBIDDEN
from cpfjsp.model.rules import format_version
from cpfjsp.model.ticks import plant_of
from cpfjsp.model.ticks.changeovers import ChangeoverTable, ChangeoverTime
from cpfjsp.model.values import DECIMALS, Exact, Needs, Number, exact, plain

_WEEKS_COMPARED = 4  # to find the machine with the least time on shift


def add_machine(instance: Instance, change: AddMachine) -> Instance:
    names = find_machines(instance, change.like)
    taken = _scopes(instance) | {resource.name for resource in instance.resources}
    if change.name is not None and change.name in taken:
        kind = "machine or stage" if change.name in _scopes(instance) else "resource"
        raise InputError(f"there is already a {kind} called {change.name!r}")
    instance = _stages_named_apart(instance)
    models = [machine for machine in instance.machines if machine.name in names]
    for _ in range(change.count):
        name = fresh_name(change.name or f"extra {change.like}", taken | _scopes(instance))
        instance = _with_machine(instance, name, models)
    return instance


def _with_machine(instance: Instance, name: str, models: list[Machine]) -> Instance:
    names = [model.name for model in models]
    new = Machine(
        name=name,
        stage=models[0].stage,
        speed=min(model.speed for model in models),
        unlimited=all(model.unlimited for model in models),
        changeover_needs=max((model.changeover_needs for model in models), key=_heads),
    )

    def extended(step: Step) -> Step:
        ways = step.all_ways()
        known = [way for way in ways if way.machine in names]
        return with_ways(step, [*ways, *_worst_ways(name, known)]) if known else step

    model = _least_on_shift(instance, names)
    shifts = [{**dict(row), "machine": name} for row in instance.shifts if row.machine == model]
    holidays = [{**dict(row), "machine": name} for row in instance.holidays if row.machine == model]
    return instance.replace(
        machines=(*instance.machines, new),
        products=each_step(instance, extended),
        changeovers=(*instance.changeovers, *_worst_changeovers(instance, name, names)),
        shifts=(*instance.shifts, *shifts),
        holidays=(*instance.holidays, *holidays),
    )


def _heads(needs: Needs) -> int:
    return sum(count for _, count in needs)


def _worst_ways(name: str, ways: list[Way]) -> Iterator[Way]:
    for needs in dict.fromkeys(way.needs for way in ways):
        own = [way for way in ways if way.needs == needs]
        times = {time: max(getattr(way, time) for way in own) for time in ("duration", "per_unit", "setup")}
        yield Way(machine=name, needs=needs, **times)


def _least_on_shift(instance: Instance, machines: list[str]) -> str:
    def hours(machine: str) -> float:
        calendar = plant_of(instance).calendar(machine)
        return calendar.on_shift(0, _WEEKS_COMPARED * calendar.rotas[0].week) if calendar.rotas else math.inf

    return min(machines, key=hours) if instance.shifts or instance.holidays else machines[0]


def _worst_changeovers(instance: Instance, name: str, models: list[str]) -> Iterator[Changeover]:
    """The rows that a new machine needs on top of those of its stage and of the plant."""
    own_rows = [row for row in instance.changeovers if row.machine in models]
    if len(models) == 1 or not own_rows:
        yield from (row.model_copy(update={"machine": name}) for row in own_rows)
        return
    runs_on: dict[str, set[str]] = defaultdict(set)
    editor = WayEditor(instance)
    for product in instance.products:
        for step in product.steps:
            runs_on[step.family or product.name].update(set(models) & editor.machines(step))
    table = ChangeoverTable(instance)
    for old, new in pairs([family for family, machines in runs_on.items() if machines], repeat=2):
        # A machine's figure for a pair that it never runs is a filler, and says nothing.
        witnesses = runs_on[old] & runs_on[new] or models
        duration = worst([table.between(machine, old, new) for machine in witnesses])
        yield Changeover(machine=name, from_product=old, to_product=new, duration=duration)


def worst(changeovers: list[ChangeoverTime]) -> ChangeoverTime:
    return FORBIDDEN if FORBIDDEN in changeovers else max(changeovers)


def _stages_named_apart(instance: Instance) -> Instance:
    """A stage may share its only machine's name, but not once it has a second machine."""
    taken = _scopes(instance) | {resource.name for resource in instance.resources}
    renamed: dict[str | None, str] = {
        m.name: fresh_name(f"{m.name} stage", taken)
        for m in instance.machines
        if m.stage == m.name and len(instance.machines_in(m.name)) == 1
    }
    if not renamed:
        return instance
    return instance.replace(
        machines=[m.model_copy(update={"stage": renamed.get(m.stage, m.stage)}) for m in instance.machines],
        products=each_step(instance, lambda s: s.model_copy(update={"stage": renamed.get(s.stage, s.stage)})),
    )


def remove_machine(instance: Instance, change: RemoveMachine) -> Instance:
    gone, names = change.machine, [machine.name for machine in instance.machines]
    if gone not in names:
        raise unknown("machine", gone, names)
    editor, first_steps = WayEditor(instance), dict[str, int]()
    for order in instance.orders:
        first_steps[order.product] = min(order.from_step, first_steps.get(order.product, order.from_step))
    stranded = [
        (product.name, number)
        for product in instance.products
        for number, step in enumerate(product.steps, 1)
        if editor.machines(step) == {gone}
    ]
    if needed := [
        f"{name} step {number}" for name, number in stranded if number >= first_steps.get(name, math.inf)
    ]:
        raise InputError(f"no other machine can run {some(needed)}. Add one first, or cancel those orders")

    machines = tuple(machine for machine in instance.machines if machine.name != gone)

    def without(step: Step) -> Step:
        ways = editor.by_machine(step)
        if all(way.machine == gone for way in ways):  # all orders have done it, but it keeps its place
            return with_ways(step, [Way(machine=machines[0].name)])
        has_stage = any(machine.stage == step.stage for machine in machines)
        rest = [way for way in step.all_ways() if (way.machine != gone if way.machine else has_stage)]
        return with_ways(step, rest) if len(rest) < len(step.all_ways()) else step

    unmade = {name for name, _ in stranded} - first_steps.keys()
    products = tuple(product for product in each_step(instance, without) if product.name not in unmade)
    return without_stray_rows(
        _unpinned_from(instance, gone).model_copy(update={"machines": machines, "products": products})
    )


def _unpinned_from(instance: Instance, machine: str) -> Instance:
    if not (loose := [f"{pin.order} step {pin.step}" for pin in instance.pins if pin.machine == machine]):
        return instance
    pins = [
        pin.model_copy(update={"machine": None}) if pin.machine == machine else pin for pin in instance.pins
    ]
    return instance.replace(
        pins=[pin for pin in pins if pin.machine is not None or pin.start is not None],
        notes=(*instance.notes, f"No longer pinned to {machine}, which was removed: {some(loose)}."),
    )


def without_stray_rows(instance: Instance) -> Instance:
    """A valid plant from one whose changeovers and calendars name machines or products that are gone."""
    scopes, made = _scopes(instance), {product.name for product in instance.products}
    made |= {step.family for product in instance.products for step in product.steps if step.family}
    leftovers = {machine.initial_product for machine in instance.machines if machine.initial_product} - made
    known = made | leftovers | {ANY_PRODUCT}
    rows = [
        row
        for row in instance.changeovers
        if row.machine in scopes and row.from_product in known and row.to_product in known
    ]
    # A leftover product has to be named by some row, even if only wildcards now apply to it.
    unnamed = sorted(leftovers - {row.from_product for row in rows})
    rows += [Changeover(from_product=name, to_product=name, duration=0) for name in unnamed]
    scopes |= {resource.name for resource in instance.resources}
    calendars = {
        table: [row for row in getattr(instance, table) if row.machine in scopes]
        for table in ("downtime", "shifts", "holidays")
    }
    return instance.replace(changeovers=rows, **calendars)


def change_speed(instance: Instance, change: ChangeSpeed) -> Instance:
    """A plant of format version 1 stays one, so there the durations change instead of the `speed`."""
    machines, factor = set(find_machines(instance, change.machine)), Fraction(exact(change.factor))
    if format_version(instance) > 1:
        return instance.replace(
            machines=[
                {**dict(own), "speed": plain(exact(own.speed) * factor)} if own.name in machines else own
                for own in instance.machines
            ]
        )

    def faster(way: Way) -> Way:
        return way.model_copy(update={"duration": _scaled(way.duration, 1 / factor)})

    editor = WayEditor(instance)
    return instance.replace(products=each_step(instance, lambda step: editor.edited(step, machines, faster)))


def scale_changeovers(instance: Instance, change: ScaleChangeovers) -> Instance:
    machines, factor = set(find_machines(instance, change.machine)), exact(change.factor)

    def scaled(row: Changeover) -> Changeover:
        if isinstance(row.duration, str):
            return row
        return row.model_copy(update={"duration": _scaled(row.duration, factor)})

    def set_up(way: Way) -> Way:
        return way.model_copy(update={"setup": _scaled(way.setup, factor)})

    listed = {row.machine for row in instance.changeovers}
    inside = {scope for scope in listed if set(instance.machines_in(scope)) <= machines}
    rows = [scaled(row) if row.machine in inside else row for row in instance.changeovers]
    for machine in instance.machines:
        if machine.name in machines and (listed - inside) & {None, machine.stage}:
            rows += map(scaled, _own_copy(instance, machine, listed & {None, machine.stage, machine.name}))
    editor = WayEditor(instance)
    return instance.replace(
        changeovers=rows, products=each_step(instance, lambda step: editor.edited(step, machines, set_up))
    )


def _own_copy(instance: Instance, machine: Machine, scopes: set[str | None]) -> list[Changeover]:
    """Rows for the machine alone that say what the rows say which it shares with others."""
    name = machine.name
    if len(scopes) == 1:
        return [
            row.model_copy(update={"machine": name}) for row in instance.changeovers if row.machine in scopes
        ]
    table = ChangeoverTable(instance)
    own = {(row.from_product, row.to_product) for row in instance.changeovers if row.machine == name}
    return [
        Changeover(machine=name, from_product=old, to_product=new, duration=duration)
        for old, new in pairs(families(instance), repeat=2)
        if (old, new) not in own and (duration := table.between(name, old, new))
    ]


def _scaled(time: Number, factor: Exact) -> Number:
    """Rounded to a hundredth of the time's own precision, so that the solvers' ticks stay coarse."""
    grid = exact(time).denominator
    grid *= 100 if grid * 100 <= 10**DECIMALS else 1
    return plain(Fraction(round(exact(time) * factor * grid), grid))


def families(instance: Instance) -> list[str]:
    """Everything that a changeover can lead from or to."""
    names = [step.family or product.name for product in instance.products for step in product.steps]
    return list(dict.fromkeys(names + [m.initial_product for m in instance.machines if m.initial_product]))


def _scopes(instance: Instance) -> set[str | None]:
    return {None, *(m.name for m in instance.machines), *(m.stage for m in instance.machines)}
