"""A file from before version 2 may have a column of a newer name by chance, and must still open."""

import json
import zipfile
from io import BytesIO

import openpyxl
import pytest
from formats.bakery import PLANT

from cpfjsp.errors import InputWarning
from cpfjsp.formats import instance_bytes, read, read_upload, write
from cpfjsp.model import Resource

LATER = {
    "machines": "machine,speed\nKiln,2\nWheel,\n",
    "resources": "resource\nPotter\n",
}


def test_version_1_names_what_it_does_not_read(pottery):
    with pytest.warns(InputWarning) as caught:
        plant = pottery(**LATER, settings="format_version,1\nresolution,5\n")
    assert plant == pottery()
    assert plant.notes == tuple(str(warning.message) for warning in caught)
    for note, what in zip(plant.notes, ("resolution", "table resources", "'speed'"), strict=True):
        assert what in note
        assert "set format_version to 2" in note
    later = pottery(**LATER, settings="format_version,2\nresolution,5\n")
    assert (later.machines[0].speed, len(later.resources), later.resolution) == (2, 1, 5)


def test_json_of_version_1_is_read_as_before():
    document = json.loads(instance_bytes(PLANT, ".json"))
    document["orders"][0]["quantity"] = "a lot"
    with pytest.warns(InputWarning, match=r"the field\(s\) quantity, which format_version 1"):
        plant = read_upload("p.json", json.dumps(document).encode())
    assert (plant, len(plant.notes)) == (PLANT, 1)


def test_a_synonym_is_noted_and_given_up_if_it_makes_no_sense(pottery):
    plant = pottery(machines="machine,Efficiency\nKiln,50%\nWheel,\n")
    assert (plant.machines[0].speed, "'Efficiency' as speed" in plant.notes[0]) == (0.5, True)
    with pytest.warns(InputWarning, match="'Efficiency' was ignored"):
        assert pottery(machines="machine,Efficiency\nKiln,class A\nWheel,class B\n") == pottery()


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        ({"machines": "machine,Capacity (l)\nKiln,300\nWheel,\n"}, "call it count"),
        ({"recipes": "product,step,machine,duration,rate\nJug,1,Kiln,2,45\n"}, "'units per hour'"),
        ({"recipes": "product,step,machine,duration,Rate (EUR/h)\nJug,1,Kiln,2,45\n"}, "may be a cost"),
        ({"shifts": "Name,Week 1\nAnn,early\n"}, "does not look like a table of shifts"),
        ({"resources": "resource,cost\nKiln,4\n"}, "lists machines|'cost'"),
    ],
)
def test_what_may_mean_something_else_is_not_guessed_at(pottery, tables, warning):
    with pytest.warns(InputWarning, match=warning):
        assert pottery(**tables) == pottery()


def test_resources_alone_are_the_machines(pottery):
    assert pottery(machines=None, resources="resource\nKiln\nWheel\n") == pottery()


def test_a_quantity_is_read_only_where_a_length_needs_it(pottery):
    orders = "order,product,quantity\nA,Jug,two crates\n"
    plant = pottery(orders=orders)
    assert (plant, "change no length" in plant.notes[0]) == (pottery(), True)
    with pytest.warns(InputWarning, match="'Run time' may be the time for one piece.*per_unit.*duration"):
        assert pottery(orders=orders, recipes="product,step,machine,Run time\nJug,1,Kiln,2\n") == plant


def test_long_decimals_keep_the_values_that_stored_schedules_have(pottery):
    def durations(settings=None):
        rows = "Jug,1,Kiln,0.666666667\nJug,2,Kiln,3.2258064516129\nJug,3,Kiln,1.00000049\n"
        plant = pottery(recipes=f"product,step,machine,duration\n{rows}", settings=settings)
        return [step.durations["Kiln"] for step in plant.products[0].steps], plant

    with pytest.warns(InputWarning, match="rounded to 6 decimals"):
        assert durations()[0] == [2 / 3, 100 / 31, 1]
    times, plant = durations("resolution,0.5\n")
    assert times == [2 / 3, 100 / 31, 1.00000049]
    fine = plant.replace(resolution=None)
    assert read_upload("p.zip", instance_bytes(fine, ".zip")) == fine


def test_a_plant_without_later_rules_is_written_as_the_first_release_wrote_it(samples):
    noted = PLANT.replace(notes=("how it was read",))
    assert json.loads(instance_bytes(noted, ".json")) == json.loads((samples / "plant.json").read_bytes())
    with (
        zipfile.ZipFile(BytesIO(instance_bytes(noted, ".zip"))) as new,
        zipfile.ZipFile(samples / "plant.zip") as old,
    ):
        assert {name: new.read(name) for name in new.namelist()} == {n: old.read(n) for n in old.namelist()}
    books = (
        openpyxl.load_workbook(BytesIO(instance_bytes(noted, ".xlsx"))),
        openpyxl.load_workbook(samples / "plant.xlsx"),
    )
    new, old = (
        {sheet.title: list(sheet.values) for sheet in book if sheet.title != "help"} for book in books
    )
    (header, *orders), (old_header, *batches) = new.pop("orders"), old.pop("orders")
    assert (new, header) == (old, old_header)
    assert orders == [("007", "Rye", 2, *batches[0][3:]), batches[2]]  # that release reads `batches` too


def test_a_folder_keeps_nothing_of_the_plant_before(tmp_path):
    write(PLANT.replace(resources=[Resource(name="Baker")]), tmp_path)
    assert "format_version,2" in (tmp_path / "settings.csv").read_text()
    write(PLANT, tmp_path)
    assert (read(tmp_path), "Baker" in (tmp_path / "resources.csv").read_text()) == (PLANT, False)
