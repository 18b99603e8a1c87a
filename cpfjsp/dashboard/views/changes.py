"""A form for each change that a scenario, or a replanning, can make to the plant."""

from collections.abc import Callable, Sequence
from datetime import date, datetime, time
from functools import partial
from typing import Any

import streamlit as st

from cpfjsp.analysis.scenarios import changes
from cpfjsp.analysis.scenarios.changes import Change
from cpfjsp.analysis.scenarios.scenario import described
from cpfjsp.charts.words import objective_label, sentence
from cpfjsp.dashboard.views import inputs
from cpfjsp.model import Instance
from cpfjsp.model.parts import WEEKDAYS
from cpfjsp.model.rules import later_rules
from cpfjsp.model.values import UNIT_SECONDS, Number
from cpfjsp.model.words import product_names, step_name

Fields = dict[str, Any]

_ON_A_DATE, _EVERY_WEEK = "On one date", "Every week"
_USUAL_SHIFT = {"start": ("From", time(6)), "end": ("To", time(14))}


class _Form:
    """Each method draws the inputs of one change and returns the change's fields."""

    def __init__(self, plant: Instance, key: str, now: Number) -> None:
        self.plant, self.key, self.now = plant, key, now
        self.machines = plant.machines_in(None)
        self.resources = [resource.name for resource in plant.resources]
        self.stages = [
            s for s in dict.fromkeys(m.stage for m in plant.machines) if s and s not in self.machines
        ]

    def add_machine(self) -> Fields:
        hint = "A machine for a stage gets the slowest times and the longest changeovers of that stage."
        like = self._choice("Where", [*self.stages, *self.machines], self._likeness, help=hint)
        return {"like": like, "count": self._whole("How many", 100)}

    def remove_machine(self) -> Fields:
        return {"machine": self._choice("Machine", self.machines)}

    def change_speed(self) -> Fields:
        scope = self._scope()
        percent = inputs.amount("Speed, in % of today's", f"{self.key}-speed", 125.0, least=1.0)
        return {"machine": scope, "factor": round(percent / 100, 6)}

    def take_down(self) -> Fields:
        scope = self._scope(machines_first=True, resources=True)
        return {
            "machine": scope,
            "start": self._when("From", self.now),
            "end": self._when("Until", self.now + self._a_shift()),
        }

    def add_shift(self) -> Fields:
        fields = {"machine": self._scope(resources=True), "days": self._days(), **self._hours()}
        if fields["machine"] in self.resources:
            fields["capacity"] = self._whole("How many", 1000, value=None, placeholder="As usual")
        return fields

    def remove_shift(self) -> Fields:
        fields = {"machine": self._scope(resources=True), "days": self._days()}
        whole = st.toggle("All shifts of these days", True, key=f"{self.key}-whole", persist_state="session")
        return fields if whole else fields | self._hours()

    def change_capacity(self) -> Fields:
        hint = "In each of its shifts. A negative number takes some away."
        fields = {"resource": self._choice("Resource", self.resources)}
        return {**fields, "by": self._whole("How many more", 1000, least=-1000, value=1, help=hint)}

    def add_order(self) -> Fields:
        fields = {
            "order": st.text_input(
                "Order", "Rush order", key=f"{self.key}-name", persist_state="session"
            ).strip(),
            "product": self._choice("Product", self._products()),
            "batches": self._whole("Batches", 1000),
            "release": self._when("Earliest start", self.now) or 0,
            "due": self._when("Due", None),
            "deadline": self._when("Deadline", None),
            "weight": inputs.amount("Weight", f"{self.key}-weight", 1.0, help="How much its delay counts"),
        }
        if later_rules(self.plant)["per_unit"]:
            fields["quantity"] = inputs.amount("Quantity of each batch", f"{self.key}-quantity", 1.0)
        return fields

    def change_quantity(self) -> Fields:
        name = self.cancel_order()["order"]
        today = next(order.quantity for order in self.plant.orders if order.name == name)
        return {"order": name, "quantity": inputs.amount("New quantity", f"{self.key}-{name}", float(today))}

    def cancel_order(self) -> Fields:
        return {"order": self._choice("Order", [order.name for order in self.plant.orders])}

    def redate_order(self) -> Fields:
        dates = {"due": "New due time", "release": "New earliest start", "deadline": "New deadline"}
        return {**self.cancel_order(), **{name: self._when(label, None) for name, label in dates.items()}}

    def change_duration(self) -> Fields:
        name = self.cancel_order()["order"]
        order = next(order for order in self.plant.orders if order.name == name)
        places = range(order.from_step, len(self.plant.recipes()[order.product]) + 1)
        step = self._choice(
            "Step", places, lambda at: f"{at} {step_name(self.plant, name, at) or ''}".strip()
        )
        label = "New duration" + (f" ({self.plant.time_unit})" if self.plant.time_unit else "")
        return {"order": name, "step": step, "duration": inputs.amount(label, f"{self.key}-duration", 1.0)}

    def scale_changeovers(self) -> Fields:
        scope = self._scope()
        percent = inputs.amount("Changeover time, in % of today's", f"{self.key}-percent", 50.0)
        return {"machine": scope, "factor": round(percent / 100, 6)}

    def change_objective(self) -> Fields:
        with st.container():
            return {"objective": inputs.own_objective(self.key) or ""}

    def _choice(
        self, label: str, options: Sequence[Any], words: Callable[[Any], str] = str, **look: Any
    ) -> Any:
        return inputs.choice(label, options, f"{self.key}-{label}", words, **look)

    def _scope(self, machines_first: bool = False, resources: bool = False) -> str | None:
        scopes = [*self.machines, *self.stages, ""] if machines_first else ["", *self.stages, *self.machines]
        scopes += self.resources if resources else []
        words = {
            "": "The whole plant" if resources else "All machines",
            **{stage: f"All of {stage}" for stage in self.stages},
        }
        return self._choice("Which", scopes, lambda scope: words.get(scope, scope)) or None

    def _products(self) -> list[str]:
        """Without the recipes of single orders, unless there are no others."""
        recipes = self.plant.recipes()
        return [name for name in product_names(self.plant) if name in recipes] or list(recipes)

    def _a_shift(self) -> Number:
        unit = UNIT_SECONDS[self.plant.time_unit or "hour"]
        return max(1, 8 * UNIT_SECONDS["hour"] // unit)

    def _likeness(self, name: str) -> str:
        return f"In {name}" if name in self.stages else f"A copy of {name}"

    def _whole(self, label: str, most: int, least: int = 1, **look: Any) -> Any:
        return st.number_input(label, least, most, key=f"{self.key}-{label}", persist_state="session", **look)

    def _days(self) -> list[Any]:
        if self._choice("When", (_ON_A_DATE, _EVERY_WEEK)) == _EVERY_WEEK:
            return st.multiselect("Days", WEEKDAYS, ["Sat"], key=f"{self.key}-days", persist_state="session")
        first = (self.plant.calendar_time(self.now) or datetime.now()).date()
        key = f"{self.key}-date-{first}"
        return [st.date_input("Date", first, first, date.max, key=key, persist_state="session")]

    def _hours(self) -> Fields:
        return {
            field: st.time_input(label, usual, key=f"{self.key}-{field}", persist_state="session")
            for field, (label, usual) in _USUAL_SHIFT.items()
        }

    def _when(self, label: str, default: Number | None) -> object:
        return inputs.when(self.plant, label, f"{self.key}-{label}-{default}", default)


_KINDS: dict[type[Change], tuple[str, Callable[[_Form], Fields]]] = {
    changes.AddMachine: ("Add a machine", _Form.add_machine),
    changes.RemoveMachine: ("Remove a machine", _Form.remove_machine),
    changes.ChangeSpeed: ("Change a machine's speed", _Form.change_speed),
    changes.TakeDown: ("Take a machine down", _Form.take_down),
    changes.AddShift: ("Add overtime or a shift", _Form.add_shift),
    changes.RemoveShift: ("Take a shift away", _Form.remove_shift),
    changes.ChangeCapacity: ("Change a resource's capacity", _Form.change_capacity),
    changes.AddOrder: ("Add an order", _Form.add_order),
    changes.CancelOrder: ("Cancel an order", _Form.cancel_order),
    changes.RedateOrder: ("Change an order's dates", _Form.redate_order),
    changes.ChangeQuantity: ("Change an order's quantity", _Form.change_quantity),
    changes.ChangeDuration: ("Change how long a step takes", _Form.change_duration),
    changes.ScaleChangeovers: ("Shorten or lengthen changeovers", _Form.scale_changeovers),
    changes.ChangeObjective: ("Minimise something else", _Form.change_objective),
}


def applies(kind: type[Change] | None, plant: Instance) -> bool:
    """Whether the plant has what the change is about."""
    rules = later_rules(plant)
    has: dict[object, bool] = {
        changes.AddShift: rules["shifts"],
        changes.RemoveShift: plant.start is not None,
        changes.ChangeCapacity: rules["resources"],
        changes.ChangeQuantity: rules["per_unit"],
    }
    return has.get(kind, True)


def choose_change(plant: Instance, key: str) -> type[Change]:
    by_label = {label: kind for kind, (label, _) in _KINDS.items() if applies(kind, plant)}
    return by_label[inputs.choice("Change", by_label, f"{key}-kind")]


def change_form(plant: Instance, key: str, kind: type[Change], now: Number = 0) -> Callable[[], Change]:
    """Draw the form. The function that it returns makes the change, or raises what is wrong with it."""
    with st.container(horizontal=True, key=f"fields-{key}"):
        fields = _KINDS[kind][1](_Form(plant, f"{key}-{kind.__name__}", now))
    return partial(kind, **fields)


def in_words(plant: Instance, change: Change) -> str:
    if isinstance(change, changes.ChangeObjective):
        return f"Minimise {objective_label(change.objective).lower()}"
    text = described(plant, change)
    if isinstance(change, changes.AddMachine) and change.like not in plant.machines_in(None):
        text = text.replace(" like ", " to ", 1)
    return sentence(text)
