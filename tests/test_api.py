import pytest
from small_plants import EXACT, places, plant, schedule

from cpfjsp.api import solve
from cpfjsp.errors import InputError
from cpfjsp.model import Result
from cpfjsp.outputs import write_schedule

PAIR = plant({"M": "s"}, {"a": [("s", 2)], "b": [("s", 3)]}, {"A": ("a", {"due": 4}), "B": "b"})
B_FIRST = schedule(("B", 1, "M", 0, 3), ("A", 1, "M", 3, 5))


def test_the_result_is_explained_and_its_seconds_cover_its_history():
    result = solve(PAIR, warm_start=B_FIRST, **EXACT)
    assert result.explanation.critical_path == (("B", 1), ("A", 1))
    assert [late.order for late in result.explanation.late_orders] == ["A"]
    assert result.seconds > result.history[-1].seconds


def test_without_a_schedule_there_is_no_explanation():
    result = solve(PAIR.replace(orders=[{"name": "A", "product": "a", "deadline": 1}]), **EXACT)
    assert (result.status, result.explanation) == ("infeasible", None)


def test_every_kind_of_warm_start(tmp_path):
    # Both sequences are optimal, so only the warm start decides which comes first.
    for old in (B_FIRST, schedule(("A", 1, "M", 0, 2), ("B", 1, "M", 2, 5))):
        write_schedule(PAIR, old, path := tmp_path / "old.csv")
        for start in (old, solve(PAIR, warm_start=old, **EXACT), path, str(path)):
            assert places(solve(PAIR, warm_start=start, **EXACT).schedule) == places(old)
    assert solve(PAIR, warm_start="dispatch", **EXACT).history[0].source == "dispatch"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"instance": "plant.xlsx"},
            "instance must be an Instance, not the text 'plant.xlsx'. Read the file",
        ),
        ({"objective": ["makespan"]}, "objective must be an Objective, or text .* type list"),
        ({"method": None}, "method must be one of hybrid, .* not None"),
        ({"time_limit": "10"}, "time limit must be a number of seconds"),
        ({"workers": 1.5}, "workers must be a whole number"),
        ({"warm_start": 3}, "warm_start must be a Schedule, a Result, a method's name or a file's path"),
        ({"warm_start": "dispach"}, "neither a file nor a method"),
        ({"warm_start": "missing.csv"}, "missing.csv: no such file"),
        (
            {"warm_start": Result(status="unknown", method="lns", minimised="idle", seconds=1)},
            "without a schedule",
        ),
        ({"on_progress": True}, "on_progress must be a function"),
        ({"parameters": ["a=1"]}, "parameters must be a dict"),
        ({"stop": False}, "stop must be a flag"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(**{"instance": PAIR, **arguments})
