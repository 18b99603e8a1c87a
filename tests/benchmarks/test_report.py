import re
import shutil
from pathlib import Path

import pytest

from benchmarks.report import TABLES, main, start_marker
from cpfjsp import example_path

MANUAL = Path(__file__).parents[2] / "docs/benchmarks.md"
PAGE = f"Before.\n{start_marker('classic')}\nold\n<!-- end -->\nAfter.\n"


@pytest.fixture
def data(tmp_path):
    """The tiny example, whose optimum is 12, in the place of Brandimarte's set."""
    shutil.copytree(example_path("tiny"), tmp_path / "brandimarte/tiny")
    (tmp_path / "page.md").write_text(PAGE)
    return tmp_path


def report(data, best):
    (data / "reference.csv").write_text(f"instance,objective,best\nbrandimarte/tiny,makespan,{best}\n")
    return main([str(data), "classic", "--scale", "2", "--write", str(data / "page.md")])


def test_a_table_replaces_the_old_one_and_gives_its_command(data):
    assert report(data, best=15) == 0
    page = (data / "page.md").read_text()
    assert page.startswith("Before.\n") and page.endswith("<!-- end -->\nAfter.\n") and "old" not in page
    assert "| Brandimarte | 30 | -20.00% | -20.00% | 1 of 1 | 1 of 1 |" in page
    assert "`python -m benchmarks.report DATA classic --scale 2.0`" in page


def test_a_table_with_a_wrong_result_is_not_written(data, capsys):
    assert report(data, best=1) == 1
    assert "wrong result" in capsys.readouterr().err and (data / "page.md").read_text() == PAGE


def test_the_manual_has_a_place_for_each_table():
    assert sorted(re.findall(r"<!-- table (\S+) -->", MANUAL.read_text())) == sorted(TABLES)


def test_the_manual_gives_the_limits_that_the_product_has(tmp_path):
    page = Path(shutil.copy(MANUAL, tmp_path))
    assert main([str(tmp_path), "limits", "--write", str(page)]) == 0
    assert page.read_text() == MANUAL.read_text()
