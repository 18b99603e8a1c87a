"""Holds each browser's session, saves it when it changes, and ends the runs that nobody comes back to."""

import atexit
import threading
import time
import traceback
from weakref import WeakValueDictionary

from cpfjsp.dashboard.saving.store import Extras, Store
from cpfjsp.dashboard.session import Message, Session
from cpfjsp.dashboard.workspace import Workspace
from cpfjsp.errors import InputError

ABANDONED_SECONDS = 1800  # without a page that watches it, after which a run is stopped
_UNWATCHED_SECONDS = 10  # until then the page collects a run, so that none ends in the middle of a redraw
_ROUND_SECONDS = 1
_RETRY_SECONDS = 30
_SWEEP_SECONDS = 86_400

State = tuple[Workspace | None, Extras]


class Keeper:
    """A session stays in memory while a tab refers to it, it has a run, or it is not saved yet."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._sessions: WeakValueDictionary[str, Session] = WeakValueDictionary()
        self._held: dict[str, Session] = {}
        self._saved: dict[str, State] = {}
        self._retry_at: dict[str, float] = {}
        self._opening, self._tending = threading.Lock(), threading.Lock()
        self._changed = threading.Event()

    def start(self) -> None:
        threading.Thread(target=self._run, name="autosave", daemon=True).start()
        atexit.register(self.close)

    def session_of(self, secret: str) -> Session:
        with self._opening:
            if (session := self._sessions.get(secret)) is None:
                session = self._sessions[secret] = self._restored(secret)
                self._saved[secret] = _state(session)
            return session

    def wake(self) -> None:
        """Look for changes now, not at the next round."""
        self._changed.set()

    def tend(self) -> None:
        """One round."""
        with self._tending:
            with self._opening:
                sessions = dict(self._sessions)
                for secret in self._saved.keys() - sessions.keys():
                    del self._saved[secret]
            for secret, session in sessions.items():
                try:
                    _mind_the_run(session)
                    self._save(secret, session)
                except Exception as error:  # the other browsers' work must still be saved
                    if not isinstance(error, InputError):
                        traceback.print_exc()
                    session.saving_error = str(error)
                    self._retry_at[secret] = time.monotonic() + _RETRY_SECONDS
            self._held = {
                secret: own for secret, own in sessions.items() if _is_needed(own) or secret in self._retry_at
            }

    def close(self) -> None:
        """Save everything, with the best that each run has found so far."""
        with self._opening:
            sessions = list(self._sessions.values())
        for session in sessions:
            session.collect(unfinished=True)
        self._retry_at.clear()
        self.tend()

    def _run(self) -> None:
        while True:
            self._store.sweep()
            until = time.monotonic() + _SWEEP_SECONDS
            while time.monotonic() < until:
                self._changed.wait(_ROUND_SECONDS)
                self._changed.clear()
                self.tend()

    def _restored(self, secret: str) -> Session:
        try:
            work, extras = self._store.load(secret)
        except InputError as error:
            return Session(
                messages=[Message("error", "Your earlier work could not be opened", (str(error),))]
            )
        session = Session(work, origin=extras.origin, offered=extras.offered)
        if work is not None and extras.tables is not None:
            session.resume_edits(extras.tables)
        return session

    def _save(self, secret: str, session: Session) -> None:
        if time.monotonic() < self._retry_at.get(secret, 0):
            return
        state = _state(session)
        if _compared(state) != _compared(self._saved[secret]):
            self._store.save(secret, *state)
        self._saved[secret], session.saving_error = state, None
        self._retry_at.pop(secret, None)


def _mind_the_run(session: Session) -> None:
    unwatched = time.monotonic() - session.watched
    if unwatched > ABANDONED_SECONDS:
        session.abandon()
    if unwatched > _UNWATCHED_SECONDS:
        session.collect()


def _is_needed(session: Session) -> bool:
    """A tab that has just gone may be reloading, and should find what Undo can bring back."""
    return session.busy or time.monotonic() - session.watched < ABANDONED_SECONDS


def _state(session: Session) -> State:
    """Only lists change in place, so copying them is enough."""
    work, draft = session.workspace, session.draft
    if work is not None:
        work = work.model_copy(update={name: list(own) for name, own in work if isinstance(own, list)})
    tables = {name: list(rows) for name, rows in draft.tables.items()} if draft and draft.problems else None
    return work, Extras.model_construct(tables=tables, origin=session.origin, offered=session.offered)


def _compared(state: State) -> tuple[object, ...]:
    """Parts that are the very same objects are not looked into. Equal plants may differ in their notes."""
    work, extras = state
    return (dict(work), work.plant.notes, dict(extras)) if work is not None else (dict(extras),)
