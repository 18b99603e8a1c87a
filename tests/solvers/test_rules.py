"""Crosses every rule with every part: what a part does not list switches it off, or is refused by name."""

import pkgutil
from functools import cache
from importlib import import_module

import numpy as np
import pytest
from harness import assert_checker_agrees, encode, new_worker, solve
from strategies import random_plant

import cpfjsp.cp
import cpfjsp.solvers
import metaheuristics
from cpfjsp import UnsupportedError, check
from cpfjsp.cp.around import uses_paths
from cpfjsp.generator import generate
from cpfjsp.solvers.bounds.prover import prove_quickly
from cpfjsp.solvers.methods.search import Searcher
from cpfjsp.solvers.methods.table import METHODS, find_method
from metaheuristics.annealing.state import new_state
from metaheuristics.core import rules
from metaheuristics.core.twins import find_twins
from metaheuristics.views.lots import lot_sizes
from metaheuristics.views.window import Window

# What `random_plant` must draw for a shop to have the rule. Only a window has busy machines.
DRAWN = {
    rules.CHANGEOVERS: (),
    rules.RELEASES: ("release",),
    rules.MIN_WAITS: ("min_wait",),
    rules.FORBIDDEN_PAIRS: ("forbidden",),
    rules.DEADLINES: ("deadline",),
    rules.DOWNTIME: ("downtime",),
    rules.INSTANT_STEPS: (),
    rules.PINS: ("pins",),
    rules.MAX_WAITS: ("max_wait",),
    rules.SETUPS: ("setup",),
    rules.SHIFTS: ("shifts",),
    rules.UNLIMITED: ("unlimited",),
    rules.GRAPHS: ("graph",),
    rules.ORDER_LINKS: ("order_links",),
    rules.OVERLAPS: ("overlap",),
    rules.NEEDS: ("needs",),
    rules.CREWS: ("changeover_needs",),
    rules.HOLDS: ("holds",),
}
UNHEARD_OF = 1 << len(rules.NAMES)


@cache
def plant_with(rule):
    """A plant that has the rule and a schedule, and its least makespan."""
    for seed in range(100):
        instance = random_plant(seed, DRAWN[rule], steps=3, zeros=rule == rules.INSTANT_STEPS)
        if encode(instance)[1].rules & rule and (best := solve(instance, method="cpsat")).status == "optimal":
            return instance, best.objective
    raise AssertionError(f"no plant has {rules.NAMES[rule]}")


@cache
def parts():
    packages = (metaheuristics, cpfjsp.cp, cpfjsp.solvers)
    names = [
        own.name
        for package in packages
        for own in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    ]
    found = {
        name: part
        for module in names
        for name, part in vars(import_module(module)).items()
        if isinstance(part, rules.Honours)
    }
    return found | {name: find_method(name).honours for name in METHODS}


def test_every_rule_is_drawn():
    assert DRAWN.keys() | {rules.BUSY_MACHINES} == rules.NAMES.keys()


@pytest.mark.parametrize("rule", DRAWN, ids=rules.NAMES.get)
def test_each_method_honours_a_rule_or_refuses_it_by_name(rule):
    instance, optimum = plant_with(rule)
    for name in METHODS:
        if not find_method(name).honours.rules & rule:
            assert name not in ("hybrid", "cpsat", "lns", "search")
            with pytest.raises(UnsupportedError, match=f"method {name} cannot honour.*{rules.NAMES[rule]}"):
                solve(instance, method=name)
        elif name != "milp":  # which starts a process, and is held to `cpsat` in its own tests
            result = solve(instance, method=name, iterations=3)
            assert result.lower_bound <= optimum
            assert result.status == "unknown" or (
                check(instance, result.schedule).valid and optimum <= result.objective
            )


@pytest.mark.parametrize("rule", DRAWN, ids=rules.NAMES.get)
def test_each_part_names_the_rule_that_switches_it_off(rule):
    encoding, shop, goal = encode(plant_with(rule)[0])
    assert len(parts()) > 25
    for part in parts().values():
        assert (rules.NAMES[rule] in part.lacks(shop, goal)) == (not part.rules & rule)
    # Whichever parts are left give plans that the checker agrees with.
    worker = new_worker(shop, goal)
    searcher = Searcher(worker)
    for part in searcher.parts.values():
        part.step()
        assert_checker_agrees(encoding, worker.best())


def test_a_rule_that_no_part_has_heard_of_switches_all_off(monkeypatch):
    _, shop, goal = encode(generate(orders=40, products=3))
    assert lot_sizes(shop, goal, 20) and find_twins(shop, goal).rank.any() and uses_paths(shop, goal)
    worker, shop = new_worker(shop, goal), shop._replace(rules=shop.rules | UNHEARD_OF)
    monkeypatch.setitem(rules.NAMES, UNHEARD_OF, "gravity")
    assert all("gravity" in part.lacks(shop, goal) for part in parts().values())
    assert not (lot_sizes(shop, goal, 20) or find_twins(shop, goal).rank.any() or uses_paths(shop, goal))
    state = new_state(shop, goal, find_twins(shop, goal))
    assert not (state.prefix_stands or state.effect_dies_out or state.sorting_is_free)
    worker.session.shop = shop
    assert prove_quickly(worker.session) is None
    assert list(Searcher(worker).parts) == ["annealing"]


def test_a_window_has_machines_that_are_busy_at_first():
    _, shop, goal = encode(plant_with(rules.CHANGEOVERS)[0])
    plan = new_worker(shop, goal).best()
    window = Window(shop, goal, plan, plan.sequence[:1], plan.sequence[1:])
    assert window.shop.rules & rules.BUSY_MACHINES
    assert np.array_equal(window.coarsen(plan).start, plan.start[window.steps])
