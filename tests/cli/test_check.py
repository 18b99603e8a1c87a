import pytest

HEADER = "order,step,machine,start,end\n"
VALID = [
    *("A,1,Mixer 1,0,3", "A,2,Filler,3,5", "D,1,Mixer 1,3,6", "D,2,Filler,6,8"),
    *("C,1,Mixer 2,0,4", "C,2,Filler,9,10", "B,1,Mixer 2,5,7", "B,2,Filler,11,13"),
]


@pytest.fixture
def check(cli, tmp_path):
    def run(rows, *options):
        (tmp_path / "plan.csv").write_text(HEADER + "\n".join(rows))
        return cli("check", "tiny", tmp_path / "plan.csv", *options)

    return run


def test_a_valid_schedule_is_measured(check):
    # Only B is late, by 13 - 6. Three changeovers take 1 each; the filler also waits 1 for D.
    figures = {
        "makespan": 13,
        "tardiness": 7,
        "tardy_orders": 1,
        "flow_time": 36,
        "changeover": 3,
        "idle": 4,
        "earliness": 11,
        "max_tardiness": 7,
        "lead_time": 28,
    }
    run = check(VALID, "--json")
    assert (run.status, run.json) == (0, {"valid": True, **figures, "faults": [], "notes": []})


def test_a_fault_is_exit_1_and_is_named(check):
    run = check([*VALID[:-1], "B,2,Filler,10,12"])
    assert run.status == 1
    assert "changeover of 1 from Yellow to Black" in run.out


def test_a_missing_row_leaves_nothing_to_measure(check):
    run = check(VALID[:-1], "--json")
    assert (run.status, run.json["makespan"]) == (1, None)
    assert [(fault["rule"], fault["order"]) for fault in run.json["faults"]] == [("missing", "B")]


def test_an_unreadable_schedule_is_exit_2(check):
    run = check(["A,1,Mixer 1,soon,3"])
    assert run.status == 2
    assert all(word in run.err for word in ("plan.csv", "row 2", "start"))


@pytest.mark.parametrize("options", [(), ("--json",)])
def test_a_warning_is_shown_once_and_kept_in_the_json(cli, tmp_path, options):
    (tmp_path / "shop.txt").write_text("1 2\n1 1 2 5\n")
    (tmp_path / "plan.csv").write_text(f"{HEADER}J1,1,M2,0,5")
    for command in (("check", tmp_path / "plan.csv"), ("solve", "--method", "dispatch")):
        run = cli(command[0], tmp_path / "shop.txt", *command[1:], *options)
        assert (run.status, run.err.count("also fits a job shop")) == (0, 1)
        assert ("also fits a job shop" in run.out) == bool(options)


def test_start_gives_dates_their_meaning_in_every_command(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "shop").mkdir()
    for name, text in {
        "machines": "machine,stage\nSaw,cutting\n",
        "recipes": "product,step,stage,duration\nBeam,1,cutting,3\n",
        "orders": "order,product,due\nA,Beam,2027-05-03 08:00\n",
        "settings": "setting,value\ntime_unit,hour\n",
    }.items():
        (tmp_path / "shop" / f"{name}.csv").write_text(text)
    start = ("--start", "2027-05-03 06:00", "--json")
    assert "--start" in cli("solve", "shop").err
    assert cli("solve", "shop", "--method", "dispatch", "--out", "plan.csv", *start).json["tardiness"] == 1
    assert cli("check", "shop", "plan.csv", *start).json["tardiness"] == 1
    assert cli("convert", "shop", "shop.json", *start[:2]).status == 0
    assert cli("check", "shop.json", "plan.csv", "--json").json["tardiness"] == 1
    for command in ("explain", "replan", "what-if", "bottleneck", "tradeoff", "batch"):
        assert "--start DATE" in cli(command, "--help").out
