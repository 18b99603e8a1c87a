"""No command loses its result to a file that is opened in Excel while it solves."""

from contextlib import ExitStack
from pathlib import Path

import pytest
from accidents import open_in_excel

from cpfjsp.solvers import engine

QUICK = ("--method", "cpsat", "--workers", 1, "--iterations", 20)


@pytest.mark.parametrize(
    "line",
    [
        "solve tiny --out out/plan.xlsx --out out/plan.csv",
        "replan tiny old.csv --now 4 --out out/plan.csv --save-plant out/plant.xlsx",
        "what-if tiny --cancel A --out out",
        "tradeoff tiny makespan changeover --points 2 --out out",
    ],
)
def test_each_file_is_written_beside(cli, tmp_path, monkeypatch, line):
    def open_them_and_run(*arguments, run=engine.run, **options):
        stack.enter_context(open_in_excel(*files))
        return run(*arguments, **options)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("cpfjsp.formats.files._PAUSES", ())
    Path("out").mkdir()
    assert cli("solve", "tiny", "--out", "old.csv", *QUICK).status == 0
    assert cli(*line.split(), *QUICK).status == 0
    files = sorted(Path("out").iterdir())
    with open_in_excel(*files):
        early = cli(*line.split(), *QUICK)
    assert (early.status, early.out) == (2, "")

    monkeypatch.setattr(engine, "run", open_them_and_run)
    with ExitStack() as stack:
        late = cli(*line.split(), *QUICK)
    assert late.status == 0
    for file in files:
        assert (beside := file.with_stem(f"{file.stem} (2)")).stat().st_size
        assert f"so {beside} was written instead" in late.err
