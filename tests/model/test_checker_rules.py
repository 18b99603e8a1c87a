"""The checker and the timeline under shifts, crews, vessels and recipe graphs."""

import pytest
from cases import PLANT_CASES
from plant_cases import HOURS, pools, shift, shop

from cpfjsp.model import Schedule, ScheduledStep, check
from cpfjsp.model.ticks import timeline_of


def schedule(*rows):
    """Rows are "order step machine start end", and then perhaps `needs=` or `changeover_start=`."""

    def step(order, number, machine, start, end, *more):
        fields = {
            name: int(value) if value.isdigit() else value for name, value in (m.split("=") for m in more)
        }
        return ScheduledStep(
            order=order, step=number, machine=machine, start=int(start), end=int(end), **fields
        )

    return Schedule(steps=[step(*row.split()) for row in rows])


VALID = {
    "pause-overnight": ["O1 1 A 3 31", "O2 1 A 0 3"],
    "unattended-and-unbroken": ["O1 1 B 0 5", "O1 2 A 5 19", "O2 1 B 24 29", "O2 2 A 29 43"],
    "holiday-and-overtime": ["O1 1 A 0 7", "O2 1 A 7 98", "O3 1 A 98 121"],
    "night-shift-changeover": ["O1 1 A 14 21", "O2 1 A 40 44"],
    "send-ahead": ["O2 1 A 0 4", "O2 2 B 2 8", "O1 1 A 4 12", "O1 2 B 9 12"],
    "outside-step": [
        "O1 1 A 0 2",
        "O1 2 B 2 50",
        "O1 3 C 50 51",
        "O2 1 A 2 4",
        "O2 2 B 4 52",
        "O2 3 C 52 53",
    ],
    "split-and-merge": ["O1 1 A 0 2", "O1 2 B 2 7", "O1 3 C 2 5", "O1 4 D 8 10", "O2 1 B 0 2", "O2 2 D 2 5"],
    "parts-first": ["O1 1 B 6 9", "O2 1 A 0 4", "O3 1 A 4 6", "O4 1 B 0 5"],
    "pinned-step": ["O1 1 A 2 6", "O2 1 A 6 10", "O3 1 B 0 4"],
    "two-skills": ["O1 1 A 0 3", "O2 1 B 0 5 needs=Apprentice", "O3 1 C 3 7"],
    "thin-late-shift": ["O1 1 B 0 5", "O2 1 A 3 8", "O3 1 A 0 3", "O4 1 C 8 25"],
    "one-cleaning-station": ["O1 1 A 4 9 changeover_start=0", "O2 1 B 8 13 changeover_start=4", "O3 1 B 0 2"],
    "batch-stays-in-vessel": [
        "O1 1 A 0 2",
        "O1 2 B 2 8",
        "O2 1 A 2 4",
        "O2 2 B 8 14",
        "O3 1 A 9 18",
        "O3 2 B 18 19",
    ],
    "two-batches-swap": ["O1 1 A 0 3", "O1 2 B 3 5", "O2 1 B 0 2", "O2 2 A 3 7"],
    "one-buffer-tank": [
        *("O1 1 A 0 2", "O1 2 B 2 2", "O1 3 C 2 7", "O2 1 A 2 4", "O2 2 B 4 4", "O2 3 C 7 12"),
        *("O3 1 A 14 16", "O3 2 B 16 16", "O3 3 C 16 21"),
    ],
}


@pytest.mark.parametrize("name", VALID)
def test_a_shortest_schedule_is_valid(name):
    instance, optima = PLANT_CASES[name]
    report = check(instance, schedule(*VALID[name]))
    assert (report.faults, report.figures.makespan) == ((), optima[0])


@pytest.mark.parametrize(
    ("name", "row", "rule", "words"),
    [
        ("pause-overnight", "O1 1 A 3 15", "duration", "with its pauses it ends at Tue 8 Jun 2027 13:00"),
        ("pause-overnight", "O1 1 A 8 52", "shift", "at Mon 7 Jun 2027 14:00, while A is off shift"),
        ("unattended-and-unbroken", "O2 1 B 5 10", "shift", "in one stretch"),
        ("unattended-and-unbroken", "O2 2 A 32 46", "shift", "off shift"),
        ("holiday-and-overtime", "O2 1 A 7 74", "duration", "ends at Tue 15 Jun 2027 08:00"),
        ("night-shift-changeover", "O2 1 A 39 43", "changeover", "no room on A for the changeover of 3"),
        (
            "night-shift-changeover",
            "O2 1 A 41 45 changeover_start=30",
            "changeover",
            "cannot start at Tue 8 Jun 2027 12:00",
        ),
        ("send-ahead", "O2 2 B 1 7", "precedence", "before step 1 has done enough of its work at 2"),
        ("send-ahead", "O1 2 B 8 11", "precedence", "lets it end at 12 at the earliest"),
        ("split-and-merge", "O1 4 D 7 9", "min_wait", "waits 2 but must wait 3"),
        ("split-and-merge", "O1 3 C 1 4", "precedence", "before step 1 ends at 2"),
        ("parts-first", "O1 1 B 5 8", "after", "before order O3 ends at 6"),
        ("pinned-step", "O1 1 A 1 5", "pin", "pinned to 2"),
        ("pinned-step", "O2 1 B 6 10", "pin", "pinned to A"),
        ("two-skills", "O3 1 C 2 6", "capacity", "needs Master at 2, when 2 are needed of 1"),
        ("two-skills", "O2 1 B 0 5 needs=Master", "duration", "lasts 5 but takes 3"),
        ("two-skills", "O3 1 C 3 7 needs=Apprentice", "needs", "cannot run on C with Apprentice"),
        (
            "thin-late-shift",
            "O4 1 C 5 10",
            "capacity",
            "needs Loader at Mon 7 Jun 2027 12:00, when 2 are needed of 1",
        ),
        ("thin-late-shift", "O4 1 C 23 29", "shift", "C or Loader is off shift"),
        ("one-cleaning-station", "O2 1 B 8 13 changeover_start=3", "capacity", "needs Washer at 3"),
        ("one-cleaning-station", "O2 1 B 8 13 changeover_start=5", "changeover", "no room"),
        ("one-cleaning-station", "O2 1 B 8 13", "changeover", "`changeover_start` must be given"),
        ("batch-stays-in-vessel", "O3 1 A 7 16", "holds", "the batch of O2 step 1 is still in A"),
        ("batch-stays-in-vessel", "O3 1 A 8 17", "changeover", "no room"),
        ("one-buffer-tank", "O2 2 B 7 7", "downtime", "stays in A while that is down"),
    ],
)
def test_each_broken_rule_is_named(name, row, rule, words):
    rows = [row if own.split()[:2] == row.split()[:2] else own for own in VALID[name]]
    fault, *others = check(PLANT_CASES[name][0], schedule(*rows)).faults
    assert (fault.rule, words in fault.message) == (rule, True), fault
    assert {other.rule for other in others} <= {"capacity"}


def test_idle_counts_only_time_on_shift_and_no_unlimited_machine():
    def idle(name):
        return check(PLANT_CASES[name][0], schedule(*VALID[name])).figures.idle

    assert (idle("night-shift-changeover"), idle("outside-step")) == (1 + 2, 1)


def test_the_timeline_knows_stays_changeovers_and_who_is_kept():
    def timeline(name):
        return timeline_of(PLANT_CASES[name][0], schedule(*VALID[name]))

    kettle = timeline("batch-stays-in-vessel").queues["A"]
    assert [(slot.leaves, slot.changeover) for slot in kettle] == [(2, 0), (8, 0), (18, 1)]
    blue = timeline("night-shift-changeover").orders["O2"][1]
    assert (blue.changeover_start, blue.changeover_end, blue.previous.row.order) == (21, 40, "O1")
    assert [use[:3] for use in timeline("one-cleaning-station").uses()["Washer"]] == [(0, 4, 1), (4, 8, 1)]
    assert timeline("send-ahead").orders["O1"][1].passes_on == 6


def kitchen(step, orders=1, **tables):
    tables = HOURS | {"resources": pools(Ann=1, Bob=1)} | tables
    return shop(["A mix", "B mix"], {"red": [step]}, [("red", None)] * orders, **tables)


def rules(instance, *rows):
    return [fault.rule for fault in check(instance, schedule(*rows)).faults]


def test_needs_may_be_left_out_where_only_one_way_can_run_then():
    either = {
        "stage": "mix",
        "ways": [{"duration": 2, "needs": name} for name in ("Ann", "Bob")],
        "off_shift": "run",
    }
    instance = kitchen(
        either, shifts=[shift(machine="Ann")], downtime=[{"machine": "Ann", "start": 4, "end": 5}]
    )
    assert rules(instance, "O1 1 A 0 2") == ["needs"]
    assert rules(instance, "O1 1 A 3 5") == rules(instance, "O1 1 A 9 11") == []
    assert rules(instance, "O1 1 A 3 5 needs=Ann") == ["downtime"]


def test_a_step_keeps_its_needs_while_it_is_paused_or_unattended():
    paused = kitchen(("mix", 9, {"needs": "Ann"}), 2, shifts=[shift(machine="A")])
    assert rules(paused, "O1 1 A 0 25", "O2 1 B 10 19") == ["capacity"]
    unattended = kitchen(
        ("mix", 30, {"needs": "Ann", "off_shift": "run"}), 2, shifts=[shift(machine="Ann", days=["Mon"])]
    )
    assert rules(unattended, "O1 1 A 0 30", "O2 1 B 7 37") == ["capacity"]
    assert rules(unattended, "O1 1 A 0 30", "O2 1 B 168 198") == []


def test_a_step_cannot_have_a_resource_of_which_there_is_none():
    assert rules(kitchen(("mix", 1, {"needs": "Ann"}), resources=pools(Ann=0)), "O1 1 A 0 1") == ["capacity"]


def test_a_step_of_no_length_ignores_shifts():
    assert rules(kitchen(("mix", 0, {"off_shift": "avoid"}), shifts=[shift()]), "O1 1 A 12 12") == []


def test_a_step_that_is_done_may_not_be_planned():
    instance = shop(["A mix"], {"red": [("mix", 1), ("mix", 1)]}, [("red", None, {"from_step": 2})])
    assert rules(instance, "O1 2 A 0 1") == []
    assert [str(fault) for fault in check(instance, schedule("O1 1 A 0 1", "O1 2 A 1 2")).faults] == [
        "O1 step 1: is already done"
    ]
