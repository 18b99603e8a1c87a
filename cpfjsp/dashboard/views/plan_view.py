"""One schedule on screen: its verdict, figures, board, tables and downloads."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from html import escape

import streamlit as st

from cpfjsp.analysis.editing import HAND
from cpfjsp.charts.convergence import convergence_figure
from cpfjsp.charts.explanations import chain_table, late_batches, late_orders_table, machine_use_figure
from cpfjsp.charts.finding import steps_table
from cpfjsp.charts.gantt import notes_of
from cpfjsp.charts.page import Table
from cpfjsp.charts.words import (
    FIGURE_LABELS,
    FIGURE_MEANINGS,
    figure_value,
    first_level_with_unit,
    gap_in_words,
    known_figures,
)
from cpfjsp.dashboard import tasks
from cpfjsp.dashboard.session import Activity
from cpfjsp.dashboard.views import parts, replanning
from cpfjsp.dashboard.views.board import actions, chart, search
from cpfjsp.dashboard.views.board.edits import Board, prepare_for
from cpfjsp.dashboard.workspace import Plan
from cpfjsp.model import Conflict, Figures, Instance
from cpfjsp.model.batches import whole_order_of, whole_orders
from cpfjsp.model.values import UNIT_SECONDS, Number
from cpfjsp.model.words import moment
from cpfjsp.outputs import schedule_bytes

_DOWNLOADS = {
    ".xlsx": "Excel workbook with dispatch lists",
    ".html": "Chart as a web page",
    ".csv": "CSV table",
    ".json": "JSON",
}
_MOST_LATE_ORDERS = 200
_MANY_HOURS = 1000
_TABLE = "All steps as a table"
_HOW = "Drag a bar to move it, or click it to pin it. Drag beside the bars to zoom in, double-click for all."


def live(activity: Activity) -> None:
    job = activity.job
    preview, history = job.preview, job.histories.get(tasks.BEST, [])
    if preview is not None and preview.figures is not None:
        _figures(activity.plant, preview.figures)
    left, right = st.columns([7, 3])
    with left:
        if preview is None:
            parts.empty_state("Looking for a schedule", "You can visit the other pages in the meantime.")
        else:
            chart.show(Plan(name="", plant=activity.plant, result=preview), chart.Look())
    if history:
        with right:
            label = first_level_with_unit(activity.plant, activity.objective)
            figure = convergence_figure({tasks.BEST: history}, label, job.seconds or 0)
            parts.chart(figure, "live-convergence", "The best value and the lower bound so far")


def finished(board: Board, optimise: Callable[[], None]) -> None:
    plan, session, last = board.plan, board.session, board.last
    result = plan.result
    if result.schedule is None or result.figures is None:
        _verdict(plan)
        parts.notes(notes_of(plan.plant, result))
        return
    with st.container(gap="xsmall", key="standing"):
        if news := board.news if board.about is plan else None:
            parts.notice(news.tone, news.title, news.lines)
        else:
            _verdict(plan)
        is_refused = news is not None and news.tone == "error"  # the changes would read as its cost
        _figures(plan.plant, result.figures, last.before.result.figures if last and not is_refused else None)
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.button("Undo", icon=":material/undo:", on_click=board.undo, disabled=last is None, key="undo-move")
        st.button("Redo", icon=":material/redo:", on_click=board.redo, disabled=board.next is None)
        actions.form_button(board)
        hint = "Keeps the pinned steps and those that you moved, and searches on from this schedule."
        can_run = board.is_open and not session.busy
        if st.button("Optimise the rest", icon=":material/auto_awesome:", help=hint, disabled=not can_run):
            optimise()
        st.space("stretch")
        if st.button("Replan", icon=":material/update:", disabled=session.busy):
            replanning.form(session, plan)
        _downloads(plan)
    found = search.controls(session, plan)
    if found.focus.orders == frozenset():
        parts.empty_state("No order is found", "Change the search or the filter.")
    else:
        act = partial(actions.act, board) if board.is_open else None
        chart.show(plan, found.look, act, board.turn, last and last.moved)
        st.caption(_HOW if board.is_open else "Drag to zoom in, and double-click to zoom out.")
    parts.notes(notes_of(plan.plant, result))
    if plan.replanning is not None and result.method != HAND:
        replanning.changes(plan.plant, plan.replanning)
    _details(plan, found)
    parts.remembered("prepared", [plan.plant], partial(prepare_for, plan))


def _verdict(plan: Plan) -> None:
    result = plan.result
    if result.status == "infeasible":
        no_schedule(result.conflict)
    elif result.objective is None:
        advice = "None is ruled out either. Allow more time, or relax deadlines and waiting limits."
        parts.notice("warning", "No schedule was found", [advice])
    elif result.method == HAND:
        parts.notice("info", "A valid schedule, edited by hand", ["Optimising the rest may improve it."])
    else:
        title, detail = gap_in_words(plan.plant, result)
        kept = ["the past"] * (plan.now is not None) + ["the pins"] * bool(plan.plant.pins)
        is_proved = result.status == "optimal" or bool(result.lower_bound)
        scope = f" That holds with {' and '.join(kept)} kept." * (is_proved and bool(kept))
        parts.notice("success" if result.status == "optimal" else "info", title, [detail + scope])


def no_schedule(conflict: Conflict | None) -> None:
    rules = conflict.rules if conflict else ()
    parts.notice("error", "No schedule can keep all the rules" + ". These clash:" * bool(rules), rules)
    if conflict and conflict.solvable_with_due_dates:
        parts.notice("info", "A way out", ["Turning the deadlines into due times would give a schedule."])


def _figures(plant: Instance, figures: Figures, before: Figures | None = None) -> None:
    """In one row, each with what the last edit did to it."""
    cards, old = [], known_figures(before) if before else {}
    for name, value in known_figures(figures).items():
        ends = f": {moment(plant, value)}" if name == "makespan" and plant.start else ""
        shown, change = _brief(plant, name, value), ""
        if name == "tardy_orders":
            shown += f" of {len(plant.orders):,}" + " batches" * (
                len(whole_orders(plant)) < len(plant.orders)
            )
        if rise := round(value - old.get(name, value), 9):
            kind, sign = ("cp-worse", "+") if rise > 0 else ("cp-better", "\N{MINUS SIGN}")
            change = f'<dd class="{kind}">{sign}{_brief(plant, name, abs(rise))}</dd>'
        hint = escape(FIGURE_MEANINGS[name] + ends)
        cards.append(f'<div title="{hint}"><dt>{FIGURE_LABELS[name]}</dt><dd>{shown}</dd>{change}</div>')
    st.html(f'<dl class="cp-figures">{"".join(cards)}</dl>')


def _brief(plant: Instance, name: str, value: Number) -> str:
    """Minutes beside thousands of hours would only cost the row its room."""
    hour = UNIT_SECONDS["hour"] / UNIT_SECONDS[plant.time_unit or "hour"]
    is_long = plant.time_unit and name != "tardy_orders" and value >= _MANY_HOURS * hour
    return figure_value(plant, name, round(value / hour) * hour if is_long else value)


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


def _details(plan: Plan, found: search.Found) -> None:
    """Only on request, since all that is on the page is drawn again after each move."""
    plant, result, explanation, why = plan.plant, plan.result, plan.result.explanation, found.look.why
    assert result.schedule is not None
    topics = [_TABLE, "Late orders", "Critical path", "Machine use", "Search"] if explanation else [_TABLE]
    topic = st.segmented_control(
        "Details",
        topics,
        key=f"details-{len(topics)}",
        label_visibility="collapsed",
        persist_state="session",
    )
    if topic is None:
        return
    if topic == _TABLE or explanation is None:
        make = partial(steps_table, plant, result.schedule, found.focus)
        _steps(parts.remembered("steps", (plant, result, found.focus), make))
    elif topic == "Late orders":
        late = len(late_batches(plant, explanation))
        if late > _MOST_LATE_ORDERS or not late:
            parts.text(muted=f"The {_MOST_LATE_ORDERS} latest of {late:,}." if late else "No order is late.")
        if late:
            table = late_orders_table(plant, explanation, _MOST_LATE_ORDERS)
            parts.text_table([dict(zip(table.columns, map(str, row), strict=True)) for row in table.rows])
    elif topic == "Critical path":
        ended = whole_order_of(plant)[why] if why else "the schedule"
        parts.text(muted=f"Each step holds up the next, and the last one ends {ended}.")
        chain = explanation.chain(why or explanation.critical_path[-1][0])
        parts.grid(chain_table(plant, result.schedule, chain), "A chain of steps")
    elif topic == "Machine use":
        parts.chart(machine_use_figure(explanation), "machine-use", "How each machine spends its time")
    elif result.history:
        label = first_level_with_unit(plant, result.minimised)
        figure = convergence_figure({tasks.BEST: result.history}, label, result.seconds)
        parts.chart(figure, "convergence", "The best value and the lower bound over time")
    else:
        parts.text(muted="No search led to this schedule as it is now.")


def _steps(table: Table) -> None:
    if table.rows:
        dated = [
            name for name, cell in zip(table.columns, table.rows[0], strict=True) if type(cell) is datetime
        ]
        look = st.column_config.DatetimeColumn(format="ddd D MMM YYYY HH:mm")
        parts.grid(table, "The steps of the schedule", **dict.fromkeys(dated, look))
