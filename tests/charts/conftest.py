from datetime import datetime

import pytest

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


@pytest.fixture
def drawn():
    """Makes a plant and its schedule. Every name starts with `prefix`.

    Mixer:  A 0-2, down 2-4, changeover 4-5, B 5-8.    Filler: A 2-3, B 8-8.    B is due at 6.
    """

    def make(prefix="", calendar=False):
        mixer, filler, white, black, a, b = (
            prefix + n for n in ("Mixer", "Filler", "White", "Black", "A", "B")
        )
        plant = Instance(
            name=f"{prefix}Paint",
            machines=[Machine(name=mixer), Machine(name=filler), Machine(name=f"{prefix}Spare")],
            products=[
                Product(name=white, steps=[Step(durations={mixer: 2}), Step(durations={filler: 1})]),
                Product(name=black, steps=[Step(durations={mixer: 3}), Step(durations={filler: 0})]),
            ],
            orders=[Order(name=a, product=white, due=3), Order(name=b, product=black, due=6, deadline=9)],
            changeovers=[Changeover(machine=mixer, from_product=white, to_product=black, duration=1)],
            downtime=[Downtime(machine=mixer, start=2, end=4), Downtime(machine=filler, start=50, end=60)],
            start=datetime(2030, 1, 7, 6) if calendar else None,
            time_unit="hour",
        )
        rows = [(a, 1, mixer, 0, 2), (a, 2, filler, 2, 3), (b, 1, mixer, 5, 8), (b, 2, filler, 8, 8)]
        steps = [ScheduledStep(**dict(zip(ScheduledStep.model_fields, row, strict=False))) for row in rows]
        return plant, Schedule(steps=steps)

    return make
