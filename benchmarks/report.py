"""Measure the tables of docs/benchmarks.md, print them, and with --write put them into that page.

python -m benchmarks.report DATA [TABLE ...] [--seeds 3] [--write docs/benchmarks.md]

Each single result goes to standard error.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from benchmarks.bench import Bench, BenchmarkError, Table
from benchmarks.compare import markdown_line
from benchmarks.tables import (
    batch,
    dashboard,
    generated,
    limits,
    papers,
    parts,
    public,
    reading,
    start,
    studies,
)
from cpfjsp import CpfjspError

TABLES: dict[str, Callable[[Bench], Table]] = {
    table.__name__.replace("_", "-"): table
    for table in (
        *(public.changeovers, public.classic, public.hard, public.lines, public.job_shops, public.peer),
        *(public.operators, public.assembly, public.workers, public.blocking, public.no_wait),
        *(generated.generated, generated.plants, generated.rules, generated.floors),
        *(limits.largest, limits.punctuality, limits.limits, parts.ablation, parts.rivals),
        *(parts.repair, parts.speed),
        *(papers.papers, papers.genetic, papers.terms, papers.warm, papers.destroy),
        *(studies.breakdown, studies.steady, studies.bottleneck, studies.explain),
        *(start.start, reading.reading, batch.batch, dashboard.dashboard),
    )
}
_END = "<!-- end -->"
_SHOWN_OPTIONS = ("seeds", "scale", "peer_workers")  # those that change a table's figures


def start_marker(name: str) -> str:
    return f"<!-- table {name} -->"


def with_table(page: str, name: str, text: str) -> str:
    """The page with `text` between the table's markers."""
    before, marker, rest = page.partition(start_marker(name))
    _, end, after = rest.partition(_END)
    if not end:
        raise BenchmarkError(f"the page lacks {start_marker(name)} with its {_END}")
    return f"{before}{marker}\n\n{text}\n\n{end}{after}"


def _measured(name: str, bench: Bench, options: str) -> str:
    """The table and its caption, printed line by line."""
    began, lines = time.monotonic(), []

    def add(line: str) -> None:
        lines.append(line)
        print(line, flush=True)

    for at, cells in enumerate(TABLES[name](bench)):
        add(markdown_line(cells))
        if at == 0:
            add(markdown_line(["---"] * len(cells)))
    minutes = round((time.monotonic() - began) / 60)
    taken = f"about {minutes} minutes" if minutes > 1 else "a minute or so" if minutes else "a few seconds"
    add(f"\n`python -m benchmarks.report DATA {name}{options}` takes {taken}.")
    return "\n".join(lines)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, help="the folder of public instances, with reference.csv")
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(TABLES)}; all by default")
    parser.add_argument("--write", type=Path, metavar="PAGE", help="replace each finished table in this page")
    parser.add_argument("--checker", type=Path, help="a script that checks public instances' schedules too")
    parser.add_argument("--seeds", type=int, default=1, help="run the seeds 1 to SEEDS")
    parser.add_argument("--scale", type=float, default=1, help="multiply every time limit, for a quick look")
    parser.add_argument("--peer-workers", default="2,8", help="PyJobShop's best of these counts; 0 for none")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status is 1 if a table failed. It is not written, and the others are still measured."""
    parser = _parser()
    given, failed = parser.parse_intermixed_args(arguments), False
    counts = given.peer_workers.split(",")
    if unknown := set(given.tables) - set(TABLES):
        parser.error(f"unknown table {min(unknown)!r}")
    if not given.scale > 0 or given.seeds < 1 or not all(map(str.isdecimal, counts)):
        parser.error("--scale and --seeds must be above 0, and --peer-workers like 2,8")
    if given.write and not given.write.is_file():
        parser.error(f"there is no page {given.write}")
    changed = (name for name in _SHOWN_OPTIONS if getattr(given, name) != parser.get_default(name))
    options = "".join(f" --{name.replace('_', '-')} {getattr(given, name)}" for name in changed)
    workers = tuple(filter(None, map(int, counts)))
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(given.data.resolve(), Path(scratch), given.checker, given.seeds, given.scale, workers)
        for name in given.tables or TABLES:
            print(f"\n{name}\n")
            try:
                text = _measured(name, bench, options)
                if given.write:
                    page = with_table(given.write.read_text(encoding="utf-8"), name, text)
                    given.write.write_text(page, encoding="utf-8")
            except (BenchmarkError, CpfjspError) as error:
                print(f"{name} failed: {error}", file=sys.stderr)
                failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
