"""The form that replans a schedule from a chosen time, and what a replan has changed."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from cpfjsp.analysis.replan.locks import Lock
from cpfjsp.analysis.replan.results import Replan
from cpfjsp.analysis.replan.steadiness import usual_move_cost
from cpfjsp.analysis.scenarios import changes as kinds
from cpfjsp.analysis.scenarios.changes import Change
from cpfjsp.analysis.scenarios.scenario import Scenario
from cpfjsp.analysis.times import plant_time
from cpfjsp.charts.page import Table
from cpfjsp.charts.words import count
from cpfjsp.dashboard import tasks
from cpfjsp.dashboard.session import Message, Session
from cpfjsp.dashboard.views import actuals, inputs, parts
from cpfjsp.dashboard.views.changes import applies, change_form, in_words
from cpfjsp.dashboard.workspace import Plan, Replanning
from cpfjsp.errors import InputError
from cpfjsp.model import Instance, Result, ScheduledStep
from cpfjsp.model.values import UNIT_SECONDS, Number
from cpfjsp.model.words import moment, step_name

_EVENTS: dict[str, type[Change] | None] = {
    "Nothing": None,
    "A machine is down": kinds.TakeDown,
    "A new order came in": kinds.AddOrder,
    "An order was cancelled": kinds.CancelOrder,
    "A step takes more or less time": kinds.ChangeDuration,
    "An order has new dates": kinds.RedateOrder,
    "An order has another quantity": kinds.ChangeQuantity,
    "There is overtime or a new shift": kinds.AddShift,
    "A shift is cancelled": kinds.RemoveShift,
    "There are more or fewer people or tools": kinds.ChangeCapacity,
}


@st.dialog("Replan", width="large")
def form(session: Session, plan: Plan) -> None:
    plant, key = session.work.plant, session.key(f"replan-{plan.name}")
    events: list[Change] = st.session_state.setdefault(f"{key}-events", [])
    st.caption("What has started stays where it is. The rest is planned again, moving as little as it can.")
    settled, reported = plan.now or 0, session.work.actuals
    st.session_state.setdefault(f"{key}-from", max(settled, actuals.latest_time(reported)))
    if st.session_state.get(f"{key}-actuals-news") and actuals.latest_time(
        reported, ends=False
    ) > st.session_state.get(f"{key}-last", 0):
        st.session_state[f"{key}-from"] = actuals.latest_time(reported)  # a file that reaches further
    usual = st.session_state[f"{key}-from"]
    with parts.row():
        when = inputs.when(plant, "Replan from", f"{key}-now-{usual}", usual)
        orders = [order.name for order in plant.orders]
        locked = _some("Orders that must not move", orders, f"{key}-locks")
        redo = _some("Orders to start over", orders, f"{key}-redo", help="Such as a batch that has spoiled")
    try:
        now = plant_time(plant, when or 0, "The time")
    except InputError as error:
        parts.notice("error", str(error))
        return
    st.session_state[f"{key}-last"] = now
    if now < settled:
        since = f"Steps that started between then and {moment(plant, settled)} will be planned anew."
        parts.notice("warning", "This is before the last replan", [since])
    is_sound = actuals.form(session, plan, now, f"{key}-actuals")
    _listed(plant, key, events)
    turn = f"{key}-{st.session_state.get(f'{key}-turn', 0)}"
    offered = [label for label, change in _EVENTS.items() if applies(change, plant)]
    kind = _EVENTS[inputs.choice("What else has happened" if events else "What has happened", offered, turn)]
    make = None if kind is None else change_form(plant, turn, kind, now)
    with parts.row():
        start = st.button(
            "Replan from this time", type="primary", icon=":material/play_arrow:", disabled=not is_sound
        )
        more = make is not None and st.button("Add another event", icon=":material/add:")
        st.space("stretch")
        cost = _move_cost(plant, plan, session.key("steady"))
    if not (start or more) or (make is not None and not _add(session, key, events, make)):
        return
    if start:
        locks = [Lock(order=order) for order in locked]
        _start(session, plan, now, events, locks=locks, redo=redo, move_cost=cost)
    st.rerun(scope="app" if start else "fragment")


def changes(plant: Instance, change: Replanning) -> None:
    """How a schedule differs from the one before it."""
    st.subheader("What the replanning changed")
    summary = f"{count(change.kept, 'step')} had started and stayed in place; {len(change.moved):,} moved."
    parts.text(summary, strong=f"Replanned from {moment(plant, change.now)}.")
    if change.rerun:
        title = f"{count(len(change.rerun), 'step')} that should have started got a new place"
        parts.notice("warning", title, [f"{rerun}." for rerun in change.rerun])

    def place(row: ScheduledStep) -> tuple[str, str]:
        return row.machine, moment(plant, row.start)

    rows = [
        (old.order, step_name(plant, old.order, old.step) or str(old.step), *place(old), *place(new))
        for old, new in ((move.old, move.new) for move in change.moved)
    ]
    if rows:
        parts.grid(Table(("Order", "Step", "Was on", "Was at", "Now on", "Now at"), rows), "Steps that moved")


def _move_cost(plant: Instance, plan: Plan, key: str) -> Number:
    """Asked in minutes, where the plant has a unit."""
    assert plan.result.schedule is not None
    minutes = UNIT_SECONDS[plant.time_unit or "minute"] / UNIT_SECONDS["minute"]
    label = "Keep it steady: a move must gain" + " (min)" * (plant.time_unit is not None)
    hint = (
        "A step changes its machine or start only for this much of the objective. With 0, any gain will do."
    )
    usual = float(round(usual_move_cost(plant, plan.result.schedule) * minutes, 4))
    return (inputs.amount(label, key, usual, help=hint, width=280) or 0) / minutes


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
    if (reported := work.actuals) and reported.is_used:
        until = (plan.now or 0) if reported.is_complete else now
        demands |= {"actuals": reported.rows, "as_planned_until": until}

    def keep(found: Replan) -> None:
        if found.result.schedule is None:  # the old schedule stays on screen, and the form as it was
            session.messages.append(_failure(found.result))
            return
        work.keep_outcome(f"Replanned from {moment(plant, found.now)}", plant, found)
        if "actuals" in demands:
            work.actuals = None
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
    session.start("solve", "Replanning", limit, task, keep, "The schedule cannot be replanned like this")


def _failure(result: Result) -> Message:
    if result.status != "infeasible":
        return Message("warning", "Replanning found no schedule", ("None is ruled out. Allow more time.",))
    rules = result.conflict.rules if result.conflict else ()
    advice = "Press Replan again to change a deadline, lock fewer orders, or start a waiting batch over."
    return Message("error", "No schedule from that time can keep all the rules", (*rules, advice))
