import pytest

import cpfjsp
from cpfjsp.generator import generate
from cpfjsp.generator.request import RULES


@pytest.mark.parametrize("name", ["plant", "plant.xlsx", "plant.json"])
def test_the_written_plant_has_the_size_and_the_rules_asked_for(cli, tmp_path, name):
    run = cli(
        "generate", tmp_path / name, "--orders", 12, "--with", "all", "--without", "due,weight", "--seed", 4
    )
    assert run.status == 0
    written, expected = cpfjsp.read(tmp_path / name), generate(12, rules={*RULES} - {"due", "weight"}, seed=4)
    assert (written.orders, written.products) == (expected.orders, expected.products)
    assert set(written.changeovers) == set(expected.changeovers)


@pytest.mark.parametrize(("arguments", "count"), [(("--count", 3), 3), (("--family", "dsm-set1"), 13)])
def test_a_set_is_a_folder_of_different_plants(cli, tmp_path, arguments, count):
    assert cli("generate", tmp_path / "set", *arguments).status == 0
    assert len({cpfjsp.read(path).orders for path in (tmp_path / "set").iterdir()}) == count


def test_an_existing_file_is_replaced_only_by_force(cli, tmp_path):
    (path := tmp_path / "plant.json").write_text("mine")
    assert (cli("generate", path).status, path.read_text()) == (2, "mine")
    assert cli("generate", path, "--force").status == 0
    assert len(cpfjsp.read(path).orders) == 40


@pytest.mark.parametrize(
    "arguments",
    [
        ("--make-to-order", "--products", 3),
        ("--with", "magic"),
        ("--orders", 0),
        ("--family", "x"),
        ("--family", "dsm-set1", "--orders", 5),
    ],
)
def test_bad_usage_leaves_nothing_behind(cli, tmp_path, arguments):
    assert cli("generate", tmp_path / "out", *arguments).status == 2
    assert not list(tmp_path.iterdir())


def test_a_format_that_cannot_hold_a_rule_points_to_the_option_that_removes_it(cli, tmp_path):
    run = cli("generate", tmp_path / "plant.fjs", "--orders", 3)
    assert run.status == 2
    assert "due. Choose another format, or leave rules out with --without" in run.err
    assert cli("generate", tmp_path / "plant.fjs", "--orders", 3, "--without", "due").status == 0
