import random
from itertools import product

import pytest
from disturbances import edited, random_changes
from random_schedules import random_schedule
from small_plants import EXACT, HYBRID, places, schedule
from strategies import ALL_RULES, RULES, random_plant, some_rules

from cpfjsp.analysis.replan.locks import Lock
from cpfjsp.analysis.replan.replanning import replan
from cpfjsp.analysis.scenarios import changes as c
from cpfjsp.api import solve
from cpfjsp.model import check
from cpfjsp.model.ticks import plant_of

SOFT_RULES = set(RULES) - {"deadline", "forbidden"}
SEARCH = {**EXACT, "method": "search", "iterations": 1}
LASTING_RULES = tuple(rule for rule in ALL_RULES if rule != "deadline")


def first_schedule(instance):
    return solve(instance, "flow_time", "search", time_limit=None, iterations=1, workers=1).schedule


def cleaned_after(instance, rows, cut, now):
    """Whether the first step after the one that was `cut` off leaves room to clean out its product."""
    following = sorted(
        (start, order) for order, _, machine, start, _ in rows if machine == cut.machine and start >= now
    )
    if not following:
        return True
    products, (start, order) = {order.name: order.product for order in instance.orders}, following[0]
    plant = plant_of(instance)  # its ticks are whole units
    time = plant.changeovers.between(cut.machine, products[cut.order], products[order])
    return not time or plant.calendar(cut.machine).earliest_start(now, time) + time <= start


@pytest.mark.parametrize("seed", [seed for seed in range(20) if seed != 8])  # it takes seconds to enumerate
def test_no_schedule_after_a_breakdown_is_shorter_or_moves_fewer_steps(seed):
    settings = (EXACT, HYBRID)[seed % 2]
    base = random_plant(seed, ("release", "downtime", "initial_product"), machines=2, steps=1, zeros=False)
    old = first_schedule(base)
    cut = min(old.steps, key=lambda row: (row.start, row.start - row.end))
    now = cut.start + 1
    outcome = replan(
        base, old, now, changes=[c.TakeDown(machine=cut.machine, start=now, end=now + 2)], **settings
    )
    instance, found = outcome.instance, (outcome.result.objective, len(outcome.moved))
    was_cut = cut.end > now

    def choices(row):
        if row.start < now and not (row is cut and was_cut):
            return [(row.order, 1, row.machine, row.start, row.end)]
        [step] = instance.recipes()[next(o.product for o in instance.orders if o.name == row.order)]
        options = instance.eligible(step).items()
        return [
            (row.order, 1, m, at, at + time) for m, time in options for at in range(now, found[0] - time + 1)
        ]

    def worth(rows):
        pairs = zip(old.steps, rows, strict=True)
        moved = sum(was.start >= now and (was.machine, was.start) != row[2:4] for was, row in pairs)
        return max(row[4] for row in rows), moved

    def possible(rows):
        return check(instance, schedule(*rows)).valid and (
            not was_cut or cleaned_after(instance, rows, cut, now)
        )

    assert worth(next(filter(possible, sorted(product(*map(choices, old.steps)), key=worth)))) == found
    assert outcome.result.status == "optimal"


@pytest.mark.parametrize("seed", [*range(15), 27, 123, 522, 573])
def test_a_second_replan_moves_nothing_now_or_later(seed):
    rng, base = random.Random(seed), random_plant(seed, RULES if seed % 2 else SOFT_RULES, orders=4)
    objective = rng.choice(["makespan", "tardiness", "flow_time", "idle", "changeover", "tardy_orders"])
    old = solve(base, objective, **EXACT)
    if old.schedule is None:
        assert old.status == "infeasible"
        return
    now, settings = rng.randint(0, old.figures.makespan), {**EXACT, "changeovers_from_now": seed % 3 == 0}
    assert replan(base, old, now, objective, **settings).moved == ()
    first = replan(base, old, now, objective, changes=random_changes(rng, base, now), amend=True, **settings)
    for later in (now, now + 2) if first.result.schedule else ():
        second = replan(first.instance, first, later, objective, **settings)
        assert places(second.result.schedule) == places(first.result.schedule)


def assert_keeps_the_past(outcome, old, now):
    assert check(outcome.instance, outcome.result.schedule).valid
    again, before = {(rerun.old.order, rerun.old.step) for rerun in outcome.rerun}, places(old)
    for name, (machine, start, _) in places(outcome.result.schedule).items():
        if name in before and before[name][1] < now and name not in again:
            assert (machine, start) == before[name][:2]
        else:
            assert start >= now


def test_whatever_changes_the_past_stays_and_the_schedule_is_valid():
    solved = amended = 0
    for seed in range(80):
        rng, base = random.Random(seed), random_plant(seed, SOFT_RULES, orders=5, steps=3)
        if (old := first_schedule(base)) is None:
            continue
        now = rng.randint(0, max(row.end for row in old.steps))
        outcome = replan(
            base,
            old,
            now,
            changes=random_changes(rng, base, now),
            locks=[Lock(until=now + 3)] * (seed % 3 == 0),
            amend=True,
            changeovers_from_now=seed % 2 == 0,
            **SEARCH,
        )
        if outcome.result.schedule is None:
            continue
        solved, amended = solved + 1, amended + any("amended" in note for note in outcome.result.notes)
        assert_keeps_the_past(outcome, old, now)
    assert solved > 60
    assert amended > 10


def plants_under_way(seeds):
    """Plants with any of the rules, each with a valid schedule and a moment within it."""
    for seed in seeds:
        base = random_plant(seed, some_rules(seed, LASTING_RULES), orders=4, steps=3, zeros=False)
        if old := random_schedule(base, seed, delays=(0, 0, 1)):
            rng = random.Random(seed)
            yield seed, rng, base, old, rng.randint(0, int(max(row.end for row in old.steps)))


def test_under_every_rule_a_replan_without_a_change_moves_nothing():
    cases = list(plants_under_way(range(40)))
    for seed, rng, base, old, now in cases:
        undated = base.replace(orders=[order.model_copy(update={"due": None}) for order in base.orders])
        settings = {**SEARCH, "changeovers_from_now": seed % 2 == 0}
        outcome = replan(undated, old, now + rng.choice([0, 0.5]), "tardiness", **settings)
        assert (places(outcome.result.schedule), outcome.rerun) == (places(old), ()), seed
    assert len(cases) > 15


def test_under_every_rule_the_past_stays_and_the_schedule_is_valid():
    solved = amended = 0
    for seed, rng, base, old, now in plants_under_way(range(100, 160)):
        plant, changes = (edited(rng, base, now), []) if seed % 2 else (base, random_changes(rng, base, now))
        settings = {
            **SEARCH,
            "changeovers_from_now": seed % 3 == 0,
            "locks": [Lock(until=now + 3)] * (seed % 5 == 0),
        }
        outcome = replan(plant, old, now, changes=changes, amend=True, **settings)
        if outcome.result.schedule:
            solved, amended = solved + 1, amended + any("amended" in note for note in outcome.result.notes)
            assert_keeps_the_past(outcome, old, now)
    assert solved > 20
    assert amended > 3
