"""The What if page: scenarios, a date to promise, the bottleneck and the trade-off curve."""

import streamlit as st

from cpfjsp.dashboard.session import Session
from cpfjsp.dashboard.views import inputs, parts
from cpfjsp.dashboard.views.questions import promises, scenarios, studies
from cpfjsp.model.words import moment

_QUESTIONS = {
    "Scenarios": scenarios.show,
    "Promise a date": promises.show,
    "Bottleneck": studies.bottleneck,
    "Trade-off": studies.tradeoff,
}


def page(session: Session) -> None:
    with parts.row():
        question = st.segmented_control(
            "Question",
            list(_QUESTIONS),
            default="Scenarios",
            required=True,
            key="question",
            persist_state="session",
        )
        st.space("stretch")
        if question != "Trade-off":
            inputs.objective(session)
        limit = inputs.seconds("study-seconds", 20)
    if question != "Promise a date" and (present := session.work.present) and present.now:
        since = moment(session.work.plant, present.now)
        st.caption(f"What started before {since} stays as it is, as in the schedule on screen.")
    _QUESTIONS[question](session, limit)
