import pytest
from cases import both_ways, plant

from cpfjsp.model import Schedule, ScheduledStep, Step, check

PLANT = plant(
    ["A mix blue", "B pack"],
    {"red": [Step(stage="mix", duration=2, min_wait=1, max_wait=3), ("pack", 2)], "blue": [("mix", 3)]},
    [("red", {"release": 3, "due": 6, "weight": 2}), ("blue", {"due": 20, "deadline": 30})],
    both_ways("A", 2, 1),
    [("A", 6, 8)],
)
VALID = {("O1", 1): ("A", 3, 5), ("O1", 2): ("B", 6, 8), ("O2", 1): ("A", 10, 13)}


def schedule(rows):
    return Schedule(
        steps=[
            ScheduledStep(order=order, step=step, machine=row[0], start=row[1], end=row[2])
            for (order, step), row in rows.items()
            if row
        ]
    )


def test_the_figures():
    report = check(PLANT, schedule(VALID))
    assert report.valid
    assert dict(report.figures) == {
        "makespan": 13,
        "tardiness": 2 * (8 - 6),
        "tardy_orders": 1,
        "flow_time": (8 - 3) + 13,
        "changeover": 1 + 2,
        "idle": 10 - 5,
        "earliness": 20 - 13,
        "max_tardiness": 2,
        "lead_time": (8 - 3) + (13 - 10),
    }


@pytest.mark.parametrize(
    ("rule", "changes"),
    [
        ("missing", {("O2", 1): None}),
        ("unknown", {("O2", 2): ("B", 20, 22)}),
        ("machine", {("O2", 1): ("B", 10, 13)}),
        ("duration", {("O2", 1): ("A", 10, 14)}),
        ("release", {("O1", 1): ("A", 2, 4)}),
        ("deadline", {("O2", 1): ("A", 28, 31)}),
        ("precedence", {("O1", 2): ("B", 4, 6)}),
        ("min_wait", {("O1", 2): ("B", 5, 7)}),
        ("max_wait", {("O1", 2): ("B", 9, 11)}),
        ("overlap", {("O2", 1): ("A", 1, 4)}),
        ("downtime", {("O1", 1): ("A", 5, 7), ("O1", 2): ("B", 8, 10)}),
        ("changeover", {("O2", 1): ("A", 9, 12)}),  # 5 to 6 and 8 to 9 are not one stretch
    ],
)
def test_each_broken_rule_is_found_alone(rule, changes):
    assert [fault.rule for fault in check(PLANT, schedule(VALID | changes)).faults] == [rule]


def test_a_repeated_step_is_a_fault():
    steps = schedule(VALID).steps
    assert [fault.rule for fault in check(PLANT, Schedule(steps=[*steps, steps[0]])).faults] == ["repeated"]


def test_a_forbidden_pair_counts_against_the_initial_product():
    barred = PLANT.replace(changeovers=[PLANT.changeovers[1].model_copy(update={"duration": "forbidden"})])
    assert [str(fault) for fault in check(barred, schedule(VALID)).faults] == [
        "O1 step 1: red may not follow blue on A"
    ]
