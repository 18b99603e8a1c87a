"""The table in which a planner says what really happened, by typing or from a file."""

from datetime import datetime
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from cpfjsp.analysis.times import plant_time
from cpfjsp.charts.words import count
from cpfjsp.dashboard import uploads
from cpfjsp.dashboard.session import Message, Session
from cpfjsp.dashboard.views import parts
from cpfjsp.dashboard.workspace import Plan, Reported
from cpfjsp.errors import InputError, Problem
from cpfjsp.formats.actuals import read_actuals_upload
from cpfjsp.model import Instance, ScheduledStep
from cpfjsp.model.schedule import Actual
from cpfjsp.model.values import Number
from cpfjsp.model.words import moment, step_name, step_words

_MACHINE, _START, _END = _EDITED = "Machine", "Actual start", "Actual end"
_HINT = "Correct what went otherwise. No start means not started, and no end still running."


def receive(session: Session, name: str, data: bytes) -> None:
    """A file is taken for the whole truth, until the planner says that it holds only the exceptions."""
    with session.attempt("These actuals could not be read"):
        rows = tuple(read_actuals_upload(name, data, session.work.plant))
        session.work.actuals = Reported(rows=rows, is_complete=True)
        title = f"{name} has the actuals of {count(len(rows), 'step')}"
        session.messages.append(Message("info", title, ("They count in the next replan.",)))


def latest_time(reported: Reported | None, ends: bool = True) -> Number:
    rows = reported.rows if reported else ()
    return max((time or 0 for row in rows for time in (row.start, row.end if ends else 0)), default=0)


def form(session: Session, plan: Plan, now: Number, key: str) -> bool:
    """Keeps the table in the workspace. Returns whether it is free of errors."""
    work = session.work
    if not st.toggle(
        "Enter what really happened", bool(work.actuals and work.actuals.is_used), key=f"{key}-on"
    ):
        st.caption("Without actuals, all went as planned until then.")
        work.actuals = work.actuals and work.actuals.model_copy(update={"is_used": False})
        return True
    _upload(session, key)
    reported, turn = work.actuals or Reported(), st.session_state.get(f"{key}-files", 0)
    as_planned = st.checkbox(
        "Steps that are not reported went as planned",
        not reported.is_complete,
        key=f"{key}-rest-{turn}",
        help="Otherwise they have not started.",
    )
    reported = reported.model_copy(update={"is_complete": not as_planned, "is_used": True})
    st.caption(_HINT)
    try:
        work.actuals = _table(work.plant, plan, now, reported, f"{key}-table-{turn}-{now}-{as_planned}")
    except InputError as error:
        parts.notice("error", "These actuals cannot be", str(error).splitlines())
        return False
    return True


def _upload(session: Session, key: str) -> None:
    """The dialog covers the page's messages. A file of another kind closes it, to be seen there."""

    def own(name: str, data: bytes) -> None:
        receive(session, name, data)
        st.session_state[f"{key}-files"] = st.session_state.get(f"{key}-files", 0) + 1
        st.session_state[f"{key}-news"], session.messages[:] = list(session.messages), []

    def take(name: str, data: bytes) -> None:
        st.session_state[f"{key}-news"] = None
        uploads.take(session, name, data, expected="actuals", own=own)

    label = "A table of order, step, machine, actual start and actual end (CSV or Excel)"
    parts.upload(label, "open-actuals", take)
    if (news := st.session_state.pop(f"{key}-news", ())) is None:
        st.rerun()
    for message in news:
        parts.notice(message.tone, message.title, message.lines)


def _table(plant: Instance, plan: Plan, now: Number, reported: Reported, key: str) -> Reported:
    assert plan.result.schedule is not None
    if key not in st.session_state or "actuals-shown" not in st.session_state:
        listed, settled = {(row.order, row.step): row for row in reported.rows}, plan.now or 0
        until = settled if reported.is_complete else now
        planned = sorted(plan.result.schedule.steps, key=lambda row: row.start)
        planned = [row for row in planned if row.end > settled or (row.order, row.step) in listed]
        shown = [listed.get((row.order, row.step)) or _expected(row, until, now) for row in planned]
        # Streamlit keeps edits as differences from the frame that it was first given.
        st.session_state["actuals-shown"] = _frame(plant, planned, shown), shown, listed
    frame, shown, listed = st.session_state["actuals-shown"]
    edited = st.data_editor(
        frame,
        key=key,
        hide_index=True,
        height=250,
        placeholder="",
        disabled=[column for column in frame if column not in _EDITED],
        column_config=_columns(plant),
    )
    rows, problems = dict(listed), list[Problem]()
    before, after = (own[list(_EDITED)].astype(object).where(own.notna(), None) for own in (frame, edited))
    for row, old, new in zip(shown, before.to_numpy().tolist(), after.to_numpy().tolist(), strict=True):
        if old == new:
            continue
        words = step_words(plant, row.order, row.step)
        start, end = (
            exact if was == cell else _time(plant, cell, words)
            for exact, was, cell in zip((row.start, row.end), old[1:], new[1:], strict=True)
        )
        if start is not None and end is not None and end < start:
            problems.append(Problem(f"{words} ends before it starts"))
        else:
            times = {"start": start, "end": None if start is None else end}
            rows[row.order, row.step] = row.model_copy(update={"machine": new[0], **times})
    if problems:
        raise InputError(problems)
    return reported.model_copy(update={"rows": tuple(rows.values())})


def _expected(row: ScheduledStep, as_planned_until: Number, now: Number) -> Actual:
    start = row.start if row.start < as_planned_until else None
    end = row.end if start is not None and row.end <= now else None
    return Actual(order=row.order, step=row.step, machine=row.machine, start=start, end=end)


def _frame(plant: Instance, planned: list[ScheduledStep], shown: list[Actual]) -> pd.DataFrame:
    def cells(times: list[Number | None]) -> "pd.Series[Any]":
        if plant.calendar_time(0) is None:
            return pd.Series(times, dtype="float")
        moments = (None if time is None else plant.calendar_time(time) for time in times)
        return pd.Series([own and own.replace(tzinfo=None) for own in moments], dtype="datetime64[us]")

    return pd.DataFrame(
        {
            "Order": [row.order for row in planned],
            "Step": [step_name(plant, row.order, row.step) or str(row.step) for row in planned],
            "Planned start": [moment(plant, row.start, year=False) for row in planned],
            _MACHINE: [own.machine or row.machine for row, own in zip(planned, shown, strict=True)],
            _START: cells([own.start for own in shown]),
            _END: cells([own.end for own in shown]),
        }
    )


def _columns(plant: Instance) -> dict[str, Any]:
    unit = f" ({plant.time_unit})" if plant.time_unit else ""
    as_date = partial(st.column_config.DatetimeColumn, format="ddd D MMM HH:mm", step=60, width=150)
    times = {
        name: as_date() if plant.calendar_time(0) else st.column_config.NumberColumn(name + unit, min_value=0)
        for name in (_START, _END)
    }
    return {
        _MACHINE: st.column_config.SelectboxColumn(options=plant.machines_in(None), required=True),
        **times,
    }


def _time(plant: Instance, cell: Any, words: str) -> Number | None:
    if cell is None:
        return None
    when: Number | datetime = cell.to_pydatetime() if isinstance(cell, pd.Timestamp) else float(cell)
    return plant_time(plant, when, f"{words}: the time")
