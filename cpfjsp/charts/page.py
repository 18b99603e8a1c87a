"""One HTML file, with Plotly inside it, that opens without a network."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from importlib.resources import files
from string import Template
from typing import TypeAlias

import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from cpfjsp.charts.style import PLOT_CONFIG
from cpfjsp.charts.words import number


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Table:
    """A cell that is a number is formatted and set to the right; None is left blank."""

    columns: Sequence[str]
    rows: Sequence[Sequence[object]]


@dataclass(frozen=True)
class Cards:
    """Headline values, by their labels."""

    values: Mapping[str, str]


@dataclass(frozen=True)
class Tabs:
    """Figures that share one place. Each is drawn when it is first shown.

    `switch` is the label of a tick box, and the figures that take their places while it is ticked.
    """

    figures: Mapping[str, go.Figure]
    switch: tuple[str, Mapping[str, go.Figure]] | None = None


@dataclass(frozen=True)
class Notes:
    """What the reader should check, in a box that stands out. Without any there is no box."""

    lines: Sequence[str]


Block: TypeAlias = str | Heading | Table | Cards | Notes | Tabs | go.Figure


def offline_page(title: str, blocks: Iterable[Block]) -> str:
    """The page's HTML. A string is a paragraph. All text is shown as it is, never as markup."""
    template = Template(files("cpfjsp.charts").joinpath("page.html").read_text(encoding="utf-8"))
    return template.substitute(
        title=escape(title),
        body="\n".join(map(_html, blocks)),
        plotly=get_plotlyjs(),
        config=json.dumps(PLOT_CONFIG),
    )


def _html(block: Block) -> str:
    match block:
        case str():
            return f"<p>{escape(block)}</p>"
        case Heading(text):
            return f"<h2>{escape(text)}</h2>"
        case Table():
            return _table(block)
        case Cards(values):
            cards = (f"<div><dt>{escape(k)}</dt><dd>{escape(v)}</dd></div>" for k, v in values.items())
            return f"<dl>{''.join(cards)}</dl>"
        case Notes(lines):
            items = "".join(f"<li>{escape(line)}</li>" for line in lines)
            return f"<aside><b>Notes</b><ul>{items}</ul></aside>" if lines else ""
        case Tabs():
            return _tabs(block)
    return _chart(block)


def _tabs(tabs: Tabs) -> str:
    label, others = tabs.switch or ("", {})
    buttons = "".join(f"<button>{escape(name)}</button>" for name in tabs.figures)
    box = f'<label><input type="checkbox" autocomplete="off"> {escape(label)}</label>' if others else ""
    figures = [*tabs.figures.values(), *others.values()]
    charts = "".join(_chart(figure, hidden=at > 0) for at, figure in enumerate(figures))
    return f'<section class="tabs"><nav>{buttons}{box}</nav>{charts}</section>'


def _chart(figure: go.Figure, hidden: bool = False) -> str:
    # Without a "<", nothing in the data can close the script element.
    data = figure.to_json().replace("<", "\\u003c")
    script = f'<script type="application/json">{data}</script>'
    return f"<figure{' hidden' if hidden else ''}><div></div>{script}</figure>"


def _table(table: Table) -> str:
    sides = [
        ' class="number"' if any(_is_number(row[at]) for row in table.rows) else ""
        for at in range(len(table.columns))
    ]

    def line(tag: str, cells: Sequence[object]) -> str:
        pairs = zip(sides, cells, strict=True)
        return "<tr>" + "".join(f"<{tag}{side}>{_cell(cell)}</{tag}>" for side, cell in pairs) + "</tr>"

    head, body = line("th", table.columns), "".join(line("td", row) for row in table.rows)
    return f'<div class="table"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'


def _is_number(cell: object) -> bool:
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def _cell(cell: object) -> str:
    if isinstance(cell, int | float) and _is_number(cell):
        return number(cell)
    return "" if cell is None else escape(str(cell))
