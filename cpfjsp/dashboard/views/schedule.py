"""The Schedule page: solve, watch, and work on the result."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from cpfjsp.analysis.replan.results import Present, Replan
from cpfjsp.charts.words import objective_label
from cpfjsp.dashboard import tasks, uploads
from cpfjsp.dashboard.session import Session
from cpfjsp.dashboard.views import frame, inputs, parts, plan_view
from cpfjsp.dashboard.views.board.edits import Board, Edit, board_of, prepare
from cpfjsp.model import Result, Schedule
from cpfjsp.model.words import moment
from cpfjsp.solvers.task import Options

_FIRST_SCHEDULE_SECONDS = 0.4  # worth waiting for, so that the click's own redraw shows it
_AFRESH, _ON_SCREEN = "Nothing: start afresh", "The schedule on screen"


def page(session: Session) -> None:
    with st.container(gap="xsmall", key="schedule"):
        options = _controls(session)
        _body(session, options)
    parts.preload_charts()
    prepare()


def _body(session: Session, options: Options) -> None:
    work, activity = session.work, session.activity
    if activity is not None and activity.kind == "solve":
        frame.activity_strip(session, redraws=True)
        plan_view.live(activity)
    elif (plan := work.plan) is None:
        hint = "Choose what to minimise and press Solve. A first schedule appears at once, and then improves."
        parts.empty_state("No schedule yet", hint)
    else:
        if plan.plant != work.plant:
            advice = "Solve again, or replan to keep the work that has started."
            with st.container(horizontal=True, vertical_alignment="center"):
                parts.notice("warning", "This schedule is for another version of the plant", [advice])
                hint = "Undo on the Plant page takes this back."
                st.button("Make that version the plant", help=hint, on_click=session.adopt, args=[plan.plant])
        board = board_of(session)
        plan_view.finished(board, optimise=partial(_optimise, board, options.time_limit))


def _controls(session: Session) -> Options:
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall", key="solve"):
        inputs.objective(session)
        limit = inputs.seconds("solve-seconds", 10)
        with st.popover("More", icon=":material/tune:"), st.container(width=420):
            method, present = inputs.method("method"), _present(session)
            options = Options(method, limit, warm_start=_warm_start(session))
            _own_objective(session)
        hint = f"Keeps what started before {moment(session.work.plant, present.now)}." if present else None
        if st.button("Solve", type="primary", icon=":material/play_arrow:", help=hint, disabled=session.busy):
            _solve(session, objective_label(session.work.objective), options, present)
        st.space("stretch")
        _history(session)
    return options


def _present(session: Session) -> Present | None:
    """The box is for one schedule, so that no later solve forgets the past by surprise."""
    if (present := session.work.present) is None:
        return None
    parts.text(muted=f"Solve keeps what started before {moment(session.work.plant, present.now)}.")
    return None if st.checkbox("Plan the past again too", key=f"past-{session.work.shown}") else present


def _warm_start(session: Session) -> Schedule | None:
    plan = session.work.plan
    schedule = plan.result.schedule if plan else None
    hint = "The result is never worse than this warm start. One that no longer fits the plant is repaired."
    offered = [_AFRESH, _ON_SCREEN] if schedule else [_AFRESH]
    chosen = inputs.choice("Start from", offered, session.key("warm-start"), help=hint)
    receive = partial(uploads.take, session, expected="schedule")
    parts.upload("Put a schedule on screen (CSV, Excel or JSON)", "open-warm-start", receive)
    return schedule if chosen == _ON_SCREEN else None


def _own_objective(session: Session) -> None:
    parts.text(strong="An objective of your own")
    own = inputs.own_objective("own-objective")
    st.button("Minimise this", disabled=own is None, on_click=setattr, args=(session.work, "objective", own))


def _optimise(board: Board, limit: float | None) -> None:
    board.pin_the_moved()
    before, work = board.plan, board.session.work

    def record() -> None:
        board.record(Edit("the optimising", before, board.plan))

    label = "The rest optimised"
    _solve(board.session, label, Options(time_limit=limit, warm_start=board.schedule), work.present, record)


def _solve(
    session: Session,
    label: str,
    options: Options,
    present: Present | None,
    then: Callable[[], None] | None = None,
) -> None:
    work, plant = session.work, session.work.plant

    def keep(outcome: Result | Replan) -> None:
        work.keep_outcome(label, plant, tasks.explained(plant, outcome), present)
        if work.plant is plant and work.plan and work.plan.plant != plant:  # amended to fit the past
            session.adopt(work.plan.plant)
        if then is not None:
            then()

    task = partial(tasks.solve, plant=plant, objective=work.objective, options=options, present=present)
    refusal = f"{inputs.method_label(options.method)} cannot plan this plant"
    session.start("solve", "Solving", options.time_limit or 1, task, keep, refusal)
    if session.activity is not None:
        session.activity.job.showable.wait(_FIRST_SCHEDULE_SECONDS)
    st.rerun()


def _history(session: Session) -> None:
    work, key = session.work, "shown"
    if len(work.plans) <= (work.plan is not None):
        return
    solving = session.activity is not None and session.activity.kind == "solve"
    st.session_state[key] = work.shown
    st.selectbox(
        "Your schedules",
        [plan.name for plan in reversed(work.plans)],
        index=None if work.plan is None else 0,
        key=key,
        on_change=lambda: setattr(work, "shown", st.session_state[key]),
        disabled=solving,
        width=250,
    )
    st.button("Delete", type="tertiary", on_click=session.delete_plan, disabled=solving or work.plan is None)
