"""Builds scenarios from forms, and shows them beside the base."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from cpfjsp.analysis.scenarios.changes import Change
from cpfjsp.analysis.scenarios.scenario import Scenario, scenario_bytes
from cpfjsp.analysis.studies.results import Comparison
from cpfjsp.dashboard import uploads
from cpfjsp.dashboard.session import Session
from cpfjsp.dashboard.views import inputs, parts
from cpfjsp.dashboard.views.changes import change_form, choose_change, in_words
from cpfjsp.dashboard.views.questions import studies
from cpfjsp.dashboard.workspace import Study
from cpfjsp.errors import InputError
from cpfjsp.model import Instance


def show(session: Session, limit: int) -> None:
    builder, shelf = st.columns([3, 7], gap="medium")
    with builder, st.container(border=True):
        _builder(session)
    with shelf:
        _shelf(session, limit)
        if (study := session.work.comparison) is not None:
            _comparison(session, study)


def _builder(session: Session) -> None:
    work, key = session.work, session.key("scenario")
    by_name = {scenario.name: scenario for scenario in work.scenarios}
    target = by_name.get(
        inputs.choice("Add to", ["", *by_name], f"{key}-target", lambda n: n or "A new scenario")
    )
    plant = work.plant if target is None else _applied(work.plant, target)
    now = (work.plan.now or 0) if work.plan else 0
    make = change_form(
        plant if isinstance(plant, Instance) else work.plant, key, choose_change(work.plant, key), now
    )
    name = ""
    if target is None:
        name = st.text_input(
            "Name of the scenario",
            placeholder="Optional",
            key=f"{key}-name-{len(by_name)}",
            persist_state="session",
        )
    if st.button("Add the change" if target else "Add the scenario", icon=":material/add:"):
        with session.attempt("This change cannot be made"):
            _add(session, target, name.strip(), make)
        st.rerun()


def _add(session: Session, target: Scenario | None, name: str, make: Callable[[], Change]) -> None:
    work, change = session.work, make()
    if target is None:
        scenario = Scenario(name=_unused(session, name or in_words(work.plant, change)), changes=(change,))
    else:
        scenario = Scenario(name=target.name, changes=(*target.changes, change))
    scenario.apply(work.plant)
    _replace(session, target, scenario)


def _unused(session: Session, name: str) -> str:
    taken = {scenario.name for scenario in session.work.scenarios}
    names = (name if n == 1 else f"{name} ({n})" for n in range(1, len(taken) + 2))
    return next(name for name in names if name not in taken)


def _replace(session: Session, old: Scenario | None, new: Scenario | None) -> None:
    scenarios = session.work.scenarios
    at = scenarios.index(old) if old in scenarios else len(scenarios)
    scenarios[at : at + 1] = [new] if new is not None and new.changes else []


def _applied(plant: Instance, scenario: Scenario) -> Instance | InputError:
    def apply() -> Instance | InputError:
        try:
            return scenario.apply(plant)
        except InputError as error:
            return error

    return parts.remembered(f"scenario {scenario.name}", (plant, scenario), apply)


def _shelf(session: Session, limit: int) -> None:
    work = session.work
    if not work.scenarios:
        hint = "What if you had one more machine, or a rush order came in? Choose a change and add it."
        parts.empty_state("No scenarios yet", hint)
    for at, scenario in enumerate(work.scenarios):
        _card(session, at, scenario)
    fitting = tuple(s for s in work.scenarios if isinstance(_applied(work.plant, s), Instance))
    with parts.row():
        if st.button(
            "Compare with the base", type="primary", icon=studies.RUN, disabled=session.busy or not fitting
        ):
            studies.start(session, "comparison", limit, scenarios=fitting, objective=work.objective)
        with st.popover(
            "Open a scenario file", icon=":material/upload_file:", key=f"open-{len(work.scenarios)}"
        ):
            parts.upload(
                "A scenario that was saved earlier",
                "open-scenario",
                partial(uploads.take, session, expected="scenario"),
            )


def _remove_change(session: Session, scenario: Scenario, rest: Scenario) -> None:
    _replace(session, scenario, rest)
    session.deleted("The change", partial(_replace, session, rest, scenario))


def _card(session: Session, at: int, scenario: Scenario) -> None:
    with st.container(border=True, gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center"):
            parts.text(strong=scenario.name)
            file = parts.file_name(scenario.name, ".scenario.json")
            st.download_button(
                "Save",
                scenario_bytes(scenario),
                file,
                key=f"save-{at}",
                type="tertiary",
                on_click="ignore",
            )
            st.button(
                "Delete",
                key=f"delete-{at}",
                type="tertiary",
                on_click=session.delete_scenario,
                args=(scenario,),
            )
        several = len(scenario.changes) > 1
        for number, change in enumerate(scenario.changes):
            if not several and scenario.name == in_words(session.work.plant, change):
                continue
            rest = Scenario(
                name=scenario.name, changes=scenario.changes[:number] + scenario.changes[number + 1 :]
            )
            with st.container(horizontal=True, vertical_alignment="center"):
                parts.text(muted=in_words(session.work.plant, change))
                if several:
                    key = f"drop-{at}-{number}"
                    st.button(
                        "Remove",
                        key=key,
                        type="tertiary",
                        on_click=_remove_change,
                        args=(session, scenario, rest),
                    )
        if isinstance(error := _applied(session.work.plant, scenario), InputError):
            parts.notice(
                "warning", "Left out, since it does not fit this plant", [p.cause for p in error.problems]
            )


def _comparison(session: Session, study: Study[Comparison]) -> None:
    st.subheader("Beside the base")
    changed = any(scenario not in session.work.scenarios for scenario in study.scenarios)
    studies.staleness(session, study, also=changed)
    base, outcomes = study.findings.base, study.findings.outcomes
    rows = [{"Scenario": "Base", **studies.figure_texts(study.plant, base.figures)}]
    for outcome in outcomes:
        figures = studies.figure_texts(study.plant, outcome.result.figures, base.figures)
        rows.append({"Scenario": f"{outcome.name}\n{outcome.headline}", **figures})
    studies.figure_table(rows, study.objective)
    for at, outcome in enumerate(outcomes):
        lines = [
            outcome.summary,
            *(outcome.result.conflict.rules if outcome.result.conflict else ()),
        ]
        lines += [note for note in outcome.result.notes if note not in base.notes]
        for words, orders in (("Now late", outcome.became_late), ("Now on time", outcome.became_on_time)):
            if orders:
                lines.append(f"{words}: {', '.join(orders)}")
        present = study.replanning and study.replanning.model_copy(update={"leftovers": outcome.leftovers})
        with st.container(horizontal=True, vertical_alignment="center"):
            parts.notice(studies.tone(outcome), outcome.name, lines)
            studies.open_button(
                session,
                f"What if: {outcome.name}",
                outcome.instance,
                outcome.result,
                f"outcome-{at}",
                present,
            )
