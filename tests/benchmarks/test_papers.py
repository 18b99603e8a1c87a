import shutil

import pytest

import cpfjsp
from benchmarks.report import main
from benchmarks.tables import papers
from cpfjsp import Changeover, Instance, Machine, Order, Product, Step
from cpfjsp.generator.plants import generate


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """One tiny plant under each name that the tables read."""
    folder = tmp_path_factory.mktemp("data")
    (folder / "brandimarte").mkdir()
    cpfjsp.write(generate(3, 2, 2, 2), folder / "plant")
    for name in (f"dsm/dsm{number:02}" for number in range(20)):
        shutil.copytree(folder / "plant", folder / name)
    for number in range(1, 11):
        (folder / f"brandimarte/mk{number:02}.fjs").write_text("2 2\n1 1 1 50\n1 1 2 30\n")
    return folder


@pytest.mark.parametrize(
    ("table", "rows", "line"),
    [
        ("papers", 20, "| dsm19 | 285 (224.3) |"),
        ("genetic", 11, "| mk01 | 40 | 37 | 50 | 25.0% |"),
        ("terms", 7, "| 7 due time | +0.0 |"),
        ("warm", 7, "| `ants` |"),
        ("destroy", 6, "| `ants` |"),
    ],
)
def test_each_table_is_markdown_with_a_row_for_each_entry(data, capsys, table, rows, line):
    assert main([str(data), table, "--scale", "0.0001"]) == 0
    lines = [own for own in capsys.readouterr().out.splitlines() if own.startswith("|")]
    assert len(lines) >= 2 + rows and len({own.count("|") for own in lines}) == 1
    assert any(own.startswith(line) for own in lines)


def test_gain_per_second_is_pooled_over_runs():
    runs = [
        cpfjsp.model.OperatorStatistics(name="x", calls=5, improvements=1, gain=gain, seconds=seconds, size=9)
        for gain, seconds in ((9, 1), (1, 3))
    ]
    assert (papers.gain_cell(runs), papers.gain_cell([])) == ("2.5 (2/10)", "not called")


def test_a_missing_instance_is_named(tmp_path, capsys):
    assert main([str(tmp_path), "terms"]) == 1
    assert "dsm00" in capsys.readouterr().err


def test_the_study_shows_which_term_a_plant_needs():
    # Grouped, A A B B takes 4 + 5. Without term 6 the rule follows the list and changes over three times.
    instance = Instance(
        machines=[Machine(name="M", stage="S")],
        products=[Product(name=name, steps=[Step(stage="S", duration=1)]) for name in "AB"],
        orders=[Order(name=f"O{at}", product=name) for at, name in enumerate("ABAB")],
        changeovers=[Changeover(from_product=old, to_product=new, duration=5) for old, new in ("AB", "BA")],
    )
    assert papers.dispatch_study(instance, "makespan") == [9, 9, 9, 9, 9, 9, 19, 9]
