"""The public names and the bundled examples."""

from typing import get_args

import pytest

import cpfjsp


@pytest.mark.parametrize("name", cpfjsp.__all__)
def test_a_public_name_resolves_and_is_documented(name):
    assert getattr(cpfjsp, name).__name__.removeprefix("cpfjsp.") == name
    assert getattr(cpfjsp, name).__doc__


def test_every_kind_of_change_is_public():
    kinds = get_args(get_args(cpfjsp.changes.Change)[0])
    assert {kind.__name__ for kind in kinds} == set(cpfjsp.changes.__all__) - {"Change"}


def test_an_unknown_name_is_an_attribute_error():
    assert not hasattr(cpfjsp, "slove")


@pytest.mark.filterwarnings("error::cpfjsp.InputWarning")
@pytest.mark.parametrize("name", cpfjsp.example_names())
def test_an_example_reads_cleanly_and_has_a_schedule(name):
    plant = cpfjsp.read(cpfjsp.example_path(name))
    assert cpfjsp.check(plant, cpfjsp.solve(plant, time_limit=None, iterations=10, workers=1).schedule).valid


def test_an_unknown_example_lists_the_known_ones():
    with pytest.raises(cpfjsp.InputError, match=r"classic, dairy, enzyme-plant, .*, tiny"):
        cpfjsp.example_path("../tests")


def test_a_file_of_the_users_wins_over_an_example_of_the_same_name(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("generate", "tiny", "--orders", 2)
    assert "2 orders" in cli("solve", "tiny", "--iterations", 1).out
