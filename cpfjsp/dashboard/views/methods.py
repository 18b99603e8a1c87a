"""The Methods page: race methods on the plant."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from cpfjsp.charts.convergence import convergence_figure
from cpfjsp.charts.words import first_level_with_unit, objective_label, objective_value, sentence
from cpfjsp.dashboard import tasks
from cpfjsp.dashboard.session import Session
from cpfjsp.dashboard.views import frame, inputs, parts
from cpfjsp.dashboard.views.questions import studies
from cpfjsp.dashboard.workspace import Entrant, Study
from cpfjsp.model import Objective, Progress, Result
from cpfjsp.model.values import Number
from cpfjsp.solvers.methods.table import METHODS
from cpfjsp.solvers.task import Options

Words = Callable[[Number], str]  # for a value of the objective

_COLD, _WARM = "CP-SAT, cold start", "CP-SAT, warm start"
_STATUSES = {
    "optimal": "Proved best",
    "feasible": "Valid",
    "infeasible": "Impossible",
    "unknown": "None found",
}
_CURVES = "Each method's best value and lower bound over time"


def page(session: Session) -> None:
    _controls(session)
    activity, study = session.activity, session.work.race
    if activity is not None and activity.kind == "race":
        frame.activity_strip(session, redraws=True)
        label = first_level_with_unit(activity.plant, activity.objective)
        parts.chart(convergence_figure(activity.job.histories, label), "race-live", _CURVES)
    elif study is None:
        hint = "The methods run one after another, each with the whole computer and the same time."
        parts.empty_state("Which method suits this plant?", hint)
    else:
        _results(session, study)


def _controls(session: Session) -> None:
    chosen = st.multiselect(
        "Methods to race",
        list(METHODS),
        default=["hybrid", "lns", "tabu"],
        format_func=inputs.method_label,
        key="race-methods",
        persist_state="session",
    )
    with parts.row():
        inputs.objective(session)
        limit = inputs.seconds("race-seconds", 5, "Time each (s)")
        hint = (
            "Runs the exact model twice: from nothing, and from a schedule that a short local search finds."
        )
        both = st.toggle(
            "CP-SAT, cold against warm", True, key="race-warm", help=hint, persist_state="session"
        )
        entries = {_label(name): Options(name, limit) for name in chosen if not (both and name == "cpsat")}
        if both:
            entries |= {_COLD: Options("cpsat", limit), _WARM: Options("cpsat", limit, warm_start="search")}
        if st.button(
            "Start the race", type="primary", icon=studies.RUN, disabled=session.busy or not entries
        ):
            _start(session, entries, limit)


def _label(method: str) -> str:
    return inputs.method_label(method).removesuffix(" (recommended)")


def _start(session: Session, entries: dict[str, Options], limit: int) -> None:
    work, plant, objective = session.work, session.work.plant, session.work.objective

    def keep(entrants: list[Entrant]) -> None:
        work.race = Study[list[Entrant]](plant=plant, objective=objective, findings=entrants)

    task = partial(tasks.race, plant=plant, objective=objective, entries=entries)
    session.start("race", "Racing", limit * len(entries), task, keep)
    st.rerun()


def _results(session: Session, study: Study[list[Entrant]]) -> None:
    studies.staleness(session, study, by_past=False)
    results = {entrant.label: entrant.result for entrant in study.findings if entrant.result}
    words = partial(objective_value, study.plant, study.objective)
    if results:
        left, right = st.columns(2, gap="medium")
        with left:
            until = max(result.seconds for result in results.values())
            histories = {name: result.history for name, result in results.items()}
            axis = first_level_with_unit(study.plant, study.objective)
            parts.chart(convergence_figure(histories, axis, until), "race", _CURVES)
        with right:
            ranked = sorted(results.items(), key=lambda entry: _rank(entry[1]))
            parts.text_table([_standing(name, result, study) for name, result in ranked])
            if _COLD in results and _WARM in results:
                parts.notice(
                    "info", "Cold against warm", [_cold_against_warm(results[_COLD], results[_WARM], words)]
                )
    for entrant in study.findings:
        if entrant.refusal is not None:
            parts.notice("warning", f"{entrant.label} could not take part", [sentence(entrant.refusal)])
        elif entrant.result is not None and entrant.result.notes:
            parts.notice("info", entrant.label, entrant.result.notes)
    _operators(results, words)


def _finder(result: Result) -> Progress:
    """The moment at which the result's value was first reached."""
    at_the_end = Progress(seconds=result.seconds, objective=result.objective, lower_bound=None, source="")
    return next((point for point in result.history if point.objective == result.objective), at_the_end)


def _rank(result: Result) -> tuple[object, ...]:
    if result.figures is None:
        return (True,)
    return False, Objective.parse(result.minimised).values(result.figures), _finder(result).seconds


def _standing(name: str, result: Result, study: Study[list[Entrant]]) -> dict[str, str]:
    """With every level of a priority order, since methods often tie on the first."""
    found, words = result.objective is not None, partial(objective_value, study.plant)
    levels = [Objective(levels=(level,)) for level in Objective.parse(study.objective).levels]
    first, *later = (
        {objective_label(own): words(str(own), own.values(result.figures)[0]) if result.figures else ""}
        for own in levels
    )
    return {
        "Method": name,
        **first,
        "Lower bound": words(study.objective, result.lower_bound) if result.lower_bound else "",
        "Found after": f"{_finder(result).seconds:.1f} s" if found else "",
        **{label: value for level in later for label, value in level.items()},
        "Schedule": _STATUSES[result.status],
    }


def _cold_against_warm(cold: Result, warm: Result, words: Words) -> str:
    def reached(result: Result) -> str:
        if result.objective is None:
            return "found no schedule"
        if result is cold and _finder(result).source == "construction":
            return f"did not get below the {words(result.objective)} of a quick first schedule"
        return f"reached {words(result.objective)} after {_finder(result).seconds:.1f} s"

    return (
        f"From nothing, CP-SAT {reached(cold)}. With a warm start it {reached(warm)}, the warm-up included."
    )


def _operators(results: dict[str, Result], words: Words) -> None:
    rows = [
        {
            "Method": name,
            "How the part is chosen": operator.name.replace("_", " ").replace("-", " ").capitalize(),
            "Tries": operator.calls,
            "Improvements": operator.improvements,
            "Gain": words(operator.gain),
            "Seconds": round(operator.seconds, 2),
            "Steps freed": operator.size,
        }
        for name, result in results.items()
        for operator in sorted(result.operators, key=lambda operator: -operator.gain)
    ]
    if rows:
        st.subheader("Operator statistics")
        st.caption(
            "Some methods take part of the schedule apart and plan it again. This is what each way gained."
        )
        parts.grid(rows, "What each operator did")
