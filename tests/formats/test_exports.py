"""One table with a row for each operation of each order, as order systems export it."""

import csv
import warnings
from datetime import datetime

import pytest
from formats.bakery import as_workbook

from cpfjsp.errors import InputError, InputWarning
from cpfjsp.formats import instance_bytes, read, read_upload
from cpfjsp.model.ticks import plant_of

START = "2027-03-01 06:00"
PLAIN = """Work order,Item,Quantity,Operation,Work centre,Setup time (min),Run time per unit (min),Due date
4711,Axle,30,20,Grinder,5,1,2027-03-02 12:00
4712,Pin,80,10,Lathe,10,0.5,2027-03-01 15:00
4711,Axle,30,10,Lathe,15,2,2027-03-02 12:00
"""
ERPNEXT = """ID,Item To Manufacture,Qty To Manufacture,Status,Expected Delivery Date,ID (Operations),\
Operation (Operations),Sequence ID (Operations),Workstation (Operations),Operation Time (Operations),\
Status (Operations)
4711,Axle,30,In Process,2027-03-02 12:00,a1,Turn,1,Lathe,60,Pending
,,,,,a2,Grind,2,Grinder,30,Pending
4700,Bolt,5,Cancelled,,c1,Turn,1,Lathe,9,Pending
,,,,,c2,Grind,2,Grinder,9,Pending
4712,Pin,80,Not Started,2027-03-01 15:00,b1,Turn,1,Lathe,40,Pending
"""
ODOO = """Manufacturing Order,Work Order,Product,Work Center,Expected Duration,Duration Per Unit,Status,\
Deadline
4711,Turn,Axle,Lathe,60.00,7,Ready,2027-03-02 12:00:00
4711,Grind,Axle,Grinder,30.00,7,Waiting for another WO,2027-03-02 12:00:00
4712,Turn,Pin,Lathe,40.00,7,Ready,2027-03-01 15:00:00
"""
ODOO_ORDERS = """Reference,Product,Deadline,Work Orders/Work Order,Work Orders/Work Center,\
Work Orders/Expected Duration
4711,Axle,2027-03-02 12:00:00,Turn,Lathe,60
,,,Grind,Grinder,30
4712,Pin,2027-03-01 15:00:00,Turn,Lathe,40
"""
SAP = """Order;Material;Sequence;Activity;Work center;Operation short text;Operation Quantity (MEINH);\
Base Quantity;Time per unit;Unit;Basic finish date;System Status
4711;Axle;0;0010;Lathe;Turn;30;10;20,0;MIN;02.03.2027 12:00;REL PCNF
4711;Axle;0;0020;Grinder;Grind;30;60;1,0;H;02.03.2027 12:00;REL
4712;Pin;0;0010;Lathe;Turn;80;1;30;S;01.03.2027 15:00;REL
4700;Bolt;0;0010;Lathe;Turn;5;1;1;H;01.03.2027 15:00;CNF REL
"""
BUSINESS_CENTRAL = """Status,Prod. Order No.,Routing No.,Operation No.,Type,No.,Description,Input Quantity,\
Run Time,Run Time Unit of Meas. Code,Lot Size,Due Date,Routing Status
Released,4711,Axle,10,Work Center,Lathe,Turn,30,2,MINUTES,1,2027-03-02 12:00,Planned
Released,4711,Axle,20,Work Center,Grinder,Grind,30,1,HOURS,60,2027-03-02 12:00,Planned
Released,4712,Pin,10,Work Center,Lathe,Turn,80,0.5,MINUTES,0,2027-03-01 15:00,In Progress
"""


def export(text, start=START):
    return read_upload("week.csv", text.encode(), start=start)


def in_minutes(instance):
    """Each order's product, due time, and the machine and length of each step."""
    plant = plant_of(instance)
    tick = {"minute": 1, "hour": 60}[instance.time_unit] / plant.grid.scale
    return {
        order.name: (
            order.product,
            round(plant.due(order) * tick, 6),
            [
                (way.machine, round(way.length * tick, 6))
                for t in plant.tasks[order.name]
                for way in t.options
            ],
        )
        for order in instance.orders
    }


@pytest.mark.parametrize("text", [PLAIN, ERPNEXT, ODOO, ODOO_ORDERS, SAP, BUSINESS_CENTRAL], ids=range(6))
def test_every_system_gives_the_same_work(text):
    plant = export(text)
    assert in_minutes(plant) == {
        "4711": ("Axle", 1800, [("Lathe", 60), ("Grinder", 30)]),
        "4712": ("Pin", 540, [("Lathe", 40)]),
    }
    assert text is PLAIN or [step.name for step in plant.products[0].steps] == ["Turn", "Grind"]
    assert any("was read as an export" in note for note in plant.notes)
    assert read_upload("p.zip", instance_bytes(plant, ".zip")) == plant


def test_a_date_needs_a_start():
    with pytest.raises(InputError, match=r"week.csv, row \d, column Due date.*--start"):
        export(PLAIN, start=None)
    with pytest.raises(InputError, match="start 'soon' is not a date"):
        export(PLAIN, start="soon")
    assert export(PLAIN, datetime(2027, 3, 1, 6)) == export(PLAIN)


def test_errors_point_into_the_export():
    with pytest.raises(InputError) as error:
        export(PLAIN.replace("Lathe,15,2", "Lathe,15,two"))
    assert [(p.row, p.column) for p in error.value.problems] == [(4, "Run time per unit (min)")]
    with pytest.raises(InputError, match=r"row 4, column Item.*contradicts row 2"):
        export(PLAIN.replace("4711,Axle,30,10", "4711,Pin,30,10"))


def test_a_table_that_is_no_export():
    with pytest.raises(InputError, match="has no column 'duration' or 'machine' to be a plant on its own"):
        export("order,product\nA,Pin\n")
    with pytest.raises(InputError, match="is a schedule"):
        export("order,step,machine,start,end,duration\nA,1,M,0,1,1\n")


def test_the_other_tables_stand_beside_it(tmp_path):
    tables = {
        "week 9": PLAIN,
        "machines": "machine,count\nLathe,2\n",
        "shifts": "days,from,to\nMon-Fri,6,14\n",
        "changeovers": "machine,from,to,duration\nLathe,Axle,Pin,25\n",
        "pins": "order,step,machine\n4711,10,Lathe-2\n",
        "plan": "order,step,machine,start,end,duration\n4711,1,Lathe-2,0,60,60\n",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    sheets = {name: list(csv.reader(text.splitlines())) for name, text in tables.items()}
    with pytest.warns(InputWarning, match="does not list Grinder"):
        plant = read(tmp_path, start=START)
    with pytest.warns(InputWarning, match="does not list Grinder"):
        assert read_upload(f"{tmp_path.name}.xlsx", as_workbook(sheets), start=START) == plant
    assert [machine.name for machine in plant.machines] == ["Lathe-1", "Lathe-2", "Grinder"]
    assert (len(plant.shifts), plant.changeovers[0].duration, plant.pins[0].step) == (1, 25, 1)


def test_orders_share_a_recipe_only_where_their_rows_are_alike():
    plant = export("order,item,machine,duration\nA,Pin,Lathe,2\nB,Pin,Lathe,2\nC,Pin,Lathe,3\n", None)
    assert [order.product for order in plant.orders] == ["Pin", "Pin", "Pin (C)"]
    assert [(p.steps[0].durations, p.steps[0].family) for p in plant.products] == [
        ({"Lathe": 2}, None),
        ({"Lathe": 3}, "Pin"),
    ]


def test_operations_that_are_done():
    rows = "A,10,Saw,1,done\nA,20,Lathe,2,\nA,30,Mill,3,cancelled\nA,40,Drill,4,\nB,10,Saw,1,Finished\n"
    plant = export(f"order,step,machine,duration,status\n{rows}", None)
    tasks = plant_of(plant).tasks
    assert {name: [(t.number, t.options[0].machine) for t in own] for name, own in tasks.items()} == {
        "A": [(2, "Lathe"), (3, "Drill")]
    }
    assert any("A step 10, A step 30" in note for note in plant.notes)
    assert any("1 order(s) whose status is Finished: B" in note for note in plant.notes)


def test_what_cannot_be_known_is_warned_of():
    text = PLAIN.replace("Run time per unit", "Run time").replace("4711,Axle,30,20", "4711,Axle,28,20")
    with warnings.catch_warnings(action="ignore"):
        plant = export(text)
    assert plant.products[0].steps[0].durations == {"Lathe": 2}
    assert any("one piece or for a whole batch" in note and "per_unit" in note for note in plant.notes)
    assert any("column Quantity" in note and "the first counts" in note for note in plant.notes)
