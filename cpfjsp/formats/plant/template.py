"""The template: every sheet and column, with a small paint shop for a planner to type over."""

from datetime import datetime

from cpfjsp.formats.plant.workbook import workbook_bytes
from cpfjsp.formats.plant.writer import file_tables
from cpfjsp.model import Changeover, Downtime, Instance, Machine, Order, Product, Step

_BATCHES = 2


def template() -> bytes:
    tables = file_tables(_paint_shop())
    tables["orders"][0]["batches"] = _BATCHES
    return workbook_bytes(tables)


def _paint_shop() -> Instance:
    filling = Step(stage="filling", duration=1)
    return Instance(
        machines=(
            Machine(name="Mixer 1", stage="mixing", initial_product="White"),
            Machine(name="Mixer 2", stage="mixing"),
            Machine(name="Filler", stage="filling"),
        ),
        products=(
            Product(name="White", steps=(Step(stage="mixing", duration=2), filling)),
            Product(name="Red", steps=(Step(stage="mixing", duration=2.5, min_wait=1, max_wait=8), filling)),
            Product(
                name="Black", steps=(Step(stage="mixing", durations={"Mixer 1": 3, "Mixer 2": 4}), filling)
            ),
        ),
        orders=(
            Order(name="O1", product="White", due=10),
            Order(name="O2", product="Red", due=12, weight=3),
            Order(name="O3", product="Black", release=2, due=26, deadline=34),
        ),
        changeovers=(
            Changeover(from_product="*", to_product="*", duration=0.5),
            Changeover(machine="mixing", from_product="Red", to_product="White", duration=2),
            Changeover(machine="Filler", from_product="Black", to_product="White", duration="forbidden"),
        ),
        downtime=(Downtime(machine="Filler", start=6, end=7),),
        start=datetime(2027, 3, 1, 6),
        time_unit="hour",
    )
