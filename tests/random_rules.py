"""Adds shifts, quantities, crews and recipe graphs to a random plant.

Calendars repeat every few hours, or have days as their unit, so that they bite on plants of a few steps.
"""

import datetime as dt
import random

from cpfjsp.model import Instance
from cpfjsp.model.parts import WEEKDAYS

SHIFT_RULES = (
    *("quantity", "speed", "setup", "family", "unlimited"),
    *("shifts", "holidays", "overtime", "run", "avoid", "from_step"),
)
CREW_RULES = (
    *("graph", "order_links", "overlap", "needs", "ways", "capacity_by_shift"),
    *("resource_downtime", "changeover_needs", "holds", "pins"),
)
MONDAY = dt.datetime(2027, 3, 1)


def with_rules(plant, seed, rules, scale=1):
    """`run` and `avoid` only matter beside a calendar, and a resource's own rules beside `needs`."""
    chosen = [rule for rule in (*SHIFT_RULES, *CREW_RULES) if rule in rules]
    if not chosen:
        return plant
    draft = _Draft(plant, seed, scale)
    for rule in chosen:
        draft.rng = random.Random(f"{rule} {seed}")
        getattr(draft, f"add_{rule}")()
    return Instance.model_validate(draft.tables)


class _Draft:
    def __init__(self, plant, seed, scale):
        self.rng, self.scale = random.Random(f"plant {seed}"), scale
        self.tables = {
            field: list(value) if isinstance(value, tuple) else value
            for field, value in plant.model_dump().items()
        }
        self.tables["resolution"] = scale
        self.machines, self.orders = self.tables["machines"], self.tables["orders"]
        self.recipes = {product["name"]: product["steps"] for product in self.tables["products"]}
        self.steps = [step for recipe in self.recipes.values() for step in recipe]
        self.span = 3 * len(self.orders)
        self.in_days = self.chance(0.5)
        hour = 0 if self.in_days else self.rng.randrange(24)
        self.start = MONDAY + dt.timedelta(days=self.rng.randrange(7), hours=hour)
        self.cycle = self.rng.choice([6, 8, 12])  # hours from one shift to the next
        self.capacity = {f"R{at}": self.rng.choice([1, 1, 2, 3]) for at in range(self.rng.randint(1, 2))}

    def chance(self, share):
        return self.rng.random() < share

    def some(self, rows, share=0.5):
        return [row for row in rows if self.chance(share)]

    def time(self, low, high):
        return self.rng.randint(low, high) * self.scale

    def eligible(self, step):
        stage = [machine["name"] for machine in self.machines if machine["stage"] == step["stage"]]
        named = [way["machine"] for way in step["ways"] if way["machine"]]
        return list(step["durations"]) or named or stage

    def scopes(self):
        """Of a calendar row. The plant gets its start."""
        self.tables.update(start=self.start, time_unit="day" if self.in_days else "hour")
        machine = self.rng.choice(self.machines)
        return [None, machine["stage"], machine["name"]]

    def resources(self):
        self.tables["resources"] = [{"name": name, "capacity": size} for name, size in self.capacity.items()]
        return list(self.capacity)

    def needs(self):
        names = self.some(self.resources(), 0.3) or [self.rng.choice(self.resources())]
        return {name: self.rng.randint(1, self.capacity[name]) for name in names}

    def day(self):
        days = self.rng.randint(0, self.span if self.in_days else 1 + self.span // 24)
        return self.start.date() + dt.timedelta(days=days)

    def weekly(self, scope, off, **fields):
        """Shifts that leave `off` ticks of each cycle free."""
        if self.in_days:
            first = self.rng.randrange(7)
            days = [WEEKDAYS[(first + at) % 7] for at in range(7 - off)]
            self.shift(
                scope, days if self.chance(0.7) else self.rng.sample(WEEKDAYS, 7 - off), 0, 24, **fields
            )
            return
        days = WEEKDAYS if self.chance(0.85) else self.rng.sample(WEEKDAYS, 6)
        for hour in range(self.rng.randrange(self.cycle), 24, self.cycle):
            self.shift(scope, days, hour, self.cycle - off, **fields)

    def shift(self, scope, days, hour, hours, **fields):
        times = {"start": dt.time(hour), "end": dt.time((hour + hours) % 24)}
        self.tables["shifts"].append({"machine": scope, "days": days, **times, **fields})

    def add_quantity(self):
        for order in self.some(self.orders, 0.7):
            order["quantity"] = self.rng.choice([0, 2, 2, 3, 4])
        for step in self.some(self.steps):
            step["per_unit"] = self.rng.choice([0.25, 0.5, 1]) * self.scale

    def add_speed(self):
        for machine in self.some(self.machines):
            machine["speed"] = self.rng.choice([0.8, 0.8, 1.5, 2])

    def add_setup(self):
        for step in self.some(self.steps):
            step["setup"] = self.time(1, 3)

    def add_family(self):
        for step in self.some(self.steps):
            step["family"] = self.rng.choice(["F", *self.recipes])

    def add_unlimited(self):
        for machine in self.some(self.machines, 0.25):
            machine["unlimited"] = True

    def add_shifts(self):
        for scope in self.some(self.scopes()) or [None]:
            self.weekly(scope, self.rng.randint(1, 3))

    def add_holidays(self):
        for scope in self.some(self.scopes(), 0.3):
            day = self.day()
            until = day + dt.timedelta(days=self.rng.randint(0, 2)) if self.in_days else None
            self.tables["holidays"].append({"machine": scope, "date": day, "until": until})

    def add_overtime(self):
        for scope in self.some(self.scopes()):
            hours = (0, 24) if self.in_days else (self.rng.randrange(24), self.rng.randint(2, 12))
            self.shift(scope, [self.day()], *hours)

    def add_run(self):
        for step in self.some(self.steps, 0.3):
            step["off_shift"] = "run"

    def add_avoid(self):
        """Mostly on short steps, since a long one may fit no shift."""
        for step in self.steps:
            is_short = min(step["durations"].values() or [step["duration"]]) <= 3 * self.scale
            if self.chance((0.15 if step["per_unit"] else 0.4) if is_short else 0.05):
                step["off_shift"] = "avoid"

    def add_from_step(self):
        for order in self.some(self.orders, 0.3):
            order["from_step"] = self.rng.randint(1, len(self.recipes[order["product"]]))

    def add_graph(self):
        for recipe in self.some(self.recipes.values(), 0.8):
            places = list(range(1, len(recipe) + 1))
            if self.chance(0.4):
                self.rng.shuffle(places)
            for at, place in enumerate(places):
                recipe[place - 1]["after"] = self.some(places[max(0, at - 3) : at], 0.6)

    def add_order_links(self):
        orders = self.rng.sample(self.orders, len(self.orders))
        for at, order in enumerate(orders):
            order["after"] = [other["name"] for other in self.some(orders[max(0, at - 2) : at], 0.3)]

    def add_overlap(self):
        for step in self.some(self.steps, 0.4):
            step.update(overlap=self.rng.choice([0.25, 0.5, 0.75, 1]), max_wait=None)

    def add_needs(self):
        for step in self.some(self.steps, 0.7):
            step["needs"] = self.needs()

    def add_ways(self):
        for step in self.some(self.steps, 0.4):
            shared = {field: step.pop(field) for field in ("per_unit", "setup", "needs")}
            durations = step["durations"].items() or [(None, step["duration"])]
            ways = [{"machine": machine, "duration": time, **shared} for machine, time in durations]
            needs = self.needs()
            other = {
                "machine": self.rng.choice(self.eligible(step)) if self.chance(0.5) else ways[0]["machine"],
                "duration": self.time(1, 5),
                "setup": self.time(0, 2) if shared["setup"] else 0,
                "needs": {} if needs == dict(shared["needs"]) else needs,
            }
            step.update(ways=[*ways, other], duration=None, durations={})

    def add_capacity_by_shift(self):
        self.scopes()
        for name in self.some(self.resources(), 0.7):
            self.weekly(name, self.rng.randint(1, 3))
            if self.chance(0.7):
                self.weekly(name, self.rng.randint(0, 4), capacity=self.rng.randint(0, 3))
            if self.in_days and self.chance(0.2):
                self.shift(name, [self.day()], 0, 24, capacity=self.rng.randint(1, 4))
            if self.in_days and self.chance(0.2):
                self.tables["holidays"].append({"machine": name, "date": self.day()})

    def add_resource_downtime(self):
        for name in self.some(self.resources()):
            start = self.time(0, self.span)
            self.tables["downtime"].append({"machine": name, "start": start, "end": start + self.time(1, 4)})

    def add_changeover_needs(self):
        for machine in self.some(self.machines, 0.7):
            machine["changeover_needs"] = self.needs()

    def add_holds(self):
        for step in self.some(self.steps):
            step["holds"] = not step["overlap"]

    def add_pins(self):
        for order in self.rng.sample(self.orders, min(len(self.orders), self.rng.choice([0, 1, 1, 2]))):
            recipe = self.recipes[order["product"]]
            place = self.rng.randint(order["from_step"], len(recipe))
            machine = self.rng.choice(self.eligible(recipe[place - 1]))
            start = order["release"] + self.time(4 * (place - 1), 4 * place + self.span)
            fixed = self.rng.choice(
                [{"machine": machine}, {"start": start}, {"machine": machine, "start": start}]
            )
            self.tables["pins"].append({"order": order["name"], "step": place, **fixed})
