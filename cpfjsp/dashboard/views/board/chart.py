"""The Gantt chart as a component, which keeps its zoom from run to run and reports drags and clicks."""

import json
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import streamlit as st

from cpfjsp.analysis.replan.steps import StepKey
from cpfjsp.charts.gantt import gantt_spec
from cpfjsp.charts.layers.canvas import EVERYTHING, Canvas, Focus, View
from cpfjsp.charts.layers.steps import Steps
from cpfjsp.charts.style import PLOT_CONFIG, ink
from cpfjsp.dashboard.views import parts
from cpfjsp.dashboard.workspace import Plan
from cpfjsp.model.explanation import step_label
from cpfjsp.model.ticks import timeline_of
from cpfjsp.model.ticks.bulk import without_collections

Action = dict[str, Any]

_KEY = "gantt"
_JUST_MOVED = "#e040c8"


class Look(NamedTuple):
    """`why` is a batch whose chain of causes is marked, in place of the critical path."""

    by: View = "machine"
    why: str | None = None
    fold: bool = False
    focus: Focus = EVERYTHING


def show(
    plan: Plan,
    look: Look,
    act: Callable[[Action], None] | None = None,
    turn: int = 0,
    moved: StepKey | None = None,
) -> None:
    """Without `act` the bars cannot be moved. A new `turn` says that an action has been answered."""
    make = partial(_content, plan, look, act is not None, moved)
    content = parts.remembered(_KEY, (plan.plant, plan.result, look, act is None, moved), make)

    def receive() -> None:
        if act is not None and (action := st.session_state[_KEY].get("action")):
            act(action)

    _component()(
        key=_KEY, data={"content": content, "turn": turn, "ink": ink(dark=False)}, on_action_change=receive
    )


@cache
def _component() -> Any:
    files = (Path(__file__).with_name(name) for name in ("bars.js", "board.js"))
    script = "".join(file.read_text(encoding="utf-8") for file in files)  # a component is one module
    return st.components.v2.component("cpfjsp_board", js=script, isolate_styles=False)


def _content(plan: Plan, look: Look, is_editable: bool, moved: StepKey | None) -> str:
    assert plan.result.schedule is not None
    with without_collections():
        canvas = Canvas(timeline_of(plan.plant, plan.result.schedule), look.by, look.fold, look.focus)
        steps = Steps(canvas, plan.result.explanation)
        figure = gantt_spec(steps, plan.result.explanation, look.why, plan.now)
        figure["layout"]["margin"] |= {"t": 44 if canvas.axis.has_dates else 26, "r": 30}
        figure["layout"]["modebar"] = {**figure["layout"]["modebar"], "orientation": "v"}  # saves a line
        if moved is not None:
            figure["data"].append(steps.outline("Just moved", [moved], _JUST_MOVED))
        content = {
            "figure": figure,
            "config": PLOT_CONFIG,
            "alt": f"Gantt chart by {look.by}",
            "axis": f"{plan.plant.name} {canvas.axis.has_dates and plan.plant.start}",  # another ends a zoom
        }
        return json.dumps(content | (_movable(canvas, plan) if is_editable else {}), separators=(",", ":"))


def _movable(canvas: Canvas, plan: Plan) -> dict[str, Any]:
    """`steps` are by rank, which each bar carries. A step's `choice` picks its list of machines."""
    pins, now = {(pin.order, pin.step) for pin in plan.plant.pins}, plan.now or 0
    choices: dict[tuple[str, ...], int] = {}
    steps = [
        {
            "order": row.order,
            "step": row.step,
            "whole": canvas.order_of[row.order],
            "label": step_label(row.order, row.step, slot.task.step.name),
            "machine": row.machine,
            "choice": choices.setdefault(tuple(own.machine for own in slot.task.options), len(choices)),
            "start": canvas.axis.position(slot.start),
            "pinned": (row.order, row.step) in pins,
            "started": row.start < now,
        }
        for slot in canvas.timeline.ranked
        for row in [slot.row]
    ]
    lanes = [
        {"machine": name, "top": top, "bottom": bottom}
        for name, (top, bottom) in canvas.lanes.edges.items()
        if name in canvas.plant.machines and not canvas.by_order
    ]
    unit = f"{plan.plant.time_unit}s" if plan.plant.time_unit else ""
    present = canvas.axis.position(canvas.axis.grid.ticks(now))
    return {"steps": steps, "choices": list(choices), "lanes": lanes, "unit": unit, "now": present}
