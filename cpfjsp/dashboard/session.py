"""One browser tab's state: its work, its unfinished edits and its running job."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from threading import Lock
from typing import Any, Literal

import streamlit as st
from pydantic import ValidationError

from cpfjsp.charts.words import sentence
from cpfjsp.dashboard.drafts import Draft
from cpfjsp.dashboard.jobs import Job, Pool
from cpfjsp.dashboard.worker import Task
from cpfjsp.dashboard.workspace import Workspace
from cpfjsp.errors import CpfjspError, InputError, InputWarning
from cpfjsp.formats import read_upload
from cpfjsp.formats.tables.times import NO_START
from cpfjsp.model import Instance

Tone = Literal["info", "success", "warning", "error"]
ActivityKind = Literal["solve", "study", "race"]

POOL = Pool()
_UNDO_STEPS = 30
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


@dataclass
class Session:
    """Widgets' keys include `generation`, so that a new plant starts with fresh forms."""

    workspace: Workspace | None = None
    draft: Draft | None = None
    activity: Activity | None = None
    messages: list[Message] = field(default_factory=list)
    earlier_plants: list[Instance] = field(default_factory=list)
    generation: int = 0
    saved: Workspace | None = None  # the work as it was last opened or saved
    doubts: set[str] = field(default_factory=set)  # all notes that edits have brought up
    undated: tuple[str, bytes] | None = None  # an uploaded file that waits for its start

    @property
    def work(self) -> Workspace:
        assert self.workspace is not None
        return self.workspace

    @property
    def busy(self) -> bool:
        return self.activity is not None

    @property
    def unsaved(self) -> bool:
        return self.busy or dict(self.workspace or {}) != dict(self.saved or {})

    def save(self) -> bytes:
        """The file's content. The work counts as saved only once that exists."""
        data = self.work.to_bytes()
        self.mark_saved()
        return data

    def mark_saved(self) -> None:
        lists = {"plans": list(self.work.plans), "scenarios": list(self.work.scenarios)}
        self.saved = self.work.model_copy(update=lists)

    def key(self, name: str) -> str:
        return f"{name}-{self.generation}"

    def open(self, workspace: Workspace) -> None:
        self.stop()
        self.workspace, self.draft, self.activity = workspace, None, None
        self.earlier_plants.clear()
        self.mark_saved()
        self.generation += 1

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
            self.open(Workspace(plant=plant))
        elif not set(plant.machines_in(None)) & set(self.work.plant.machines_in(None)):
            self.work.shown = None
        self.adopt(plant)
        self.undated = None
        self.generation += 1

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

    def collect(self) -> None:
        """Take over the outcome of a job that has finished."""
        if self.activity is None or not self.activity.job.finished.is_set():
            return
        activity, job, self.activity = self.activity, self.activity.job, None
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


@st.cache_resource(scope="session", on_release=Session.stop, show_spinner=False)
def _stop_when_the_tab_closes(_session: Session) -> Session:
    return _session


def current() -> Session:
    if "session" not in st.session_state:
        st.session_state["session"] = Session()
    return _stop_when_the_tab_closes(st.session_state["session"])
