"""An instance's tasks, changeovers and references."""

import pytest
from plant_cases import HOURS, pools, shift, shop
from pydantic import ValidationError

from cpfjsp.model import Step
from cpfjsp.model.ticks import plant_of


def test_each_way_on_each_machine_is_an_option_with_its_own_length():
    ways = [{"duration": 2, "per_unit": 1, "setup": 3, "needs": "Cook"}, {"machine": "A", "duration": 9}]
    instance = shop(
        ["A mix", ("B mix", {"speed": 2})],
        {"red": [{"stage": "mix", "ways": ways, "overlap": 0.7}]},
        [("red", None, {"quantity": 5})],
        resources=pools(Cook=1),
        resolution=1,
    )
    cook = (("Cook", 1),)
    assert plant_of(instance).task("O1", 1).options == (
        ("A", 7, 3, 3, cook),
        ("A", 9, 3, 0, ()),
        ("B", 4, 2, 3, cook),
    )


def test_steps_that_are_done_are_left_out_and_the_others_keep_their_numbers():
    steps = [("mix", 1), ("mix", 1), ("mix", 1, {"after": [1]}), ("mix", 1, {"after": [2, 3]})]
    plant = plant_of(shop(["A mix"], {"red": steps}, [("red", None), ("red", None, {"from_step": 3})]))
    assert [task.after for task in plant.tasks["O1"]] == [(), (1,), (1,), (2, 3)]
    assert [(task.number, task.after) for task in plant.tasks["O2"]] == [(3, ()), (4, (3,))]
    assert plant.task("O2", 2) is plant.task("O2", 5) is plant.task("O9", 1) is None


SET_UP = {"setup": 3}
SHOP = shop(
    [("A mix", {"initial_product": "red", "speed": 2}), "B mix", ("C mix", {"unlimited": True})],
    {
        "red": [("mix", 1, SET_UP), ("mix", 1, SET_UP)],
        "blue": [("mix", 1, SET_UP)],
        "rose": [("mix", 1, SET_UP | {"family": "pale"}), ("mix", 1, SET_UP | {"family": "pale"})],
    },
    [("red", None), ("blue", None), ("rose", None)],
    [("red", "blue", 5), ("blue", "red", 1), ("pale", "blue", "forbidden")],
    resolution=1,
)


@pytest.mark.parametrize(
    ("machine", "old", "new", "length"),
    [
        ("B", None, ("O1", 1), 3),  # a clean machine is set up
        ("A", None, ("O1", 2), 0),  # its initial product is not
        ("A", ("O1", 1), ("O1", 1), 0),
        ("A", ("O1", 1), ("O1", 2), 3),  # another step of the product, and speed does not shorten it
        ("A", ("O3", 1), ("O3", 2), 0),  # one family
        ("A", ("O1", 1), ("O2", 1), 5),  # the longer of changeover and set-up
        ("A", ("O2", 1), ("O1", 1), 3),
        ("A", ("O3", 1), ("O2", 1), None),
        ("C", ("O3", 1), ("O2", 1), 0),
    ],
)
def test_a_set_up_is_the_least_changeover_unless_it_is_waived(machine, old, new, length):
    plant = plant_of(SHOP)
    option = plant.task(*new).options["ABC".index(machine)]
    assert plant.changeover(old and plant.task(*old), plant.task(*new), option) == length


def recipe(*steps):
    return {
        "products": [{"name": "red", "steps": [{"stage": "mix", "duration": 1, **step} for step in steps]}]
    }


def orders(*rows):
    return {"orders": [{"name": f"O{at}", "product": "red", **row} for at, row in enumerate(rows, 1)]}


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        (recipe({"needs": "Chef"}), "product 'red' step 1: unknown resource 'Chef'"),
        (recipe({"after": [2]}), "step 1: `after` names step 2, which it lacks"),
        (recipe({"after": [2]}, {}), "circle, 1 before 2 before 1"),
        (recipe({"after": [1]}), "circle, 1 before 1"),
        (recipe({"duration": None, "ways": [{"machine": "Z"}]}), "unknown machine 'Z'"),
        (recipe({"duration": None, "ways": [{}, {"machine": "A"}]}), "two ways on 'A' have the same needs"),
        (orders({"after": ["O2"]}), "unknown order 'O2'"),
        (orders({"after": ["O2"]}, {"after": ["O1"]}), "circle: O1 before O2 before O1"),
        (orders({"from_step": 2}), "from_step 2 leaves no step"),
        ({"pins": [{"order": "O2", "step": 1, "start": 0}]}, "pins: unknown order 'O2'"),
        ({"pins": [{"order": "O1", "step": 2, "start": 0}]}, "has no step 2 to plan"),
        ({"pins": [{"order": "O1", "step": 1, "machine": "Z"}]}, "pins: unknown machine 'Z'"),
        ({"pins": [{"order": "O1", "step": 1, "start": 0}] * 2}, "'O1 step 1' is listed twice"),
        ({"resources": pools(Cook=1) * 2}, "resource 'Cook' is listed twice"),
        ({"resources": pools(mix=1)}, "both a resource and a machine or stage"),
        ({"machines": [{"name": "A", "stage": "mix", "changeover_needs": "Chef"}]}, "'A': unknown resource"),
        ({"shifts": [shift(machine="Z")]}, "shifts: unknown machine or stage 'Z'"),
        ({"shifts": [shift(machine="A", capacity=2)]}, "only a resource has a capacity"),
        ({"shifts": [shift()], "start": None}, "`shifts` needs a `start`"),
        ({"holidays": [{"date": "2027-06-08", "until": "2027-06-07"}]}, "cannot end on 2027-06-07"),
        ({"timezone": "Europe"}, "unknown time zone 'Europe'"),
        ({"time_unit": None}, "`start` needs a `time_unit`"),
    ],
)
def test_a_name_that_leads_nowhere_is_refused_with_its_place(tables, cause):
    plant = shop(["A mix"], {"red": [("mix", 1)]}, [("red", None)], resources=pools(Cook=1), **HOURS)
    with pytest.raises(ValidationError, match=cause):
        plant.replace(**tables)


@pytest.mark.parametrize(
    "fields", [{"overlap": 1.5}, {"overlap": 0.5, "holds": True}, {"overlap": 0.5, "max_wait": 1}]
)
def test_an_overlap_is_a_share_and_stands_alone(fields):
    with pytest.raises(ValidationError, match="overlap"):
        Step(stage="mix", duration=1, **fields)
