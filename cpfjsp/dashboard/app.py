"""Puts the pages together. Streamlit runs `main` from the top after every click."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import streamlit as st

from cpfjsp.dashboard import uploads
from cpfjsp.dashboard.drafts import new_token
from cpfjsp.dashboard.saving import browser
from cpfjsp.dashboard.session import POOL, Session
from cpfjsp.dashboard.views import actuals, faults, frame, methods, parts, plant, schedule
from cpfjsp.dashboard.views.questions import what_if
from cpfjsp.examples import path_or_example
from cpfjsp.formats import read
from cpfjsp.formats.kinds import Kind

_HERE = Path(__file__).parent
_PAGES: dict[str, tuple[Callable[[Session], None], str]] = {
    "Plant": (plant.page, "factory"),
    "Schedule": (schedule.page, "view_timeline"),
    "What if": (what_if.page, "alt_route"),
    "Methods": (methods.page, "speed"),
}
_RECEIVERS: dict[Kind, uploads.Receiver] = {
    "schedule": uploads.receive_schedule,
    "scenario": uploads.receive_scenario,
    "actuals": actuals.receive,
}
_PROCESS = new_token()
_WATCHED_ON = {"solve": "Schedule", "race": "Methods"}  # these pages show the progress themselves


def main() -> None:
    # An icon given by name or as an emoji would be fetched from the internet.
    st.set_page_config(page_title="cpfjsp", page_icon=str(_HERE / "icon.svg"), layout="wide")
    st.html(_HERE / "style.css")
    POOL.prepare()
    is_new, session = "session" not in st.session_state, browser.current()
    browser.remember()
    if is_new and len(sys.argv) > 1:
        _offer_plant(session, *sys.argv[1:3])
    session.collect()
    uploads.hand_over(session, _RECEIVERS)
    pages = {
        title: st.Page(
            partial(_show, session, title),
            title=title,
            icon=f":material/{icon}:",
            url_path=title.lower().replace(" ", "-"),
        )
        for title, (_, icon) in _PAGES.items()
    }
    st.session_state["pages"] = pages
    page = st.navigation(list(pages.values()), position="top")
    try:
        page.run()
    finally:
        browser.keeper().wake()


def _offer_plant(session: Session, path: str, start: str | None = None) -> None:
    """Keeps the messages that came while no tab was open."""
    earlier = list(session.messages)
    with session.attempt("The plant could not be read"):
        session.offer_plant(read(path_or_example(Path(path)), start=start), _PROCESS)
    session.messages[:] = dict.fromkeys([*earlier, *session.messages])


def _show(session: Session, title: str) -> None:
    destination, session.destination = session.destination, None
    if destination not in (None, title):
        st.switch_page(st.session_state["pages"][destination])
    frame.header(session, title)
    # One container, so that the page keeps its place, and its open menus, when a message comes or goes.
    with st.container(key="news"):
        frame.messages(session)
        if session.activity is not None and _WATCHED_ON.get(session.activity.kind) != title:
            frame.activity_strip(session, redraws=False)
        if title != "Plant" and session.draft is not None and session.draft.problems:
            parts.notice("warning", "The Plant page has edits with errors", ["The last valid plant is used."])
    if session.workspace is None and title != "Plant":
        parts.empty_state("There is no plant yet", "Open your workbook, or try one of the examples.")
        with st.container(horizontal=True, horizontal_alignment="center"):
            parts.go_to("Plant", "Choose a plant")
    elif title == "Schedule" and session.faulty is not None:
        faults.page(session, session.faulty)
    else:
        _PAGES[title][0](session)
