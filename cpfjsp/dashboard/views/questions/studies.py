"""Starts a study and shows what it found: the bottleneck, or the trade-off between two figures."""

from functools import partial
from typing import Any, Literal

import streamlit as st

from cpfjsp.analysis.studies.results import (
    BottleneckStudy,
    Comparison,
    Outcome,
    Promise,
    StageGain,
    Tradeoff,
)
from cpfjsp.charts.gains import gains_figure
from cpfjsp.charts.tradeoff import tradeoff_figure
from cpfjsp.charts.words import FIGURE_LABELS, figure_value, first_level, known_figures, objective_label
from cpfjsp.dashboard import tasks
from cpfjsp.dashboard.session import Session, Tone
from cpfjsp.dashboard.views import inputs, parts, plan_view
from cpfjsp.dashboard.workspace import Replanning, Study
from cpfjsp.model import FIGURES, Figures, Instance, Objective, Result

Field = Literal["comparison", "bottleneck", "tradeoff", "promise"]

RUN = ":material/play_arrow:"
_NEED_DUE_TIMES = ("tardiness", "tardy_orders", "earliness", "max_tardiness")
_STUDIES: dict[str, tuple[str, tasks.StudyName, Any]] = {
    "comparison": ("Comparing scenarios", "comparison.what_if", Comparison),
    "bottleneck": ("Looking for the bottleneck", "bottlenecks.bottleneck", BottleneckStudy),
    "tradeoff": ("Tracing the trade-off", "tradeoffs.tradeoff", Tradeoff),
    "promise": ("Looking for dates", "promises.promise", Promise),
}


def start(session: Session, field: Field, limit: int, **arguments: Any) -> None:
    """Run a study from the base schedule, with its past kept."""
    work = session.work
    launch(session, field, limit, present=work.present, warm_start=work.base_schedule, **arguments)
    st.rerun()


def launch(session: Session, field: Field, limit: int, **arguments: Any) -> None:
    """The findings go into the workspace's `field`."""
    work, (title, name, findings_type) = session.work, _STUDIES[field]
    asked = {
        "plant": work.plant,
        "objective": work.objective,
        "scenarios": arguments.get("scenarios", ()),
        "plan": work.shown,
        "replanning": _replanning(session),
    }

    def keep(findings: object) -> None:
        setattr(work, field, Study[findings_type](**asked, findings=findings))  # type: ignore[valid-type]

    task = partial(tasks.study, name=name, instance=work.plant, time_limit=limit, **arguments)
    session.start("study", title, limit, task, keep)


def _replanning(session: Session) -> Replanning | None:
    plan = session.work.plan
    return plan.replanning.carried_on() if session.work.present and plan and plan.replanning else None


def tone(outcome: Outcome) -> Tone:
    """Only what is proved, or stands out from chance, has a colour."""
    tones: dict[str, Tone] = {"Better": "success", "Worse": "warning"}
    return tones.get(outcome.headline.removesuffix(", proved"), "info")


def staleness(
    session: Session, study: Study[Any], also: bool = False, by_objective: bool = True, by_past: bool = True
) -> None:
    if also or study.plant != session.work.plant:
        what = "scenarios have" if also else "plant has"
        parts.notice(
            "warning",
            f"The {what} changed since this was run",
            ["The findings below are for the earlier version."],
        )
    elif by_past and study.replanning != _replanning(session):
        parts.notice("warning", "This was run with another past than the schedule on screen has")
    elif by_objective and study.objective != session.work.objective:
        parts.notice("warning", f"This was run to minimise {objective_label(study.objective).lower()}")


def open_button(
    session: Session, label: str, plant: Instance, result: Result, key: str, replanning: Replanning | None
) -> None:
    if st.button(
        "Show its schedule", key=key, icon=":material/view_timeline:", disabled=result.schedule is None
    ):
        work = session.work
        if known := [
            plan for plan in work.plans if plan.result.schedule is result.schedule and plan.plant is plant
        ]:
            work.shown = known[0].name
        else:
            work.keep(label, plant, tasks.explained(plant, result), replanning)
        st.switch_page(st.session_state["pages"]["Schedule"])


def figure_texts(plant: Instance, figures: Figures | None, base: Figures | None = None) -> dict[str, str]:
    """All figures, each above its difference from `base`. Those that an earlier release lacked are blank."""
    if figures is None:
        return dict.fromkeys(FIGURE_LABELS.values(), "none")
    texts, before = dict.fromkeys(FIGURE_LABELS.values(), ""), known_figures(base or figures)
    for name, value in known_figures(figures).items():
        change = value - before.get(name, value)
        sign = "+" if change > 0 else "\N{MINUS SIGN}"
        difference = f"\n{sign}{figure_value(plant, name, abs(change))}" if round(change, 6) else ""
        texts[FIGURE_LABELS[name]] = figure_value(plant, name, value) + difference
    return texts


def figure_table(rows: list[dict[str, str]], objective: str) -> None:
    """The minimised figures come first, and the others only if they differ between the rows."""
    minimised = [FIGURE_LABELS[name] for level in Objective.parse(objective).levels for name in level]
    words = [column for column in rows[0] if column not in FIGURE_LABELS.values()]
    differing = [own for own in FIGURE_LABELS.values() if len({r[own] for r in rows}) > 1]
    columns = dict.fromkeys([*words, *minimised, *differing])
    parts.text_table([{column: row[column] for column in columns} for row in rows])


def bottleneck(session: Session, limit: int) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button("Find the bottleneck", type="primary", icon=RUN, disabled=session.busy):
            start(session, "bottleneck", limit, objective=session.work.objective)
        resources = ", then one more of each resource" if session.work.plant.resources else ""
        st.caption(f"Adds a machine like its slowest to each stage in turn{resources}, and ranks the gains.")
    if (study := session.work.bottleneck) is None:
        parts.empty_state("Where would one more machine help most?", "Press Find the bottleneck to see.")
        return
    staleness(session, study)
    found = study.findings
    if found.bottleneck is None:
        title, _, rest = found.summary.partition(". ")
        parts.notice(tone(found.stages[0].outcome), title, [rest] if rest else [])
    else:
        title = f"The bottleneck is {found.bottleneck}:"
        parts.notice("success", title, [found.summary.removeprefix(f"{title} ")])
    gains = [
        (_addition(s), s.share, tone(s.outcome) == "success") for s in found.stages if s.share is not None
    ]
    if any(share for _, share, _ in gains):
        parts.chart(
            gains_figure(first_level(found.judged or study.objective), gains),
            "gains",
            "The gain from each addition",
        )
    rows = [
        {
            "One more": "Nothing (base)",
            **figure_texts(study.plant, found.base.figures),
            "Result": "",
        }
    ]
    for stage in found.stages:
        figures = figure_texts(study.plant, stage.outcome.result.figures, found.base.figures)
        rows.append({"One more": _addition(stage), **figures, "Result": stage.outcome.headline})
    figure_table(rows, study.objective)


def _addition(gain: StageGain) -> str:
    return gain.stage if gain.kind == "resource" else f"Machine in {gain.stage}"


def tradeoff(session: Session, limit: int) -> None:
    dated = any(order.due is not None for order in session.work.plant.orders)
    with parts.row():
        first = inputs.choice("Weigh", FIGURES, "tradeoff-first", FIGURE_LABELS.__getitem__, width=200)
        others = [name for name in FIGURES if name != first and (dated or name not in _NEED_DUE_TIMES)]
        second = inputs.choice("Against", others, "tradeoff-second", FIGURE_LABELS.__getitem__, width=200)
        if st.button("Trace the curve", type="primary", icon=RUN, disabled=session.busy):
            start(session, "tradeoff", limit, first=first, second=second)
    if (study := session.work.tradeoff) is None:
        hint = "The curve shows the schedules in which one figure can only improve at the other's cost."
        parts.empty_state("What does one goal cost in terms of another?", hint)
        return
    staleness(session, study, by_objective=False)
    if study.findings.points:
        _curve(session, study)
    elif study.findings.status == "infeasible":
        plan_view.no_schedule(study.findings.conflict)
    else:
        parts.notice("warning", "No schedule was found", ["Allow more time."])


def _curve(session: Session, study: Study[Tradeoff]) -> None:
    plant, found = study.plant, study.findings
    if found.status == "optimal":
        alone = "One schedule is the best for both figures." if len(found.points) == 1 else ""
        parts.notice("success", "This is proved to be the whole curve", [alone])
    else:
        parts.notice("info", "The best curve found", ["More time may find more points, or better ones."])
    points = [(point.first, point.second) for point in found.points]
    left, right = st.columns([2, 3], gap="medium")
    with left:
        parts.chart(
            tradeoff_figure(plant, found.first, found.second, points), "tradeoff", "The trade-off curve"
        )
    with right:
        rows = [{"No.": str(at), **figure_texts(plant, p.figures)} for at, p in enumerate(found.points, 1)]
        figure_table(rows, f"{found.first},{found.second}")
        with parts.row():
            at = inputs.choice(
                "Schedule", range(1, len(points) + 1), "tradeoff-point", "No. {}".format, width=120
            )
            point = found.points[at - 1]
            result = Result(
                status="feasible",
                method="hybrid",
                minimised=found.first,
                seconds=found.seconds,
                schedule=point.schedule,
                objective=point.first,
                figures=point.figures,
            )
            open_button(session, f"Trade-off no. {at}", plant, result, "open-point", study.replanning)
