"""From typed tables to a solved plan, for inputs that planners often have."""

import random

import pytest

from cpfjsp import check, solve
from cpfjsp.formats import instance_bytes, read_schedule_upload, read_upload
from cpfjsp.outputs import schedule_bytes

pytestmark = pytest.mark.filterwarnings("ignore::cpfjsp.errors.InputWarning")

HOURS = "start,2027-06-07 07:00\ntime_unit,hour\n"
TWO_JUGS = "order,product,batches\nA,Jug,2\n"
BODY_AND_LID = "product,step,name,machine,duration\nJug,1,Body,Wheel,4\nJug,1,Lid,Kiln,2\nJug,2,Fire,Kiln,3\n"
LONG_STEP = "product,step,machine,duration\nJug,1,Kiln,10\n"
NIGHTS = "machine,start,end\n,6,24\n,30,48\n"


def solved(plant, objective="makespan"):
    return solve(plant, objective, method="search", time_limit=None, iterations=200, workers=1)


@pytest.mark.parametrize(
    ("tables", "makespan"),
    [
        ({"machines": "machine,count\nKiln,2\n", "orders": TWO_JUGS}, 2),
        ({"machines": "machine,capacity\nKiln,2\n", "orders": TWO_JUGS}, 4),
        ({"machines": "machine,efficiency\nKiln,40%\n"}, 5),
        ({"recipes": 'product,step,machine,duration\nJug,1,"Kiln, Wheel",2\n', "orders": TWO_JUGS}, 2),
        ({"recipes": BODY_AND_LID}, 2 + 3),
        ({"recipes": BODY_AND_LID, "settings": "same_step,parallel\n"}, 4 + 3),
        ({"recipes": LONG_STEP, "downtime": NIGHTS}, 48 + 10),
        ({"recipes": LONG_STEP, "shifts": "days,from,to\nMon-Fri,7,13\n", "settings": HOURS}, 24 + 4),
        (
            {
                "recipes": "product,step,machine,duration\nJug,1,Kiln,0:50\n",
                "settings": f"{HOURS}resolution,15 min\n",
            },
            1,
        ),
    ],
)
def test_makespans(pottery, tables, makespan):
    assert solved(pottery(**tables)).objective == makespan


def test_the_night_in_which_the_clocks_go_forward_is_an_hour_short(pottery):
    plant = pottery(
        recipes=LONG_STEP,
        orders="order,product,due\nA,Jug,2027-03-14 06:00\n",
        settings="start,2027-03-13 20:00\ntime_unit,hour\ntimezone,America/Chicago\n",
    )
    assert solved(plant, "tardiness").objective == 1


def typed_length(rng):
    minutes = rng.randint(1, 200)
    return rng.choice(
        [
            f"{minutes // 60}:{minutes % 60:02}",
            f"{minutes} min",
            f"{minutes * 7} s",
            f"{minutes / 60:.{rng.choice([1, 6, 9])}f}",
            repr(1000 / rng.randint(300, 999)),
            repr(rng.random() * 3),
        ]
    )


@pytest.mark.parametrize("seed", range(6))
def test_any_mix_of_times_solves_and_stays_valid_in_every_format(pottery, seed):
    rng = random.Random(seed)
    rows = [
        f"{product},{step},{rng.choice(['Kiln', 'Wheel'])},{typed_length(rng)},{typed_length(rng)}\n"
        for product in ("Jug", "Cup", "Urn")
        for step in (1, 2)
    ]
    column = rng.choice(["min_wait", "per_unit", "setup"])
    orders = [f"{name},{name},2027-06-07 08:{rng.randint(10, 59)}:07,3\n" for name in ("Jug", "Cup", "Urn")]
    plant = pottery(
        recipes=f"product,step,machine,duration,{column}\n{''.join(rows)}",
        orders=f"order,product,release,quantity\n{''.join(orders)}",
        changeovers=f"from,to,duration\n*,*,{typed_length(rng)}\n",
        settings=HOURS + rng.choice(["", "format_version,2\n", "resolution,1 min\n"]),
    )
    schedule = solved(plant).schedule
    for plant_ending, ending in ((".zip", ".csv"), (".json", ".json"), (".xlsx", ".xlsx")):
        again = read_upload(f"p{plant_ending}", instance_bytes(plant, plant_ending))
        stored = read_schedule_upload(f"s{ending}", schedule_bytes(plant, schedule, ending), again)
        assert check(again, stored).faults == (), ending
