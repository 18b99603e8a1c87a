import pytest
from formats.test_schedule_files import JOINERY

import cpfjsp
from cpfjsp import Conflict, Figures, Result
from cpfjsp.cli.summary import describe, headline, say_result, verdict
from cpfjsp.model import FIGURES

TINY = cpfjsp.read(cpfjsp.example_path("tiny"))


@pytest.mark.parametrize(
    ("status", "objective", "bound", "words"),
    [
        ("optimal", 10, 10, "proved that no schedule is better"),
        ("feasible", 200, 190, "below 190, so at most 5% is left"),
        ("feasible", 100_000, 99_999, "at most 0.1% is left"),  # rounded up, never down to 0%
        ("feasible", 10, 0, "No lower bound above 0"),
        ("unknown", None, 4, "none is ruled out"),
        ("infeasible", None, None, "proved that no schedule keeps"),
    ],
)
def test_the_verdict_promises_no_more_than_is_proved(status, objective, bound, words):
    result = Result(
        status=status,
        method="hybrid",
        minimised="makespan",
        seconds=1,
        objective=objective,
        lower_bound=bound,
    )
    assert words in verdict(TINY, result)


def test_the_summary_shows_the_conflict_and_the_notes(capsys):
    conflict = Conflict(orders=("A",), rules=("A must end by 3",), solvable_with_due_dates=True)
    notes = ("Mind [red]this[/red].", "And this.")
    result = Result(
        status="infeasible", method="hybrid", minimised="makespan", seconds=1, conflict=conflict, notes=notes
    )
    say_result(cpfjsp.read(cpfjsp.example_path("tiny")), result)
    shown = capsys.readouterr().out
    assert "- A must end by 3\nTurning the deadlines into due dates" in shown
    assert "Note: Mind [red]this[/red].\nNote: And this." in shown


@pytest.mark.parametrize(
    ("minimised", "words"),
    [
        ("makespan", "makespan = 8.5"),
        ("tardiness,makespan", "tardiness = 0, then makespan = 8.5"),
        ("makespan=1,changeover=0.5", "makespan + 0.5 x changeover = 9.5"),
    ],
)
def test_the_headline_gives_the_value_of_every_level(minimised, words):
    figures = Figures(makespan=8.5, tardiness=0, tardy_orders=0, flow_time=20, changeover=2, idle=3)
    result = Result(status="feasible", method="lns", minimised=minimised, seconds=1, figures=figures)
    assert headline(TINY, result) == f"Feasible: {words}, by lns in 1.0 s"


@pytest.mark.parametrize(
    ("later", "minimised", "shown"),
    [
        ((0, 0, 20), "makespan", []),
        ((0, 0, 20), "makespan,earliness", ["earliness"]),
        ((3, 2, 14), "makespan", ["earliness", "max_tardiness", "lead_time"]),
    ],
)
def test_the_later_figures_are_shown_where_they_say_something(capsys, later, minimised, shown):
    figures = Figures(**dict(zip(FIGURES, (8, 0, 0, 20, 0, 0, *later), strict=True)))
    result = Result(status="optimal", method="lns", minimised=minimised, seconds=1, figures=figures)
    say_result(cpfjsp.read(cpfjsp.example_path("tiny")), result)
    rows = capsys.readouterr().out.split("\n\n")[1].splitlines()
    assert [row.split()[0] for row in rows] == [*FIGURES[:6], *shown]


def test_the_first_line_counts_open_steps_and_names_the_rules():
    plant = JOINERY.replace(orders=[{"name": "A", "product": "Door", "from_step": 2}])
    assert describe(plant) == (
        "Plant: 1 order, 1 step, 2 machines, 2 resources; times in hours; "
        "with changeover_needs, per_unit, setup, needs, off_shift, from_step, shifts, timezone"
    )
