"""Replan a breakdown in dsm19, find the DSM plants' bottleneck, and time the explanation of a large schedule.

python -m benchmarks.studies DATA [replan] [bottleneck] [explain]
"""

import argparse
import statistics
import sys
import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from cpfjsp import bottleneck, check, read, replan, solve
from cpfjsp.analysis.explain.explanation import explain_valid
from cpfjsp.changes import TakeDown

# Mean gain in makespan over dsm00 to dsm12, by his MILP and his annealing (Bak 2022, figures 19 to 21).
BAK = {"preparation": ("0%", "4%"), "filtering": ("-1%", "2%"), "reception": ("20%", "16%")}
BAK_PLANTS = 13
REPLAN_SECONDS, REPLAN_LIMIT = 5, 4.5  # the target, and the time limit given
BREAKDOWN_LENGTH = 20


def replan_breakdown(data: Path, seconds: float) -> bool:
    """Halfway through the schedule, one machine of each stage in turn breaks down in the middle of a step.

    A replan is sound if it is valid and on time, leaves the past alone, and a second one moves nothing
    unless it gains.
    """
    plant, sound = read(data / "dsm" / "dsm19"), True
    first = solve(plant, time_limit=seconds)
    assert first.schedule is not None and first.objective is not None
    half, rows = first.objective / 2, first.schedule.steps
    print(f"dsm19: makespan {first.objective}; a machine goes down for {BREAKDOWN_LENGTH}\n")
    titles = "now", "kept", "run again", "moved", "makespan", "bound", "seconds", "second replan", "sound"
    _print_row("stage", *titles)
    print("| --- " * 10 + "|")
    for stage in BAK:
        own = (row for row in rows if row.machine in plant.machines_in(stage) and row.end > row.start + 1)
        cut = min(own, key=lambda row: abs(row.start - half))
        now = cut.start + 1
        breakdown = TakeDown(machine=cut.machine, start=now, end=now + BREAKDOWN_LENGTH)
        began = time.perf_counter()
        new = replan(plant, first, now, changes=[breakdown], time_limit=REPLAN_LIMIT)
        taken, result = time.perf_counter() - began, new.result
        again = replan(new.instance, new, now, time_limit=REPLAN_LIMIT)
        assert result.schedule and result.objective and again.result.objective
        past = {row for row in result.schedule.steps if row.start < now}
        right = past == {row for row in rows if row.start < now} - {cut}
        right &= check(new.instance, result.schedule).valid and taken <= REPLAN_SECONDS
        right &= not again.moved or again.result.objective < result.objective
        counts = now, new.kept, len(new.rerun), len(new.moved), result.objective, result.lower_bound
        second = f"{again.result.objective}, {len(again.moved)} moved"
        _print_row(stage, *counts, f"{taken:.2f}", second, "yes" if right else "NO")
        sound &= right
    return sound


def dsm_bottlenecks(data: Path, seconds: float) -> bool:
    """Each cell is the gain found, and in brackets the range in which the true gain is proved to lie."""
    shares, named = defaultdict(list), []
    _print_row("plant", "makespan", *BAK, "bottleneck")
    print("| --- " * 6 + "|")
    for number in range(BAK_PLANTS):
        study = bottleneck(read(data / "dsm" / f"dsm{number:02}"), time_limit=seconds)
        cells = {}
        for gain in study.stages:
            shares[gain.stage].append(gain.share or 0)
            least, most = -(gain.outcome.at_most or 0), -(gain.outcome.at_least or 0)
            cells[gain.stage] = f"{gain.share:.1%}: {gain.gain} ({least} to {most})"
        named.append(study.bottleneck)
        _print_row(
            f"dsm{number:02}", study.base.objective, *(cells[stage] for stage in BAK), study.bottleneck
        )
    _print_row("mean", "", *(f"{statistics.mean(shares[stage]):.1%}" for stage in BAK), "")
    for at, method in enumerate(("MILP", "annealing")):
        _print_row(f"Bak, {method}", "", *(figures[at] for figures in BAK.values()), "reception")
    return set(named) == {"reception"}


def explain_large(data: Path, seconds: float) -> bool:
    """The explanation as `solve` makes it, of a schedule that has already been checked."""
    plant = read(data / "plants" / "huge")
    schedule = solve(plant, time_limit=0).schedule
    assert schedule is not None
    times = []
    for _ in range(5):
        began = time.perf_counter()
        explanation = explain_valid(plant, schedule)
        times.append(time.perf_counter() - began)
    print(
        f"huge: {len(schedule.steps)} steps explained in {statistics.median(times):.2f} s (median of 5), "
        f"with a critical path of {len(explanation.critical_path)} steps"
    )
    return True


def _print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status is 1 if a replan is not sound, or a study names another stage than Bak's."""
    parts = {"replan": replan_breakdown, "bottleneck": dsm_bottlenecks, "explain": explain_large}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, help="the folder that holds dsm/ and plants/")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--time-limit", type=float, default=10, help="for each study, and the first schedule")
    given = parser.parse_args(arguments)
    if unknown := set(given.parts) - set(parts):
        parser.error(f"unknown part {min(unknown)!r}")
    sound = True
    for name in given.parts or parts:
        sound &= parts[name](given.data, given.time_limit)
        print()
    return int(not sound)


if __name__ == "__main__":
    sys.exit(main())
