"""Edits the plant's tables in place. An edit that leaves the plant valid takes effect at once."""

from collections import Counter
from collections.abc import Callable
from html import escape
from typing import Any

import pandas as pd
import streamlit as st

from cpfjsp.charts.words import count
from cpfjsp.dashboard.drafts import Draft, cell_text, new_token
from cpfjsp.dashboard.session import Session
from cpfjsp.dashboard.views import parts
from cpfjsp.dashboard.views.table_words import HINTS, LATER_SETTINGS_HINT, TABLES_WITH_TIMES, about, label
from cpfjsp.errors import InputError, Problem
from cpfjsp.formats import TABLE_COLUMNS
from cpfjsp.model.parts import ANY_PRODUCT

_MOST_PROBLEMS = 4
_LARGEST_MATRIX = 80
_ANY = "(any other)"


def plant_editor(session: Session) -> None:
    try:
        draft = session.editable()
    except InputError as error:
        parts.notes(session.work.plant.notes)
        parts.notice("info", "This plant can be solved, but not edited as tables", str(error).splitlines())
        return
    if draft.editor != (tab := st.session_state.setdefault("tab", new_token())):
        draft.editor, draft.token = tab, new_token()  # this tab's editors would put back older tables
    _notes(session, draft)
    with parts.row():
        choice = st.container(width="content")
        hint = "Shows the tables and columns that this plant does not use yet, such as shifts and quantities."
        everything = st.toggle("More rules", key="more-rules", help=hint, persist_state="session")
        st.space("stretch")
        undo = st.container(width="content", horizontal=True, vertical_alignment="center")
    table = choice.segmented_control(
        "Table",
        [name for name in HINTS if everything or draft.uses(name)],
        format_func=str.capitalize,
        default="orders",
        required=True,
        key="table",
        label_visibility="collapsed",
        persist_state="session",
    )
    unit = session.work.plant.time_unit
    st.caption(HINTS[table] + (f" Times are in {unit}s." if unit and table in TABLES_WITH_TIMES else ""))
    rows = len(draft.tables[table])
    with st.container():
        changed = _changeovers(draft) if table == "changeovers" else _table(draft, table, everything)
    if changed:
        session.apply_draft()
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


def _notes(session: Session, draft: Draft) -> None:
    """Those that the plant came with. What an edit brings up is below the table, which must not jump."""
    with st.container():
        if draft.notes:
            box, side = st.columns([9, 1], vertical_alignment="center")
            with box:
                parts.notes(draft.notes)
            hint = "They are shown with every schedule of this plant until you clear them."
            side.button("Clear the notes", type="tertiary", help=hint, on_click=session.clear_notes)


def _editor(key: str, make: Callable[[], pd.DataFrame], **look: Any) -> pd.DataFrame:
    """Streamlit keeps edits as differences from the frame it was given, until the editor leaves the page."""
    if key not in st.session_state or "edited-frame" not in st.session_state:
        st.session_state["edited-frame"] = make()
    return st.data_editor(st.session_state["edited-frame"], key=key, placeholder="", **look)


def _table(draft: Draft, table: str, everything: bool = False) -> bool:
    """Whether the table was changed. Cells that are not shown stay as they are."""
    rows, all_columns = draft.tables[table], TABLE_COLUMNS[table]
    columns = [column for column in all_columns if everything or draft.uses(table, column)]
    shown = rows if everything or table != "settings" else draft.usual_settings()
    index = pd.RangeIndex(1, 1 + len(shown), name="Row")
    config = {name: st.column_config.TextColumn(label(name), help=about(table, name)) for name in columns}
    edited = _editor(
        f"{table}-{'-'.join(columns)}-{everything}-{len(rows) - len(shown)}-{draft.token}",
        lambda: pd.DataFrame(shown, index=index, columns=columns, dtype="string"),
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
    elif len(shown) == len(rows):
        st.caption(LATER_SETTINGS_HINT)
    blank = dict.fromkeys(all_columns, "")  # a column is only left out while all its cells are blank
    typed = (dict(zip(columns, map(cell_text, row), strict=True)) for row in edited.fillna("").to_numpy())
    draft.tables[table] = [blank | row for row in typed] + rows[len(shown) :]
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
        f"to-{at}": st.column_config.TextColumn(name, alignment="right") for at, name in enumerate(labels)
    }
    cells = [
        [name, *(times.get((old, new), "") for new in products)]
        for name, old in zip(labels, products, strict=True)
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
            problem.column and f"column {label(problem.column)}",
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
    row = {c: cell for c, cell in row.items() if c == problem.column or draft.uses(problem.table or "", c)}
    head = "".join(f"<th>{escape(label(column))}</th>" for column in row)
    cells = "".join(
        f'<td class="{"cp-fault" * (column == problem.column)}">{escape(cell)}</td>'
        for column, cell in row.items()
    )
    return f'<table class="cp-row"><tr>{head}</tr><tr>{cells}</tr></table>'
