import random

import numpy as np
import pytest
from small_plants import plant, schedule
from strategies import RULES, random_plant

from cpfjsp.analysis.explain.explanation import explain
from cpfjsp.errors import InputError
from cpfjsp.model import check
from cpfjsp.model.explanation import Explanation
from cpfjsp.solvers.encoding.encoder import Encoding
from metaheuristics.construct.by_orders import constructive_plans
from metaheuristics.core.plan import make_plan
from metaheuristics.core.shop import MAKESPAN, single_goal

LINE = {"Mix": "mix", "Fill": "fill"}
GOAL = single_goal(MAKESPAN)


def causes(explanation, order):
    return [(link.order, link.step, link.cause) for link in explanation.chain(order)]


def test_path_slack_shares_and_lateness_of_a_two_stage_line():
    line = plant(
        LINE,
        {"a": [("mix", 2), ("fill", 4)], "b": [("mix", 1), ("fill", 2)]},
        {"A": "a", "B": ("b", {"due": 7})},
        [("a", "b", 2, "Fill")],
    )
    rows = ("A", 1, "Mix", 0, 2), ("A", 2, "Fill", 2, 6), ("B", 1, "Mix", 2, 3), ("B", 2, "Fill", 8, 10)
    found = explain(line, schedule(*rows))

    assert found.critical_path == (("A", 1), ("A", 2), ("B", 2))
    assert [step.slack for order in "AB" for step in found.steps[order]] == [0, 0, 5, 0]
    assert [(late.order, late.delay) for late in found.late_orders] == [("B", 3)]
    assert str(found.chain("B")[-1]) == "B step 2 waits for the changeover after A step 2"
    fill = found.machines[1]
    assert (fill.work, fill.cleaning, fill.downtime, fill.waiting) == (0.6, 0.2, 0, 0.2)
    assert Explanation.model_validate_json(found.model_dump_json()) == found


def test_the_chain_runs_through_downtime_back_to_a_release():
    line = plant(
        LINE, {"a": [("mix", 2), ("fill", 3)]}, {"A": ("a", {"release": 3})}, downtime=[("Fill", 6, 9)]
    )
    found = explain(line, schedule(("A", 1, "Mix", 3, 5), ("A", 2, "Fill", 9, 12)))
    assert causes(found, "A") == [("A", 1, "release"), ("A", 2, "downtime")]
    assert found.steps["A"][0].slack == 4
    assert found.machines[1].downtime == 0.25


def test_downtime_alone_is_blamed_where_no_earlier_step_could_help():
    line = plant(LINE, {"a": [("mix", 2), ("fill", 3)]}, {"A": "a"}, downtime=[("Fill", 1, 9)])
    found = explain(line, schedule(("A", 1, "Mix", 0, 2), ("A", 2, "Fill", 9, 12)))
    assert causes(found, "A") == [("A", 2, "downtime")]


def test_a_waiting_limit_holds_back_the_earlier_step():
    line = plant(
        LINE, {"a": [("fill", 6)], "b": [("mix", 2, {"max_wait": 0}), ("fill", 1)]}, {"A": "a", "B": "b"}
    )
    found = explain(line, schedule(("A", 1, "Fill", 0, 6), ("B", 1, "Mix", 4, 6), ("B", 2, "Fill", 6, 7)))
    assert (found.steps["B"][0].cause, found.steps["B"][0].after) == ("max_wait", ("B", 2))
    assert causes(found, "B") == [("A", 1, "start"), ("B", 2, "machine")]


def test_steps_that_only_hold_each_other_are_unforced():
    line = plant(LINE, {"b": [("mix", 2, {"max_wait": 0}), ("fill", 1)]}, {"B": "b"})
    found = explain(line, schedule(("B", 1, "Mix", 4, 6), ("B", 2, "Fill", 6, 7)))
    assert causes(found, "B") == [("B", 1, "unforced"), ("B", 2, "recipe")]


def test_decimal_times_are_exact():
    line = plant(LINE, {"a": [("mix", 0.1), ("fill", 0.2)], "b": [("mix", 0.1)]}, {"A": "a", "B": "b"})
    found = explain(
        line, schedule(("A", 1, "Mix", 0, 0.1), ("A", 2, "Fill", 0.1, 0.3), ("B", 1, "Mix", 0.1, 0.2))
    )
    assert [step.slack for order in "AB" for step in found.steps[order]] == [0, 0, 0.1]


def test_an_invalid_schedule_is_refused():
    with pytest.raises(InputError, match="only a valid schedule can be explained, but A step 1: lasts 1"):
        explain(plant(LINE, {"a": [("mix", 2)]}, {"A": "a"}), schedule(("A", 1, "Mix", 0, 1)))


def valid_plans(zeros):
    """Plans with all rules, at their earliest times and with some steps delayed for no reason."""
    for seed in range(150):
        encoding = Encoding(random_plant(seed, RULES, orders=4, steps=3, zeros=zeros))
        plan, rng = next(constructive_plans(encoding.shop, GOAL)), random.Random(seed)
        floor = plan.start + [rng.choice([0, 0, 0, 2]) for _ in plan.start]
        for early, own in (
            (True, plan),
            (False, make_plan(encoding.shop, GOAL, plan.sequence, plan.machine, floor)),
        ):
            if own.violation == 0:
                yield encoding, own, early


def test_slack_is_the_longest_delay_that_the_evaluator_can_absorb():
    tested = 0
    for encoding, plan, _ in valid_plans(zeros=False):
        found = explain(encoding.instance, encoding.schedule(plan))
        for step in range(encoding.shop.steps):
            order, number = encoding.step_name(step)
            slack = found.steps[order][number - 1].slack
            for delay, absorbed in ((slack, True), (slack + 1, False)):
                floor = plan.start + delay * (np.arange(len(plan.start)) == step)
                later = make_plan(encoding.shop, GOAL, plan.sequence, plan.machine, floor)
                assert (later.rank == plan.rank) == absorbed
            tested += 1
    assert tested > 1000


def test_every_start_has_a_reason_and_every_chain_an_end():
    seen = set()
    for encoding, plan, early in valid_plans(zeros=True):
        instance, rows = encoding.instance, encoding.schedule(plan)
        found, figures = explain(instance, rows), check(instance, rows).figures
        steps = [step for own in found.steps.values() for step in own]
        seen |= {step.cause for step in steps}
        if early and (plan.end > plan.start).all():
            assert all(step.cause != "unforced" for step in steps)
        assert all(step.slack >= 0 and step.reason for step in steps)
        assert all(found.chain(order)[0].after is None for order in found.steps)
        assert plan.end[encoding.step_index(*found.critical_path[-1])] == figures.makespan
        assert len(found.late_orders) == figures.tardy_orders
        assert sum(m.cleaning for m in found.machines) * figures.makespan == pytest.approx(figures.changeover)
        assert all(m.waiting >= 0 for m in found.machines)
    assert seen == {"start", "release", "recipe", "machine", "changeover", "downtime", "max_wait", "unforced"}
