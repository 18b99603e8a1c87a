"""Asks when a rush order can be done, and shows each date with the orders that pay for it."""

import streamlit as st

from cpfjsp.analysis.replan.results import Present
from cpfjsp.analysis.scenarios.changes import AddOrder
from cpfjsp.analysis.scenarios.scenario import apply_change
from cpfjsp.analysis.studies.results import Offer, Promise
from cpfjsp.analysis.times import plant_time
from cpfjsp.charts.page import Table
from cpfjsp.dashboard.session import Session
from cpfjsp.dashboard.views import inputs, parts, plan_view
from cpfjsp.dashboard.views.changes import change_form
from cpfjsp.dashboard.views.questions import studies
from cpfjsp.dashboard.workspace import Plan, Replanning, Study
from cpfjsp.errors import InputError
from cpfjsp.model.words import duration, moment


def show(session: Session, limit: int) -> None:
    work, plan = session.work, session.work.plan
    if plan is None or plan.result.schedule is None or plan.plant != work.plant:
        hint = "A promise is fitted into the schedule on screen, which must be for the plant as it is now."
        parts.empty_state("Solve or replan first", hint)
        return
    question, answer = st.columns([3, 7], gap="medium")
    with question, st.container(border=True):
        _question(session, plan, limit)
    with answer:
        if work.promise is None:
            hint = "Describe the order. You get the date that delays nobody, the earliest date, and who pays."
            parts.empty_state("When can a rush order be done?", hint)
        else:
            _answer(session, plan, work.promise)


def _question(session: Session, plan: Plan, limit: int) -> None:
    work, key, settled = session.work, session.key("promise"), plan.now or 0
    hint = "Steps that start before this stay where they are."
    when = inputs.when(work.plant, "The time now", f"{key}-now-{settled}", settled, help=hint)
    make = change_form(work.plant, key, AddOrder, settled)
    if not st.button("Find the dates", type="primary", icon=studies.RUN, disabled=session.busy):
        return
    with session.attempt("No date can be sought for this order"):
        if (now := plant_time(work.plant, when or 0, "The time now")) < settled:
            raise InputError(f"the schedule has already been carried out up to {moment(work.plant, settled)}")
        apply_change(work.plant, make())
        assert plan.result.schedule is not None
        leftovers = plan.replanning.leftovers if plan.replanning else ()
        present = Present(schedule=plan.result.schedule, now=now, leftovers=leftovers)
        studies.launch(session, "promise", limit, present=present, order=make(), objective=work.objective)
    st.rerun()


def _answer(session: Session, plan: Plan, study: Study[Promise]) -> None:
    found = study.findings
    is_current = study.plant == session.work.plant and study.plan == plan.name
    if not is_current:
        parts.notice(
            "warning", "These dates are for an earlier schedule", ["Press Find the dates for new ones."]
        )
    is_met = any(offer.meets_deadline for offer in found.offers)
    parts.notice("info" if is_met else "warning", found.summary)
    if found.conflict:
        plan_view.no_schedule(found.conflict)
    for offer in found.offers:
        with st.container(border=True, gap="xsmall"):
            with st.container(horizontal=True, vertical_alignment="center"):
                remark = "" if offer.meets_deadline else ", after its deadline"
                parts.text(
                    strong=moment(study.plant, offer.end), plain=f"\N{MIDDLE DOT} {offer.title}{remark}"
                )
                hint = "Adds the order to the plant, and puts this schedule on screen."
                is_off = session.busy or not is_current
                if st.button("Promise this date", key=f"promise-{offer.kind}", help=hint, disabled=is_off):
                    _accept(session, plan, found, offer)
            parts.text(muted=offer.summary)
            if offer.delays:
                parts.grid(_delays(offer), "The orders that end later")


def _delays(offer: Offer) -> Table:
    plant = offer.instance
    rows = [
        (
            own.order,
            duration(plant, own.end - own.was),
            moment(plant, own.end, year=False),
            "" if own.due is None else moment(plant, own.due, year=False),
            duration(plant, own.end - own.due) if own.due is not None and own.end > own.due else "",
        )
        for own in offer.delays
    ]
    return Table(("Order", "Later by", "Ends", "Due", "Past due by"), rows)


def _accept(session: Session, plan: Plan, found: Promise, offer: Offer) -> None:
    assert offer.result.schedule is not None
    kept = sum(row.start < found.now for row in offer.result.schedule.steps)
    change = Replanning(now=found.now, kept=kept, moved=offer.moved, rerun=(), leftovers=found.leftovers)
    has_present = found.now > 0 or plan.replanning is not None
    session.work.keep(f"With {found.order}", offer.instance, offer.result, change if has_present else None)
    session.adopt(offer.instance)
    session.work.promise = None
    st.switch_page(st.session_state["pages"]["Schedule"])
