"""What the Gantt chart shows of shifts, people, vessels and assemblies."""

from datetime import datetime

import pytest

from cpfjsp.charts.gantt import can_fold, gantt_figure, gantt_html
from cpfjsp.charts.layers.closed import MOST_FOLDS
from cpfjsp.generator.plants import plant_with_schedule
from cpfjsp.generator.request import Size
from cpfjsp.model import Instance, Result, Schedule, check

HOUR = 3_600_000
DAYS = {"days": ["Mon", "Tue", "Wed", "Thu", "Fri"], "start": "08:00", "end": "16:00"}


def planned(steps, rows, machines=({"name": "Lathe"},), **tables):
    """A plant of one product that starts on Monday 7 January 2030 at 08:00, and a valid schedule."""
    names = dict.fromkeys(row[0] for row in rows)
    tables = {
        "orders": [{"name": name, "product": "Axle"} for name in names],
        "start": datetime(2030, 1, 7, 8),
        **tables,
    }
    plant = Instance(
        machines=machines, products=[{"name": "Axle", "steps": steps}], time_unit="hour", **tables
    )
    fields = ("order", "step", "machine", "start", "end", "changeover_start")
    schedule = Schedule(steps=[dict(zip(fields, row, strict=False)) for row in rows])
    assert check(plant, schedule).valid
    return plant, schedule


def layer(figure, name):
    return next(trace for trace in figure.data if trace.name == name)


def bars(figure, name):
    """Each bar's day and time, and its hours."""
    trace = layer(figure, name)
    return [(base[8:16], x / HOUR) for base, x in zip(trace.base, trace.x, strict=True)]


def heights(figure, name):
    """From where to where each bar reaches, counted from the middle of its lane's first row."""
    trace = layer(figure, name)
    return [(top, round(top + width, 2)) for top, width in zip(trace.offset, trace.width, strict=True)]


def folds(figure):
    return [tuple(end[8:16] for end in fold.bounds) for fold in figure.layout.xaxis.rangebreaks]


def overnight():
    """A set-up of 10 hours and a step of 8, which both pause once."""
    step = {"name": "Turn", "durations": {"Lathe": 0}, "per_unit": 0.2, "setup": 10}
    order = {"name": "A", "product": "Axle", "quantity": 40, "due": 16}
    return planned([step], [("A", 1, "Lathe", 26, 50)], shifts=[DAYS], orders=[order])


def test_a_pause_is_drawn_as_a_pause_and_the_night_is_shaded():
    figure = gantt_figure(*overnight())
    assert bars(figure, "Changeover") == [("07 08:00", 8), ("08 08:00", 2)]
    assert bars(figure, "Axle") == [("08 10:00", 6), ("09 08:00", 2)]
    assert bars(figure, "Paused") == [("08 16:00", 16)]
    assert "(takes 8 h, and pauses for 16 h)" in layer(figure, "Axle").hovertext[0]
    [shade] = figure.layout.shapes
    assert shade.path.startswith("M2030-01-07_16:00:00,0.5H2030-01-08_08:00:00V1.5")


def test_folding_joins_the_pieces_and_keeps_a_due_time_at_night_in_sight():
    figure = gantt_figure(*overnight(), fold=True)
    assert folds(figure) == [("07 16:00", "08 08:00"), ("08 16:00", "09 08:00")]
    assert bars(figure, "Axle") == [("08 10:00", 24)]
    assert layer(figure, "Axle").text == ("A · Turn \N{MULTIPLICATION SIGN} 40",)
    assert layer(figure, "Due, missed").x == ("2030-01-08 08:00:00",)


def test_an_unattended_step_is_one_bar_and_does_not_keep_the_plant_open():
    rows = [("A", 1, "Lathe", 0, 12), ("B", 1, "Lathe", 24, 36)]
    plan = planned([{"durations": {"Lathe": 12}, "off_shift": "run"}], rows, shifts=[DAYS])
    assert bars(gantt_figure(*plan), "Axle") == [("07 08:00", 12), ("08 08:00", 12)]
    folded = gantt_figure(*plan, fold=True)
    assert folds(folded) == [("07 16:00", "08 08:00"), ("08 16:00", "08 20:00")]
    assert bars(folded, "Axle") == [("07 08:00", 24), ("08 08:00", 12)]


@pytest.mark.parametrize(
    ("unlimited", "hours", "folded"), [(False, 20, False), (True, 20, True), (True, 3, False)]
)
def test_only_time_in_which_no_step_would_vanish_is_folded(unlimited, hours, folded):
    steps = [{"durations": {"Lathe": 8}}, {"durations": {"Oven": hours}}]
    machines = [{"name": "Lathe"}, {"name": "Oven", "unlimited": unlimited}]
    rows = [("A", 1, "Lathe", 0, 8), ("A", 2, "Oven", 8, 8 + hours)]
    assert can_fold(*planned(steps, rows, machines, shifts=[{**DAYS, "machine": "Lathe"}])) == folded


def test_a_plan_of_years_folds_its_longest_closed_periods():
    rows = [("A", 1, "Lathe", 168 * 200, 168 * 200 + 1)]
    figure = gantt_figure(*planned([{"durations": {"Lathe": 1}}], rows, shifts=[DAYS]), fold=True)
    periods = [list(map(datetime.fromisoformat, fold.bounds)) for fold in figure.layout.xaxis.rangebreaks]
    assert (len(periods), sum((end - start).days == 2 for start, end in periods)) == (MOST_FOLDS, 200)


@pytest.mark.parametrize(
    ("day", "drawn"),
    [
        (datetime(2030, 3, 31, 1, 30), [("31 01:30", 2), ("31 03:30", 1), ("31 04:30", 1)]),
        (datetime(2030, 10, 27, 1, 30), [("27 01:30", 0.75), ("27 02:15", 0.5), ("27 02:45", 0.75)]),
    ],
)
def test_bars_follow_the_local_clock_when_it_changes(day, drawn):
    rows = [(name, 1, "Lathe", at, at + 1) for at, name in enumerate("ABC")]
    figure = gantt_figure(*planned([{"durations": {"Lathe": 1}}], rows, start=day, timezone="Europe/Berlin"))
    assert bars(figure, "Axle") == drawn
    is_told_apart = "02:30 CEST to Sun 27 Oct 2030 02:30 CET" in layer(figure, "Axle").hovertext[1]
    assert is_told_apart == (day.month == 10)


def test_steps_that_run_side_by_side_do_not_hide_each_other():
    steps = [{"durations": {"Lathe": 2}}, {"durations": {"Oven": 3}, "after": []}]
    machines = [{"name": "Lathe"}, {"name": "Oven", "unlimited": True}]
    rows = [("A", 1, "Lathe", 0, 2), ("A", 2, "Oven", 1, 4), ("B", 1, "Lathe", 5, 7), ("B", 2, "Oven", 2, 5)]
    plan, upper, lower = planned(steps, rows, machines), (-0.36, 0.36), (0.64, 1.36)
    assert heights(gantt_figure(*plan), "Axle") == [upper, upper, upper, lower]
    assert heights(gantt_figure(*plan, by="order"), "Axle") == [upper, lower, upper, upper]


def test_a_held_batch_and_a_pin_are_marked_where_the_first_step_is_done():
    steps = [
        {"durations": {"Lathe": 1}},
        {"durations": {"Lathe": 2}, "holds": True},
        {"durations": {"Lathe": 1}},
    ]
    orders, pins = [{"name": "A", "product": "Axle", "from_step": 2}], [{"order": "A", "step": 3, "start": 5}]
    plan = planned(steps, [("A", 2, "Lathe", 0, 2), ("A", 3, "Lathe", 5, 6)], orders=orders, pins=pins)
    for by in ("machine", "order"):
        figure = gantt_figure(*plan, by=by)
        assert bars(figure, "Stays in its machine") == [("07 10:00", 3)]
        assert layer(figure, "Pinned").x == ("2030-01-07 13:00:00",)


def test_a_resources_load_stands_against_its_capacity_by_shift():
    shifts = [{**DAYS, "machine": "Turner", "end": "12:00"}, {**DAYS, "machine": "Turner", "capacity": 1}]
    plan = planned(
        [{"durations": {"Lathe": 9}, "needs": "Turner"}],
        [("A", 1, "Lathe", 0, 25)],
        shifts=shifts,
        resources=[{"name": "Turner", "capacity": 2}],
    )
    figure = gantt_figure(*plan)
    assert bars(figure, "In use") == [("07 08:00", 4), ("08 08:00", 1)]
    assert bars(figure, "All in use") == [("07 12:00", 4)]
    assert heights(figure, "All in use") == [(0.5, 1.34)]
    assert layer(figure, "Capacity").offset == (-0.34, 0.5, -0.34)


@pytest.mark.parametrize("fold", [False, True])
def test_every_step_of_a_plant_with_all_rules_has_a_bar(fold):
    for seed in range(3):
        plant, schedule = plant_with_schedule(Size(6, 3, 3, 2), ["everything"], seed)
        for by in ("machine", "order"):
            traces = gantt_figure(plant, schedule, by=by, fold=fold).data
            steps = [trace for trace in traces if trace.type == "bar" and trace.legendrank is not None]
            assert len({hover for trace in steps for hover in trace.hovertext}) == len(schedule.steps)
            assert min(x for trace in steps for x in trace.x) > 0


def test_a_product_for_each_order_makes_no_trace_for_each():
    figure = gantt_figure(*plant_with_schedule(Size(80, 80, 1, 1, make_to_order=True), [], 1))
    assert (len(figure.data), sum(len(trace.x) for trace in figure.data)) == (15, 80)


def test_the_page_shows_each_note_once():
    plant, schedule = overnight()
    result = Result(
        status="optimal", method="", minimised="makespan", seconds=0, objective=50, notes=["A<", "B"]
    )
    page = gantt_html(plant.replace(notes=["A<"]), schedule, result=result)
    assert page.partition("<aside>")[2].partition("</aside>")[0].endswith("<ul><li>A&lt;</li><li>B</li></ul>")
