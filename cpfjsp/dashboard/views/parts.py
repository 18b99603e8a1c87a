"""Small parts that all pages use.

Streamlit reads Markdown, emoji codes and links in most labels, and no escape turns all of that off.
So users' text goes only into the escaped HTML here, data grids, and the options of select boxes.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from io import BytesIO
from typing import Any, TypeVar
from zipfile import ZipFile

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from cpfjsp.charts.page import Table
from cpfjsp.charts.style import PLOT_CONFIG
from cpfjsp.dashboard.session import Tone

Value = TypeVar("Value")

_MOST_LINES = 12
_ROW_PIXELS = 33
_LONGEST_UNWRAPPED = 24


def notice(tone: Tone, title: str, lines: Sequence[str] = (), markup: str = "") -> None:
    """A coloured box. One line runs on from the title; more become a list. `markup` is trusted HTML."""
    shown = [escape(line.removeprefix("- ")) for line in lines[:_MOST_LINES]]
    if len(lines) > _MOST_LINES:
        shown.append(f"and {len(lines) - _MOST_LINES:,} more")
    stop = "." if len(shown) == 1 and title[-1] not in ".:?" else ""
    body = f"<ul>{''.join(f'<li>{line}</li>' for line in shown)}</ul>" if len(shown) > 1 else "".join(shown)
    role = "alert" if tone == "error" else "status"
    st.html(f'<div class="cp-note cp-{tone}" role="{role}"><b>{escape(title)}{stop}</b> {body}{markup}</div>')


def notes(lines: Sequence[str]) -> None:
    """Every one of them, in a box that scrolls where they are many."""
    if lines:
        items = "".join(f"<li>{escape(line)}</li>" for line in lines)
        st.html(f'<div class="cp-note cp-warning cp-notes" role="status"><b>Notes</b><ul>{items}</ul></div>')


def title(heading: str, subtitle: str) -> None:
    aside = f'<span class="cp-muted">{escape(subtitle)}</span>'
    st.html(f'<div class="cp-title"><h1>{escape(heading)}</h1>{aside}</div>')


def text(plain: str = "", strong: str = "", muted: str = "") -> None:
    st.html(f'<b>{escape(strong)}</b> {escape(plain)} <span class="cp-muted">{escape(muted)}</span>')


def empty_state(heading: str, hint: str) -> None:
    st.html(f'<div class="cp-empty"><b>{escape(heading)}</b><div class="cp-muted">{escape(hint)}</div></div>')


def chart(figure: go.Figure, key: str, alt: str) -> None:
    st.plotly_chart(figure, key=key, alt=alt, config=PLOT_CONFIG)


def preload_charts() -> None:
    """A hidden chart, for which the browser loads the Plotly that the board draws with."""
    chart(go.Figure({"type": "bar"}, {"template": {}}), "preload", "Not shown")


def is_dark() -> bool:
    return st.context.theme.type == "dark"


def grid(rows: Sequence[Mapping[str, object]] | Table, alt: str, **columns: Any) -> None:
    """A read-only table, as tall as its rows up to a dozen."""
    frame = (
        pd.DataFrame(rows.rows, columns=list(rows.columns)) if isinstance(rows, Table) else pd.DataFrame(rows)
    )
    numbers = frame.select_dtypes("number").columns
    config = {name: st.column_config.NumberColumn(format="localized") for name in numbers} | columns
    height = 3 + _ROW_PIXELS * (1 + min(len(frame), _MOST_LINES))
    st.dataframe(frame, hide_index=True, column_config=config, height=height, placeholder="", alt=alt)


def row() -> Any:
    """A line of controls whose boxes line up."""
    return st.container(horizontal=True, vertical_alignment="bottom")


def file_name(stem: str, ending: str) -> str:
    return (re.sub(r"[^\w.]+", "-", stem).strip("-.")[:80] or "plant") + ending


def upload(label: str, key: str, receive: Callable[[str, bytes], None], several: bool = False) -> None:
    """Hands over a file once and is empty again, so the same file can be sent after it was mended.

    `several` files are handed over as one zip file.
    """
    turn = st.session_state.get(f"{key}-turn", 0)

    def hand_over() -> None:
        if chosen := st.session_state.get(f"{key}-{turn}"):
            st.session_state[f"{key}-turn"] = turn + 1
            receive(*_as_one({file.name: file.getvalue() for file in (chosen if several else [chosen])}))

    with st.container(key=key):
        st.file_uploader(label, key=f"{key}-{turn}", on_change=hand_over, accept_multiple_files=several)


def _as_one(files: Mapping[str, bytes]) -> tuple[str, bytes]:
    if len(files) == 1:
        return next(iter(files.items()))
    with ZipFile(packed := BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return "Uploaded tables.zip", packed.getvalue()


def remembered(key: str, depends_on: Iterable[object], make: Callable[[], Value]) -> Value:
    """`make()`, reused while the tab passes the very same objects, or equal texts and tuples."""
    now = tuple(depends_on)
    before, value = st.session_state.get(f"remembered-{key}", ((), None))
    if len(before) != len(now) or not all(map(_same, before, now)):
        value = make()
        st.session_state[f"remembered-{key}"] = now, value
    return value


def _same(a: object, b: object) -> bool:
    return a is b or (isinstance(a, str | tuple) and a == b)


def go_to(page: str, label: str) -> None:
    if st.button(label, type="primary", icon=":material/arrow_forward:", icon_position="right"):
        st.switch_page(st.session_state["pages"][page])


def text_table(rows: Sequence[Mapping[str, str]]) -> None:
    """A short table whose long cells wrap, where a grid would cut them off."""
    head = "".join(f"<th>{escape(column)}</th>" for column in rows[0])
    body = "".join(f"<tr>{''.join(map(_text_cell, row.values()))}</tr>" for row in rows)
    st.html(f'<div class="cp-scroll"><table class="cp-table"><tr>{head}</tr>{body}</table></div>')


def _text_cell(cell: str) -> str:
    """A second line is set small."""
    first, _, second = cell.partition("\n")
    kind = "cp-long" if len(first) > _LONGEST_UNWRAPPED else "cp-short"
    return f'<td class="{kind}">{escape(first)} <small>{escape(second)}</small></td>'
