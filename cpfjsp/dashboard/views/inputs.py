"""Inputs that several forms share. Each keeps its value when the planner visits another page."""

from collections.abc import Callable, Iterable
from datetime import datetime, timedelta
from typing import Any

import streamlit as st

from cpfjsp.charts.words import FIGURE_LABELS, FIGURE_MEANINGS, objective_label
from cpfjsp.dashboard.session import Session
from cpfjsp.model import FIGURES, Instance, Objective
from cpfjsp.model.values import Number
from cpfjsp.solvers.methods.table import METHODS

_METHOD_LABELS = {
    "hybrid": "Hybrid (recommended)",
    "cpsat": "Exact model (CP-SAT)",
    "lns": "Destroy and repair",
    "search": "Local search",
    "milp": "Exact model (MILP)",
    "global-selection": "Global selection",
    "dispatch": "Dispatching rule",
    "tabu": "Tabu search",
    "annealing": "Simulated annealing",
    "ants": "Ant colony",
    "genetic": "Genetic algorithm",
}
_USUAL_OBJECTIVES = (*FIGURES, "tardiness,makespan", "makespan,changeover")
_ASIDES = {
    "makespan": " (last finish)",
    "tardiness": " (time overdue)",
    "flow_time": " (from release)",
    "lead_time": " (from first start)",
}
_LONGEST_RUN = 3600
FIGURES_HELP = "\n".join(f"- **{FIGURE_LABELS[name]}**: {FIGURE_MEANINGS[name].lower()}" for name in FIGURES)


def method_label(name: str) -> str:
    return _METHOD_LABELS.get(name, name)


def choice(
    label: str, options: Iterable[Any], key: str, words: Callable[[Any], str] = str, **look: Any
) -> Any:
    return st.selectbox(label, list(options), format_func=words, key=key, persist_state="session", **look)


def method(key: str) -> str:
    about = "\n".join(f"- **{method_label(name)}**: {text}" for name, (_, text) in METHODS.items())
    return choice("Method", METHODS, key, method_label, help=about, width=210)


def seconds(key: str, default: int, label: str = "Time limit (s)") -> int:
    hint = "A run ends sooner once its answer is proved. You can stop it at any time."
    return st.number_input(
        label, 1, _LONGEST_RUN, default, 5, key=key, help=hint, persist_state="session", width=130
    )


def amount(label: str, key: str, default: float | None, least: float = 0.0, **look: Any) -> Any:
    return st.number_input(label, least, None, default, 1.0, "%g", key=key, persist_state="session", **look)


def when(
    plant: Instance, label: str, key: str, default: Number | None, **look: Any
) -> Number | datetime | None:
    """A date and time where the plant has a calendar, or else a number in its unit."""
    if (start := plant.calendar_time(0)) is None:
        unit = f" ({plant.time_unit})" if plant.time_unit else ""
        return amount(label + unit, key, None if default is None else float(default), **look)
    value = None if default is None else plant.calendar_time(default) or start
    limits = {
        "min_value": start.replace(tzinfo=None) - timedelta(days=366),
        "max_value": datetime(9000, 1, 1),
    }
    look |= limits
    return st.datetime_input(
        label, value and value.replace(tzinfo=None), key=f"{key}-date", persist_state="session", **look
    )


def objective(session: Session) -> None:
    """All pages share the one objective, which is saved with the work."""
    work, key = session.work, "objective"
    st.session_state[key] = work.objective
    st.selectbox(
        "Minimise",
        list(dict.fromkeys([*_USUAL_OBJECTIVES, work.objective])),
        format_func=lambda goal: objective_label(goal) + _ASIDES.get(goal, ""),
        key=key,
        help=FIGURES_HELP,
        on_change=lambda: setattr(work, "objective", st.session_state[key]),
        width=240,
    )


def own_objective(key: str) -> str | None:
    """A priority order or a weighted sum of any figures; None while there is none."""
    names = st.multiselect(
        "Figures, the most important first",
        FIGURES,
        format_func=FIGURE_LABELS.__getitem__,
        placeholder="Choose figures",
        key=f"{key}-figures",
        help=FIGURES_HELP,
        persist_state="session",
    )
    if len(names) < 2 or not st.toggle(
        "Add them up with weights instead", key=f"{key}-sum", persist_state="session"
    ):
        return ",".join(names) or None
    with st.container(horizontal=True):
        weights = {name: amount(FIGURE_LABELS[name], f"{key}-{name}", 1.0, width=130) for name in names}
    weights = {name: round(weight, 6) for name, weight in weights.items() if 1e-6 <= weight <= 1e9}
    return str(Objective(levels=(weights,))) if weights else None
