"""Seeded changes that may befall a plant while its schedule is carried out."""

from datetime import time, timedelta

from cpfjsp.analysis.scenarios import changes as c
from cpfjsp.model import Holiday


def random_changes(rng, instance, now):
    machine, order = rng.choice(instance.machines).name, rng.choice(instance.orders[1:])
    down = max(0, now + rng.randint(-3, 2))
    kinds = [
        [c.TakeDown(machine=machine, start=down, end=down + rng.randint(1, 8))],
        [c.AddOrder(order="Rush", product=order.product, due=now, quantity=order.quantity or 1)],
        [c.CancelOrder(order=instance.orders[0].name)],
        [c.ChangeDuration(order=order.name, step=order.from_step, duration=rng.randint(1, 9))],
        [c.ChangeSpeed(machine=machine, factor=rng.choice([0.5, 2]))],
        [c.ScaleChangeovers(factor=3)],
        [c.RedateOrder(order=order.name, release=now)],
        [c.AddMachine(like=machine), c.RemoveMachine(machine=machine)],
    ]
    return [change for kind in sorted(rng.sample(kinds, 2), key=kinds.index) for change in kind]


def edited(rng, instance, now):
    """The plant with one of its tables edited by hand, with no thought for what has already run."""
    order, pools = rng.choice(instance.orders), instance.resources

    def with_order(**fields):
        return [own.model_copy(update=fields) if own is order else own for own in instance.orders]

    edits = [{"orders": with_order(quantity=order.quantity * rng.choice([0.5, 2]))}]
    if order.from_step < len(instance.recipes()[order.product]):
        pins = [pin for pin in instance.pins if pin.order != order.name]
        edits.append({"orders": with_order(from_step=order.from_step + 1), "pins": pins})
    if pools:
        down = {"machine": rng.choice(pools).name, "start": max(0, now - 1), "end": now + 2}
        edits.append({"downtime": [*instance.downtime, down]})
        edits.append({"resources": [{**dict(own), "capacity": max(1, own.capacity - 1)} for own in pools]})
    if instance.start:
        today = instance.calendar_time(now).date()
        overtime = {"days": [today], "start": time(0), "end": time(0)}
        later = [
            {**dict(own), "start": own.start.replace(hour=(own.start.hour + 1) % 24)}
            for own in instance.shifts
        ]
        holiday = Holiday(date=today + timedelta(days=rng.choice([-1, 1])))
        edits += [{"shifts": [*instance.shifts, overtime]}, {"shifts": later}]
        edits.append({"holidays": [*instance.holidays, holiday]})
    return instance.replace(**rng.choice(edits))
