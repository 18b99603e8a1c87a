import pickle
import threading

import pytest
from brute_force import all_figures
from small_plants import EXACT, HYBRID, plant
from strategies import RULES, random_plant

from cpfjsp.analysis.studies.tradeoffs import tradeoff
from cpfjsp.errors import InputError
from cpfjsp.model import check

# Alternating products meets every due time, and each changeover saved makes orders later.
ALTERNATING = plant(
    {"M": "s"},
    {"a": [("s", 2)], "b": [("s", 2)]},
    {f"O{at}": ("ab"[at % 2], {"due": 2 + 2.5 * at}) for at in range(5)},
    [("*", "*", 0.5)],
)


def pairs(curve):
    return [(point.first, point.second) for point in curve.points]


def non_dominated(values):
    return sorted(p for p in values if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in values))


@pytest.mark.parametrize("figures", [("makespan", "tardiness"), ("flow_time", "changeover")])
@pytest.mark.parametrize("seed", range(12))
def test_the_curve_is_the_one_that_brute_force_finds(seed, figures):
    instance = random_plant(seed, RULES, orders=5, machines=2, steps=1, zeros=False)
    truth = non_dominated({tuple(getattr(own, name) for name in figures) for own in all_figures(instance)})
    curve = tradeoff(instance, *figures, points=30, **(EXACT, HYBRID)[seed % 2])
    assert pairs(curve) == truth
    assert curve.status == ("optimal" if truth else "infeasible")
    assert all(p.proved and check(instance, p.schedule).figures == p.figures for p in curve.points)


def test_decimal_figures_and_a_cap_on_the_points():
    whole = tradeoff(ALTERNATING, "tardiness", "changeover", **EXACT)
    assert [point.second for point in whole.points] == [2, 1, 0.5]
    assert pairs(whole) == non_dominated({(f.tardiness, f.changeover) for f in all_figures(ALTERNATING)})
    assert (whole.points[0].first, whole.status) == (0, "optimal")
    assert (
        pickle.loads(pickle.dumps(whole)) == whole == type(whole).model_validate_json(whole.model_dump_json())
    )

    ends = tradeoff(ALTERNATING, "tardiness", "changeover", points=2, **EXACT)
    assert (pairs(ends), ends.status) == (pairs(whole)[::2], "feasible")


def test_a_search_without_bounds_claims_no_proof():
    curve = tradeoff(ALTERNATING, "flow_time", "tardiness", **{**EXACT, "method": "search", "iterations": 2})
    assert curve.status == "feasible"
    assert pairs(curve) == non_dominated(set(pairs(curve)))
    assert not any(point.proved for point in curve.points)


def test_a_search_that_ends_at_once_is_not_repeated_until_the_time_is_up():
    seen = []
    curve = tradeoff(
        ALTERNATING, "tardiness", "changeover", method="dispatch", time_limit=1e6, on_progress=seen.append
    )
    assert curve.points
    assert len(seen) < 2000


def test_a_stopped_study_returns_what_it_has():
    stop = threading.Event()
    stop.set()
    assert len(tradeoff(ALTERNATING, "tardiness", "changeover", stop=stop, workers=1).points) == 1


@pytest.mark.parametrize(
    ("first", "points", "message"),
    [
        ("idle", 5, "two different figures"),
        ("makespn", 5, "Did you mean 'makespan'"),
        ("makespan,tardiness", 5, "not a single figure"),
        ("makespan", 1, "points must be a whole number, 2 or more"),
    ],
)
def test_bad_arguments(first, points, message):
    with pytest.raises(InputError, match=message):
        tradeoff(ALTERNATING, first, "idle", points=points)


def test_the_later_figures_trade_against_the_makespan():
    # Each hour that the one order ends sooner is an hour that it is early.
    curve = tradeoff(
        plant({"Mix": "mix"}, {"a": [("mix", 2)]}, {"A": ("a", {"due": 4})}), "makespan", "earliness", **EXACT
    )
    assert ([(point.first, point.second) for point in curve.points], curve.status) == (
        [(2, 2), (3, 1), (4, 0)],
        "optimal",
    )
