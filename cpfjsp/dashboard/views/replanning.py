"""The form that replans a schedule from a chosen time."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from cpfjsp.analysis.replan.locks import Lock
from cpfjsp.analysis.replan.results import Replan
from cpfjsp.analysis.scenarios import changes
from cpfjsp.analysis.scenarios.changes import Change
from cpfjsp.analysis.scenarios.scenario import Scenario
from cpfjsp.analysis.times import plant_time
from cpfjsp.charts.words import moment
from cpfjsp.dashboard import tasks
from cpfjsp.dashboard.session import Message, Session
from cpfjsp.dashboard.views import inputs, parts
from cpfjsp.dashboard.views.changes import applies, change_form, in_words
from cpfjsp.dashboard.workspace import Plan, Replanning
from cpfjsp.errors import InputError
from cpfjsp.model import Instance, Result
from cpfjsp.model.values import Number

_EVENTS: dict[str, type[Change] | None] = {
    "Nothing": None,
    "A machine is down": changes.TakeDown,
    "A new order came in": changes.AddOrder,
    "An order was cancelled": changes.CancelOrder,
    "A step takes more or less time": changes.ChangeDuration,
    "An order has new dates": changes.RedateOrder,
    "An order has another quantity": changes.ChangeQuantity,
    "There is overtime or a new shift": changes.AddShift,
    "A shift is cancelled": changes.RemoveShift,
    "There are more or fewer people or tools": changes.ChangeCapacity,
}


@st.dialog("Replan", width="large")
def form(session: Session, plan: Plan) -> None:
    plant, key = session.work.plant, session.key(f"replan-{plan.name}")
    events: list[Change] = st.session_state.setdefault(f"{key}-events", [])
    st.caption("What has started stays where it is. The rest is planned again, moving as little as it can.")
    with parts.row():
        when = inputs.when(plant, "Replan from", f"{key}-now", plan.replanning.now if plan.replanning else 0)
        orders = [order.name for order in plant.orders]
        locked = _some("Orders that must not move", orders, f"{key}-locks")
        redo = _some("Orders to start over", orders, f"{key}-redo", help="Such as a batch that has spoiled")
    try:
        now = plant_time(plant, when or 0, "The time")
    except InputError as error:
        parts.notice("error", str(error))
        return
    _listed(plant, key, events)
    turn = f"{key}-{st.session_state.get(f'{key}-turn', 0)}"
    offered = [label for label, change in _EVENTS.items() if applies(change, plant)]
    kind = _EVENTS[inputs.choice("What else has happened" if events else "What has happened", offered, turn)]
    make = None if kind is None else change_form(plant, turn, kind, now)
    with parts.row():
        start = st.button("Replan from this time", type="primary", icon=":material/play_arrow:")
        more = make is not None and st.button("Add another event", icon=":material/add:")
    if not (start or more) or (make is not None and not _add(session, key, events, make)):
        return
    if start:
        _start(session, plan, now, events, locks=[Lock(order=order) for order in locked], redo=redo)
    st.rerun(scope="app" if start else "fragment")


def _some(label: str, options: list[str], key: str, **look: Any) -> list[str]:
    return st.multiselect(label, options, key=key, placeholder="None", persist_state="session", **look)


def _listed(plant: Instance, key: str, events: list[Change]) -> None:
    for at, event in enumerate(events):
        with st.container(horizontal=True, vertical_alignment="center"):
            parts.text(strong=in_words(plant, event))
            st.button(
                "Remove", key=f"{key}-remove-{at}", type="tertiary", on_click=events.remove, args=(event,)
            )


def _add(session: Session, key: str, events: list[Change], make: Callable[[], Change]) -> bool:
    """Move the form's event to the list, or say why it does not fit."""
    before = len(events)
    with session.attempt("This event does not fit"):
        Scenario(name="Replanning", changes=(*events, make())).apply(session.work.plant)
        events.append(make())
        st.session_state[f"{key}-turn"] = st.session_state.get(f"{key}-turn", 0) + 1
    if len(events) == before:
        message = session.messages.pop(0)
        parts.notice(message.tone, message.title, message.lines)
    return len(events) > before


def _start(session: Session, plan: Plan, now: Number, events: list[Change], **demands: Any) -> None:
    work, plant, limit = session.work, session.work.plant, st.session_state["solve-seconds"]

    def keep(found: Replan) -> None:
        if found.result.schedule is None:  # the old schedule stays on screen, and the form as it was
            session.messages.append(_failure(found.result))
            return
        change = Replanning(
            now=found.now, kept=found.kept, moved=found.moved, rerun=found.rerun, leftovers=found.leftovers
        )
        work.keep(f"Replanned from {moment(plant, found.now)}", found.instance, found.result, change)
        if work.plant is plant:  # the events are facts from now on
            session.adopt(found.instance)
            events.clear()

    task = partial(
        tasks.replan,
        instance=plant,
        schedule=plan.result.schedule,
        now=now,
        objective=work.objective,
        changes=tuple(events),
        leftovers=plan.replanning.leftovers if plan.replanning else (),
        previous=None if plan.plant == plant else plan.plant,
        time_limit=limit,
        **demands,
    )
    session.start("solve", "Replanning", limit, task, keep)


def _failure(result: Result) -> Message:
    if result.status != "infeasible":
        return Message("warning", "Replanning found no schedule", ("None is ruled out. Allow more time.",))
    rules = result.conflict.rules if result.conflict else ()
    advice = "Press Replan again to change a deadline, lock fewer orders, or start a waiting batch over."
    return Message("error", "No schedule from that time can keep all the rules", (*rules, advice))
