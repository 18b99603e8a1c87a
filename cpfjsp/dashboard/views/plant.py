"""The Plant page: choose a plant, and edit it."""

from datetime import date, datetime, time
from functools import partial

import streamlit as st

from cpfjsp.dashboard import uploads
from cpfjsp.dashboard.session import Session
from cpfjsp.dashboard.views import editors, frame, parts
from cpfjsp.examples import example_names, example_path
from cpfjsp.formats import instance_bytes, read, template_bytes

_ABOUT_EXAMPLES = {
    "enzyme-plant": "Fermenters and long cleaning between products",
    "dairy": "A calendar, downtime, deadlines and milk that cannot wait",
    "workshop": "Shifts, quantities and set-ups",
    "gearbox-shop": "Assemblies, and the people and tools that they need",
    "enzyme-vessels": "Batches that stay in their vessels, and one cleaning station",
    "tiny": "Small enough to check by eye",
    "classic": "A textbook job shop without changeovers",
}


def page(session: Session) -> None:
    with st.container():
        if session.undated is not None:
            _ask_for_start(session, *session.undated)
    if session.workspace is None:
        _welcome(session)
        return
    plant = session.work.plant
    with parts.row():
        with st.popover("Open another plant", icon=":material/upload_file:", key=session.key("another")):
            _upload(session)
            _examples(session)
        st.download_button(
            "Download as a workbook",
            partial(instance_bytes, plant, ".xlsx"),
            parts.file_name(plant.name, ".xlsx"),
            icon=":material/download:",
            on_click="ignore",
        )
        _template()
        st.space("stretch")
        parts.go_to("Schedule", "Make a schedule")
    editors.plant_editor(session)


def _welcome(session: Session) -> None:
    parts.text(
        "Open a plant to get a checked schedule, see what holds it up, and try changes before making them.",
        muted="Your work is saved as you go, and nothing is sent to the internet.",
    )
    own, examples, saved = (
        column.container(border=True, height="stretch") for column in st.columns([3, 4, 3])
    )
    with own:
        st.subheader("Open your plant")
        _upload(session)
        st.caption("No workbook yet? The template is a small plant to type over.")
        _template()
    with examples:
        st.subheader("Try an example")
        _examples(session)
    with saved:
        st.subheader("Carry on")
        frame.open_saved(session, "open-saved-welcome")


def _upload(session: Session) -> None:
    kinds = "An Excel workbook, CSV tables, one exported table, JSON, or a benchmark shop."
    parts.upload(kinds, "open-plant", partial(uploads.take, session, expected="plant"), several=True)


def _ask_for_start(session: Session, name: str, data: bytes) -> None:
    with st.container(border=True):
        parts.notice("info", "When does the plan start?", [f"{name} holds dates or shifts, but no start."])
        with parts.row():
            today = datetime.combine(date.today(), time())
            start = st.datetime_input("Start of the plan", today, key="plan-start", width=240)
            st.button(
                "Open it",
                type="primary",
                on_click=_open_at_start,
                args=(session, name, data),
                disabled=not start,
            )
            st.button("Cancel", on_click=setattr, args=(session, "undated", None))


def _open_at_start(session: Session, name: str, data: bytes) -> None:
    session.upload_plant(name, data, st.session_state["plan-start"])


def _examples(session: Session) -> None:
    def load(name: str) -> None:
        with session.attempt("This example could not be read"):
            session.load_plant(read(example_path(name)))

    names = example_names()
    for name in dict.fromkeys([*(name for name in _ABOUT_EXAMPLES if name in names), *names]):
        with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
            st.button(name.replace("-", " ").capitalize(), on_click=load, args=(name,), width=140)
            st.caption(_ABOUT_EXAMPLES.get(name, ""))


def _template() -> None:
    st.download_button(
        "Download the template",
        template_bytes,
        "plant-template.xlsx",
        icon=":material/table:",
        on_click="ignore",
    )
