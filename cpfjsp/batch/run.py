"""Plans a batch, runs what its folder does not hold yet, and keeps the folder up to date."""

import dataclasses
import os
import time
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import closing
from itertools import product
from pathlib import Path
from typing import Any

from cpfjsp.batch.best_known import read_best_known
from cpfjsp.batch.cluster import solve_on_cluster
from cpfjsp.batch.folder import REPORT, Folder, Manifest, versions
from cpfjsp.batch.jobs import Job, Record, Settings, instance_text
from cpfjsp.batch.processes import solve_here
from cpfjsp.batch.sources import find_instances
from cpfjsp.errors import InputError
from cpfjsp.formats import read, read_schedule
from cpfjsp.model import Instance, Objective, Schedule
from cpfjsp.solvers.methods.table import METHODS, find_method
from cpfjsp.solvers.task import Options, StopFlag, available_cores

_SECONDS_BETWEEN_TABLES = 1.0


@dataclasses.dataclass(frozen=True)
class Request:
    """What to solve and how. `workers` is for each solve; `at_once` defaults to what fills the cores."""

    paths: Sequence[str | os.PathLike[str]]
    out: Path
    objective: str = "makespan"
    methods: Sequence[str] = ("hybrid",)
    seeds: Sequence[int] = (1,)
    time_limit: float | None = 10
    iterations: int | None = None
    workers: int = 1
    warm_start: str | None = None  # a method or a schedule file
    parameters: Mapping[str, object] = dataclasses.field(default_factory=dict)
    at_once: int | None = None
    scheduler: str | None = None
    best_known: Path | None = None
    start: str | None = None  # the date and time of 0 in every instance


class Batch:
    """Making one checks the request, reads the instances and finds what is finished already."""

    def __init__(self, request: Request) -> None:
        paths = find_instances(request.paths, filter(None, (request.out, request.best_known)))
        self.request, self.manifest = request, _manifest(request, paths)
        objective = self.manifest.settings.objective
        self.best_known = read_best_known(request.best_known, paths, objective) if request.best_known else {}
        self.folder = Folder(request.out)
        self.folder.open(self.manifest)
        self.pending: dict[tuple[str, str, int], Job] = {}
        self._rows: dict[tuple[str, str, int], Record | None] = {}  # in the order of the table
        for name, path in paths.items():
            self._plan(name, path)
        self.kept = sum(record.error is None for record in self.records)

    @property
    def records(self) -> list[Record]:
        return [record for record in self._rows.values() if record is not None]

    @property
    def size(self) -> int:
        return len(self._rows)

    def _plan(self, name: str, path: Path) -> None:
        manifest = self.manifest
        runs = list(product(manifest.methods, manifest.seeds))
        try:
            instance, warm_start = self._read(path)
        except (InputError, OSError) as error:
            for method, seed in runs:
                self._rows[name, method, seed] = Record(
                    instance=name, method=method, seed=seed, error=str(error)
                )
            return
        text = instance_text(instance)
        for method, seed in runs:
            job = Job(
                name=name,
                instance=text,
                notes=instance.notes,
                method=method,
                seed=seed,
                settings=manifest.settings,
                parameters=manifest.parameters[method],
                warm_start=warm_start,
            )
            self._rows[name, method, seed] = self.folder.finished(job, instance)
            if self._rows[name, method, seed] is None:
                self.pending[name, method, seed] = job

    def _read(self, path: Path) -> tuple[Instance, Schedule | str | None]:
        instance, start = read(path, start=self.request.start), self.request.warm_start
        is_file = start is not None and start not in METHODS
        return instance, read_schedule(Path(str(start)), instance) if is_file else start

    def run(self, on_record: Callable[[Record], None] | None = None, stop: StopFlag | None = None) -> None:
        """Solve what is pending. A stop drops the solves under way, since they have not had their time."""
        self.folder.write_results(self.records)
        written, unwritten = time.monotonic(), False
        try:
            with closing(self._solves()) as solves:
                for record in solves:
                    if record is not None:
                        self._rows[record.key] = self.folder.keep(self.pending.pop(record.key), record)
                        unwritten = True
                        if on_record:
                            on_record(record)
                    if unwritten and time.monotonic() - written >= _SECONDS_BETWEEN_TABLES:
                        self.folder.write_results(self.records)
                        written, unwritten = time.monotonic(), False
                    if stop is not None and stop.is_set():
                        break
        finally:
            self.folder.write_results(self.records)
        self._write_report()

    def _solves(self) -> Generator[Record | None, None, None]:
        jobs, request = list(self.pending.values()), self.request
        if jobs and request.scheduler is not None:
            yield from solve_on_cluster(jobs, request.scheduler)
        elif jobs:
            yield from solve_here(jobs, request.at_once or max(1, available_cores() // request.workers))

    def _write_report(self) -> None:
        from cpfjsp.batch.report import report_html

        page = report_html(self.manifest, self.records, self.best_known, len(self.pending))
        self.folder.write(REPORT, page.encode())


def _manifest(request: Request, paths: Mapping[str, Path]) -> Manifest:
    """A mistake in the request would spoil every row, so it is refused before the first."""
    if not (request.methods and request.seeds):
        raise InputError("give at least one method and one seed")
    for seed in request.seeds:
        Options(
            time_limit=request.time_limit, iterations=request.iterations, workers=request.workers, seed=seed
        )
    for method in request.methods:
        if method not in METHODS:
            find_method(method)  # raises, with a hint; importing the known ones here would only cost time
    if (start := request.warm_start) is not None and start not in METHODS and not Path(start).is_file():
        raise InputError(f"the warm start {start!r} is neither a file nor a method ({', '.join(METHODS)})")
    return Manifest(
        settings=Settings(
            objective=str(Objective.parse(request.objective)),
            time_limit=request.time_limit,
            iterations=request.iterations,
            workers=request.workers,
        ),
        methods=tuple(dict.fromkeys(request.methods)),
        seeds=tuple(dict.fromkeys(request.seeds)),
        parameters=_parameters_by_method(request.methods, request.parameters),
        warm_start=request.warm_start,
        scheduler=request.scheduler,
        instances={name: str(path) for name, path in paths.items()},
        versions=versions(),
    )


def _parameters_by_method(methods: Iterable[str], given: Mapping[str, object]) -> dict[str, dict[str, Any]]:
    """Each method takes the parameters that it has. One that no method has is a mistake."""
    taken: dict[str, dict[str, Any]] = {name: {} for name in methods}
    known: set[str] = set()
    for name in taken if given else ():
        method = find_method(name)
        own = {field.name for field in dataclasses.fields(method.parameters)}
        taken[name] = {key: value for key, value in given.items() if key in own}
        method.settings(name, taken[name])
        known |= own
    if unknown := sorted(given.keys() - known):
        offer = f"Choose from {', '.join(sorted(known))}" if known else "They have none"
        raise InputError(f"none of the methods has a parameter {unknown[0]!r}. {offer}")
    return taken
