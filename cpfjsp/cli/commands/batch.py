"""`cpfjsp batch`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cpfjsp.cli import options
from cpfjsp.cli.progress import stop_on_interrupt
from cpfjsp.cli.summary import counted
from cpfjsp.cli.terminal import cell_text, console, say, say_json, say_table, tell
from cpfjsp.errors import InputError

if TYPE_CHECKING:
    from cpfjsp.batch.jobs import Record
    from cpfjsp.batch.run import Batch

_INTERRUPTED = 130


def command(
    paths: Annotated[
        list[str],
        typer.Argument(
            metavar="PATH...", help="Instances, folders of them, quoted globs, or examples' names."
        ),
    ],
    out: Annotated[Path, typer.Option("--out", metavar="FOLDER", help="Where results go, and resume from.")],
    objective: options.ObjectiveOption = "makespan",
    methods: Annotated[
        list[str] | None,
        typer.Option(
            "--method",
            metavar="METHOD",
            autocompletion=options.complete_method,
            help="Repeatable; hybrid by default.",
        ),
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", min=1, help="Run N seeds, counting up from --seed.")] = 1,
    seed: options.SeedOption = 1,
    time_limit: options.TimeLimitOption = None,
    iterations: options.IterationsOption = None,
    workers: Annotated[int, typer.Option(metavar="N", help="Threads for each solve.")] = 1,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Solves at once; cores / workers by default.")
    ] = None,
    warm_start: options.WarmStartOption = None,
    settings: options.SetOption = None,
    best_known: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A CSV table with the columns instance and best, to measure gaps."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster. Trusted networks only.")
    ] = None,
    time_zero: options.StartOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Solve instances x methods x seeds in parallel.

    The same command resumes a batch that was stopped. The exit status is 0 if every solve found a
    schedule, 1 if one did not or failed, 2 for bad usage, and 130 after Ctrl-C.
    """
    from cpfjsp.batch.run import Batch, Request

    if jobs is not None and scheduler is not None:
        raise InputError("--jobs is for this computer; on a cluster, the workers' threads set the pace")
    request = Request(
        paths,
        out,
        objective=objective,
        methods=[name.strip() for names in methods or ["hybrid"] for name in names.split(",")],
        seeds=range(seed, seed + seeds),
        time_limit=options.seconds_allowed(time_limit, iterations),
        iterations=iterations,
        workers=workers,
        warm_start=warm_start,
        parameters=options.parse_parameters(settings),
        at_once=jobs,
        scheduler=scheduler,
        best_known=best_known,
        start=time_zero,
    )
    batch = Batch(request)
    tell(
        f"{counted(batch.size, 'solve')}: {batch.kept} kept from an earlier run, {len(batch.pending)} to run."
    )
    for error in dict.fromkeys(record.error for record in batch.records if record.error):
        tell(error, "Error", "red")
    with stop_on_interrupt() as stop, _progress(batch) as advance:
        batch.run(advance, stop)
    _summarise(batch, as_json)
    if batch.pending:
        tell(f"Stopped with {counted(len(batch.pending), 'solve')} to go. Run the same command to resume.")
        raise typer.Exit(_INTERRUPTED)
    if empty := sum(record.objective is None for record in batch.records):
        tell(f"{counted(empty, 'solve')} failed or found no schedule.")
        raise typer.Exit(1)


@contextmanager
def _progress(batch: "Batch") -> Iterator[Callable[["Record"], None]]:
    """A bar with the time left on a terminal, and a line for each solve in a log."""
    from rich import progress

    screen = console(stderr=True)
    bar = progress.Progress(
        *("Solving", progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn()),
        *("spent,", progress.TimeRemainingColumn(), "left"),
        console=screen,
        transient=True,
        redirect_stdout=False,
        refresh_per_second=2,
        speed_estimate_period=86_400,  # by default it looks back 30 s, less than many a solve takes
    )
    task = bar.add_task("", total=batch.size, completed=len(batch.records))
    bar.advance(task, 0)  # the first sample, so that one finished solve gives an estimate

    def advance(record: "Record") -> None:
        bar.advance(task)
        name = f"{record.instance}, {record.method}, seed {record.seed}"
        if record.error is not None:
            tell(f"{name}: {record.error}", "Error", "red")
        elif not screen.is_interactive:
            left = f", about {seconds:.0f} s left" if (seconds := bar.tasks[0].time_remaining) else ""
            outcome = f"{record.status} {cell_text(record.objective)}".strip()
            tell(f"{name}: {outcome} ({batch.size - len(batch.pending)} of {batch.size}{left})")

    with bar if screen.is_interactive else nullcontext():
        yield advance


def _summarise(batch: "Batch", as_json: bool) -> None:
    from cpfjsp.batch.folder import COLUMNS, REPORT, RESULTS, result_row
    from cpfjsp.batch.scores import METHOD_COLUMNS, method_rows

    if as_json:
        rows = [dict(zip(COLUMNS, result_row(record), strict=True)) for record in batch.records]
        say_json(
            {"solves": batch.size, "kept": batch.kept, "unfinished": len(batch.pending), "results": rows}
        )
    elif batch.records:
        say_table(METHOD_COLUMNS, method_rows(batch.records, batch.best_known))
        say(f"\nWrote {batch.folder.written[RESULTS]} and {batch.folder.written[REPORT]}")
