"""A form for each change that a scenario, or a replanning, can make to the plant."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import streamlit as st

from cpfjsp.analysis.scenarios import changes
from cpfjsp.analysis.scenarios.changes import Change
from cpfjsp.charts.words import objective_label, sentence
from cpfjsp.dashboard.views import inputs
from cpfjsp.model import Instance
from cpfjsp.model.values import Number

Fields = dict[str, Any]


class _Form:
    """Each method draws the inputs of one change and returns the change's fields."""

    def __init__(self, plant: Instance, key: str, now: Number) -> None:
        self.plant, self.key, self.now = plant, key, now
        self.machines = plant.machines_in(None)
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
        scope = self._scope(machines_first=True)
        return {
            "machine": scope,
            "start": self._when("From", self.now),
            "end": self._when("Until", self.now + 8),
        }

    def add_order(self) -> Fields:
        return {
            "order": st.text_input(
                "Order", "Rush order", key=f"{self.key}-name", persist_state="session"
            ).strip(),
            "product": self._choice("Product", [product.name for product in self.plant.products]),
            "batches": self._whole("Batches", 1000),
            "release": self._when("Earliest start", self.now) or 0,
            "due": self._when("Due", None),
        }

    def cancel_order(self) -> Fields:
        return {"order": self._choice("Order", [order.name for order in self.plant.orders])}

    def redate_order(self) -> Fields:
        dates = {"due": "New due time", "release": "New earliest start", "deadline": "New deadline"}
        return {**self.cancel_order(), **{name: self._when(label, None) for name, label in dates.items()}}

    def change_duration(self) -> Fields:
        fields = {**self.cancel_order(), "step": self._whole("Step", 1000)}
        return {**fields, "duration": inputs.amount("New duration", f"{self.key}-duration", 1.0)}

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

    def _scope(self, machines_first: bool = False) -> str | None:
        scopes = [*self.machines, *self.stages, ""] if machines_first else ["", *self.stages, *self.machines]
        words = {"": "All machines", **{stage: f"All of {stage}" for stage in self.stages}}
        return self._choice("Which", scopes, lambda scope: words.get(scope, scope)) or None

    def _likeness(self, name: str) -> str:
        return f"In {name}" if name in self.stages else f"A copy of {name}"

    def _whole(self, label: str, most: int) -> int:
        return st.number_input(label, 1, most, key=f"{self.key}-{label}", persist_state="session")

    def _when(self, label: str, default: Number | None) -> object:
        return inputs.when(self.plant, label, f"{self.key}-{label}-{default}", default)


_KINDS: dict[type[Change], tuple[str, Callable[[_Form], Fields]]] = {
    changes.AddMachine: ("Add a machine", _Form.add_machine),
    changes.RemoveMachine: ("Remove a machine", _Form.remove_machine),
    changes.ChangeSpeed: ("Change a machine's speed", _Form.change_speed),
    changes.TakeDown: ("Take a machine down", _Form.take_down),
    changes.AddOrder: ("Add an order", _Form.add_order),
    changes.CancelOrder: ("Cancel an order", _Form.cancel_order),
    changes.RedateOrder: ("Change an order's dates", _Form.redate_order),
    changes.ChangeDuration: ("Change how long a step takes", _Form.change_duration),
    changes.ScaleChangeovers: ("Shorten or lengthen changeovers", _Form.scale_changeovers),
    changes.ChangeObjective: ("Minimise something else", _Form.change_objective),
}


def choose_change(key: str) -> type[Change]:
    by_label = {label: kind for kind, (label, _) in _KINDS.items()}
    return by_label[inputs.choice("Change", by_label, f"{key}-kind")]


def change_form(plant: Instance, key: str, kind: type[Change], now: Number = 0) -> Callable[[], Change]:
    """Draw the form. The function that it returns makes the change, or raises what is wrong with it."""
    with st.container(horizontal=True, key=f"fields-{key}"):
        fields = _KINDS[kind][1](_Form(plant, f"{key}-{kind.__name__}", now))
    return partial(kind, **fields)


def in_words(plant: Instance, change: Change) -> str:
    if isinstance(change, changes.ChangeObjective):
        return f"Minimise {objective_label(change.objective).lower()}"
    text = str(change)
    if isinstance(change, changes.AddMachine) and change.like not in plant.machines_in(None):
        text = text.replace(" like ", " to ", 1)
    return sentence(text)
