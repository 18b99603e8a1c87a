"""Job shops and precedence graphs, in the layouts in which they are published."""

import json

import pytest
from formats.test_schedule_files import JOINERY

from cpfjsp import InputError, InputWarning, UnsupportedError
from cpfjsp.batch.sources import find_instances
from cpfjsp.formats import instance_bytes, read_upload
from cpfjsp.model.rules import format_version

ROUTES = [[(0, 7), (2, 11), (1, 5)], [(1, 9), (0, 0), (2, 14)]]
PAIRS = "2 3\n0 7 2 11 1 5\n1 9 0 0 2 14\n"
TIMES, MACHINES = "7 11 5\n9 0 14\n", "1 3 2\n2 1 3\n"
TAILLARD = (
    f"Nb of jobs, Nb of Machines, seeds, bounds\n 2 3 8406 3981 30 23\nTimes\n{TIMES}Machines\n{MACHINES}"
)
RULE = " ++++++++\n"
OR_LIBRARY = f"{RULE}\n instance zz1\n\n{RULE} A 2 x 3 shop (Table 4, instance 1)\n{PAIRS}"
# Operations 0 and 1 meet in 2. Operation 3 stands alone, and 5 comes before 4.
GRAPH = "6 3 2\n0 2\n1 2\n5 4\n1 0 4\n2 0 6 1 5\n1 1 3\n1 0 8\n1 1 2\n1 0 1\n"
RECIPES = {
    "J1": [({"M0": 4}, ()), ({"M0": 6, "M1": 5}, ()), ({"M1": 3}, (1, 2))],
    "J2": [({"M0": 8}, ())],
    "J3": [({"M1": 2}, (2,)), ({"M0": 1}, ())],
}


def read(name, text):
    return read_upload(name, text.encode())


def routes(plant, first=0):
    steps = ([step.durations.items() for step in product.steps] for product in plant.products)
    return [[(int(machine[1:]) - first, time) for [(machine, time)] in own] for own in steps]


def recipes(plant):
    return {
        product.name: list(zip((s.durations for s in product.steps), product.predecessors(), strict=True))
        for product in plant.products
    }


@pytest.mark.parametrize(
    ("name", "text", "first"),
    [
        ("zz1.txt", PAIRS, 0),
        ("zz1", f"#+++\n# instance zz1\n#+++\n{PAIRS}", 0),
        ("zz1.jss", f"{OR_LIBRARY}{RULE} EOF\n", 0),
        ("zz1.txt", "2\t3\t\r\n0 7 2 11 1 5 -1 -1\r\n1 9 0 0 2 14 -1  -1", 0),
        ("zz1.txt", "2 3\n1 7 3 11 2 5\n2 9 1 0 3 14\n", 1),
        ("zz1", TAILLARD, 1),
        ("zz1.txt", f"2 3\n{TIMES}\n{MACHINES}", 1),
        ("zz1.jsp", f"2 3\n0 2 1\n1 0 2\n{TIMES}", 0),
    ],
)
def test_the_layouts_of_a_job_shop(name, text, first):
    plant = read(name, text)
    assert routes(plant, first) == ROUTES
    assert [machine.name for machine in plant.machines] == [f"M{first + n}" for n in range(3)]
    assert (plant.name, [order.name for order in plant.orders]) == ("zz1", ["J1", "J2"])


def test_jobs_may_skip_and_revisit_machines():
    plant = read("p.txt", "3 2\n0 7 1 2 0 4 -1 -1\n1 9 -1 -1\n0 3 1 3 -1 -1\n")
    assert routes(plant) == [[(0, 7), (1, 2), (0, 4)], [(1, 9)], [(0, 3), (1, 3)]]


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (OR_LIBRARY * 3, "holds 3 shops, and only the first was read"),
        (TAILLARD * 2, "holds 2 shops"),
        (TAILLARD.replace("Times", "processing times :"), "open shops"),
        ("1 3\n1 3 2\n2 3 1\n", "either block could list the machines"),
        ("2 2\n1 1 1 3\n2 1 2 4 1 1", "may be an FJSPLIB file that is cut off"),
        ("3 2\n0 7 1 2\n1 9 0 4\n0 3", "job 3 has 1 steps, and every other has 2"),
    ],
)
def test_doubts_are_told(text, doubt):
    with pytest.warns(InputWarning, match=doubt):
        read("p.txt", text)


def test_a_file_that_fits_two_formats_is_settled_by_its_ending():
    text = "1 2\n1 1 2 5\n"
    with pytest.warns(InputWarning, match="was read as FJSPLIB, but also fits a job shop"):
        assert routes(read("p.txt", text)) == routes(read("p.fjs", text)) == [[(2, 5)]]
    assert routes(read("p.jsp", text)) == [[(1, 1), (2, 5)]]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("p.txt", PAIRS.replace("2 3", "3 3", 1), "row 3: ends before job 3 of its 3"),
        ("p.txt", f"{PAIRS}0 1 1 1 2 1\n", "row 4.*goes on after the 2 jobs"),
        ("p", PAIRS.replace("2 14", "2"), "row 3.*job 2 must have a machine and a duration.*as a job shop"),
        ("p.txt", PAIRS.replace("2 14", "5 14"), "row 3, column 5.*the machine of job 2 step 3"),
        ("p.txt", PAIRS.replace("2 14", "2 x"), "the duration of job 2 step 3 must be a number"),
        ("p.txt", PAIRS.replace("1 5", "1 5 -1 -1"), "job 2 does not end in -1 -1"),
        ("p.fjs", PAIRS, "It does fit a job shop"),
        ("p.txt", TAILLARD[:-4], "row 8.*must have 3 numbers.*Taillard"),
        ("p.txt", "jobs\n2 3 77 0 0\nprocessing times :\n1 2\n3 4\n5 6\n", "flow shops"),
        (
            "p.txt",
            GRAPH.replace("5 4", "6 4"),
            "row 4.*an operation of arc 3 must be a whole number from 0 to 5",
        ),
        ("p.txt", GRAPH.replace("5 4", "2 0"), "form a circle: . before . before ."),
        ("p.txt", GRAPH[:-6], "ends before the number of machines of operation 5"),
        ("Makefile", "all:\n\techo 1 2\n", "not a kind of file that holds a plant"),
    ],
)
def test_faults_are_told_in_the_likeliest_format(name, text, message):
    with pytest.raises(InputError, match=message):
        read(name, text)


@pytest.mark.parametrize(
    "text", [GRAPH, "# made up\n" + GRAPH.replace("0 2\n1 2\n5 4", "0 2 A\n1 2 A\n5 4 B")]
)
def test_a_precedence_graph(text):
    assert recipes(read("graph", text)) == RECIPES


def test_chains_need_no_later_rule_and_a_named_job_joins_them():
    steps = "1 0 4\n1 1 5\n1 0 6\n1 1 7\n"
    plant = read("p.txt", f"4 2 2\n0 1 0\n2 3 1\n{steps}")
    assert (routes(plant), format_version(plant)) == ([[(0, 4), (1, 5)], [(0, 6), (1, 7)]], 1)
    [product] = read("p.txt", f"4 2 2\n0 1 0\n2 3 0\n{steps}").products
    assert product.predecessors() == [(), (1,), (), (3,)]


def test_the_libraries_json():
    options = [(0, 0, 4), (1, 0, 6), (1, 1, 5), (2, 1, 3), (3, 0, 8), (4, 1, 2), (5, 0, 1)]
    flexible = {
        "instance": "made-up",
        "format": "fajsp",
        "operations": [{"operation": o, "option": m, "machine": m, "duration": d} for o, m, d in options],
        "precedences": [{"before": a, "after": b, "job": b} for a, b in ((0, 2), (1, 2), (5, 4))],
    }
    assert recipes(read("p.json", json.dumps(flexible))) == RECIPES
    flexible["precedences"][1]["after"] = 9
    with pytest.raises(InputError, match=r"precedences\[1\]: there is no operation 9"):
        read("p.json", json.dumps(flexible))

    rows = [
        {"job": job, "operation": step, "machine": machine, "duration": time}
        for job, route in enumerate(ROUTES)
        for step, (machine, time) in enumerate(route)
    ]
    with pytest.warns(InputWarning, match="setups: is not a known field"):
        assert routes(read("p.json", json.dumps({"jobs": 2, "data": rows[::-1], "setups": [1]}))) == ROUTES


def test_a_batch_finds_shops_without_an_ending(tmp_path):
    (tmp_path / "zz1").write_text(OR_LIBRARY)
    (tmp_path / "Makefile").write_text("all:\n")
    assert list(find_instances([tmp_path])) == ["zz1"]


def test_fjsplib_names_the_later_rules_that_it_cannot_hold():
    lost = "start, time_unit, changeover_needs, name, per_unit, setup, needs, off_shift, quantity, shifts, "
    lost += "resources, timezone"
    with pytest.raises(UnsupportedError, match=f"cannot hold this plant's {lost}\\."):
        instance_bytes(JOINERY, ".fjs")
    with pytest.warns(InputWarning, match="no names"):
        assert instance_bytes(JOINERY, ".fjs", drop=lost.split(", ")) == b"1 2 1\n2  1 1 8  1 2 10\n"
