"""One browser's state, which outlives its tabs: its work, its unfinished edits and its running job."""

import hashlib
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from threading import Lock
from typing import Any, Literal, NamedTuple

from pydantic import ValidationError

from cpfjsp.analysis.names import fresh_name
from cpfjsp.analysis.scenarios.scenario import Scenario
from cpfjsp.charts.words import sentence
from cpfjsp.dashboard.drafts import Draft, Row
from cpfjsp.dashboard.jobs import Job, Pool
from cpfjsp.dashboard.worker import Task
from cpfjsp.dashboard.workspace import Workspace, starting_objective
from cpfjsp.errors import CpfjspError, InputError, InputWarning
from cpfjsp.formats import TABLE_COLUMNS, read_upload
from cpfjsp.formats.kinds import Kind
from cpfjsp.formats.tables.times import NO_START
from cpfjsp.model import Instance, Report, Schedule

Tone = Literal["info", "success", "warning", "error"]
ActivityKind = Literal["solve", "study", "race"]

POOL = Pool()
_UNDO_STEPS = 30
_EARLIER_WORK = "The earlier work"
_CATCHING = Lock()  # Python's warning filters belong to the process, and tabs are threads


@dataclass(frozen=True)
class Message:
    tone: Tone
    title: str
    lines: tuple[str, ...] = ()


@dataclass(frozen=True)
class Activity:
    """A job as the pages know it. `keep` is given its outcome, or its last preview if it has none."""

    kind: ActivityKind
    title: str
    limit: float
    job: Job
    plant: Instance
    objective: str
    keep: Callable[[Any], None]
    refusal: str  # the heading for a refusal


class Deletion(NamedTuple):
    """`what` is in the product's own words, like "The schedule"."""

    what: str
    restore: Callable[[], None]


class Upload(NamedTuple):
    kind: Kind
    name: str
    data: bytes


class FaultySchedule(NamedTuple):
    name: str
    plant: Instance
    schedule: Schedule
    report: Report


@dataclass
class Session:
    """Widgets' keys include `generation`, so that a new plant starts with fresh forms."""

    workspace: Workspace | None = None
    draft: Draft | None = None
    activity: Activity | None = None
    messages: list[Message] = field(default_factory=list)
    earlier_plants: list[Instance] = field(default_factory=list)
    deletions: list[Deletion] = field(default_factory=list)
    generation: int = 0
    doubts: set[str] = field(default_factory=set)  # all notes that edits have brought up
    undated: tuple[str, bytes] | None = None  # an uploaded file that waits for its start
    waiting: Upload | None = None  # one that waits for its page, or for a plant
    faulty: FaultySchedule | None = None
    destination: str | None = None  # the page to turn to
    origin: str | None = None  # the fingerprint of the plant as it was opened, before any edit
    offered: str | None = None  # the last plant that came from the command line, and from which process
    board: Any = None  # the Schedule page's moves and pins, for Undo
    saving_error: str | None = None
    watched: float = field(default_factory=time.monotonic)  # when a page last looked
    _collecting: Lock = field(default_factory=Lock)

    @property
    def work(self) -> Workspace:
        assert self.workspace is not None
        return self.workspace

    @property
    def busy(self) -> bool:
        return self.activity is not None

    def watch(self) -> None:
        self.watched = time.monotonic()

    def key(self, name: str) -> str:
        return f"{name}-{self.generation}"

    def open(self, workspace: Workspace | None) -> None:
        """Replace all the work, which can then be brought back. None starts afresh."""
        self.stop()
        self.collect(unfinished=True)
        old, draft, plants = self.workspace, self.draft, self.earlier_plants
        deletions = [own for own in self.deletions if own.what != _EARLIER_WORK]
        self.workspace, self.draft, self.earlier_plants, self.deletions = workspace, None, [], []
        self.faulty = self.origin = self.board = None
        self.generation += 1

        def restore() -> None:
            self.open(old)  # so that what was made since is not lost either
            self.draft, self.earlier_plants = draft, plants
            self.deletions += deletions

        if old is not None:
            self.deleted(_EARLIER_WORK, restore)

    def deleted(self, what: str, restore: Callable[[], None]) -> None:
        """Offer to bring back what was just deleted."""
        self.deletions = [*self.deletions, Deletion(what, restore)][-_UNDO_STEPS:]

    def bring_back(self) -> None:
        if self.deletions:
            self.deletions.pop().restore()

    def delete_plan(self) -> None:
        """The one on screen."""
        work = self.work
        if (plan := work.plan) is None:
            return
        at = [own.name for own in work.plans].index(plan.name)
        work.drop_shown()

        def restore() -> None:
            name = fresh_name(plan.name, [own.name for own in work.plans])
            work.plans.insert(at, plan.model_copy(update={"name": name}))
            work.shown = name

        self.deleted("The schedule", restore)

    def delete_scenario(self, scenario: Scenario) -> None:
        work = self.work
        if scenario not in work.scenarios:
            return
        del work.scenarios[(at := work.scenarios.index(scenario))]

        def restore() -> None:
            name = fresh_name(scenario.name, [own.name for own in work.scenarios])
            work.scenarios.insert(at, scenario.model_copy(update={"name": name}))

        self.deleted("The scenario", restore)

    def upload_plant(self, name: str, data: bytes, start: datetime | None = None) -> None:
        """A file with dates and no start is kept as `undated`, so that the page can ask for one."""
        self.undated = None
        with self.attempt("This plant could not be read"):
            try:
                self.load_plant(read_upload(name, data, start=start))
            except InputError as error:
                if start is not None or not any(problem.remedy == NO_START for problem in error.problems):
                    raise
                self.undated = name, data
                self.generation += 1  # closes the menu that lies over the question

    def load_plant(self, plant: Instance) -> None:
        """Schedules and scenarios stay: the plant may be today's version of yesterday's workbook."""
        if self.workspace is None:
            self.open(Workspace(plant=plant, objective=starting_objective(plant)))
        elif not set(plant.machines_in(None)) & set(self.work.plant.machines_in(None)):
            self.work.shown, self.work.actuals, self.work.objective = None, None, starting_objective(plant)
        self.adopt(plant)
        self.undated, self.faulty, self.origin = None, None, _fingerprint(plant)
        self.generation += 1

    def offer_plant(self, plant: Instance, process: str) -> None:
        """Load the command line's plant, unless that would only undo the edits of it.

        One `process` offers it once, so that a reload stays with any other plant that was opened since.
        """
        fingerprint = _fingerprint(plant)
        if self.offered != f"{process} {fingerprint}" and self.origin != fingerprint:
            self.load_plant(plant)
        self.offered = f"{process} {fingerprint}"

    def editable(self) -> Draft:
        self.draft = self.draft or Draft.of(self.work.plant, self.doubts)
        return self.draft

    def apply_draft(self) -> None:
        """Make the tables on screen the plant, if they are valid."""
        with input_warnings():  # they are among the plant's notes too
            plant = self.editable().read()
        if plant is not None:
            self.doubts.update(self.editable().doubts)
            self.edit_plant(plant)

    def resume_edits(self, tables: dict[str, list[Row]]) -> None:
        """Put back on screen the tables that were saved with errors in them."""
        draft = self.editable()
        for name, columns in TABLE_COLUMNS.items():
            rows = tables.get(name, draft.tables[name])
            draft.tables[name] = [{column: row.get(column, "") for column in columns} for row in rows]
        self.apply_draft()

    def clear_notes(self) -> None:
        draft = self.editable()
        draft.notes = ()
        self.edit_plant(self.work.plant.model_copy(update={"notes": draft.doubts}))

    def edit_plant(self, plant: Instance) -> None:
        if plant != self.work.plant or plant.notes != self.work.plant.notes:
            self.earlier_plants = [*self.earlier_plants, self.work.plant][-_UNDO_STEPS:]
            self.work.plant = plant

    def adopt(self, plant: Instance) -> None:
        """Like an edit, for a plant that does not come from the tables on screen."""
        self.edit_plant(plant)
        self.draft = None

    def undo(self) -> None:
        """Drop edits that are not valid, or else go back one version of the plant."""
        if self.earlier_plants and not (self.draft and self.draft.problems):
            self.work.plant = self.earlier_plants.pop()
        self.draft = None

    def start(
        self,
        kind: ActivityKind,
        title: str,
        limit: float,
        task: Task,
        keep: Callable[[Any], None],
        refusal: str = "This cannot be done for this plant",
    ) -> None:
        if not self.busy:  # a double click must not start two
            self.messages.clear()
            job, work = Job(POOL, task), self.work
            self.activity = Activity(kind, title, limit, job, work.plant, work.objective, keep, refusal)

    def stop(self) -> None:
        if self.activity is not None:
            self.activity.job.stop()

    def abandon(self) -> None:
        if (activity := self.activity) and not (activity.job.stopping or activity.job.finished.is_set()):
            activity.job.stop()
            self.messages.append(Message("info", "The run was stopped, since no page had shown it for long"))

    def collect(self, unfinished: bool = False) -> None:
        """Take over the outcome of a job that has finished, or else what an `unfinished` one has so far."""
        with self._collecting:
            if (activity := self.activity) and (unfinished or activity.job.finished.is_set()):
                try:
                    self._take_over(activity)
                finally:
                    self.activity = None

    def _take_over(self, activity: Activity) -> None:
        job = activity.job
        outcome = job.preview if job.outcome is None else job.outcome
        if outcome is not None:
            activity.keep(outcome)
        if job.error is not None and job.is_refused:
            self.messages.append(Message("warning", activity.refusal, (sentence(job.error),)))
        elif job.error is not None:
            kept = ["The best schedule until then is kept."] if outcome is not None else []
            self.messages.append(Message("error", "The run failed", (*job.error.splitlines(), *kept)))
        elif outcome is None:
            self.messages.append(Message("info", "Stopped before there was a result"))

    @contextmanager
    def attempt(self, failure: str) -> Iterator[None]:
        """Turn bad input into a message titled `failure`, and warnings about input into another."""
        self.messages.clear()
        with input_warnings() as doubts:
            try:
                yield
            except CpfjspError as error:
                self.messages.append(Message("error", failure, tuple(str(error).splitlines())))
            except ValidationError as error:
                self.messages.append(Message("error", failure, tuple(_causes(error))))
        noted = self.workspace.plant.notes if self.workspace else ()  # the Plant page shows these
        if others := tuple(doubt for doubt in doubts if doubt not in noted):
            self.messages.append(Message("warning", "Please check", others))


def _fingerprint(plant: Instance) -> str:
    return hashlib.sha256(plant.model_dump_json(exclude={"notes"}).encode()).hexdigest()


def _causes(error: ValidationError) -> Iterator[str]:
    for fault in error.errors():
        place = "".join(f"{part}: " for part in fault["loc"][:1])
        yield sentence(place + fault["msg"].removeprefix("Value error, "))


@contextmanager
def input_warnings() -> Iterator[list[str]]:
    """The list holds the texts once the block has ended."""
    texts: list[str] = []
    with _CATCHING, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        yield texts
    texts += dict.fromkeys(str(w.message) for w in caught if issubclass(w.category, InputWarning))
