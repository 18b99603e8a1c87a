from datetime import datetime

import pytest
from small_plants import plant, schedule

from cpfjsp.analysis.explain.explanation import explain
from cpfjsp.charts.explanations import late_orders_table
from cpfjsp.charts.finding import Search, found_orders, steps_table
from cpfjsp.charts.gantt import gantt_figure, gantt_spec
from cpfjsp.charts.layers.canvas import Canvas, Focus
from cpfjsp.charts.layers.steps import Steps
from cpfjsp.model.ticks import timeline_of

PLANT = plant(
    {"Saw": "saw", "Mill": "mill"},
    {"Bolt": [("saw", 7 / 3, {"name": "Cut"})], "Nut": [("mill", 1)]},
    {"Lot-1": ("Bolt", {"due": 3}), "Lot-2": ("Bolt", {"due": 3}), "WO-1": ("Nut",), "WO-10": ("Nut",)},
    start=datetime(2030, 1, 7),
    time_unit="hour",
)
ROWS = schedule(
    *[("Lot-1", 1, "Saw", 0, 7 / 3), ("Lot-2", 1, "Saw", 7 / 3, 14 / 3)],
    *[("WO-1", 1, "Mill", 2, 3), ("WO-10", 1, "Mill", 1, 2)],
)


@pytest.mark.parametrize(
    ("search", "orders"),
    [
        (Search(), ["Lot", "WO-10", "WO-1"]),
        (Search(" wo"), ["WO-10", "WO-1"]),
        (Search("wo-1"), ["WO-1"]),
        (Search("Lot-2"), ["Lot"]),
        (Search(products=("Bolt",)), ["Lot"]),
        (Search(machines=("Mill",), late=False), ["WO-10", "WO-1"]),
        (Search(late=True), ["Lot"]),
        (Search("WO", late=True), []),
    ],
)
def test_orders_are_found_whole_and_by_their_first_start(search, orders):
    assert found_orders(PLANT, ROWS, search) == orders


def test_the_table_has_dates_and_lengths_in_words_and_no_blank_column():
    table = steps_table(PLANT, ROWS, Focus(machines=frozenset({"Saw"})))
    assert dict(zip(table.columns, table.rows[-1], strict=True)) == {
        **{"Order": "Lot", "Batch": 2, "Product": "Bolt", "Step": "1: Cut", "Machine": "Saw"},
        **{"Start": datetime(2030, 1, 7, 2, 20), "End": datetime(2030, 1, 7, 4, 40)},
        **{"Takes": "2 h 20 min", "Order late by": "1 h 40 min"},
    }


def test_an_order_of_batches_has_one_lane_one_due_mark_and_one_row_among_the_late():
    figure = gantt_figure(PLANT, ROWS, by="order")
    assert figure.layout.yaxis.categoryarray == ("Lot", "WO-10", "WO-1")
    assert [trace.y for trace in figure.data if trace.name.startswith("Due")] == [("Lot",)]
    [row] = late_orders_table(PLANT, explain(PLANT, ROWS), 9).rows
    assert (row[0], row[3]) == ("Lot (1 of 2 batches)", "1 h 40 min")


def test_other_machines_are_left_out_and_other_orders_are_pale():
    focus = Focus(frozenset({"WO-1"}), frozenset({"Mill"}))
    spec = gantt_spec(Steps(Canvas(timeline_of(PLANT, ROWS), "machine", focus=focus), None), None)
    [nuts] = spec["data"]
    assert spec["layout"]["yaxis"]["categoryarray"] == ["Due", "Mill"]
    assert nuts["text"] == ["WO-1", ""] and nuts["marker"]["opacity"][0] == 1 > nuts["marker"]["opacity"][1]


def test_each_of_500_orders_has_room_for_its_name():
    orders = {f"O{n}": ("P",) for n in range(500)}
    rows = schedule(*((name, 1, "M", at, at + 1) for at, name in enumerate(orders)))
    figure = gantt_figure(plant({"M": "s"}, {"P": [("s", 1)]}, orders), rows, by="order")
    assert figure.layout.height / 500 > 1.25 * figure.layout.font.size
