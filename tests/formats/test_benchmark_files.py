"""FJSPLIB files and the papers' files."""

import pytest
from formats.bakery import PLANT

from cpfjsp.errors import InputError, InputWarning, UnsupportedError
from cpfjsp.formats import instance_bytes, read_schedule_upload, read_upload
from cpfjsp.model import check

JOBS = "2 2 1.33\n2  2 1 3 2 4  1 2 5\n1  1 1 0\n"
PAPERS = """nr_machines = 3
nr_jobs = 2
orders = {0: {'product': 'a', 'due': 5}, 1: {'product': 'b', 'due': 9}}
machines = [0, 1, 2]
jobs = [0, 1]
operations = {0: [0, 1], 1: [0]}
machineAlternatives = {(0, 0): [0, 1], (0, 1): [2], (1, 0): [2], (1, 1): [0]}
processingTimes = {(0, 0, 0): 3, (0, 0, 1): 3, (0, 1, 2): 4, (1, 0, 2): 2}
changeOvers = {(2, 'a', 'b'): 6, (2, 'b', 'a'): 1, (2, 'a', 'a'): 0}
"""


def durations(plant):
    return {order.name: list(map(plant.eligible, plant.recipes()[order.product])) for order in plant.orders}


def changeovers(plant):
    return {(row.machine, row.from_product, row.to_product): row.duration for row in plant.changeovers}


def test_machines_keep_their_numbers():
    from_1 = read_upload("p.fjs", JOBS.encode())
    assert durations(from_1) == {"J1": [{"M1": 3, "M2": 4}, {"M2": 5}], "J2": [{"M1": 0}]}
    from_0 = read_upload("p.txt", b"2 2\n2  2 0 3 1 4  1 1 5\n1  1 0 0\n")
    assert durations(from_0) == {"J1": [{"M0": 3, "M1": 4}, {"M1": 5}], "J2": [{"M0": 0}]}


def test_matrices_by_job():
    plant = read_upload("p.fjs", f"{JOBS}\n0 1\n2 0\n\n7 8\n8 8\n".encode())
    assert changeovers(plant) == {("M1", "J1", "J2"): 1, ("M1", "J2", "J1"): 2, ("M2", "J1", "J1"): 7}


def test_matrices_by_step_lose_their_fillers():
    matrices = "9 x 1\nx x x\n2 x 9\n\n9 3 x\n4 9 x\nx x x\n".replace("x", "1000000")
    plant = read_upload("p.fjs", (JOBS + matrices).encode())
    assert changeovers(plant) == {
        ("M1", "J1.1", "J2.1"): 1,
        ("M1", "J2.1", "J1.1"): 2,
        ("M2", "J1.1", "J1.2"): 3,
        ("M2", "J1.2", "J1.1"): 4,
    }
    assert read_upload("p.fjs", instance_bytes(plant, ".fjs")) == plant


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 2\n1 1 1 3\n", "row 2: ends before the number of steps of job 2"),
        ("1 2\n1 1 1 -3\n", "row 2, column 4, value '-3': a duration of job 1 step 1 must not be negative"),
        ("1 2\n1 1 3 3\n", "a machine of job 1 step 1 must be a whole number from 0 to 2"),
        ("1 2\n1 2 1 3 1 4\n", "lists this machine twice"),
        ("2 2\n1 1 1\n1 1 2 4\n", "job 1 is complete, but its row goes on"),
        ("2 2\n1 1 0 3\n1 1 2 4\n", "uses both machine 0 and machine 2"),
        (f"{JOBS}0 1\n2 0\n", "has 4 numbers after its 2 jobs"),
        (f"{JOBS}0 1 1\n1 0 1\n1 1", "has 8 numbers after its 2 jobs"),
        ("order,product\n", "starts with a row of the numbers of jobs"),
    ],
)
def test_faulty_fjsplib(text, message):
    with pytest.raises(InputError, match=message):
        read_upload("p.fjs", text.encode())


def test_fjsplib_names_all_that_it_cannot_hold():
    lost = "release, due, deadline, weight, min_wait, max_wait, initial_product, "
    lost += "forbidden, downtime, start, time_unit"
    with pytest.raises(UnsupportedError, match=f"cannot hold this plant's {lost}"):
        instance_bytes(PLANT, ".fjs")
    with pytest.raises(UnsupportedError, match="decimal times"):
        instance_bytes(PLANT, ".fjs", drop=lost.split(", "))


def test_a_papers_file():
    plant = read_upload("p.py", PAPERS.encode())
    assert durations(plant) == {"J0": [{"M0": 3, "M1": 3}, {"M2": 4}], "J1": [{"M2": 2}]}
    assert [(order.product, order.due) for order in plant.orders] == [("a", 5), ("b", 9)]
    assert changeovers(plant) == {("M2", "a", "b"): 6, ("M2", "b", "a"): 1}


def test_a_job_that_departs_from_its_product_keeps_its_own_recipe():
    text = PAPERS.replace("'product': 'b'", "'product': 'a'").replace("'a'): 0", "'a'): 5")
    plant = read_upload("p.py", text.encode())
    assert durations(plant)["J1"] == [{"M2": 2}]
    assert plant.recipes()[plant.orders[1].product][0].family == "a"


@pytest.mark.parametrize("line", ["open({path!r}, 'w')", "jobs = open({path!r}, 'w')", "import os"])
def test_a_papers_file_is_never_run(tmp_path, line):
    with pytest.raises(InputError, match=r"row 10.*never run"):
        read_upload("p.py", (PAPERS + line.format(path=str(tmp_path / "ran"))).encode())
    assert not (tmp_path / "ran").exists()


def test_faults_and_doubts_in_a_papers_file():
    with pytest.raises(InputError, match=r"row 8: processingTimes has no entry for \(0, 1, 2\)"):
        read_upload("p.py", PAPERS.replace("(0, 1, 2): 4,", "").encode())
    with pytest.warns(InputWarning, match="releases was ignored"):
        read_upload("p.py", f"{PAPERS}releases = [0, 3]".encode())


def test_the_papers_schedule_counts_from_0():
    plant = read_upload("p.py", PAPERS.encode())
    text = (
        ",Machine,Job,Product,Operation,Start,Duration,Completion\n"
        "0,1,0,a,0,-0.0,3,2.9999999997\n1,2,0,a,1,3.0000000001,4,7.0\n2,2,1,b,0,0.0,2,2.0\n"
    )
    schedule = read_schedule_upload("s.csv", text.encode(), plant)
    assert [tuple(dict(row).values())[:5] for row in schedule.steps] == [
        ("J0", 1, "M1", 0, 3),
        ("J0", 2, "M2", 3, 7),
        ("J1", 1, "M2", 0, 2),
    ]
    assert check(plant, schedule).valid
