"""What the first release offered keeps working, and what it stored opens whole.

It wrote `surface.txt` and the files in `version_1` itself: never rewrite them. Its other stored files are in
`formats/version_1`, `analysis/samples` and `dashboard`.
"""

import csv
import re
import shutil
from pathlib import Path

import pytest
from release.surface import PARTS, REQUIRED

import cpfjsp
from cpfjsp.dashboard.workspace import Workspace

HERE = Path(__file__).parent
STORED = HERE / "version_1"
_, *SECTIONS = re.split(r"(?m)^\[(\w+)\]\n", (HERE / "surface.txt").read_text(encoding="utf-8"))
RELEASED = {title: text.splitlines() for title, text in zip(SECTIONS[::2], SECTIONS[1::2], strict=True)}


def broken(released, now):
    """Anything may be added, and what was required may get a default. Nothing may become required."""
    released, now = set(released), set(now)
    optional = {fact.partition(" = ")[0] + REQUIRED for fact in now}
    demands = {fact for fact in now if fact.endswith(REQUIRED) and fact.partition(": ")[0] in released}
    return sorted((released - now - optional) | (demands - released))


@pytest.mark.parametrize("part", PARTS)
def test_the_released_surface_is_whole(part):
    assert RELEASED[part]
    assert broken(RELEASED[part], PARTS[part]()) == []


def test_only_additions_pass():
    old = ["f", "f: a is required", "f: b = 1"]
    assert not broken(old, ["f", "f: a = 0", "f: b = 1", "f: c = 2", "g", "g: a is required"])
    assert broken(old, old[:2]) == broken(old, [*old[:2], "f: b = 2"]) == ["f: b = 1"]
    assert broken(old, [*old, "f: c is required"]) == ["f: c is required"]


@pytest.mark.filterwarnings("error::cpfjsp.InputWarning")
@pytest.mark.parametrize("ending", ["csv", "json", "xlsx"])
def test_a_schedule_with_decimals_and_clock_fractions_is_still_valid(ending):
    plant = cpfjsp.read(STORED / "fractions")
    report = cpfjsp.check(plant, cpfjsp.read_schedule(STORED / f"fractions-plan.{ending}", plant))
    assert report.faults == ()
    assert list(dict(report.figures).values())[:6] == [3.1625, 1.7675, 3, 7.678166666666667, 7 / 30, 0.375]


def test_a_scenario_with_every_kind_of_change_means_the_same():
    scenario = cpfjsp.read_scenario(STORED / "scenario.json")
    study = cpfjsp.what_if(cpfjsp.read(STORED / "fractions"), scenario, method="cpsat", workers=1)
    assert len(scenario.changes) == 10
    assert study.outcomes[0].result.status == "optimal"
    assert study.outcomes[0].result.objective == pytest.approx(14.816666666666666)


def test_a_batch_resumes_and_gains_the_later_figures(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "work"))
    solve = Path("batch/solves/fractions/cpsat-seed1.json").read_bytes()
    line = "batch fractions --out batch --method cpsat --iterations 5 --objective tardiness"
    run = cli(*line.split(), "--warm-start", "fractions-plan.csv", "--seeds", 2, "--json")
    assert (run.status, run.json["solves"], run.json["kept"]) == (0, 2, 1)
    assert Path("batch/solves/fractions/cpsat-seed1.json").read_bytes() == solve
    [old], (new, _) = (
        csv.DictReader((folder / "batch" / "results.csv").read_text().splitlines())
        for folder in (STORED, Path())
    )
    assert old.items() < new.items()
    assert float(new["max_tardiness"]) == 1.1125  # B ends at 3.1625 and is due at 2.05


def test_saved_dashboard_work_opens():
    file = HERE.parent / "dashboard" / "version-1.cpfjsp.json"
    work = Workspace.from_bytes(file.name, file.read_bytes())
    assert len(work.plans) == 2
    assert all((work.scenarios, work.comparison, work.bottleneck, work.tradeoff, work.race))
