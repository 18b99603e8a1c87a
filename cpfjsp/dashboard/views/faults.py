"""An uploaded schedule that breaks rules: where, why, and a way to mend it."""

from functools import partial

import plotly.graph_objects as go
import streamlit as st

from cpfjsp.analysis.replan.results import Replan
from cpfjsp.charts.gantt import gantt_spec
from cpfjsp.charts.layers.canvas import Canvas
from cpfjsp.charts.layers.steps import Steps
from cpfjsp.charts.style import LATE
from cpfjsp.charts.words import count, sentence
from cpfjsp.dashboard import tasks
from cpfjsp.dashboard.session import FaultySchedule, Session
from cpfjsp.dashboard.views import parts
from cpfjsp.model import Result
from cpfjsp.model.ticks import timeline_of
from cpfjsp.model.words import moment, step_words
from cpfjsp.solvers.task import Options

_MOST_FAULTS = 200
_REPAIR_SECONDS = 10


def page(session: Session, faulty: FaultySchedule) -> None:
    plant, faults = faulty.plant, faulty.report.faults
    with st.container(horizontal=True, vertical_alignment="center"):
        advice = "It is not among your schedules. Mend the file and upload it again, or have it repaired."
        parts.notice("error", f"{faulty.name} has {count(len(faults), 'fault')}", [advice])
        st.button(
            "Repair and optimise",
            type="primary",
            help="Solves with this schedule as the start. Any step that has not started may move.",
            on_click=_repair,
            args=(session, faulty),
            disabled=session.busy,
        )
        st.button("Close it", on_click=setattr, args=(session, "faulty", None))
    places = {(row.order, row.step): row for row in faulty.schedule.steps}
    rows = [
        {
            "Step": step_words(plant, fault.order, fault.step),
            "In the file": f"{row.machine}, {moment(plant, row.start)}" if row else "",
            "Fault": sentence(fault.message),
        }
        for fault in faults[:_MOST_FAULTS]
        for row in [places.get((fault.order, fault.step))]
    ]
    parts.text_table(rows)
    if len(faults) > _MOST_FAULTS:
        st.caption(f"And {len(faults) - _MOST_FAULTS:,} more.")
    if faulty.report.figures is not None:
        dark = parts.is_dark()
        draw = partial(_figure, faulty, dark)
        parts.chart(
            parts.remembered("faulty", (faulty, dark), draw), "faulty", "The schedule with its faults"
        )


def _figure(faulty: FaultySchedule, dark: bool) -> go.Figure:
    steps = Steps(Canvas(timeline_of(faulty.plant, faulty.schedule), "machine"), None)
    at_fault = dict.fromkeys((fault.order, fault.step) for fault in faulty.report.faults)
    figure = go.Figure(gantt_spec(steps, None, dark=dark))
    return figure.add_trace(steps.outline("Breaks a rule", at_fault, LATE))


def _repair(session: Session, faulty: FaultySchedule) -> None:
    work = session.work
    plant, present = work.plant, work.present
    options = Options(time_limit=_REPAIR_SECONDS, warm_start=faulty.schedule)
    task = partial(tasks.solve, plant=plant, objective=work.objective, options=options, present=present)

    def keep(outcome: Result | Replan) -> None:
        work.keep_outcome(f"{faulty.name}, repaired", plant, tasks.explained(plant, outcome), present)

    session.start("solve", "Repairing", _REPAIR_SECONDS, task, keep)
    session.faulty = None
