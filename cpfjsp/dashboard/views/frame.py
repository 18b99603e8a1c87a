"""What is on every page: the title, saving and opening, messages, and the running job."""

import time
from functools import partial

import streamlit as st

from cpfjsp.charts.words import count, objective_value
from cpfjsp.dashboard.drafts import new_token
from cpfjsp.dashboard.session import Activity, Session
from cpfjsp.dashboard.tasks import BEST
from cpfjsp.dashboard.views import parts
from cpfjsp.dashboard.workspace import Workspace
from cpfjsp.model import Instance

_POLL_SECONDS = 0.4
_REDRAW_SECONDS = 1.0
_ASK_BEFORE_LEAVING = """<script>
window.onbeforeunload = (event) => { if (document.querySelector(".cp-unsaved")) event.preventDefault(); };
window.onclick = (event) => {
  if (event.target.closest(".st-key-save-work button"))
    document.querySelector(".cp-unsaved")?.removeAttribute("class");
};
</script>"""


def header(session: Session, title: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        parts.title(title, "" if session.workspace is None else _describe(session.work.plant))
        with st.popover("Open saved work", icon=":material/folder_open:"):
            open_saved(session, "open-saved")
        st.download_button(
            "Save work",
            session.save if session.workspace else b"",
            parts.file_name(session.work.plant.name if session.workspace else "", ".cpfjsp.json"),
            mime="application/json",
            icon=":material/save:",
            help="The plant, its scenarios and all schedules and studies, as one file",
            key="save-work",
            on_click="ignore",  # a rerun would race with the download, and now and then cancel it
            disabled=session.workspace is None,
        )


def guard_unsaved_work(session: Session) -> None:
    """A reload starts an empty session, so have the browser ask first."""
    with st.container(key="guard"):
        st.html(_ASK_BEFORE_LEAVING, unsafe_allow_javascript=True)
        if session.unsaved:
            # Saving wipes the mark in the browser, so each run must bring a new one.
            st.html(f'<span class="cp-unsaved" data-run="{new_token()}"></span>')


def open_saved(session: Session, key: str) -> None:
    def receive(name: str, data: bytes) -> None:
        with session.attempt("This file could not be opened"):
            session.open(Workspace.from_bytes(name, data))

    replaces = " It replaces all that is open now." if session.workspace else ""
    parts.upload(f"A file made with **Save work**.{replaces}", key, receive)


def messages(session: Session) -> None:
    for at, message in enumerate(session.messages):
        with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
            parts.notice(message.tone, message.title, message.lines)
            st.button("Dismiss", key=f"dismiss-{at}", type="tertiary", on_click=_dismiss, args=(session, at))


def _dismiss(session: Session, at: int) -> None:
    del session.messages[at : at + 1]


def _describe(plant: Instance) -> str:
    sizes = {"order": plant.orders, "product": plant.products, "machine": plant.machines}
    return " · ".join([plant.name or "Plant", *(count(len(things), noun) for noun, things in sizes.items())])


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
