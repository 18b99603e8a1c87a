"""Plants and schedules small enough to be worked out by hand."""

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

EXACT = {"method": "cpsat", "workers": 1, "time_limit": None, "iterations": 200}
HYBRID = {"method": "hybrid", "workers": 1, "time_limit": None, "iterations": 10}
QUICK = {"method": "dispatch", "workers": 1, "time_limit": None, "iterations": 1}


def plant(machines, recipes, orders, changeovers=(), downtime=(), **fields):
    """Machines map to their stages; a step is (stage, duration[, fields]), an order (product[, fields])."""
    return Instance(
        machines=[Machine(name=name, stage=stage) for name, stage in machines.items()],
        products=[
            Product(name=name, steps=[Step(stage=s[0], duration=s[1], **dict(*s[2:])) for s in steps])
            for name, steps in recipes.items()
        ],
        orders=[Order(name=name, product=order[0], **dict(*order[1:])) for name, order in orders.items()],
        changeovers=[
            Changeover(from_product=old, to_product=new, duration=time, machine=scope[0] if scope else None)
            for old, new, time, *scope in changeovers
        ],
        downtime=[Downtime(machine=machine, start=start, end=end) for machine, start, end in downtime],
        **fields,
    )


def schedule(*rows):
    """Rows are (order, step, machine, start, end)."""
    return Schedule(
        steps=[ScheduledStep(**dict(zip(ScheduledStep.model_fields, r, strict=False))) for r in rows]
    )


def places(plan):
    return {(row.order, row.step): (row.machine, row.start, row.end) for row in plan.steps}
