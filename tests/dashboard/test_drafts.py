import pytest
from strategies import RULES, random_plant

from cpfjsp.dashboard.drafts import Draft
from cpfjsp.examples import example_names, example_path
from cpfjsp.formats import read
from cpfjsp.model.ticks.changeovers import ChangeoverTable

pytestmark = pytest.mark.filterwarnings("ignore::cpfjsp.errors.InputWarning")


@pytest.mark.parametrize("name", example_names())
def test_an_example_survives_as_text(name):
    plant = read(example_path(name))
    assert Draft.of(plant).read() == plant


@pytest.mark.parametrize("scale", [1, 1.125, 1 / 3])
def test_numbers_survive_as_text(scale):
    for seed in range(15):
        plant = random_plant(seed, RULES, scale=scale)
        edited = Draft.of(plant).read()
        assert (edited.orders, edited.products) == (plant.orders, plant.products)


def test_a_problem_leads_to_its_row_even_below_a_blank_one():
    draft = Draft.of(read(example_path("tiny")))
    orders = draft.tables["orders"]
    orders.insert(0, dict.fromkeys(orders[0], ""))
    orders[2]["product"] = "Purple"
    assert draft.read() is None
    [problem] = draft.problems
    assert (draft.row_of(problem)["order"], problem.column) == ("B", "product")


def test_a_matrix_cell_changes_one_scope_and_a_blank_one_falls_back():
    draft = Draft.of(read(example_path("tiny")))

    def times():
        table = ChangeoverTable(draft.read())
        return [table.between(machine, "White", "Yellow") for machine in ("Mixer 1", "Filler")]

    draft.set_changeover("mixing", "White", "Yellow", "forbidden")
    assert times() == ["forbidden", 1]
    draft.set_changeover("", "White", "Yellow", "2.5")
    draft.set_changeover("mixing", "White", "Yellow", " ")
    assert times() == [2.5, 2.5]
    assert draft.matrix("mixing") == {}
