import pytest
from strategies import ALL_RULES, RULES, random_plant

from cpfjsp.dashboard.drafts import Draft
from cpfjsp.dashboard.session import Session
from cpfjsp.examples import example_names, example_path
from cpfjsp.formats import from_tables, read, to_tables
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


def test_every_rule_survives_as_text():
    for seed in range(25):
        plant = from_tables(to_tables(random_plant(seed, ALL_RULES)))
        assert Draft.of(plant).read() == plant


def test_a_simple_plant_shows_no_later_table_or_column_until_it_has_one():
    draft = Draft.of(read(example_path("tiny")))
    assert not (draft.uses("shifts") or draft.uses("orders", "quantity"))
    assert [row["setting"] for row in draft.usual_settings()] == ["Name", "Start", "Time unit"]
    draft.tables["orders"][1]["quantity"] = draft.tables["settings"][3]["value"] = "5"
    assert draft.uses("orders", "quantity")
    assert draft.usual_settings() == draft.tables["settings"]


def test_the_files_notes_outlast_edits_and_an_edits_own_note_goes_with_its_cause():
    session = Session()
    session.load_plant(read(example_path("tiny")).replace(notes=["Mind the run time"]))

    def edit(column, text):
        session.editable().tables["orders"][0][column] = text
        session.apply_draft()
        return session.work.plant.notes

    first, second = edit("status", "done")
    assert (first, "left out" in second) == ("Mind the run time", True)
    edit("weight", "7")
    session.undo()
    assert edit("status", "") == ("Mind the run time",)
    session.clear_notes()
    assert edit("weight", "2") == ()
