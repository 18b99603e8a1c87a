import warnings
from pathlib import Path

import pytest
from formats.bakery import TABLES, save_folder

from cpfjsp.errors import InputError, InputWarning
from cpfjsp.formats import read


@pytest.fixture(autouse=True)
def only_expected_warnings():
    """A false alarm teaches people to ignore warnings, so each must be asked for by its test."""
    with warnings.catch_warnings(action="error", category=InputWarning, append=True):
        yield


@pytest.fixture
def plant_with(tmp_path_factory):
    """Reads the bakery with some of its tables replaced."""
    return lambda **changed: read(save_folder(tmp_path_factory.mktemp("plant"), **changed))


@pytest.fixture
def problems_with(plant_with):
    def problems(**changed):
        with pytest.raises(InputError) as error:
            plant_with(**changed)
        return error.value.problems

    return problems


@pytest.fixture
def pottery(tmp_path_factory):
    """Reads the smallest plant, with some of its tables replaced by CSV text."""
    smallest = {
        "machines": "machine\nKiln\nWheel\n",
        "recipes": "product,step,machine,duration\nJug,1,Kiln,2\n",
        "orders": "order,product\nA,Jug\n",
    }

    def plant(**changed):
        tables = dict.fromkeys(TABLES) | smallest | changed
        return read(save_folder(tmp_path_factory.mktemp("plant") / "pottery", **tables))

    return plant


@pytest.fixture
def samples():
    """The folder of the files that the first release wrote."""
    return Path(__file__).parent / "version_1"
