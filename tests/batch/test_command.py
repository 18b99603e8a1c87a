import csv
import json
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil
import pytest

import cpfjsp
from cpfjsp.batch.run import Batch, Request
from cpfjsp.model import FIGURES

QUICK = ("--method", "search", "--iterations", 2, "--jobs", 1)
SLOW = ("enzyme-plant", "--method", "search", "--time-limit", 0.3)


def results(folder):
    with (folder / "results.csv").open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def solves(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("solves/*/*.json")}


def wait_for(condition):
    give_up = time.monotonic() + 180
    while not (outcome := condition()):
        assert time.monotonic() < give_up
        time.sleep(0.01)
    return outcome


@contextmanager
def running_batch(*arguments):
    command = [sys.executable, "-m", "cpfjsp", "batch", *map(str, arguments)]
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            if process.is_running():
                process.kill()


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_batch_writes_every_row_schedule_and_the_report(cli, tmp_path):
    plants, out = tmp_path / "plants", tmp_path / "out"
    shutil.copytree(cpfjsp.example_path("tiny"), plants / "=small")
    shutil.copy(cpfjsp.example_path("classic"), plants)
    (plants / "broken.fjs").write_text("2 2\n1 1 1")
    (tmp_path / "best.csv").write_text("instance,best\nplants/classic.fjs,20\n")

    methods = ("--method", "global-selection", "--seeds", 2)
    run = cli(
        "batch", plants, "--out", out, *QUICK, *methods, "--best-known", tmp_path / "best.csv", "--json"
    )

    assert run.status == 1
    rows = results(out)
    assert [*rows[0]] == [
        "instance",
        "method",
        "seed",
        "status",
        "objective",
        "lower_bound",
        "seconds",
        *FIGURES,
        "error",
    ]
    assert len({(row["instance"], row["method"], row["seed"]) for row in rows}) == len(rows) == 12
    assert not any(row["instance"].startswith("=") for row in rows)
    assert all(
        (row["status"] == "error") == ("broken.fjs" in row["error"]) == (row["instance"] == "broken")
        for row in rows
    )
    assert len(list(out.glob("schedules/*/*.csv"))) == 8
    for row in (row for row in run.json["results"] if row["instance"] == "classic"):
        schedule = out / "schedules" / "classic" / f"{row['method']}-seed{row['seed']}.csv"
        assert cli("check", "classic", schedule, "--json").json["makespan"] == row["objective"]
    best = min(
        int(row["objective"]) for row in rows if (row["instance"], row["method"]) == ("classic", "search")
    )
    report = (out / "report.html").read_text()
    assert f'>20</td><td class="number">{(best - 20) * 5}<' in report
    assert report.count("broken.fjs") == 1
    assert "4 solves failed" in run.err
    manifest = json.loads((out / "batch.json").read_text())
    assert (manifest["format_version"], manifest["versions"]["cpfjsp"]) == (1, cpfjsp.__version__)


def test_only_what_changed_or_is_damaged_is_solved_again(tmp_path):
    plant = shutil.copytree(cpfjsp.example_path("tiny"), tmp_path / "plant")
    request = {"paths": [plant, "classic"], "out": tmp_path / "out", "methods": ["search"], "iterations": 1}

    def pending(**changes):
        return sorted(Batch(Request(**{**request, "at_once": 1, **changes})).pending)

    Batch(Request(**request, at_once=1)).run()
    both = [("classic", "search", 1), ("plant", "search", 1)]
    assert pending() == []
    assert pending(seeds=[1, 2]) == [("classic", "search", 2), ("plant", "search", 2)]
    for change in ({"iterations": 2}, {"objective": "idle"}, {"workers": 2}, {"warm_start": "dispatch"}):
        assert pending(**change) == both
    (plant / "orders.csv").write_text("order,product\nA,White\n")
    assert pending() == both[1:]
    (schedule := tmp_path / "out/schedules/classic/search-seed1.csv").rename(tmp_path / "away")
    assert pending() == both
    (tmp_path / "away").rename(schedule)
    (tmp_path / "out/solves/classic/search-seed1.json").write_text("{")
    assert pending() == both


@pytest.mark.parametrize(("how", "status"), [(signal.SIGKILL, -signal.SIGKILL), (signal.SIGINT, 130)])
def test_a_killed_batch_resumes_with_no_row_lost_or_doubled(cli, tmp_path, how, status):
    arguments = (*SLOW, "--seeds", 6, "--jobs", 1, "--out", tmp_path)
    with running_batch(*arguments) as batch:
        wait_for(lambda: len(solves(tmp_path)) >= 2)
        workers = batch.children()
        batch.send_signal(how)
        assert batch.wait() == status
    assert wait_for(lambda: workers and all(map(has_ended, workers)))
    finished = solves(tmp_path)
    assert 2 <= len(finished) < 6

    run = cli("batch", *arguments, "--json")

    assert (run.status, run.json["kept"]) == (0, len(finished))
    assert finished.items() <= solves(tmp_path).items()
    assert [row["seed"] for row in results(tmp_path)] == list("123456")


def test_a_crashed_solve_is_a_row_while_the_rest_go_on_and_is_tried_again(cli, tmp_path):
    arguments = (*SLOW, "--seeds", 2, "--jobs", 1, "--out", tmp_path)
    with running_batch(*arguments) as batch:
        wait_for(batch.children)[0].kill()
        assert batch.wait() == 1
    first, second = results(tmp_path)
    assert (first["status"], second["status"]) == ("error", "feasible")
    assert "crashed" in first["error"]
    again = Request(["enzyme-plant"], tmp_path, methods=["search"], seeds=[1, 2], time_limit=0.3)
    assert list(Batch(again).pending) == [("enzyme-plant", "search", 1)]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("nowhere/*.fjs",), "no instance matches"),
        (("tiny", "--method", "tabou"), "Did you mean 'tabu'"),
        (("tiny", "--objective", "speed"), "unknown figure"),
        (("tiny", "--set", "colour=red"), "none of the methods"),
        (("tiny", "--workers", 0), "workers"),
        (("tiny", "--warm-start", "missing.csv"), "missing.csv"),
        (("tiny", "--best-known", "missing.csv"), "missing.csv"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_written(cli, tmp_path, arguments, cause):
    run = cli("batch", *arguments, "--out", tmp_path / "out")
    assert run.status == 2
    assert cause in run.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("name", "content"), [("results.csv", "mine"), ("batch.json", '{"format_version": 3}')]
)
def test_files_that_this_version_did_not_write_are_left_alone(cli, tmp_path, name, content):
    (tmp_path / name).write_text(content)
    assert cli("batch", "tiny", "--out", tmp_path).status == 2
    assert (tmp_path / name).read_text() == content
