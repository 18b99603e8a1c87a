from datetime import datetime

import pytest
from strategies import RULES, random_plant

from cpfjsp.analysis.explain.explanation import explain
from cpfjsp.api import solve
from cpfjsp.charts.gantt import gantt_figure, gantt_html
from cpfjsp.errors import InputError
from cpfjsp.model import Result, Schedule


def layer(figure, name):
    return next(trace for trace in figure.data if trace.name == name)


def bars(figure, name):
    trace = layer(figure, name)
    return list(zip(trace.y, trace.base, trace.x, strict=True))


def marks(figure, name):
    trace = layer(figure, name)
    return list(zip(trace.y, trace.x, strict=True))


def test_every_machine_has_a_lane_and_every_product_a_colour(drawn):
    figure = gantt_figure(*drawn())
    assert figure.layout.yaxis.categoryarray == ("Due", "Mixer", "Filler", "Spare")
    assert bars(figure, "White") == [("Mixer", 0, 2), ("Filler", 2, 1)]
    assert layer(figure, "White").marker.color != layer(figure, "Black").marker.color


def test_a_changeover_is_drawn_outside_downtime_and_downtime_only_up_to_the_end(drawn):
    figure = gantt_figure(*drawn())
    assert bars(figure, "Changeover") == [("Mixer", 4, 1)]
    assert bars(figure, "Downtime") == [("Mixer", 2, 2)]


def test_a_step_of_no_duration_can_be_seen(drawn):
    [instant] = [t for t in gantt_figure(*drawn()).data if t.name == "Black" and t.type == "scatter"]
    assert (instant.y, instant.x) == (("Filler",), (8,))


def test_an_order_that_ends_at_its_due_time_is_not_late(drawn):
    figure = gantt_figure(*drawn())
    assert marks(figure, "Due, met") == [("Due", 3)]
    assert marks(figure, "Due, missed") == [("Due", 6)]
    assert marks(figure, "Ends late") == [("Filler", 8)]


def test_an_orders_lane_shows_its_delay_and_the_downtime_that_held_it(drawn):
    figure = gantt_figure(*drawn(), by="order")
    assert figure.layout.yaxis.categoryarray == ("A", "B")
    assert bars(figure, "Overdue") == [("B", 6, 2)]
    assert bars(figure, "Downtime") == [("B", 2, 2)]
    assert marks(figure, "Deadline") == [("B", 9)]


def test_an_explanation_adds_the_critical_path_and_slack(drawn):
    plant, schedule = drawn()
    figure = gantt_figure(plant, schedule, explain(plant, schedule))
    assert bars(figure, "Critical path") == [("Mixer", 0, 2), ("Mixer", 5, 3), ("Filler", 8, 0)]
    assert "Slack 5 h" in layer(figure, "White").hovertext[1]
    chain = gantt_figure(plant, schedule, explain(plant, schedule), why="A")
    assert bars(chain, "What holds up A") == [("Mixer", 0, 2), ("Filler", 2, 1)]


def test_a_plant_with_a_start_is_drawn_on_the_calendar(drawn):
    figure = gantt_figure(*drawn(calendar=True))
    assert figure.layout.xaxis.type == "date"
    assert bars(figure, "Changeover") == [("Mixer", "2030-01-07 10:00:00", 3_600_000)]
    assert "Mon 7 Jan 2030 11:00" in layer(figure, "Black").hovertext[0]


def test_times_beyond_the_calendar_stay_numbers(drawn):
    plant, schedule = drawn()
    figure = gantt_figure(plant.replace(start=datetime(9999, 12, 31, 20)), schedule)
    assert bars(figure, "Changeover") == [("Mixer", 4, 1)]


def test_a_schedule_of_another_plant_is_refused(drawn):
    plant, schedule = drawn()
    with pytest.raises(InputError, match="cannot be drawn"):
        gantt_html(plant, Schedule(steps=schedule.steps[1:]))


@pytest.mark.parametrize(
    ("status", "bound", "words"),
    [
        ("optimal", 8, "It is proved that none is better for makespan"),
        ("feasible", 8, "The best possible on your first priority"),
        ("feasible", 7.999, "At most 0.1% is left to gain"),
        ("feasible", 6, "At most 25% is left to gain. Makespan is 8 h, and no schedule can get below 6 h."),
        ("feasible", None, "How much better it could be is not known"),
    ],
)
def test_the_page_promises_no_more_than_the_bound_proves(drawn, status, bound, words):
    result = Result(status=status, method="", minimised="makespan", seconds=0, objective=8, lower_bound=bound)
    shown = words in gantt_html(*drawn(), result=result)
    assert shown


@pytest.mark.parametrize("by", ["machine", "order"])
def test_the_bars_add_up_to_the_checkers_figures(by):
    results = [
        (plant := random_plant(seed, RULES, orders=5), solve(plant, time_limit=0)) for seed in range(15)
    ]
    solved = [(plant, result) for plant, result in results if result.schedule]
    assert solved
    for plant, result in solved:
        figure = gantt_figure(plant, result.schedule, result.explanation, by=by)
        total = {
            name: [x for t in figure.data if t.name == name for x in t.x]
            for name in ("Changeover", "Ends late")
        }
        assert sum(total["Changeover"]) == result.figures.changeover
        assert len(total["Ends late"]) == result.figures.tardy_orders
        assert sum(len(t.x) for t in figure.data if t.type == "bar" and t.legendgroup) == len(
            result.schedule.steps
        )
