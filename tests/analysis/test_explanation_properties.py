"""Slack and causes on random plants with all rules, judged by the checker alone."""

from collections import Counter
from functools import cache
from typing import get_args

import pytest
from random_schedules import has_room, random_schedule
from strategies import random_plant, some_rules

from cpfjsp.analysis.explain.explanation import explain
from cpfjsp.analysis.explain.graph import DisjunctiveGraph
from cpfjsp.analysis.explain.pools import pools_of
from cpfjsp.analysis.explain.slack import latest_starts
from cpfjsp.model import Schedule, check
from cpfjsp.model.explanation import Cause, Explanation
from cpfjsp.model.ticks import timeline_of

SEEDS = 400


@cache
def valid_plans():
    plants = [random_plant(seed, some_rules(seed), orders=4, steps=3) for seed in range(SEEDS)]
    plans = [random_schedule(own, at, (0, 0, 0, 2) if at % 2 else (0,)) for at, own in enumerate(plants)]
    return [(own, plan, explain(own, plan)) for own, plan in zip(plants, plans, strict=True) if plan]


def moved(timeline, slot, start, **fields):
    end, time = slot.calendar.end(start, slot.option.length, slot.task.off_shift), timeline.grid.time
    return slot.row.model_copy(update={"start": time(start), "end": time(end), **fields})


def sequences(timeline):
    return {
        machine: [slot.rank for slot in queue]
        for machine, queue in timeline.queues.items()
        if not timeline.plant.machines[machine].unlimited
    }


def at_its_latest(instance, plan, found):
    """Every step delayed by its slack. Changeovers that need someone go along."""
    timeline = timeline_of(instance, plan)
    graph, grid = DisjunctiveGraph(timeline), timeline.grid
    pins = [timeline.orders[pin.order][pin.step].rank for pin in instance.pins if pin.start is not None]
    latest, rows = latest_starts(graph, pools_of(graph), pins), []
    for slot in timeline.ranked:
        start = slot.start + grid.ticks(found.step(slot.row.order, slot.row.step).slack)
        has_crew = slot.changeover and timeline.plant.machines[slot.row.machine].changeover_needs
        begun = grid.time(latest[graph.changeovers[slot.rank]]) if has_crew else None
        rows.append(moved(timeline, slot, start, changeover_start=begun))
    return Schedule(steps=rows)


def can_start(instance, plan, slot, start):
    """Whether that one step can, in the same sequences and without a longer makespan."""
    timeline = timeline_of(instance, plan)
    crew = timeline.plant.machines[slot.row.machine].changeover_needs
    new = moved(timeline, slot, start, changeover_start=slot.row.changeover_start if crew else None)
    other = Schedule(steps=[new if row is slot.row else row for row in plan.steps])
    if new.end > max(row.end for row in plan.steps) or not check(instance, other).valid:
        return False
    return sequences(timeline_of(instance, other)) == sequences(timeline)


def test_all_steps_can_use_their_slack_at_once():
    for instance, plan, found in valid_plans():
        report = check(instance, at_its_latest(instance, plan, found))
        assert report.faults == ()
        assert report.figures.makespan == check(instance, plan).figures.makespan
        assert report.figures.changeover == check(instance, plan).figures.changeover
        assert all(step.slack >= 0 for own in found.steps.values() for step in own)
    assert len(valid_plans()) > SEEDS / 3


def test_without_resources_and_holds_no_step_can_be_later_than_its_slack():
    tested = 0
    for instance, plan, found in valid_plans():
        if instance.resources or any(step.holds for own in instance.products for step in own.steps):
            continue
        late = at_its_latest(instance, plan, found)
        for slot in timeline_of(instance, late).slots:
            if slot.option.length and has_room(
                slot.calendar, slot.end, slot.option.length, slot.task.off_shift
            ):
                later = slot.calendar.earliest_start(slot.start + 1, slot.option.length, slot.task.off_shift)
                assert not can_start(instance, late, slot, later)
                tested += 1
    assert tested > 100


def test_a_step_with_a_cause_cannot_start_sooner():
    seen = Counter()
    for instance, plan, found in valid_plans():
        for slot in timeline_of(instance, plan).slots:
            cause = found.step(slot.row.order, slot.row.step).cause
            sooner = slot.calendar.latest_start(slot.end - 1, slot.option.length, slot.task.off_shift)
            if cause != "unforced" and sooner >= 0:
                assert not can_start(instance, plan, slot, sooner), cause
            seen[cause] += 1
    assert set(seen) >= set(get_args(Cause)) - {"now", "lock", "max_wait"}


def test_chains_shares_and_late_orders_agree_with_the_checker():
    for instance, plan, found in valid_plans():
        figures, ends = check(instance, plan).figures, {(row.order, row.step): row.end for row in plan.steps}
        for order, own in found.steps.items():
            chain = found.chain(order)
            assert chain[0].after is None
            assert ends[order, chain[-1].step] == max(ends[order, step.step] for step in own)
            assert all("None" not in str(step) and " step 0" not in str(step) for step in own)
        assert ends[found.critical_path[-1]] == figures.makespan
        assert len(found.late_orders) == figures.tardy_orders
        cleaning = sum(own.cleaning * (1 - own.off_shift) for own in found.machines)
        assert cleaning * figures.makespan == pytest.approx(figures.changeover)
        assert all(0 <= own.holding <= own.waiting <= 1 for own in found.machines)
        assert Explanation.model_validate_json(found.model_dump_json()) == found
