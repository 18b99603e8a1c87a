"""The row above the chart that chooses what it shows."""

from functools import partial
from typing import NamedTuple

import streamlit as st

from cpfjsp.charts.explanations import late_batches
from cpfjsp.charts.finding import Search, found_orders
from cpfjsp.charts.gantt import FOLD_LABEL, VIEWS, can_fold
from cpfjsp.charts.layers.canvas import Focus
from cpfjsp.dashboard.session import Session
from cpfjsp.dashboard.views import inputs, parts
from cpfjsp.dashboard.views.board.chart import Look
from cpfjsp.dashboard.workspace import Plan
from cpfjsp.model import Instance, Schedule
from cpfjsp.model.batches import whole_orders
from cpfjsp.model.words import product_names

_ORDERS_A_PAGE = 40
_LATENESS = {"All orders": None, "Late": True, "On time": False}


class Found(NamedTuple):
    """`focus` is all that the search finds, of which the chart's `look` may hold only a page."""

    look: Look
    focus: Focus


def controls(session: Session, plan: Plan) -> Found:
    plant, schedule = plan.plant, plan.result.schedule
    assert schedule is not None
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        by = st.segmented_control(
            "Lanes",
            VIEWS,
            format_func=lambda lanes: f"By {lanes}",
            default="machine",
            required=True,
            key="lanes",
            label_visibility="collapsed",
            persist_state="session",
        )
        search = _search(session, plant)
        orders = parts.remembered(
            "found", (plant, schedule, search), partial(found_orders, plant, schedule, search)
        )
        total = len(whole_orders(plant))
        focus = Focus(frozenset(orders) if len(orders) < total else None, frozenset(search.machines) or None)
        shown = focus
        if by == "order" and len(orders) > _ORDERS_A_PAGE:
            shown = focus._replace(orders=frozenset(_page(orders)))
        elif len(orders) < total:
            st.caption(f"{len(orders):,} of {total:,}", width="content")
        return Found(Look(by, _chain_choice(plan), _fold_choice(plant, schedule), shown), focus)


def _search(session: Session, plant: Instance) -> Search:
    text = st.text_input(
        "Find an order",
        placeholder="Find an order",
        icon=":material/search:",
        key=session.key("find"),
        label_visibility="collapsed",
        persist_state="session",
        width=150,
    )
    keys = [session.key(f"find-{what}") for what in ("products", "machines", "late")]
    used = sum(st.session_state.get(key) not in (None, [], "All orders") for key in keys)
    menu = st.popover(f"Filter ({used})" if used else "Filter", icon=":material/filter_list:", key="filter")
    with menu, st.container(width=340):
        products = _some("Products", list(product_names(plant)), keys[0])
        machines = _some("Machines", [machine.name for machine in plant.machines], keys[1])
        late = st.segmented_control(
            "Lateness", _LATENESS, default="All orders", required=True, key=keys[2], persist_state="session"
        )
    return Search(text, products, machines, _LATENESS[late])


def _some(label: str, options: list[str], key: str) -> tuple[str, ...]:
    return tuple(st.multiselect(label, options, key=key, placeholder="All", persist_state="session"))


def _page(orders: list[str]) -> list[str]:
    first = inputs.choice(
        "Orders shown",
        range(0, len(orders), _ORDERS_A_PAGE),
        "order-page",
        lambda at: f"{at + 1:,} to {min(at + _ORDERS_A_PAGE, len(orders)):,} of {len(orders):,}",
        label_visibility="collapsed",
        width=150,
    )
    return orders[first : first + _ORDERS_A_PAGE]


def _chain_choice(plan: Plan) -> str | None:
    """The latest batch of the chosen order."""
    explanation = plan.result.explanation
    if explanation is None or not (late := late_batches(plan.plant, explanation)):
        return None
    chosen = inputs.choice(
        "Mark on the chart",
        ["", *late],
        "why",
        lambda order: f"Why is {order} late?" if order else "Mark the critical path",
        label_visibility="collapsed",
        width=190,
    )
    return late[chosen][0].order if chosen else None


def _fold_choice(plant: Instance, schedule: Schedule) -> bool:
    if not parts.remembered("can-fold", (plant, schedule), partial(can_fold, plant, schedule)):
        return False
    return st.toggle(FOLD_LABEL, key="fold", persist_state="session")
