"""The ways to move and pin: what the chart reports, and the form that does the same."""

from collections.abc import Callable
from datetime import datetime, timedelta

import streamlit as st

from cpfjsp.analysis.replan.steps import StepKey, key
from cpfjsp.charts.words import count
from cpfjsp.dashboard.views import inputs, parts
from cpfjsp.dashboard.views.board.chart import Action
from cpfjsp.dashboard.views.board.edits import Board
from cpfjsp.model import Instance, ScheduledStep
from cpfjsp.model.batches import whole_order_of
from cpfjsp.model.ticks import timeline_of
from cpfjsp.model.values import Number, plain

FORM_LABEL = "Move or pin"

_EPOCH = datetime(1970, 1, 1)  # Plotly counts the plant's clock in milliseconds from here
_ASKED = "board-form-asked"


def act(board: Board, action: Action) -> None:
    """An action on a chart that has been replaced since may name a step that is gone."""
    board.turn += 1
    kind = action["kind"]
    if kind in ("undo", "redo"):
        return board.undo() if kind == "undo" else board.redo()
    step = action["order"], action["step"]
    rows = board.schedule.steps if board.is_open else ()
    if (row := next((row for row in rows if key(row) == step), None)) is None:
        return None
    plant = board.plan.plant
    match kind:
        case "move":
            when = _EPOCH + timedelta(milliseconds=action["date"]) if "date" in action else action.get("time")
            board.move(step, action["machine"], row.start if when is None else _time(plant, when))
        case "pin" | "unpin":
            (board.pin if kind == "pin" else board.unpin)(lambda own: key(own) == step)
        case "pin order" | "unpin order":
            (board.pin if kind == "pin order" else board.unpin)(_of_its_order(plant, row))
        case "pin earlier":
            board.pin(lambda own: own.start < row.start)
        case "form":
            st.session_state[_ASKED] = step
    return None


def _time(plant: Instance, when: Number | datetime) -> Number:
    if not isinstance(when, datetime):
        return when
    clock = plant.local_clock()
    assert clock is not None
    return plain(clock.time(when))


def _of_its_order(plant: Instance, row: ScheduledStep) -> Callable[[ScheduledStep], bool]:
    order_of = whole_order_of(plant)
    return lambda own: order_of[own.order] == order_of[row.order]


def form_button(board: Board) -> None:
    asked = st.session_state.pop(_ASKED, None)
    if st.button(FORM_LABEL, icon=":material/push_pin:", disabled=not board.is_open) or asked:
        board.turn += 1  # its fields start afresh
        _form(board, asked or (board.last and board.last.moved))


@st.dialog(FORM_LABEL, width="medium")
def _form(board: Board, first: StepKey | None) -> None:
    if not board.is_open:
        st.rerun()
    plant, prefix = board.plan.plant, f"board-{board.turn}"
    timeline, pinned = timeline_of(plant, board.schedule), {(pin.order, pin.step) for pin in plant.pins}
    orders = list(timeline.orders)
    with parts.row():
        order = st.selectbox("Order", orders, orders.index(first[0]) if first else 0, key=f"{prefix}-order")
        slots = timeline.orders[order]
        numbers = sorted(slots)

        def words(number: int) -> str:
            name = slots[number].task.step.name
            return f"{number}{f': {name}' if name else ''}{' (pinned)' * ((order, number) in pinned)}"

        at = numbers.index(first[1]) if first and first[0] == order else 0
        slot = slots[st.selectbox("Step", numbers, at, words, key=f"{prefix}-step-{orders.index(order)}")]
    row, machines = slot.row, list(dict.fromkeys(option.machine for option in slot.task.options))
    with parts.row():
        own = f"{prefix}-{slot.rank}"
        machine = st.selectbox("Machine", machines, machines.index(row.machine), key=f"{own}-machine")
        start = inputs.when(plant, "Start", f"{own}-start", row.start)
        if st.button("Move", type="primary", disabled=start is None) and start is not None:
            board.move(
                key(row), machine, row.start if _shows(plant, row.start, start) else _time(plant, start)
            )
            st.rerun()
    with parts.row():
        _pin_buttons(board, "the step", lambda own: key(own) == key(row))
        _pin_buttons(board, "the order", _of_its_order(plant, row))
    st.divider()
    with parts.row():
        until = inputs.when(plant, "Everything that starts before", f"{own}-until", row.start)
        time = 0 if until is None else _time(plant, until)
        _pin_buttons(board, "these", lambda own: own.start < time)
    if pinned and st.button(f"Unpin all ({count(len(pinned), 'step')})", type="tertiary"):
        board.unpin(lambda _: True)
        st.rerun()


def _shows(plant: Instance, time: Number, value: Number | datetime) -> bool:
    """Whether the field still holds `time`, of which it has no seconds."""
    date = plant.calendar_time(time)
    return date is not None and value == date.replace(second=0, microsecond=0, tzinfo=None)


def _pin_buttons(board: Board, what: str, chosen: Callable[[ScheduledStep], bool]) -> None:
    for verb, change in (("Pin", board.pin), ("Unpin", board.unpin)):
        if st.button(f"{verb} {what}"):
            change(chosen)
            st.rerun()
