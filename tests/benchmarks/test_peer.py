"""The peer must be given the same problem, or a comparison with it says nothing."""

import pytest
from cases import CASES, PLANT_CASES

import cpfjsp
from benchmarks.measure import Run, verified
from benchmarks.peer import beyond_the_peer, solve_with_peer

MODELLED = (
    "split-and-merge",
    "parts-first",
    "one-operator",
    "two-skills",
    "batch-stays-in-vessel",
    "two-batches-swap",
)


@pytest.mark.parametrize("name", [*MODELLED, "must-start-late", "cheap-detour", "dirty-at-start"])
def test_the_peer_proves_the_known_optimum(name, tmp_path):
    instance, optima = (CASES | PLANT_CASES)[name]
    cpfjsp.write(instance, tmp_path / "plant.json")
    run = Run(tmp_path / "plant.json", time_limit=60, workers=1)
    outcome = verified(run, solve_with_peer(run), None)
    assert beyond_the_peer(instance, "makespan") is None
    assert (outcome.status, outcome.objective) == ("optimal", optima[0])


@pytest.mark.parametrize(
    ("name", "rule"), [("pause-overnight", "shifts"), ("send-ahead", "overlap"), ("pinned-step", "pins")]
)
def test_a_rule_that_is_not_modelled_is_named(name, rule):
    assert rule in beyond_the_peer(PLANT_CASES[name][0], "makespan")
