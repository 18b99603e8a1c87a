"""One schedule on screen: its verdict, figures, Gantt chart, explanations and downloads."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from cpfjsp.charts.convergence import convergence_figure
from cpfjsp.charts.explanations import chain_table, late_orders_table, machine_use_figure
from cpfjsp.charts.gantt import FOLD_LABEL, VIEWS, can_fold, gantt_figure, notes_of
from cpfjsp.charts.layers.canvas import View
from cpfjsp.charts.page import Table
from cpfjsp.charts.words import (
    FIGURE_LABELS,
    FIGURE_MEANINGS,
    count,
    figure_value,
    first_level,
    gap_in_words,
    known_figures,
    moment,
)
from cpfjsp.dashboard import tasks
from cpfjsp.dashboard.session import Activity, Session
from cpfjsp.dashboard.views import inputs, parts
from cpfjsp.dashboard.workspace import Plan, Replanning
from cpfjsp.model import Conflict, Figures, Instance, Schedule, ScheduledStep
from cpfjsp.outputs import schedule_bytes

_DOWNLOADS = {".xlsx": "Excel workbook", ".html": "Chart as a web page", ".csv": "CSV table", ".json": "JSON"}
_MOST_LATE_ORDERS = 200


def live(activity: Activity) -> None:
    job = activity.job
    preview, history = job.preview, job.histories.get(tasks.BEST, [])
    if preview is not None and preview.figures is not None:
        _figures(activity.plant, preview.figures)
    left, right = st.columns([7, 3]) if history else (st.container(), st.container())
    with left:
        if preview is None:
            parts.empty_state("Looking for a schedule", "You can visit the other pages in the meantime.")
        else:
            _gantt(Plan(name="", plant=activity.plant, result=preview), "machine", None)
    if history:
        with right:
            figure = convergence_figure(
                {tasks.BEST: history}, first_level(activity.objective), job.seconds or 0
            )
            parts.chart(figure, "live-convergence", "The best value and the lower bound so far")


def finished(session: Session, plan: Plan, replan: Callable[[], None]) -> None:
    result = plan.result
    _verdict(plan)
    parts.notes(notes_of(plan.plant, result))
    if result.schedule is None or result.figures is None:
        return
    _figures(plan.plant, result.figures)
    with st.container(horizontal=True, vertical_alignment="center"):
        by = st.segmented_control(
            "Lanes",
            VIEWS,
            format_func=lambda lanes: f"By {lanes}",
            default="machine",
            required=True,
            key="lanes",
            label_visibility="collapsed",
            persist_state="session",
        )
        why = _chain_choice(plan)
        fold = _fold_choice(plan.plant, result.schedule)
        st.caption("Drag to zoom in, double-click to zoom out.")
        if st.button("Replan", icon=":material/update:", disabled=session.busy):
            replan()
        _downloads(plan)
    _gantt(plan, by, why, fold)
    if plan.replanning is not None:
        _replanning(plan.plant, plan.replanning)
    _explanations(plan, why)


def _verdict(plan: Plan) -> None:
    result = plan.result
    if result.status == "infeasible":
        no_schedule(result.conflict)
    elif result.objective is None:
        advice = "None is ruled out either. Allow more time, or relax deadlines and waiting limits."
        parts.notice("warning", "No schedule was found", [advice])
    else:
        title, detail = gap_in_words(plan.plant, result)
        scope = " That holds among those that keep what has started." * (plan.replanning is not None)
        parts.notice("success" if result.status == "optimal" else "info", title, [detail + scope])


def no_schedule(conflict: Conflict | None) -> None:
    rules = conflict.rules if conflict else ()
    parts.notice("error", "No schedule can keep all the rules" + ". These clash:" * bool(rules), rules)
    if conflict and conflict.solvable_with_due_dates:
        parts.notice("info", "A way out", ["Turning the deadlines into due times would give a schedule."])


def _figures(plant: Instance, figures: Figures) -> None:
    with st.container(horizontal=True, gap="xsmall", key="figures"):
        for name, value in known_figures(figures).items():
            ends = f": {moment(plant, value)}" if name == "makespan" and plant.start else ""
            shown = figure_value(plant, name, value) + f" of {len(plant.orders):,}" * (name == "tardy_orders")
            st.metric(FIGURE_LABELS[name], shown, help=FIGURE_MEANINGS[name] + ends, border=True)


def _chain_choice(plan: Plan) -> str | None:
    explanation = plan.result.explanation
    if explanation is None or not explanation.late_orders:
        return None
    chosen = inputs.choice(
        "Mark on the chart",
        ["", *(late.order for late in explanation.late_orders)],
        "why",
        lambda order: f"Why is {order} late?" if order else "Mark the critical path",
        label_visibility="collapsed",
        width=260,
    )
    return chosen or None


def _fold_choice(plant: Instance, schedule: Schedule) -> bool:
    if not parts.remembered("can-fold", (plant, schedule), partial(can_fold, plant, schedule)):
        return False
    hint = "Leaves out the nights, weekends and holidays in which the whole plant is closed."
    return st.toggle(FOLD_LABEL, key="fold", help=hint, persist_state="session")


def _gantt(plan: Plan, by: View, why: str | None, fold: bool = False) -> None:
    result, dark, now = plan.result, parts.is_dark(), plan.replanning.now if plan.replanning else None
    assert result.schedule is not None
    draw = partial(
        gantt_figure,
        plan.plant,
        result.schedule,
        result.explanation,
        by=by,
        why=why,
        now=now,
        dark=dark,
        fold=fold,
    )
    parts.chart(
        parts.remembered("gantt", (result, by, why, dark, fold), draw), "gantt", f"Gantt chart by {by}"
    )


def _downloads(plan: Plan) -> None:
    with st.popover("Download", icon=":material/download:"):
        for ending, label in _DOWNLOADS.items():
            st.download_button(
                label,
                partial(schedule_bytes, plan.plant, plan.result, ending),
                parts.file_name(f"{plan.plant.name} schedule", ending),
                on_click="ignore",
                width="stretch",
            )


def _replanning(plant: Instance, change: Replanning) -> None:
    st.subheader("What the replanning changed")
    summary = f"{count(change.kept, 'step')} had started and stayed in place; {len(change.moved):,} moved."
    parts.text(summary, strong=f"Replanned from {moment(plant, change.now)}.")
    if change.rerun:
        parts.notice("warning", "Run again", [str(rerun) for rerun in change.rerun])

    def place(step: ScheduledStep) -> tuple[str, str]:
        return step.machine, moment(plant, step.start)

    if change.moved:
        rows = [(move.old.order, move.old.step, *place(move.old), *place(move.new)) for move in change.moved]
        parts.grid(Table(("Order", "Step", "Was on", "Was at", "Now on", "Now at"), rows), "Steps that moved")


def _explanations(plan: Plan, why: str | None) -> None:
    plant, result, explanation = plan.plant, plan.result, plan.result.explanation
    if explanation is None or result.schedule is None:
        return
    left, right = st.columns(2, gap="large")
    with left:
        st.subheader("Machine use")
        parts.chart(machine_use_figure(explanation), "machine-use", "How each machine spends its time")
    if result.history:
        with right:
            st.subheader("How the search went")
            figure = convergence_figure(
                {tasks.BEST: result.history}, first_level(result.minimised), result.seconds
            )
            parts.chart(figure, "convergence", "The best value and the lower bound over time")
    if late := len(explanation.late_orders):
        st.subheader("Late orders" if late <= _MOST_LATE_ORDERS else f"The {_MOST_LATE_ORDERS} latest orders")
        make = partial(late_orders_table, plant, explanation, _MOST_LATE_ORDERS)
        table = parts.remembered("late", [result], make)
        parts.text_table([dict(zip(table.columns, map(str, row), strict=True)) for row in table.rows])
    st.subheader("Critical path" if why is None else "What makes this order late")
    last = explanation.critical_path[-1][0]
    parts.text(muted=f"Each step holds up the next, and the last one ends {why or 'the schedule'}.")
    parts.grid(chain_table(plant, result.schedule, explanation.chain(why or last)), "A chain of steps")
