"""Edits the plant's tables in place. An edit that leaves the plant valid takes effect at once."""

from collections import Counter
from collections.abc import Callable
from html import escape
from typing import Any

import pandas as pd
import streamlit as st

from cpfjsp.charts.words import count
from cpfjsp.dashboard.drafts import Draft, cell_text, new_token
from cpfjsp.dashboard.session import Session, input_warnings
from cpfjsp.dashboard.views import parts
from cpfjsp.errors import InputError, Problem
from cpfjsp.formats import TABLE_COLUMNS
from cpfjsp.model.parts import ANY_PRODUCT

_HINTS = {
    "orders": "What to make, and by when. A due time may be missed; a deadline may not.",
    "recipes": "The steps of each product. A step without a machine runs on any machine of its stage.",
    "machines": "The machines of one stage do the same kind of work.",
    "changeovers": "Cleaning or set-up time between two products. Type *forbidden* to ban a pair.",
    "downtime": "When a machine or a stage cannot work. A blank machine stands for the whole plant.",
    "settings": "The time unit is second, minute, hour, day or week. With a start, such as 2030-01-07 06:00, "
    "times can be typed and are shown as dates.",
}
_COLUMNS = {
    "release": ("Earliest start", "The order cannot start before this"),
    "due": ("Due", "The order is late if it ends after this"),
    "deadline": ("Deadline", "The order must end by this"),
    "weight": ("Weight", "How much the order's lateness counts; 1 if blank"),
    "batches": ("Batches", "Several batches become that many orders; 1 if blank"),
    "min_wait": ("Shortest wait after", "The least time from this step's end to the next step's start"),
    "max_wait": ("Longest wait after", "The most time from this step's end to the next step's start"),
    "family": ("Changeover group", "Steps of one group share their changeovers; the product if blank"),
    "initial_product": ("Last product made", "What the machine ran before the schedule starts"),
}
_MOST_PROBLEMS = 4
_LARGEST_MATRIX = 80
_ANY = "(any other)"


def plant_editor(session: Session) -> None:
    try:
        draft = session.draft = session.draft or Draft.of(session.work.plant)
    except InputError as error:
        parts.notice("info", "This plant can be solved, but not edited as tables", str(error).splitlines())
        return
    with parts.row():
        table = st.segmented_control(
            "Table",
            list(_HINTS),
            format_func=str.capitalize,
            default="orders",
            required=True,
            key="table",
            label_visibility="collapsed",
            persist_state="session",
        )
        st.space("stretch")
        undo = st.container(width="content", horizontal=True, vertical_alignment="center")
    unit = session.work.plant.time_unit
    st.caption(
        _HINTS[table] + (f" Times are in {unit}s." if unit and table not in ("machines", "settings") else "")
    )
    rows = len(draft.tables[table])
    with st.container():
        changed = _changeovers(draft) if table == "changeovers" else _table(draft, table)
    if changed:
        _apply(session, draft)
        if len(draft.tables[table]) < rows:  # number the rows afresh, as the problems count them
            draft.token = new_token()
            st.rerun()
    _problems(draft)  # below the table, which would otherwise jump while a new row is typed
    if draft.problems:
        undo.badge(f"{count(len(draft.problems), 'error')}, listed below the table", color="red")
    undo.button(
        "Discard the invalid edits" if draft.problems else "Undo",
        icon=":material/undo:",
        on_click=session.undo,
        disabled=not (draft.problems or session.earlier_plants),
    )


def _apply(session: Session, draft: Draft) -> None:
    with input_warnings() as doubts:
        plant = draft.read()
    draft.doubts = tuple(doubts)
    if plant is not None:
        session.edit_plant(plant)


def _editor(key: str, make: Callable[[], pd.DataFrame], **look: Any) -> pd.DataFrame:
    """Streamlit keeps edits as differences from the frame it was given, until the editor leaves the page."""
    if key not in st.session_state or "edited-frame" not in st.session_state:
        st.session_state["edited-frame"] = make()
    return st.data_editor(st.session_state["edited-frame"], key=key, placeholder="", **look)


def _table(draft: Draft, table: str) -> bool:
    """Whether the table was changed."""
    columns, rows = list(TABLE_COLUMNS[table]), draft.tables[table]
    index = pd.RangeIndex(1, 1 + len(rows), name="Row")
    config = {
        name: st.column_config.TextColumn(_label(name), help=_COLUMNS.get(name, (0, None))[1])
        for name in columns
    }
    edited = _editor(
        f"{table}-{draft.token}",
        lambda: pd.DataFrame(rows, index=index, columns=columns, dtype="string"),
        column_config={**config, "_index": st.column_config.Column(width=50, disabled=True)},
        num_rows="fixed" if table == "settings" else "dynamic",
        disabled=["setting"] if table == "settings" else False,
        hide_index=False,
        alt=f"The {table} table",
    )
    if table != "settings":
        st.caption(
            "Double-click a cell to change it. Click the empty last row to add one; tick rows to delete them."
        )
    draft.tables[table] = [
        dict(zip(columns, map(cell_text, row), strict=True)) for row in edited.fillna("").to_numpy()
    ]
    return draft.tables[table] != rows


def _changeovers(draft: Draft) -> bool:
    products, scopes = draft.changeover_products(), draft.changeover_scopes()
    if len(products) > _LARGEST_MATRIX:
        return _table(draft, "changeovers")
    used = Counter(row["machine"] for row in draft.tables["changeovers"])
    with parts.row():
        scope = st.selectbox(
            "Applies to",
            scopes,
            index=scopes.index(max(scopes, key=used.__getitem__)),
            format_func=lambda scope: scope or "All machines",
            help="A machine's own time beats its stage's, and that beats the time for all machines.",
            key=f"scope-{draft.token}",
            persist_state="session",
            width=280,
        )
        as_list = st.toggle("Show all as one list", key="changeover-list", persist_state="session")
    return _table(draft, "changeovers") if as_list else _matrix(draft, scope, products)


def _matrix(draft: Draft, scope: str, products: list[str]) -> bool:
    times, labels = draft.matrix(scope), [_ANY if name == ANY_PRODUCT else name for name in products]
    config = {
        f"to-{at}": st.column_config.TextColumn(label, alignment="right") for at, label in enumerate(labels)
    }
    cells = [
        [label, *(times.get((old, new), "") for new in products)]
        for label, old in zip(labels, products, strict=True)
    ]
    edited = _editor(
        f"matrix-{hash((scope, *products))}-{draft.token}",
        lambda: pd.DataFrame(cells, columns=["from", *config], dtype="string"),
        column_config={
            **config,
            "from": st.column_config.TextColumn("From ↓  to →", disabled=True, pinned=True),
        },
        hide_index=True,
        alt="Changeover times from each product to each product",
    )
    st.caption("A blank cell takes the time of the stage or of all machines, and 0 if there is none.")
    changed = False
    for old, row in zip(products, edited.fillna("").to_numpy(), strict=True):
        for new, duration in zip(products, row[1:], strict=True):
            if duration.strip() != times.get((old, new), "").strip():
                draft.set_changeover(scope, old, new, duration)
                changed = True
    return changed


def _problems(draft: Draft) -> None:
    for problem in draft.problems[:_MOST_PROBLEMS]:
        place = [
            (problem.table or "plant").capitalize(),
            f"row {problem.row}" if problem.row else None,
            problem.column and f"column {_label(problem.column)}",
        ]
        cause = str(Problem(problem.cause, remedy=problem.remedy))
        parts.notice("error", ", ".join(filter(None, place)) + ":", [cause], _marked_row(draft, problem))
    if draft.problems:
        more = len(draft.problems) - _MOST_PROBLEMS
        st.caption(
            f"And {more:,} more. " * (more > 0) + "Until this is mended, the last valid plant is used."
        )
    elif draft.doubts:
        parts.notice("warning", "Please check", draft.doubts)


def _marked_row(draft: Draft, problem: Problem) -> str:
    """The row with its faulty cell framed: Streamlit cannot colour a cell that can be edited."""
    if (row := draft.row_of(problem)) is None:
        return ""
    head = "".join(f"<th>{escape(_label(column))}</th>" for column in row)
    cells = "".join(
        f'<td class="{"cp-fault" * (column == problem.column)}">{escape(cell)}</td>'
        for column, cell in row.items()
    )
    return f'<table class="cp-row"><tr>{head}</tr><tr>{cells}</tr></table>'


def _label(column: str) -> str:
    return _COLUMNS[column][0] if column in _COLUMNS else column.replace("_", " ").capitalize()
