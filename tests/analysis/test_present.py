"""Solves and studies keep the past, replans can be steady, and a date can be promised."""

import pickle

import pytest
from small_plants import EXACT, HYBRID, places, plant, schedule
from strategies import ALL_RULES, random_plant, some_rules

import cpfjsp
from cpfjsp import InputError, Present, Scenario, check
from cpfjsp import changes as c

SEARCH = {**EXACT, "method": "search", "iterations": 1}
LASTING_RULES = tuple(rule for rule in ALL_RULES if rule != "deadline")

# B could have been on time, but A has gone first.
QUEUE = plant(
    {"M": "s"},
    {"a": [("s", 4)], "rush": [("s", 2)]},
    {"A": ("a", {"due": 20}), "B": ("a", {"due": 4}), "C": ("a", {"due": 13})},
)
QUEUE_PLAN = schedule(("A", 1, "M", 0, 4), ("B", 1, "M", 4, 8), ("C", 1, "M", 8, 12))
TODAY = Present(schedule=QUEUE_PLAN, now=2)


def past(plan, now):
    return {name: place for name, place in places(plan).items() if place[1] < now}


def test_a_solve_cannot_win_back_what_the_past_has_lost():
    assert cpfjsp.solve(QUEUE, "tardiness", **EXACT).objective == 0
    result = cpfjsp.solve(QUEUE, "tardiness", present=TODAY, **EXACT)
    assert (result.status, result.objective, result.schedule) == ("optimal", 4, QUEUE_PLAN)


def test_studies_gain_only_from_now_on():
    [stage] = cpfjsp.bottleneck(QUEUE, "tardiness", present=TODAY, **EXACT).stages
    assert (stage.gain, places(stage.outcome.result.schedule)["B", 1][1]) == (2, 2)
    curve = cpfjsp.tradeoff(QUEUE, "tardiness", "makespan", present=TODAY, **EXACT)
    assert [(point.first, point.second) for point in curve.points] == [(4, 12)]


def test_a_faster_machine_does_not_shorten_a_step_that_has_finished():
    faster = Scenario(name="Faster", changes=[c.ChangeSpeed(factor=2)])
    later = Present(schedule=QUEUE_PLAN, now=8)
    [outcome] = cpfjsp.what_if(QUEUE, faster, "tardiness,makespan", present=later, **EXACT).outcomes
    assert places(outcome.result.schedule) == {**past(QUEUE_PLAN, 8), ("C", 1): ("M", 8, 10)}
    assert (outcome.difference, outcome.judged_difference) == (0, -2)


def test_a_scenario_s_downtime_counts_from_now():
    down = Scenario(name="Down", changes=[c.TakeDown(machine="M", start=0, end=5)])
    later = Present(schedule=QUEUE_PLAN, now=4)
    [outcome] = cpfjsp.what_if(QUEUE, down, present=later, **EXACT).outcomes
    assert (past(outcome.result.schedule, 5), outcome.difference) == (past(QUEUE_PLAN, 4), 1)
    assert "counts from 4" in outcome.result.notes[0]


def test_a_plant_that_contradicts_the_past_is_refused():
    with pytest.raises(InputError, match="let a replan amend"):
        cpfjsp.solve(QUEUE.replace(orders=[{**dict(o), "release": 1} for o in QUEUE.orders]), present=TODAY)


@pytest.mark.parametrize("seed", range(8))
def test_whatever_the_rules_studies_and_promises_keep_the_past(seed):
    base = random_plant(seed, some_rules(seed, LASTING_RULES), orders=5)
    if (old := cpfjsp.solve(base, "flow_time", **SEARCH).schedule) is None:
        pytest.skip("the plant has no schedule")
    now = sorted(row.start for row in old.steps)[len(old.steps) // 2]
    today = Present(schedule=old, now=now)
    more = Scenario(name="More", changes=[c.AddMachine(like=base.machines[0].name)])
    study = cpfjsp.what_if(base, more, "flow_time", present=today, **SEARCH)
    found = cpfjsp.promise(base, today, c.AddOrder(order="New", product=base.orders[0].product), **SEARCH)
    pairs = [(own.instance, own.result) for own in (*study.outcomes, *found.offers)]
    for instance, result in [(base, study.base), *pairs]:
        assert past(result.schedule, now) == past(old, now)
        report = check(instance, result.schedule)
        assert (report.faults, report.figures) == ((), result.figures)
    assert study.outcomes[0].difference <= 0


# Putting the short order first gains 1, and moves all five.
ROW = plant(
    {"M": "s"},
    {"a": [("s", 10)], "b": [("s", 1)]},
    {**dict.fromkeys("ABCD", "a"), "E": ("b", {"due": 40})},
)
ROW_PLAN = schedule(
    *((o, 1, "M", 10 * at, 10 * at + 10) for at, o in enumerate("ABCD")), ("E", 1, "M", 40, 41)
)


@pytest.mark.parametrize("settings", [EXACT, HYBRID])
@pytest.mark.parametrize(
    ("objective", "cost", "value", "moved"),
    [
        ("tardiness", 0, 0, 2),
        ("tardiness", 0.4, 0, 2),
        ("tardiness", 0.6, 1, 0),
        ("tardiness", "auto", 1, 0),
        ("makespan,tardiness", 0.4, 41, 2),
        ("makespan,tardiness", 0.6, 41, 0),
        ("tardy_orders", 100, 0, 2),
    ],
)
def test_steps_move_only_if_each_gains_its_cost(settings, objective, cost, value, moved):
    found = cpfjsp.replan(ROW, ROW_PLAN, 0, objective, move_cost=cost, **settings)
    assert (found.result.objective, len(found.moved)) == (value, moved)
    if value == 1:  # a better schedule exists, so this one is not optimal
        assert (found.result.status, found.result.lower_bound) == ("feasible", 0)
        assert "would lower tardiness by 1" in found.result.notes[-1]


def test_a_steady_replan_without_a_schedule_names_the_rules_that_clash():
    changes = c.RedateOrder(order="A", deadline=10), c.RedateOrder(order="B", deadline=10)
    result = cpfjsp.replan(ROW, ROW_PLAN, 0, changes=changes, move_cost=1, **EXACT).result
    assert (result.conflict.orders, result.conflict.solvable_with_due_dates) == (("A", "B"), True)


@pytest.mark.parametrize("cost", [-1, "often", float("nan"), None])
def test_a_bad_cost_is_refused(cost):
    with pytest.raises(InputError, match="the cost of a move"):
        cpfjsp.replan(ROW, ROW_PLAN, 0, move_cost=cost)


def offers(found):
    return [(o.kind, o.end, [(own.order, own.end - own.was) for own in o.delays]) for o in found.offers]


@pytest.mark.parametrize("settings", [EXACT, HYBRID])
def test_a_promise_names_the_harmless_date_the_earliest_and_who_pays(settings):
    found = cpfjsp.promise(QUEUE, TODAY, c.AddOrder(order="R", product="rush", deadline=10), **settings)
    assert offers(found) == [
        ("harmless", 14, []),
        ("balanced", 10, [("C", 2)]),
        ("earliest", 6, [("B", 2), ("C", 2)]),
    ]
    assert [offer.meets_deadline for offer in found.offers] == [False, True, True]
    assert found.offers[2].summary == "2 orders end later, by up to 2. Now late: C. Later still: B."
    assert all(check(offer.instance, offer.result.schedule).valid for offer in found.offers)
    assert pickle.loads(pickle.dumps(found)) == type(found).model_validate_json(found.model_dump_json())


@pytest.mark.parametrize(("weight", "kinds"), [(0.1, "harmless earliest"), (1, "harmless balanced earliest")])
def test_the_weight_decides_whether_a_due_time_is_worth_delaying_others(weight, kinds):
    order = c.AddOrder(order="R", product="rush", due=10, weight=weight)
    assert [offer.kind for offer in cpfjsp.promise(QUEUE, TODAY, order, **EXACT).offers] == kinds.split()


def test_other_orders_may_move_as_long_as_none_ends_later():
    loose = schedule(("A", 1, "M", 0, 4), ("B", 1, "M", 5, 9), ("C", 1, "M", 10, 14))
    found = cpfjsp.promise(
        QUEUE, Present(schedule=loose, now=2), c.AddOrder(order="R", product="rush"), **EXACT
    )
    assert offers(found)[0] == ("harmless", 10, [])
    assert found.offers[0].proved


def test_an_order_with_time_to_spare_gives_way_without_being_late():
    relaxed = QUEUE.replace(orders=[*QUEUE.orders[:2], {**dict(QUEUE.orders[2]), "due": 14}])
    found = cpfjsp.promise(relaxed, TODAY, c.AddOrder(order="R", product="rush"), **EXACT)
    assert offers(found)[1] == ("punctual", 10, [("C", 2)])
    assert found.offers[1].summary.endswith("None of them misses a due time.")


def test_a_deadline_that_cannot_be_met_is_said_to_be_lost():
    found = cpfjsp.promise(QUEUE, TODAY, c.AddOrder(order="R", product="rush", deadline=5), **EXACT)
    assert found.summary.endswith("Its deadline, 5, cannot be met, which is proved.")
    assert found.offers[-1].end == 6


def test_a_promise_needs_a_valid_schedule():
    broken = Present(schedule=schedule(("A", 1, "M", 0, 4)), now=0)
    with pytest.raises(InputError, match="does not fit the plant"):
        cpfjsp.promise(QUEUE, broken, c.AddOrder(order="R", product="rush"))
