"""Each parser, with a sound input and a way to damage it. What it accepts is put to its first use."""

import json
import tempfile
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from formats import bakery, test_benchmark_files, test_exports, test_job_shops
from fuzz import damage

import cpfjsp
import cpfjsp.changes
from cpfjsp.analysis.scenarios.scenario import Scenario, apply_change, read_scenario, scenario_bytes
from cpfjsp.analysis.times import plant_time
from cpfjsp.batch.best_known import read_best_known
from cpfjsp.cli.change_flags import _change
from cpfjsp.cli.present import read_leftovers
from cpfjsp.dashboard.saving.store import Extras, Store
from cpfjsp.dashboard.workspace import Workspace
from cpfjsp.formats import from_tables, instance_bytes, read_schedule_upload, read_upload, to_tables
from cpfjsp.formats.actuals import read_actuals_upload
from cpfjsp.model import Objective, Schedule, check
from cpfjsp.outputs import schedule_bytes

TESTS = Path(__file__).parent.parent

# A plant with every table and nearly every column.
SHOP = {
    "settings": "setting,value\nformat_version,2\nname,shop\nstart,2027-03-22 06:00\ntime_unit,hour\n"
    "resolution,1 min\ntimezone,Europe/Berlin\ndue_time,17:00\n"
    "same_step,alternatives\ndate_order,day-first\n",
    "machines": "machine,stage,initial_product,speed,count,changeover_needs\n"
    "Saw,cutting,Axle,80%,,Setter\nMill,milling,,1.5,2,\nYard,,,,unlimited,\n",
    "resources": "resource,capacity\nSetter,2\nJig,1\n",
    "recipes": "product,step,name,stage,machine,duration,per_unit,rate,setup,min_wait,max_wait,after,overlap,"
    "off_shift,needs,holds\nAxle,10,Cut,cutting,,0:20,2 min,,0.5,,,,50%,pause,Jig,\n"
    "Axle,20,Mill,milling,,1,,30/h,,1,48,10,,avoid,2 x Setter,\nAxle,30,Cure,,Yard,8,,,,,,,,run,,\n"
    "Pin,10,Cut,,Saw,1.25,,,,,,none,,,,yes\nPin,20,Mill,milling,,45 min,,,,,,,,,,\n",
    "orders": "order,product,quantity,batch_size,release,due,deadline,weight,after,from_step,status\n"
    "A,Axle,30,20,2,26/03/2027,2027-04-09 12:00,2,,,open\nB,Pin,5,,,2027-03-24 10:00,,1,A,,\n"
    "C,Axle,4,,,40,,0.5,,20,\nD,Pin,1,,,,,,,,done\n",
    "changeovers": "machine,from,to,duration\n,*,*,0.25\ncutting,Axle,Pin,1:00\nMill-1,Pin,Axle,forbidden\n",
    "downtime": "machine,start,end\nSaw,2027-03-25 08:00,2027-03-25 10:00\nJig,100,104\n",
    "shifts": "machine,days,from,to,capacity\n,Mon-Fri,06:00,14:00,\nMill,Mon-Thu; Sat,6,22,\n"
    "Setter,Mon-Fri,06:00,18:00,2\nSaw,2027-03-27,22:00,04:00,\n",
    "holidays": "machine,date,until\n,2027-03-26,2027-03-29\n",
    "pins": "order,step,machine,start\nC,20,Mill-2,2027-03-22 07:00\n",
}
MATRIX = "machine,from/to,Rye,Crème\nmixing,Rye,x,1\nmixing,Crème,2,0\n"
ACTUALS = b"""order,step,machine,actual start,actual end
A-1,Cut,Saw,2027-03-22 08:10,2027-03-22 09:40
A-1,2,Mill-1,22.03.2027 11:00,
C,2,Mill-2,1,2.5
"""
LIBRARY = {
    "operations": [{"operation": n, "machine": n % 2, "duration": n + 3} for n in range(4)],
    "precedences": [{"before": 0, "after": 2}, {"before": 1, "after": 2}],
}
FLAGS = {
    "add_machine": "milling",
    "add_order": "E=Axle,quantity=5,batches=2,release=3,due=2027-03-30,deadline=400,weight=2,after=A;B",
    "cancel": "C",
    "release": "B=2027-03-23T08:00",
    "due": "A=2027-03-31",
    "deadline": "A=none",
    "quantity": "C=12",
    "speed": "Saw=1.5",
    "duration": "B:1=2.5",
    "scale_changeovers": "cutting=0.5",
    "add_shift": "Setter=Sat 06:00..14:00,capacity=2",
    "remove_shift": "Mill-1=Mon; Wed 12:00-24:00",
    "capacity": "Setter=+1",
    "down": "Saw=2027-03-23 08:00..40",
    "remove_machine": "Mill-1",
}


class Target(NamedTuple):
    parse: Callable[[str, object], object]  # takes the target's name, which is the file's
    sample: Callable[[], object]
    damage: Callable


def tables(texts):
    return damage.zipped({f"{name}.csv": text for name, text in texts.items()})


@cache
def shop():
    return read_upload("shop.zip", tables(SHOP))


@cache
def shop_result():
    return cpfjsp.solve(shop(), method="cpsat", workers=1, time_limit=None, iterations=20)


def use(plant):
    """Lay the plant on its time grid, as any solve does first. It may refuse, without a file to name."""
    with suppress(cpfjsp.InputError):
        check(plant, Schedule(steps=()))
        instance_bytes(plant, ".json")


def plant(name, data):
    use(read_upload(name, data))


def export(name, data):
    use(read_upload(name, data, start=datetime(2027, 3, 1, 6)))


def plan_of(own_plant):
    def parse(name, data):
        schedule = read_schedule_upload(name, data, own_plant())
        with suppress(cpfjsp.InputError):
            list(map(str, check(own_plant(), schedule).faults))

    return parse


def actuals(name, data):
    found = read_actuals_upload(name, data, shop())
    with suppress(cpfjsp.InputError):
        replanned(actuals=found)


def replanned(**given):
    budget = {"method": "cpsat", "workers": 1, "time_limit": None, "iterations": 1}
    return cpfjsp.replan(shop(), shop_result().schedule, 6, **budget, **given)


def from_file(read):
    def parse(name, data):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, name).write_bytes(data)
            read(Path(folder, name))

    return parse


def scenario(path):
    found = read_scenario(path)
    with suppress(cpfjsp.InputError):
        list(map(str, found.changes))
        found.objective("makespan")
        use(found.apply(shop()))


def all_changes():
    changes = [_change(flag, text) for flag, text in FLAGS.items()]
    return scenario_bytes(
        Scenario(name="All", changes=[*changes, cpfjsp.changes.ChangeObjective(objective="idle")])
    )


def change_flag(name, text):
    change = _change(name.removeprefix("--"), text)
    str(change)
    use(apply_change(shop(), change))


def saved_work():
    work = Workspace(plant=shop())
    work.keep("Solve", shop(), shop_result())
    return work.to_bytes()


def in_store(act):
    with tempfile.TemporaryDirectory() as folder:
        store = Store(Path(folder), 1)
        store.save("secret", Workspace(plant=bakery.PLANT), Extras(tables={"orders": [{"order": "A"}]}))
        return act(store, next(Path(folder).iterdir()))


def restore(_, text):
    def load(store, file):
        file.write_bytes(text.encode(errors="surrogateescape"))
        store.load("secret")

    in_store(load)


def stored(path):
    return (TESTS / path).read_bytes


def bakery_tables(**changed):
    return tables({name: bakery.as_text(rows) for name, rows in bakery.TABLES.items()} | changed)


def written(ending):
    return lambda: schedule_bytes(shop(), shop_result(), ending)


bakery_plan, shop_plan = plan_of(lambda: bakery.PLANT), plan_of(shop)
old_plan = partial(schedule_bytes, bakery.PLANT, bakery.SCHEDULE)
best_known = from_file(lambda path: read_best_known(path, {"a": Path("a.fjs")}, "makespan"))

TARGETS = {
    "bakery.zip": Target(plant, bakery_tables, damage.inside),
    "matrix.zip": Target(plant, partial(bakery_tables, changeovers=MATRIX), damage.inside),
    "shop.zip": Target(plant, partial(tables, SHOP), damage.inside),
    "archive.zip": Target(plant, bakery_tables, damage.binary),
    "records": Target(lambda _, given: use(from_tables(given)), lambda: to_tables(shop()), damage.records),
    "plain.csv": Target(export, test_exports.PLAIN.encode, damage.text),
    "erpnext.csv": Target(export, test_exports.ERPNEXT.encode, damage.text),
    "odoo.csv": Target(export, test_exports.ODOO_ORDERS.encode, damage.text),
    "shop.xlsx": Target(plant, lambda: instance_bytes(shop(), ".xlsx"), damage.inside),
    "bakery.xlsx": Target(plant, stored("formats/spreadsheets/bakery.xlsx"), damage.inside),
    "archive.xlsx": Target(plant, stored("formats/spreadsheets/bakery.xlsx"), damage.binary),
    "bakery.ods": Target(plant, stored("formats/spreadsheets/bakery.ods"), damage.inside),
    "bakery.xls": Target(plant, stored("formats/spreadsheets/bakery.xls"), damage.binary),
    "bakery.json": Target(plant, lambda: instance_bytes(bakery.PLANT, ".json"), damage.document),
    "shop.json": Target(plant, lambda: instance_bytes(shop(), ".json"), damage.document),
    "flexible.fjs": Target(plant, f"{test_benchmark_files.JOBS}0 1\n2 0\n0 3\n4 0\n".encode, damage.text),
    "or-library.txt": Target(plant, test_job_shops.OR_LIBRARY.encode, damage.text),
    "taillard": Target(plant, test_job_shops.TAILLARD.encode, damage.text),
    "graph.fajsp": Target(plant, test_job_shops.GRAPH.encode, damage.text),
    "library.json": Target(plant, json.dumps(LIBRARY).encode, damage.document),
    "papers.py": Target(plant, test_benchmark_files.PAPERS.encode, damage.text),
    "old-plan.csv": Target(bakery_plan, partial(old_plan, ".csv"), damage.text),
    "old-plan.json": Target(bakery_plan, partial(old_plan, ".json"), damage.document),
    "plan.csv": Target(shop_plan, written(".csv"), damage.text),
    "edited.csv": Target(shop_plan, written(".csv"), damage.edited),
    "old-edited.csv": Target(bakery_plan, partial(old_plan, ".csv"), damage.edited),
    "plan.json": Target(shop_plan, written(".json"), damage.document),
    "plan.xlsx": Target(shop_plan, written(".xlsx"), damage.inside),
    "actuals.csv": Target(actuals, ACTUALS.strip, damage.text),
    "typed-actuals.csv": Target(actuals, ACTUALS.strip, damage.edited),
    "scenario.json": Target(from_file(scenario), all_changes, damage.document),
    "best.csv": Target(best_known, b"instance,objective,best\na,makespan,12\nb,,7.5\n".strip, damage.text),
    "work.json": Target(Workspace.from_bytes, saved_work, damage.document),
    "old-work.json": Target(Workspace.from_bytes, stored("dashboard/version-1.cpfjsp.json"), damage.document),
    "work saved by itself": Target(
        restore, lambda: in_store(lambda _, file: file.read_text("utf-8")), damage.line
    ),
    "objective": Target(
        lambda _, text: str(Objective.parse(text)), "tardiness;makespan=1,idle=0.5".strip, damage.line
    ),
    "--leftover": Target(
        lambda _, text: read_leftovers(shop(), [text]), "Saw=Pin@2027-03-22T09:00".strip, damage.line
    ),
    "--now": Target(lambda name, text: plant_time(shop(), text, name), "2027-03-23T08:00".strip, damage.line),
    **{f"--{flag}": Target(change_flag, text.strip, damage.line) for flag, text in FLAGS.items()},
}
