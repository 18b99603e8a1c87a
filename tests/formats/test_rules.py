"""What a planner types for lengths, recipes, resources, pins and calendars, and what it becomes."""

from datetime import date, datetime, time

import pytest
from formats.bakery import as_workbook

from cpfjsp.errors import InputError, InputWarning
from cpfjsp.formats import instance_bytes, read_upload
from cpfjsp.model import Pin, Way

CLOCK = "setting,value\nstart,2027-03-01 06:00\ntime_unit,hour\n"
THREE_STEPS = "product,step,machine,duration\nJug,10,Wheel,1\nJug,20,Kiln,2\nJug,30,Wheel,3\n"


def test_copies_go_by_their_name_everywhere(pottery):
    plant = pottery(
        machines="machine,stage,count\nKiln,firing,2\nPit,firing,\nWheel,,3\nYard,,unlimited\n",
        recipes="product,step,machine,duration\nJug,1,Wheel,1\nJug,2,Kiln,4\nJug,3,Yard,9\n",
        changeovers="machine,from,to,duration\nKiln,Jug,Jug,1\nKiln-2,Jug,Jug,2\nWheel,Jug,Jug,3\n",
        downtime="machine,start,end\nKiln,1,2\n",
        shifts="machine,days,from,to\nKiln,Mon,6,14\nKiln-1,Tue,6,14\n",
        settings=CLOCK,
    )
    assert [(m.name, m.stage) for m in plant.machines][1:4] == [
        ("Kiln-2", "firing"),
        ("Pit", "firing"),
        ("Wheel-1", "Wheel"),
    ]
    assert [m.name for m in plant.machines if m.unlimited] == ["Yard"]
    throw, fire, _ = plant.products[0].steps
    assert (len(plant.eligible(throw)), plant.eligible(fire)) == (3, {"Kiln-1": 4, "Kiln-2": 4})
    assert {c.machine: c.duration for c in plant.changeovers} == {"Kiln-1": 1, "Kiln-2": 2, "Wheel": 3}
    assert [row.machine for row in plant.downtime] == ["Kiln-1", "Kiln-2"]
    assert {shift.machine: shift.days for shift in plant.shifts} == {"Kiln-1": ("Tue",), "Kiln-2": ("Mon",)}


@pytest.mark.parametrize(
    ("title", "cell"),
    [("speed", "0.8"), ("speed", "80%"), ("speed", "80 %"), ("Efficiency", "80"), ("Speed (%)", "0.8")],
)
def test_speeds(pottery, title, cell):
    assert [m.speed for m in pottery(machines=f"machine,{title}\nKiln,{cell}\nWheel,\n").machines] == [0.8, 1]


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("per_unit", "0.025"),
        ("per_unit", "90 s"),
        ("Run time (min/pc)", "1.5"),
        ("Time per piece \uff08min\uff09", "1.5"),
        ("rate", "40"),
        ("rate", "960/day"),
        ("Rate (pcs/h)", "40"),
        ("Units per hour", "40"),
    ],
)
def test_times_per_unit(pottery, title, cell):
    plant = pottery(recipes=f"product,step,machine,{title}\nJug,1,Kiln,{cell}\n", settings=CLOCK)
    assert plant.products[0].steps[0].per_unit == 0.025


def test_batches_and_the_orders_after_them(pottery):
    plant = pottery(
        orders='order,product,quantity,batch_size,after\nA,Jug,250 pcs,100,\nB,Jug,,,A\nC,Jug,,,"A-2, B"\n'
    )
    assert [(order.name, order.quantity, order.after) for order in plant.orders] == [
        ("A-1", 100, ()),
        ("A-2", 100, ()),
        ("A-3", 50, ()),
        ("B", 1, ("A-1", "A-2", "A-3")),
        ("C", 1, ("A-2", "B")),
    ]


def test_typed_numbers_become_places(pottery):
    plant = pottery(
        recipes='product,step,machine,duration,after\nJug,30,Wheel,3,"10, 20"\n'
        "Jug,10,Wheel,1,\nJug,20,Kiln,2,none\n",
        orders="order,product,from_step\nA,Jug,15\nB,Jug,\nC,Jug,40\n",
        pins="order,step,machine,start\nA,30,,7\nA,10,Wheel,\nB,20,Kiln,\n",
    )
    assert plant.products[0].predecessors() == [(), (), (1, 2)]
    assert [(order.name, order.from_step) for order in plant.orders] == [("A", 2), ("B", 1)]
    assert plant.pins == (Pin(order="A", step=3, start=7), Pin(order="B", step=2, machine="Kiln"))
    assert ["beyond their last step: C" in plant.notes[0], "pin was left out" in plant.notes[1]] == [True] * 2


def test_an_order_that_is_over_is_left_out(pottery):
    plant = pottery(
        orders="order,product,status,after\nA,Urn,Completed,\nB,Jug,not done,A\nC,Jug,CANCELED,\n"
    )
    assert [(order.name, order.after) for order in plant.orders] == [("B", ())]
    assert "left out 2 order(s) whose status is CANCELED, Completed: A, C" in plant.notes[0]


def test_one_number_with_two_names(pottery):
    recipes = "product,step,name,machine,duration\nJug,1,Mix,Wheel,1\nJug,2,Body,Wheel,4\nJug,2,Lid,Kiln,2\n"
    recipes += "Jug,3,Fire,Kiln,1\n"
    with pytest.warns(InputWarning, match="'Body', 'Lid' share this number.*`same_step` to parallel"):
        doubtful = pottery(recipes=recipes)
    assert doubtful == pottery(recipes=recipes, settings="same_step,alternatives\n")
    assert doubtful.products[0].steps[1].durations == {"Wheel": 4, "Kiln": 2}
    plant = pottery(recipes=recipes, settings="same_step,parallel\n", pins="order,step,machine\nA,2,Kiln\n")
    assert plant.products[0].predecessors() == [(), (1,), (1,), (2, 3)]
    assert plant.pins[0].step == 3


@pytest.mark.parametrize("header", ["Sequence ID,Operation", "Seq,Task", "step,Operation name"])
def test_the_column_of_numbers_orders_the_steps(pottery, header):
    plant = pottery(
        recipes=f"product,{header},machine,Operation Time\nJug,2,Fire,Kiln,6\nJug,1,Throw,Wheel,1\n"
    )
    assert [step.name for step in plant.products[0].steps] == ["Throw", "Fire"]


def test_lists_split_at_commas_but_not_within_a_name(pottery):
    plant = pottery(
        machines='machine\n"Kiln, old"\nKiln\nWheel\n',
        recipes='product,step,machine,duration,needs\nJug,1,"Kiln, old, Wheel",2,"2x Potter, Mould 7"\n',
        resources="resource,capacity\nPotter,3\nMould 7,\n",
    )
    [step] = plant.products[0].steps
    assert (step.durations, step.needs) == ({"Kiln, old": 2, "Wheel": 2}, (("Mould 7", 1), ("Potter", 2)))


def test_rows_may_differ_in_their_needs_alone(pottery):
    plant = pottery(
        recipes="product,step,machine,duration,needs\nJug,1,Wheel,3,Master\nJug,1,Wheel,5,Pupil\n",
        resources="resource\nMaster\nPupil\n",
    )
    assert plant.products[0].steps[0].ways == (
        Way(machine="Wheel", duration=3, needs="Master"),
        Way(machine="Wheel", duration=5, needs="Pupil"),
    )


@pytest.mark.parametrize(
    ("cells", "days", "start", "end"),
    [
        ("Sat-Mon,22:00,06:00", ("Sat", "Sun", "Mon"), time(22), time(6)),
        ('"Monday, Wed to Thu",6 am,2:30 PM', ("Mon", "Wed", "Thu"), time(6), time(14, 30)),
        ("Mo\u2013Di; 13.03.2027,0,24:00", ("Mon", "Tue", date(2027, 3, 13)), time(), time()),
        ("weekend,0600,14", ("Sat", "Sun"), time(6), time(14)),
    ],
)
def test_shifts(pottery, cells, days, start, end):
    [shift] = pottery(shifts=f"days,from,to\n{cells}\n", settings=CLOCK).shifts
    assert (shift.days, shift.start, shift.end) == (days, start, end)


def test_due_time_is_for_dates_alone(pottery):
    settings = f"{CLOCK}due_time,17:00\n"
    plant = pottery(orders="order,product,due\nA,Jug,2027-03-02\nB,Jug,2027-03-02 00:00\n", settings=settings)
    assert [order.due for order in plant.orders] == [35, 18]
    for ending in (".zip", ".xlsx"):
        assert read_upload(f"p{ending}", instance_bytes(plant, ending)) == plant
    sheets = {
        "machines": [["machine"], ["Kiln"]],
        "recipes": [["product", "step", "machine", "duration"], ["Jug", 1, "Kiln", 1]],
        "orders": [
            ["order", "product", "due"],
            ["A", "Jug", date(2027, 3, 2)],
            ["B", "Jug", datetime(2027, 3, 2)],
        ],
        "settings": [["start", datetime(2027, 3, 1, 6)], ["time_unit", "hour"], ["due_time", time(17)]],
    }
    with pytest.warns(InputWarning, match="row 3.*shows 00:00, so `due_time` does not apply"):
        assert [order.due for order in read_upload("p.xlsx", as_workbook(sheets)).orders] == [35, 18]


def test_dates_follow_the_local_clock(pottery):
    settings = "start,2027-10-30 20:00\ntime_unit,hour\ntimezone,europe/paris\n"
    orders = "order,product,due\nA,Jug,2027-10-31 05:00\nB,Jug,2027-10-31 02:30\nC,Jug,7.5\n"
    with pytest.warns(InputWarning, match="row 3.*02:30 occurs twice in Europe/Paris"):
        plant = pottery(orders=orders, settings=settings)
    assert [order.due for order in plant.orders] == [10, 6.5, 7.5]
    assert read_upload("p.xlsx", instance_bytes(plant, ".xlsx")) == plant


def test_downtime_by_dates_alone(pottery):
    def periods(row):
        return [
            (d.start, d.end)
            for d in pottery(downtime=f"machine,start,end\n,{row}\n", settings=CLOCK).downtime
        ]

    assert periods("2027-03-04,2027-03-04") == [(66, 90)]
    assert periods("2027-03-04 14:00,2027-03-04") == [(80, 90)]
    assert periods("2027-03-04,2027-03-06 00:00") == [(66, 114)]
    with pytest.warns(InputWarning, match="last day is not included.*`holidays`"):
        assert periods("2027-03-04,2027-03-06") == [(66, 114)]


def test_a_break_by_the_clock_happens_once(pottery):
    with pytest.warns(InputWarning, match="happens only once.*`shifts`"):
        plant = pottery(downtime="machine,start,end\n,9:00,9:30\n", settings=CLOCK.replace("06:00", "00:00"))
    assert [(d.start, d.end) for d in plant.downtime] == [(9, 9.5)]


def test_a_step_that_fits_no_gap(pottery):
    plant = pottery(recipes=THREE_STEPS, downtime="machine,start,end\n,2,10\n,12,20\n")
    [note] = plant.notes
    assert "Jug step 3: fits no gap" in note
    assert read_upload("p.json", instance_bytes(plant, ".json")).notes[0].startswith("p.json: Jug step 3")
    assert pottery(recipes=THREE_STEPS, downtime="machine,start,end\n,2,10\n,13,20\n").notes == ()


def recipe(column, *cells):
    rows = (f"Jug,{10 * number},Kiln,1,{cell}\n" for number, cell in enumerate(cells, 1))
    return {"recipes": f"product,step,machine,duration,{column}\n{''.join(rows)}"}


@pytest.mark.parametrize(
    ("tables", "row", "message"),
    [
        (recipe("after", "", "30", ""), 3, "circle: 20 before 30 before 20"),
        (recipe("after", "", "1"), 3, "has no step 1. Choose from 10, 20"),
        (recipe("needs", "Potter"), 2, "unknown resource 'Potter'. List it in a table called resources"),
        (recipe("needs", "2 x Poter") | {"resources": "resource\nPotter\n"}, 2, "Did you mean 'Potter'"),
        (recipe("overlap", "75"), 2, "must be a share"),
        (recipe("overlap,holds", "50%,yes"), 2, "does not combine with holds"),
        (recipe("off_shift", "stop"), 2, "Choose from pause, run, avoid"),
        (recipe("per_unit,units per hour", "1,2") | {"settings": CLOCK}, 2, "beside a time per unit"),
        ({"recipes": "product,step,machine,duration,rate\nJug,1,Kiln,,2\nJug,2,Kiln,,\n"}, 3, "is empty"),
        ({"recipes": "product,step,machine,duration\nJug,1,Kiln; Weel,2\n"}, 2, "Did you mean 'Wheel'"),
        (recipe("per_unit", "1") | {"orders": "order,product,qty\nA,Jug,lots\n"}, 2, "is not a number"),
        ({"orders": "order,product,after\nZ,Jug,\nA,Jug,B\nB,Jug,A\n"}, 3, "circle: A before B before A"),
        ({"orders": "order,product,quantity,batch_size,batches\nA,Jug,9,3,2\n"}, 2, "which make 3"),
        ({"orders": "order,product,status\nA,Jug,done\n"}, None, "no order with work left"),
        ({"machines": "machine,speed\nWheel,0\nKiln,\n"}, 2, "must be above 0"),
        ({"machines": "machine,count\nWheel,1.5\nKiln,\n"}, 2, "or unlimited"),
        ({"machines": "machine,count\nKiln,2\nKiln-2,\n"}, 2, "its copy Kiln-2 has the name"),
        ({"resources": "resource\nPotter\nKiln\n"}, 3, "is also a machine"),
        ({"pins": "order,step,machine\nA,2,Kiln\n"}, 2, "has no such step"),
        ({"pins": "order,step,machine,start\nA,1,,\n"}, 2, "a machine, a start or both"),
        ({"pins": "order,step,start\nA,1,4\nA,1,5\n"}, 3, "already pinned in row 2"),
        ({"pins": "order,step,start\nA,1,4\n", "orders": "order,product,batches\nA,Jug,2\n"}, 2, "A-1, A-2"),
        ({"shifts": "days,from,to\nMon,6,14\n"}, None, "--start"),
        ({"shifts": "days,from,to\nMon; Fry,6,14\n", "settings": CLOCK}, 2, "'Fry' is neither"),
        ({"shifts": "days,from,to\nMon,6,25:00\n", "settings": CLOCK}, 2, "is not a time of day"),
        ({"shifts": "days,from,to,capacity\nMon,6,14,2\n", "settings": CLOCK}, 2, "only a resource"),
        ({"shifts": "days,from\nMon,6\n", "settings": CLOCK}, 1, "has no column 'to'"),
        ({"holidays": "date,until\n2027-03-09,2027-03-08\n", "settings": CLOCK}, 2, "before the first day"),
        ({"settings": f"{CLOCK}timezone,Europe/Berln\n"}, 4, "Did you mean 'Europe/Berlin'"),
        ({"settings": f"{CLOCK}resolution,0\n"}, 4, "must be above 0"),
        ({"changeovers": "machine,from,duration\n,*,2\nKiln,Jug,1\n"}, 1, "has no column 'to'"),
        ({"changeovers": "to,minutes\nJug,1\n"}, 1, "has no column 'from'"),
    ],
)
def test_errors_name_their_row(pottery, tables, row, message):
    with pytest.raises(InputError) as error:
        pottery(**tables)
    [problem] = error.value.problems
    assert (problem.row, message in str(problem)) == (row, True), problem
