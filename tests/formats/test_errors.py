"""Bad input names its place and its cause, and doubtful input is never passed over in silence."""

import json

import pytest
from formats.bakery import PLANT, TABLES, as_text, as_workbook, save_folder

from cpfjsp.errors import InputError, InputWarning
from cpfjsp.formats import from_tables, instance_bytes, read_upload, to_tables


def plus(table, *rows):
    return {table: as_text(TABLES[table]) + "\n".join(rows)}


def test_all_errors_come_at_once(problems_with):
    problems = problems_with(
        **plus("recipes", "Bun,1,mixing,-1,,,", "Bun,2,bakin,1,,,"),
        **plus("orders", "O3,Ry,0,,,,"),
        **plus("downtime", "Oven,1,2"),
    )
    assert [(p.source.rpartition("/")[2], p.row, p.column, p.value, p.remedy) for p in problems] == [
        ("recipes.csv", 7, "duration", "-1", "Type 0 or more"),
        ("recipes.csv", 8, "stage", "bakin", "Did you mean 'baking'?"),
        ("orders.csv", 4, "product", "Ry", "Did you mean 'Rye'?"),
        ("orders.csv", 4, "batches", "0", "Correct it, or remove the row"),
        ("downtime.csv", 3, "machine", "Oven", "Correct it, or add it to machines"),
    ]


@pytest.mark.parametrize(
    ("table", "row", "cause"),
    [
        ("machines", "Mixer 1,baking,", "already in row 2"),
        ("machines", "Mixer 3,mixing,Bun", "unknown product"),
        ("recipes", "Rye,2,baking,3,,,", "already in row 3"),
        ("recipes", "Crème,1,mixing,3,Mixer 2,,", "already in row 5"),
        ("recipes", "Rye,3,mixing,1,Öfchen,,", "is not in stage"),
        ("recipes", "Rye,3,baking,1,,2,1", "is below min_wait"),
        ("recipes", "Rye,3,baking,1,5,,,", "has 8 cells"),
        ("orders", "NA,Rye,,,,,", "already in row 3"),
        ("orders", "O3,Rye,,,,2027-03-01,", "before the start"),
        ("orders", '"O3,Rye,,,,,\nO4,Rye,,,,,', "is not valid CSV"),
        ("changeovers", "mixing,Rye,Crème,2", "already in row 3"),
        ("downtime", "Öfchen,6,7", "already in row 2"),
        ("downtime", "Öfchen,9,9", "is not after the start"),
        ("settings", "unit,minute", "already in row 4"),
    ],
)
def test_duplicate_and_contradictory_rows(problems_with, table, row, cause):
    problems = problems_with(**plus(table, row))
    assert any(cause in p.cause and p.row == len(TABLES[table]) + 1 and p.remedy for p in problems), problems


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"orders": None}, "has no file 'orders.csv'"),
        ({"orders": "order,prodct\nO,Rye"}, "Is 'prodct' meant?"),
        ({"orders": "order,product,due,Due\nO,Rye,1,2"}, "both 'due' and 'Due'"),
        ({"orders": "order,product\n"}, "has no rows"),
        ({"downtime": "start,end\n1,2"}, "has no column 'machine'"),
        ({"settings": "setting,value\nstart,2027-03-15"}, "has a unit, but other times have none"),
        (plus("orders", "007-2,Rye,,,,,"), "its batch 007-2 has the name of the order in row 4"),
    ],
)
def test_faulty_tables(problems_with, changed, message):
    assert message in "\n".join(map(str, problems_with(**changed)))


@pytest.mark.parametrize(
    ("changed", "warning"),
    [
        ({"orders": "order,product,dedline\nO,Rye,5"}, "'dedline' was ignored. Did you mean 'deadline'"),
        ({"orders": "order,product,Customer due date\nO,Rye,5"}, "'Customer due date'"),
        ({"orders": "order,product,Weight (kg)\nO,Rye,500"}, "'Weight \\(kg\\)'"),
        ({"orders": "order,product,\nO,Rye,5"}, "has no header"),
        ({"orders": "A,Rye\norder,product\nZ,Rye"}, "row 1: stands above the header"),
        ({"orders": "order,product,due\nA,Rye,1\nB,Rye,2\nC,Rye"}, "may be cut off"),
        ({"orders": "order,product,due\nA,Rye,n/a"}, "read as an empty cell"),
        ({"changeovers": None, "changovers": TABLES["changeovers"]}, "Did you mean 'changeovers'"),
        ({"downtime": None, "Sheet2": TABLES["downtime"]}, "Did you mean 'downtime'"),
        ({"downtime old": TABLES["downtime"]}, "move them to 'downtime'"),
        ({"downtime": ""}, "is empty, so the plant has no downtime"),
        (plus("settings", "date_ordr,day-first"), "Did you mean 'date_order'"),
        (plus("machines", "Mixer 3,mixng,"), "Did you mean 'mixing'"),
        (plus("machines", "Mixer 3,,"), "has no stage and is in no recipe"),
        (plus("recipes", "Ryee,3,baking,1,,,"), "Did you mean 'Rye'"),
        (plus("recipes", "Crème,1,baking,3,Öfchen,,"), "'mixing', 'baking' share this number"),
        (plus("recipes", "Rye,4,baking,1,,,"), "has no step 3"),
    ],
)
def test_a_rule_is_never_dropped_in_silence(plant_with, changed, warning):
    with pytest.warns(InputWarning, match=warning):
        plant_with(**changed)


def test_a_misspelt_sheet():
    sheets = {name.replace("downtime", "downtme"): rows for name, rows in TABLES.items()}
    with pytest.warns(InputWarning, match="sheet downtme: this sheet was ignored. Did you mean 'downtime'"):
        assert read_upload("p.xlsx", as_workbook(sheets)).downtime == ()


def test_a_column_of_errors_does_not_bury_the_others(problems_with):
    orders = [
        ["order", "product", "due"],
        *([f"O{n}", "Bun", None] for n in range(500)),
        ["Z", "Rye", "soon"],
    ]
    problems = problems_with(orders=orders)
    assert len(problems) == 102
    assert problems[-1].value == "soon"


def test_errors_in_edited_tables_count_their_rows():
    tables = to_tables(PLANT)
    tables["orders"][1]["product"] = "Bun"
    with pytest.raises(InputError, match="orders, row 2, column product, value 'Bun'"):
        from_tables(tables)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"settings": "start,0001-01-01\ntime_unit,hour\ntimezone,Asia/Tokyo\n"}, "row 1.*in the year 1"),
        ({"machines": "machine,speed\nKiln,1e-320\n"}, "row 2, column speed.*must be above 0"),
    ],
)
def test_values_that_would_overflow(pottery, tables, message):
    with pytest.raises(InputError, match=message):
        pottery(**tables)


def json_with(order=None, **fields):
    document = json.loads(instance_bytes(PLANT, ".json")) | fields
    document["orders"][0] |= order or {}
    return json.dumps(document).encode()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (json_with({"dedline": 3}), r"orders\[0\].dedline: is not a known field. Did you mean 'deadline'"),
        (json_with({"max_wait": 3}), r"orders\[0\].max_wait: does not belong here"),
        (json_with({"Due": 3}), r"orders\[0\].Due: is not a known field"),
        (json_with({"release": -1}), r"orders\[0\].release: must not be negative"),
        (
            json_with(format_version=2, start="0001-01-01T00:00", timezone="Europe/Berlin"),
            "cannot be in the year 1",
        ),
        (json_with(format_version=2, resolution=1e-320), "resolution: must be above 0"),
        (
            json_with(format_version=2, machines=[{"name": "M", "changeover_needs": [["R"]]}]),
            "required",
        ),
        (json_with({"product": "Bun"}), "unknown product 'Bun'"),
        (json_with(start=20270315), "start: is not a date"),
        (json_with(kind="schedule"), "is a schedule, where a plant is needed"),
        (b'{"name": "a", "name": "b"}', "has the key 'name' twice"),
        (b'{\n"machines": [', "row 2, column 14: is not valid JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faulty_json(data, message):
    with pytest.raises(InputError, match=message):
        read_upload("p.json", data)


def test_an_extra_key_in_json_is_reported():
    with pytest.warns(InputWarning, match="customer: is not a known field, and was ignored"):
        assert read_upload("p.json", json_with({"customer": "Ann"})) == PLANT


@pytest.mark.parametrize("command", [["solve"], ["check", "plan.csv"], ["convert", "out.json"]])
def test_bad_input_exits_with_2(cli, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    save_folder(tmp_path / "unknown", **plus("orders", "O3,Bun,,,,,"))
    save_folder(tmp_path / "negative", **plus("recipes", "Rye,3,baking,-1,,,"))
    (tmp_path / "cut.fjs").write_text("2 2\n1 1 1 3\n2 1 2 4 1 1")
    for instance, message in {
        "lost.xlsx": "lost.xlsx: no such file",
        "unknown": "orders.csv, row 4, column product, value 'Bun': unknown product",
        "negative": "recipes.csv, row 7, column duration, value '-1': must not be negative",
        "cut.fjs": "cut.fjs, row 3: ends before a duration of job 2 step 2. The file may be cut off",
    }.items():
        run = cli(command[0], instance, *command[1:])
        assert (run.status, run.out) == (2, "")
        assert message in run.err
        assert "Traceback" not in run.err
