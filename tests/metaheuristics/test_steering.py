"""How searches share their time, fit their runs into a budget, and keep a population."""

import math
from collections import Counter

import numpy as np
import pytest

from metaheuristics.core.members import Members
from metaheuristics.core.pacing import Pacer
from metaheuristics.core.roulette import Roulette


def late_turns(priors, gain):
    """Of the last 1,000 of 2,000 turns."""
    roulette, turns = Roulette(priors), []
    for turn in range(2000):
        turns.append(roulette.spin())
        roulette.reward(turns[-1], gain(turns[-1], turn), 1)
    return Counter(turns[1000:])


def test_without_gains_time_is_shared_by_the_priors():
    assert late_turns({"a": 3, "b": 1}, lambda name, turn: 0)["a"] == 750


def test_small_late_gains_outweigh_large_first_ones():
    turns = late_turns({"a": 1, "b": 1}, lambda name, turn: 100 * (turn < 4) if name == "a" else 1)
    assert 145 <= turns["a"] <= 160  # little but its share for exploring


def test_shares_stay_while_nothing_gains():
    turns = late_turns({"a": 1, "b": 1}, lambda name, turn: (turn < 100) * (50 if name == "a" else 1))
    assert turns["a"] > 750


def test_a_retired_option_gets_no_turn():
    roulette = Roulette({"a": 9, "b": 1})
    roulette.delay("a", math.inf)
    roulette.reward("b", 0, 1e6)
    assert roulette.spin() == "b"


def test_the_last_run_takes_all_that_is_left():
    pacer, lengths, wanted = Pacer(lambda: pacer.slices / 100), [], 4
    while pacer.slices < 100:
        span, first = pacer.next_run(wanted, runs_left=2), pacer.slices
        while span.progress() < 1:
            pacer.slices += 1
        lengths, wanted = [*lengths, pacer.slices - first], 3 * wanted
    assert lengths == [4, 12, 36, 48]


@pytest.mark.parametrize(("apart", "kept"), [(0, "abc"), (1, "acd")])
def test_a_member_gives_way_to_a_better_one_that_is_much_like_it(apart, kept):
    members = Members(3)
    for name, traits in {"d": [3, 3, 3], "b": [0, 0, 1], "c": [2, 2, 2], "a": [0, 0, 0]}.items():
        members.admit(name, (ord(name),), np.array(traits), apart)
    assert "".join(members.best_first) == kept
