import csv
import os
import pty
import shutil
import signal
import subprocess
import sys

import pytest

import cpfjsp
from cpfjsp.model import FIGURES

QUICK = ("--iterations", 5, "--workers", 1)


@pytest.fixture
def plant(tmp_path):
    return shutil.copytree(cpfjsp.example_path("tiny"), tmp_path / "plant")


def test_json_is_one_object_whose_figures_are_those_of_the_written_schedule(cli, tmp_path):
    files = [tmp_path / f"plan.{ending}" for ending in ("csv", "json", "xlsx", "html")]
    run = cli("solve", "tiny", *QUICK, "--json", *(part for file in files for part in ("--out", file)))
    assert run.status == 0
    assert {"status", "objective", "lower_bound", "seconds", *FIGURES} <= run.json.keys()
    assert run.json["lower_bound"] <= run.json["objective"] == run.json["makespan"]
    assert run.json["conflict"] is None
    assert run.json["explanation"]["steps"].keys() == set("ABCD")
    for file in files[:3]:
        checked = cli("check", "tiny", file, "--json").json
        assert [checked[name] for name in FIGURES] == [run.json[name] for name in FIGURES]
    assert "Mixer 1" in files[3].read_text()


def test_the_summary_gives_the_figures_and_the_calendar_time(cli):
    run = cli("solve", "dairy", "--iterations", 30, "--workers", 1)
    assert run.status == 0
    assert "8 orders in 14 batches, 38 steps, 6 machines; times in hours" in run.out
    assert all(name in run.out for name in FIGURES)
    assert "Mar 2027" in run.out


def test_an_iteration_budget_repeats_exactly(cli, tmp_path):
    for name in "ab":
        cli("solve", "enzyme-plant", *QUICK, "--seed", 7, "--out", tmp_path / f"{name}.csv")
    assert (tmp_path / "a.csv").read_bytes() == (tmp_path / "b.csv").read_bytes()


def test_a_warm_start_that_no_longer_fits_is_repaired_with_a_note(cli, plant, tmp_path):
    cli("solve", plant, *QUICK, "--out", tmp_path / "old.csv")
    with (plant / "orders.csv").open("a") as orders:
        orders.write("Rush,Black,5\n")
    run = cli("solve", plant, *QUICK, "--warm-start", tmp_path / "old.csv", "--json")
    assert run.status == 0
    assert "added steps of Rush" in run.err


def test_no_schedule_is_exit_1_and_writes_nothing(cli, plant, tmp_path):
    (plant / "orders.csv").write_text("order,product,deadline\nFirst,White,5\nSecond,White,5\n")
    run = cli("solve", plant, "--time-limit", 60, "--out", tmp_path / "plan.csv")
    assert run.status == 1
    assert all(word in run.out for word in ("Infeasible", "First", "Second"))
    assert not (tmp_path / "plan.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--objective", "makespam"), "Did you mean 'makespan'"),
        (("--method", "hybird"), "Did you mean 'hybrid'"),
        (("--time-limit", "-1"), "time limit"),
        (("--time-limit", "nan"), "time limit"),
        (("--workers", "0"), "workers"),
        (("--set", "speed"), "name=value"),
        (("--set", "speed=1"), "no parameter 'speed'"),
        (("--set", "a=1", "--set", "a=2"), "two values"),
        (("--warm-start", "taboo"), "neither a file nor a method"),
        (("--warm-start", "missing.csv"), "missing.csv"),
        (("--no-such-option",), "--no-such-option"),
    ],
)
def test_bad_usage_is_exit_2_with_the_cause(cli, arguments, cause):
    run = cli("solve", "tiny", *arguments)
    assert (run.status, run.out) == (2, "")
    assert cause in run.err


@pytest.mark.parametrize(
    ("table", "old", "new", "words"),
    [
        ("orders.csv", "B,Black", "B,Blue", ("orders.csv", "row 3", "Blue")),
        ("recipes.csv", "mixing,4", "mixing,-4", ("recipes.csv", "row 4", "negative")),
    ],
)
def test_bad_input_names_file_row_and_cause(cli, plant, table, old, new, words):
    (plant / table).write_text((plant / table).read_text().replace(old, new))
    run = cli("solve", plant)
    assert run.status == 2
    assert all(word in run.err for word in words)


def test_a_missing_or_cut_off_file_is_exit_2(cli, tmp_path):
    (tmp_path / "cut.fjs").write_text(cpfjsp.example_path("classic").read_text()[:90])
    for name in ("cut.fjs", "missing.fjs"):
        run = cli("solve", tmp_path / name)
        assert run.status == 2
        assert name in run.err


@pytest.mark.parametrize("name", ["plan.pdf", "orders.csv/plan.csv", "orders.csv"])
def test_a_bad_output_is_refused_before_the_solve(cli, plant, monkeypatch, name):
    monkeypatch.setattr("cpfjsp.api.solve_with", lambda *_, **__: pytest.fail("the solve began"))
    before = (plant / "orders.csv").read_bytes()
    assert cli("solve", plant, "--out", plant / name).status == 2
    assert (plant / "orders.csv").read_bytes() == before


def test_a_warning_goes_to_standard_error_once(cli, plant):
    (plant / "orders.csv").write_text("order,product,dedline\nA,White,50\n")
    run = cli("solve", plant, *QUICK, "--json")
    assert run.json["status"] in ("feasible", "optimal")
    assert run.err.count("Warning") == 1
    assert "deadline" in run.err


def test_a_terminal_shows_progress_and_ctrl_c_writes_the_best_so_far(tmp_path):
    screen, terminal = pty.openpty()
    arguments = [
        "solve",
        "enzyme-plant",
        "--objective",
        "flow_time",
        "--time-limit",
        "600",
        "--out",
        "plan.csv",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "cpfjsp", *arguments],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm"},
    ) as process:
        try:
            os.close(terminal)
            shown = b""
            while b"gap " not in shown:
                shown += os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            while b"Wrote plan.csv" not in shown:
                shown += os.read(screen, 4096)
            assert process.wait(60) == 0
        finally:
            process.kill()
            os.close(screen)
    assert b"bound " in shown
    assert b"Stopped early" in shown
    with (tmp_path / "plan.csv").open(encoding="utf-8-sig") as file:
        assert len({row["order"] for row in csv.DictReader(file)}) == 40
