"""Carries out the changes that concern machines."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import product as pairs

from cpfjsp.analysis.names import find_machines, fresh_name, some, unknown
from cpfjsp.analysis.scenarios.changes import (
    AddMachine,
    ChangeSpeed,
    RemoveMachine,
    ScaleChangeovers,
    TakeDown,
)
from cpfjsp.analysis.times import plant_time
from cpfjsp.errors import InputError
from cpfjsp.model import Changeover, Downtime, Instance, Machine, Product, Step
from cpfjsp.model.parts import ANY_PRODUCT, FORBIDDEN
from cpfjsp.model.ticks.changeovers import ChangeoverTime
from cpfjsp.model.timeline import ChangeoverTable
from cpfjsp.model.values import DECIMALS, Exact, Number, exact, plain


def add_machine(instance: Instance, change: AddMachine) -> Instance:
    models = find_machines(instance, change.like)
    if change.name is not None and change.name in _scopes(instance):
        raise InputError(f"there is already a machine or stage called {change.name!r}")
    instance = _stages_named_apart(instance)
    stage = next(machine.stage for machine in instance.machines if machine.name == models[0])
    for _ in range(change.count):
        name = fresh_name(change.name or f"extra {change.like}", _scopes(instance))
        instance = _with_machine(instance, Machine(name=name, stage=stage), models)
    return instance


def _with_machine(instance: Instance, new: Machine, models: list[str]) -> Instance:
    def extended(step: Step) -> Step:
        known = [step.durations[model] for model in models if model in step.durations]
        return with_durations(step, {**step.durations, new.name: max(known)}) if known else step

    return instance.replace(
        machines=(*instance.machines, new),
        products=_each_step(instance, extended),
        changeovers=(*instance.changeovers, *_worst_changeovers(instance, new.name, models)),
    )


def _worst_changeovers(instance: Instance, name: str, models: list[str]) -> Iterator[Changeover]:
    """The rows that a new machine needs on top of those of its stage and of the plant."""
    own_rows = [row for row in instance.changeovers if row.machine in models]
    if len(models) == 1 or not own_rows:
        yield from (row.model_copy(update={"machine": name}) for row in own_rows)
        return
    runs_on: dict[str, set[str]] = defaultdict(set)
    for product in instance.products:
        for step in product.steps:
            runs_on[step.family or product.name].update(set(models) & set(instance.eligible(step)))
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
    taken = _scopes(instance)
    renamed: dict[str | None, str] = {
        m.name: fresh_name(f"{m.name} stage", taken)
        for m in instance.machines
        if m.stage == m.name and len(instance.machines_in(m.name)) == 1
    }
    if not renamed:
        return instance
    return instance.replace(
        machines=[m.model_copy(update={"stage": renamed.get(m.stage, m.stage)}) for m in instance.machines],
        products=_each_step(
            instance, lambda s: s.model_copy(update={"stage": renamed.get(s.stage, s.stage)})
        ),
    )


def remove_machine(instance: Instance, change: RemoveMachine) -> Instance:
    gone, names = change.machine, [machine.name for machine in instance.machines]
    if gone not in names:
        raise unknown("machine", gone, names)
    ordered = {order.product for order in instance.orders}
    stranded = [
        (product.name, number)
        for product in instance.products
        for number, step in enumerate(product.steps, 1)
        if set(instance.eligible(step)) == {gone}
    ]
    if needed := [f"{name} step {number}" for name, number in stranded if name in ordered]:
        raise InputError(f"no other machine can run {some(needed)}. Add one first, or cancel those orders")

    def without(step: Step) -> Step:
        rest = {machine: time for machine, time in step.durations.items() if machine != gone}
        return with_durations(step, rest) if rest else step

    machines = tuple(machine for machine in instance.machines if machine.name != gone)
    products = tuple(p for p in _each_step(instance, without) if p.name not in dict(stranded))
    return without_stray_rows(instance.model_copy(update={"machines": machines, "products": products}))


def without_stray_rows(instance: Instance) -> Instance:
    """A valid plant from one whose changeovers and downtime name machines or products that are gone."""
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
    return instance.replace(changeovers=rows, downtime=[r for r in instance.downtime if r.machine in scopes])


def change_speed(instance: Instance, change: ChangeSpeed) -> Instance:
    machines, factor = set(find_machines(instance, change.machine)), 1 / Fraction(exact(change.factor))

    def faster(step: Step) -> Step:
        durations = instance.eligible(step)
        if machines.isdisjoint(durations):
            return step
        if step.duration is not None and machines.issuperset(durations):
            return step.model_copy(update={"duration": _scaled(step.duration, factor)})
        return with_durations(
            step, {m: _scaled(d, factor) if m in machines else d for m, d in durations.items()}
        )

    return instance.replace(products=_each_step(instance, faster))


def take_down(instance: Instance, change: TakeDown) -> Instance:
    find_machines(instance, change.machine)
    start, end = plant_time(instance, change.start, "the start"), plant_time(instance, change.end, "the end")
    return instance.replace(
        downtime=(*instance.downtime, Downtime(machine=change.machine, start=start, end=end))
    )


def scale_changeovers(instance: Instance, change: ScaleChangeovers) -> Instance:
    machines, factor = find_machines(instance, change.machine), exact(change.factor)

    def scaled(row: Changeover) -> Changeover:
        if isinstance(row.duration, str):
            return row
        return row.model_copy(update={"duration": _scaled(row.duration, factor)})

    inside = {scope for scope in _scopes(instance) if set(instance.machines_in(scope)) <= set(machines)}
    rows = [scaled(row) if row.machine in inside else row for row in instance.changeovers]
    shared = {row.machine for row in instance.changeovers} - inside
    sharing = [m.name for m in instance.machines if m.name in machines and shared & {None, m.stage}]
    if sharing:
        # Rows that also serve other machines stay, and these machines get a full table of their own.
        table, listed = ChangeoverTable(instance), {(r.machine, r.from_product, r.to_product) for r in rows}
        rows += [
            scaled(Changeover(machine=machine, from_product=old, to_product=new, duration=duration))
            for machine, (old, new) in pairs(sharing, pairs(families(instance), repeat=2))
            if (machine, old, new) not in listed and (duration := table.between(machine, old, new))
        ]
    return instance.replace(changeovers=rows)


def _scaled(time: Number, factor: Exact) -> Number:
    """Rounded to a hundredth of the time's own precision, so that the solvers' ticks stay coarse."""
    grid = exact(time).denominator
    grid *= 100 if grid * 100 <= 10**DECIMALS else 1
    return plain(Fraction(round(exact(time) * factor * grid), grid))


def families(instance: Instance) -> list[str]:
    """Everything that a changeover can lead from or to."""
    names = [step.family or product.name for product in instance.products for step in product.steps]
    return list(dict.fromkeys(names + [m.initial_product for m in instance.machines if m.initial_product]))


def with_durations(step: Step, durations: dict[str, Number]) -> Step:
    return Step.model_validate({**dict(step), "duration": None, "durations": durations})


def _each_step(instance: Instance, edit: Callable[[Step], Step]) -> list[Product]:
    return [Product(name=p.name, steps=tuple(map(edit, p.steps))) for p in instance.products]


def _scopes(instance: Instance) -> set[str | None]:
    return {None, *(m.name for m in instance.machines), *(m.stage for m in instance.machines)}
