"""What is on every page: the title, saving and opening, messages, and the running job."""

import time
from functools import partial

import streamlit as st

from cpfjsp.charts.words import count, objective_value
from cpfjsp.dashboard import uploads
from cpfjsp.dashboard.session import Activity, Session
from cpfjsp.dashboard.tasks import BEST
from cpfjsp.dashboard.views import parts
from cpfjsp.model import Instance
from cpfjsp.model.batches import whole_orders
from cpfjsp.model.words import product_names

_POLL_SECONDS = 0.4
_REDRAW_SECONDS = 1.0


def header(session: Session, title: str) -> None:
    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        parts.title(title, "" if session.workspace is None else _describe(session.work.plant))
        if session.deletions:
            what = session.deletions[-1].what.lower()
            st.button(f"Bring back {what}", icon=":material/undo:", on_click=session.bring_back)
        with st.popover("Open a file", icon=":material/folder_open:", key=session.key("open-a-file")):
            open_saved(session, "open-saved")
            if session.workspace is not None:
                st.button("Start afresh", icon=":material/draft:", on_click=session.open, args=[None])
        st.download_button(
            "Save work",
            session.work.to_bytes if session.workspace else b"",
            parts.file_name(session.work.plant.name if session.workspace else "", ".cpfjsp.json"),
            mime="application/json",
            icon=":material/save:",
            help="Your work is kept for this browser as you go. This gives all of it as one file.",
            key="save-work",
            on_click="ignore",  # a rerun would race with the download, and now and then cancel it
            disabled=session.workspace is None,
        )


def open_saved(session: Session, key: str) -> None:
    replaces = " Saved work replaces all that is open now." if session.workspace else ""
    label = f"A file made with **Save work**, a plant, a schedule or a scenario.{replaces}"
    parts.upload(label, key, partial(uploads.take, session, expected="work"))


def messages(session: Session) -> None:
    if session.saving_error is not None:
        advice = "Press Save work before you end the dashboard."
        parts.notice("warning", "Your work is not being saved as you go", [session.saving_error, advice])
    for at, message in enumerate(session.messages):
        with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
            parts.notice(message.tone, message.title, message.lines)
            st.button("Dismiss", key=f"dismiss-{at}", type="tertiary", on_click=_dismiss, args=(session, at))


def _dismiss(session: Session, at: int) -> None:
    del session.messages[at : at + 1]


def _describe(plant: Instance) -> str:
    orders = len(whole_orders(plant))
    batches = f" in {len(plant.orders):,} batches" * (orders < len(plant.orders))
    sizes = count(len(product_names(plant)), "product"), count(len(plant.machines), "machine")
    return " · ".join([plant.name or "Plant", count(orders, "order") + batches, *sizes])


def activity_strip(session: Session, redraws: bool) -> None:
    """Polls the job. Where the page `redraws` from what the job reports, news reruns the whole page."""
    if session.activity is not None:
        st.session_state["drawn"] = _news(session.activity), time.monotonic()
        _strip(session, redraws)


def _news(activity: Activity) -> tuple[float, int]:
    preview = activity.job.preview
    return preview.seconds if preview else 0, sum(map(len, activity.job.histories.values()))


@st.fragment(run_every=_POLL_SECONDS)
def _strip(session: Session, redraws: bool) -> None:
    session.watch()
    activity = session.activity
    if activity is None or activity.job.finished.is_set():
        st.rerun()
    job, (drawn, when) = activity.job, st.session_state["drawn"]
    first_schedule = job.preview is not None and not drawn[0]
    if redraws and drawn != _news(activity) and (first_schedule or time.monotonic() > when + _REDRAW_SECONDS):
        st.rerun()
    with st.container(border=True, horizontal=True, vertical_alignment="center", key="activity"):
        with st.container(gap="xsmall"):
            parts.text(_status(activity), strong="Stopping" if job.stopping else activity.title)
            st.progress(min(1.0, (job.seconds or 0) / activity.limit))
        st.button(
            "Stop and keep the best",
            icon=":material/stop_circle:",
            on_click=session.stop,
            disabled=job.stopping,
        )


def _status(activity: Activity) -> str:
    job, words = activity.job, partial(objective_value, activity.plant, activity.objective)
    if job.seconds is None:
        return f"· {job.notice or 'Starting the solver'}"
    facts = [f"{job.seconds:.0f} s of at most {activity.limit:g}"]
    if job.study is not None:
        facts.append(job.study.task)
    for progress in job.histories.get(job.study.task if job.study else BEST, [])[-1:]:
        if progress.objective is not None:
            facts.append(f"best so far {words(progress.objective)}")
        if progress.lower_bound:
            facts.append(f"cannot go below {words(progress.lower_bound)}")
    if job.notice:
        facts.append(job.notice)
    return "".join(f" · {fact}" for fact in facts)
