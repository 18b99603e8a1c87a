import pytest

from cpfjsp.charts.convergence import convergence_figure
from cpfjsp.charts.explanations import machine_use_figure
from cpfjsp.charts.gains import gains_figure
from cpfjsp.charts.tradeoff import tradeoff_figure
from cpfjsp.charts.words import number, objective_label
from cpfjsp.examples import example_path
from cpfjsp.formats import read
from cpfjsp.model import Progress
from cpfjsp.model.explanation import Explanation, MachineShare


def history(*points):
    return [
        Progress(seconds=s, objective=best, lower_bound=bound, source="test") for s, best, bound in points
    ]


def test_curves_hold_their_last_value_to_the_end_of_the_longest_run():
    histories = {"a": history((0, None, 5), (1, 12, 5), (2, 10, 8)), "b": history((4, 11, 0)), "none": []}
    curves = {trace.name: (trace.x, trace.y) for trace in convergence_figure(histories).data}
    assert curves == {
        "a": ((1, 2, 4), (12, 10, 10)),
        "a: lower bound": ((0, 2, 4), (5, 8, 8)),
        "b": ((4, 4), (11, 11)),
        "Lower bounds": ((None,), (None,)),  # one entry in the legend for all dotted lines
    }


@pytest.mark.parametrize(("last", "scale"), [(900, "linear"), (10, "log"), (0, "linear")])
def test_the_scale_is_logarithmic_only_for_a_wide_spread_above_zero(last, scale):
    assert convergence_figure({"a": history((0, 1000, 0), (1, last, 0))}).layout.yaxis.type == scale


def test_tradeoff_points_keep_their_numbers():
    figure = tradeoff_figure(read(example_path("tiny")), "makespan", "tardy_orders", [(12, 0), (10, 3)])
    assert (figure.data[0].x, figure.data[0].text) == ((10, 12), ("2", "1"))
    assert figure.layout.yaxis.title.text == "Late orders"


def test_clear_gains_are_told_from_the_others():
    figure = gains_figure("Makespan", [("mixing", 0.2, True), ("filling", 0.01, False)])
    assert {trace.name: trace.y for trace in figure.data} == {
        "A clear gain": ("mixing",),
        "May be chance": ("filling",),
    }


def test_words():
    assert [number(value) for value in (1200, 1200.5, 100.001, 1 / 3, 0.0)] == [
        "1,200",
        "1,200.5",
        "100",
        "0.333",
        "0",
    ]
    assert objective_label("tardy_orders;makespan=1,idle=0.5") == (
        "Late orders, then makespan + 0.5 \N{MULTIPLICATION SIGN} idle time"
    )


def test_machine_use_shows_a_held_batch_apart_from_waiting_and_counts_time_on_shift():
    share = MachineShare(
        machine="Tank", work=0.5, cleaning=0, downtime=0, waiting=0.5, holding=0.375, off_shift=0.6
    )
    figure = machine_use_figure(Explanation(critical_path=(), steps={}, machines=(share,), late_orders=()))
    shares = {trace.name: trace.x[0] for trace in figure.data}
    assert shares == {"Working": 0.5, "Holding a batch": 0.375, "Waiting": 0.125}
    assert figure.layout.xaxis.title.text == "Of the time on shift"
