"""Changeovers as matrices."""

import pytest

from cpfjsp.errors import InputWarning
from cpfjsp.model.ticks.changeovers import ChangeoverTable


def rows(plant):
    return {(row.machine, row.from_product, row.to_product): row.duration for row in plant.changeovers}


@pytest.mark.parametrize(
    ("matrix", "scope"),
    [
        ("from/to,Rye,Crème\nRye,,1.5\nCrème,2,", None),
        (",Rye,Crème\nRye,x,1:30\nCrème,2,-", None),
        ("Cleaning times\n\nFrom \\ To;RYE;crème\nRye;;1,5\nCrème;2;", None),
        ("to,Rye,Crème\nRye,,2\nCrème,1.5,", None),
        ("from/to,Rye,Crème,Remarks\nRye,,1.5,rinse\nCrème,2,,", None),
        ("mixing,Rye,Crème\nRye,,1.5\nCrème,2,", "mixing"),
        ("machine,from,Rye,Crème\nMixer 1,Rye,,1.5\nMixer 1,Crème,2,", "Mixer 1"),
        ("Crème,Rye,from/to,machine\n1.5,,Rye,Mixer 1\n,2,Crème,Mixer 1", "Mixer 1"),
    ],
)
def test_forms_of_a_matrix(plant_with, matrix, scope):
    assert rows(plant_with(changeovers=matrix)) == {(scope, "Rye", "Crème"): 1.5, (scope, "Crème", "Rye"): 2}


def test_matrices_below_one_another(plant_with):
    plant = plant_with(changeovers="mixing,Rye,Crème\nRye,,1\n\nÖfchen,Crème,Rye\nCrème,0,forbidden")
    assert rows(plant) == {
        ("mixing", "Rye", "Crème"): 1,
        ("Öfchen", "Crème", "Crème"): 0,
        ("Öfchen", "Crème", "Rye"): "forbidden",
    }


def test_the_narrowest_scope_wins(plant_with):
    table = ChangeoverTable(
        plant_with(changeovers="machine,from,to,setup\n,*,*,1\nmixing,*,*,2\nMixer 2,Rye,*,3")
    )
    assert [table.between(machine, "Rye", "Crème") for machine in ("Öfchen", "Mixer 1", "Mixer 2")] == [
        1,
        2,
        3,
    ]


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ("from/to,Rye,Creme\nRye,0,1", "unknown product"),
        ("from/to,Rye,Crème\nRye,0,x", "is not a length of time"),
        ("from/to,Rye,Rye\nRye,0,1", "already above the matrix"),
        ("from/to,Rye,Crème\nRye,0,1\nRye,0,2", "already in row 2"),
        ("Mixer 9,Rye,Crème\nRye,0,1", "the corner of the matrix"),
    ],
)
def test_faulty_matrices(problems_with, matrix, cause):
    [problem] = problems_with(changeovers=matrix)
    assert cause in problem.cause


def test_a_machine_that_only_the_title_names_is_reported(plant_with):
    with pytest.warns(InputWarning, match="applied to all machines"):
        plant_with(changeovers="Times for Mixer 1\nfrom/to,Rye,Crème\nRye,0,1")
