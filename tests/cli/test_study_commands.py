import csv
import shlex
from pathlib import Path

import pytest

EXACT = ("--method", "cpsat", "--workers", 1, "--iterations", 200)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def old():
    Path("old.csv").write_text(
        "order,step,machine,start,end\n"
        "A,1,Mixer 1,0,3\nA,2,Filler,3,5\nD,1,Mixer 1,3,6\nD,2,Filler,6,8\n"
        "C,1,Mixer 2,0,4\nC,2,Filler,9,10\nB,1,Mixer 2,5,7\nB,2,Filler,11,13\n"
    )
    return "old.csv"


def table(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8-sig").splitlines()))


def test_replan_writes_a_schedule_that_checks_against_the_saved_plant(cli, old):
    changes = "--down", "Mixer 1=4..9", "--add-order", "Rush=Yellow,due=12,weight=2", "--duration", "A:2=3"
    arguments = "replan", "tiny", old, "--now", 4, *changes, "--lock", "B:1", *EXACT
    run = cli(*arguments, "--out", "new.csv", "--save-plant", "changed.xlsx")
    assert run.status == 0
    assert "At 4: 3 started steps kept, 1 locked" in run.out
    assert "D step 1 is cut off, as Mixer 1 is down from 4. It now runs on" in run.out
    assert cli("check", "changed.xlsx", "new.csv").status == 0

    report = cli(*arguments, "--json").json
    assert (report["status"], report["added"], report["rerun"][0]["old"]["order"]) == (
        "optimal",
        ["Rush"],
        "D",
    )
    assert f"{len(report['moved'])} moved" in run.out


def test_replan_says_how_to_replan_again_and_then_moves_nothing(cli, old):
    events = "--cancel", "D", "--save-plant", "changed.json"
    first = cli("replan", "tiny", old, "--now", 4, *events, "--out", "new.csv", *EXACT)
    flags = shlex.split(first.err.partition("When you replan from it, add")[2])
    assert flags == ["--leftover", "Mixer 1=White@6"]
    again = cli("replan", "changed.json", "new.csv", "--now", 4, *flags, "--json", *EXACT).json
    assert (again["moved"], again["leftovers"]) == (
        [],
        [{"machine": "Mixer 1", "product": "White", "until": 6}],
    )


def test_explain_gives_the_path_the_shares_and_an_order_s_chain(cli, old):
    overview = cli("explain", "tiny", old).out
    assert "Critical path: 5 steps" in overview
    assert "waits for the changeover after C step 2" in overview
    assert "What decides when D ends" in cli("explain", "tiny", old, "--order", "D").out
    report = cli("explain", "tiny", old, "--order", "D", "--json").json
    assert report["chains"] == {"D": [["A", 1], ["D", 1], ["D", 2]]}
    assert report["steps"]["B"][0]["slack"] == 4
    assert "unknown order 'Z'" in cli("explain", "tiny", old, "--order", "Z").err
    assert cli("explain", "dairy", old).status == 2


def test_replan_exits_with_1_where_no_schedule_is_left(cli, old):
    run = cli("replan", "tiny", old, "--now", 4, "--deadline", "A=4", "--out", "new.csv", *EXACT)
    assert (run.status, Path("new.csv").exists()) == (1, False)
    assert "its deadline is 4" in run.out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--now", "noon"), "--now 'noon' must be a number, or a date"),
        (("--down", "Filler=3"), "write it as [MACHINE=]T..T"),
        (("--speed", "Filler=0"), "factor: must be above 0"),
        (("--add-order", "R=White,dew=3"), "dew: is not a known field"),
        (("--cancel", "Z"), "cannot cancel Z: unknown order 'Z'"),
        (("--leftover", "Filler"), "write it as MACHINE[=PRODUCT]@T"),
        (("--leftover", "Filler=White@soon"), "--leftover 'soon' must be a number"),
        (("--leftover", "Filler=Pin\udccb@3"), "--leftover"),
        (("--lock", "A\udccb"), "--lock"),
        (("--redo", "A\udccb"), "unknown order"),
        (("--lock", "A:" + "9" * 5000), "unknown order"),
        (("--lock", "A:0"), "steps count from 1"),
        (("--lock-machine", "Filer"), "Did you mean 'Filler'?"),
        (("--remove-machine", "Mixer 1"), "--save-plant"),
        (("--save-plant", "old.csv"), "would overwrite"),
    ],
)
def test_replan_refuses_bad_input(cli, old, flags, message):
    run = cli("replan", "tiny", old, "--now", 4, *flags)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_what_if_takes_flags_and_the_file_that_they_were_saved_to(cli):
    flags = "--add-machine", "filling", "--scale-changeovers", 0.5
    first = cli("what-if", "tiny", *flags, "--name", "Invest", "--save-scenario", "s.json", *EXACT)
    assert "Scenario 1: Invest\nMakespan falls by" in first.out

    report = cli("what-if", "tiny", "s.json", "--down", "0..2", "--out", "study", "--json", *EXACT).json
    assert [entry["verdict"] for entry in report["scenarios"]] == ["better", "worse"]
    rows = table("study/what-if.csv")
    assert [row["scenario"] for row in rows] == ["Base", "Invest", "Take the plant down from 0 to 2"]
    checked = cli("check", "study/1-invest-plant.json", f"study/{rows[1]['schedule']}", "--json")
    assert (checked.status, checked.json["makespan"]) == (0, report["scenarios"][0]["makespan"])


def test_what_if_needs_a_scenario_and_overwrites_no_other_file(cli):
    assert "give a scenario file" in cli("what-if", "tiny").err
    Path("notes.json").write_text("[1]")
    assert cli("what-if", "tiny", "--cancel", "A", "--save-scenario", "notes.json").status == 2
    assert Path("notes.json").read_text() == "[1]"
    assert "takes a folder" in cli("what-if", "tiny", "--cancel", "A", "--out", "table.csv").err


def test_bottleneck_ranks_the_stages(cli):
    report = cli("bottleneck", "tiny", "--json", "--out", "study", *EXACT).json
    assert (report["bottleneck"], [stage["stage"] for stage in report["stages"]]) == (
        "filling",
        ["filling", "mixing"],
    )
    assert len(table("study/bottleneck.csv")) == 3
    assert "The bottleneck is filling" in cli("bottleneck", "tiny", *EXACT).out


def test_tradeoff_saves_a_table_a_chart_and_each_schedule_in_a_new_folder(cli):
    run = cli("tradeoff", "tiny", "tardiness", "changeover", *EXACT)
    assert "proved to be the whole curve" in run.out
    rows = table("tradeoff-1/tradeoff.csv")
    assert len(rows) > 1
    for row in rows:
        figures = cli("check", "tiny", f"tradeoff-1/{row['schedule']}", "--json").json
        assert (figures["tardiness"], figures["changeover"]) == (
            int(row["tardiness"]),
            int(row["changeover"]),
        )
    assert "tardiness against" in Path("tradeoff-1/tradeoff.html").read_text(encoding="utf-8")

    points = cli("tradeoff", "tiny", "tardiness", "changeover", "--json", *EXACT).json["points"]
    assert [Path(point["schedule"]).parent.name for point in points] == ["tradeoff-2"] * len(rows)


def test_solve_hints_at_due_dates_that_its_default_ignores(cli, old):
    late = "tiny", "--now", 99, "--schedule", old, *EXACT
    assert "give --objective tardiness,makespan" in cli("solve", *late).err
    assert "Hint" not in cli("solve", *late, "--objective", "tardiness").err


@pytest.mark.parametrize(
    "line",
    [
        "solve tiny --out out/1.csv",
        "what-if tiny --add-machine filling --out out",
        "bottleneck tiny --out out",
        "tradeoff tiny tardiness changeover --out out",
    ],
)
def test_every_solve_and_study_keeps_the_past_of_a_schedule(cli, old, line):
    def past(path):
        return {
            (r["order"], r["step"], r["machine"], r["start"]) for r in table(path) if float(r["start"]) < 6
        }

    Path("out").mkdir()
    run = cli(*line.split(), "--now", 6, "--schedule", old, *EXACT)
    assert "keep what started before 6" in run.out
    written = list(Path("out").glob("*[0-9]*.csv"))
    assert written
    assert all(past(path) == past(old) for path in written)
    assert "--now needs --schedule" in cli(*line.split(), "--now", 6).err
    assert "need --now" in cli(*line.split(), "--schedule", old).err


def test_replan_takes_actuals_and_a_cost_for_moves(cli, old):
    Path("done.csv").write_text("order,step,machine,actual start,actual end\nA,1,Mixer 1,0,3.5\n")
    files = "--actuals", "done.csv", "--out", "new.csv", "--save-plant", "new.json"
    run = cli("replan", "tiny", old, "--now", 4, "--move-cost", "auto", *files, *EXACT)
    assert "C step 1 is not in the actuals, so it has not started" in run.out
    assert [row["end"] for row in table("new.csv") if float(row["start"]) < 4] == ["3.5"]
    assert cli("check", "new.json", "new.csv").status == 0
    assert (
        cli("replan", "tiny", old, "--now", 4, *files, "--as-planned-until", 4, "--json", *EXACT).json["kept"]
        == 2
    )
    assert "--move-cost 'much'" in cli("replan", "tiny", old, "--now", 4, "--move-cost", "much").err


def test_promise_writes_a_valid_schedule_for_each_date(cli, old):
    asked = "promise", "tiny", old, "Yellow", "--now", 4, *EXACT
    run = cli(*asked, "--out", "dates")
    assert "without making any order later" in run.out
    rows = table("dates/promise.csv")
    assert (rows[0]["kind"], rows[-1]["kind"]) == ("harmless", "earliest")
    assert all(
        cli("check", f"dates/{r['kind']}-plant.json", f"dates/{r['schedule']}").status == 0 for r in rows
    )
    hopeless = cli(*asked, "--deadline", 5, "--json")
    assert (hopeless.status, hopeless.json["offers"][-1]["meets_deadline"]) == (1, False)
    assert "--quantity 0.0: must be above 0" in cli(*asked, "--quantity", 0).err
