"""What the planner's moves and pins do to the work, and how they are taken back."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from pydantic import ValidationError

from cpfjsp.analysis.editing import HAND, pins
from cpfjsp.analysis.explain.explanation import explain_valid
from cpfjsp.analysis.names import some
from cpfjsp.analysis.replan.results import moves_between
from cpfjsp.analysis.replan.steps import StepKey, key
from cpfjsp.charts.finding import Search, found_orders
from cpfjsp.charts.words import count
from cpfjsp.dashboard.session import Message, Session
from cpfjsp.dashboard.workspace import Plan
from cpfjsp.errors import InputError
from cpfjsp.model import Instance, Schedule, ScheduledStep
from cpfjsp.model.values import MAX_VALUE, Number
from cpfjsp.model.words import moment, step_words

_UNDO_STEPS = 50
_MOST_STEPS_PREPARED = 10_000
_LABEL = "Edited by hand"


class Edit(NamedTuple):
    """An `after` with the name of `before` takes its place, and another stands beside it."""

    what: str
    before: Plan
    after: Plan
    moved: StepKey | None = None


@dataclass
class Board:
    """`news` is the answer to the last action, for as long as the plan that it is `about` is on screen."""

    session: Session
    done: list[Edit] = field(default_factory=list)
    undone: list[Edit] = field(default_factory=list)
    news: Message | None = None
    about: Plan | None = None
    turn: int = 0

    @property
    def plan(self) -> Plan:
        assert self.session.work.plan is not None
        return self.session.work.plan

    @property
    def schedule(self) -> Schedule:
        assert self.plan.result.schedule is not None
        return self.plan.result.schedule

    @property
    def is_open(self) -> bool:
        """A schedule for another version of the plant can only be looked at."""
        work = self.session.work
        return (
            work.plan is not None and work.plan.result.schedule is not None and work.plan.plant == work.plant
        )

    @property
    def last(self) -> Edit | None:
        """The edit that made the plan on screen."""
        return self.done[-1] if self.done and self.is_open and self.done[-1].after is self.plan else None

    @property
    def next(self) -> Edit | None:
        return (
            self.undone[-1] if self.undone and self.is_open and self.undone[-1].before is self.plan else None
        )

    def move(self, step: StepKey, machine: str, start: Number) -> None:
        from cpfjsp.analysis.editing.moving import move

        old, work = self.plan, self.session.work
        with self._refusing("Not moved"):
            moved = move(old.plant, old.result, step, machine, start, work.present)
            if old.result.method != HAND:
                work.keep(_LABEL, moved.instance, moved.result)
            fields = {
                "name": work.shown,
                "plant": moved.instance,
                "result": moved.result,
                "replanning": old.replanning and old.replanning.carried_on(),
                "by_hand": tuple(dict.fromkeys((*old.by_hand, step))),
            }
            new, name = old.model_copy(update=fields), step_words(old.plant, *step)
            self._swap(old, new)
            self.record(Edit(f"the move of {name}", old, new, step))
            place = f"{machine}, {moment(old.plant, moved.row.start, year=False)}"
            lines = [moved.remark and f"It {moved.remark}.", *_consequences(old, new)]
            title, text = f"Moved {name} to {place}", " ".join(filter(None, lines))
            self.tell(Message("warning" if moved.remark else "info", title, (text,)))

    def pin(self, chosen: Callable[[ScheduledStep], bool]) -> None:
        """Steps that have started need no pin."""
        old = self.plan
        steps = {key(row) for row in self.schedule.steps if row.start >= (old.now or 0) and chosen(row)}
        with self._refusing("Nothing was pinned"):
            plant = pins.pinned(old.plant, self.schedule, steps)
            if not (new := {(pin.order, pin.step) for pin in set(plant.pins) - set(old.plant.pins)}):
                raise InputError("No such step is still free to move")
            self._repin(plant, old.by_hand, f"the pinning of {_named(plant, new)}")
            self.tell(Message("info", f"Pinned {_named(plant, new)}", ("Moves and solves go around a pin.",)))

    def pin_the_moved(self) -> None:
        moved = set(self.plan.by_hand) - {(pin.order, pin.step) for pin in self.plan.plant.pins}
        if moved:
            self.pin(lambda row: key(row) in moved)

    def unpin(self, chosen: Callable[[ScheduledStep], bool]) -> None:
        old = self.plan
        steps = {key(row) for row in self.schedule.steps if chosen(row)}
        with self._refusing("Nothing was unpinned"):
            if not (freed := steps & {(pin.order, pin.step) for pin in old.plant.pins}):
                raise InputError("No such step is pinned")
            plant, by_hand = pins.unpinned(old.plant, freed), tuple(s for s in old.by_hand if s not in freed)
            self._repin(plant, by_hand, f"the unpinning of {_named(plant, freed)}")
            self.tell(Message("info", f"Unpinned {_named(plant, freed)}"))

    def undo(self) -> None:
        if edit := self.last:
            self.undone.append(self.done.pop())
            work = self.session.work
            if edit.before.name != edit.after.name:
                work.plans = [plan for plan in work.plans if plan is not edit.after]
            self._swap(edit.after, edit.before)
            self.tell(Message("info", f"Took back {edit.what}"))

    def redo(self) -> None:
        if edit := self.next:
            self.done.append(self.undone.pop())
            self._swap(edit.before, edit.after)
            self.tell(Message("info", f"Brought back {edit.what}"))

    def record(self, edit: Edit) -> None:
        self.done, self.undone = [*self.done, edit][-_UNDO_STEPS:], []

    def tell(self, message: Message) -> None:
        self.news, self.about = message, self.session.work.plan

    @contextmanager
    def _refusing(self, title: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.tell(Message("error", title, tuple(f"{problem}." for problem in error.problems)))
        except ValidationError:
            self.tell(Message("error", title, (f"No time can be above {MAX_VALUE:,}.",)))

    def _repin(self, plant: Instance, by_hand: tuple[StepKey, ...], what: str) -> None:
        """A proof still holds with more pins, but not with fewer."""
        old, now = self.plan, self.plan.now or 0
        past = [row for row in self.schedule.steps if row.start < now]
        result = old.result.model_copy(update={"explanation": explain_valid(plant, self.schedule, now, past)})
        if len(plant.pins) < len(old.plant.pins):
            result = result.model_copy(update={"status": "feasible", "lower_bound": None, "history": ()})
        new = old.model_copy(update={"plant": plant, "result": result, "by_hand": by_hand})
        self._swap(old, new)
        self.record(Edit(what, old, new))

    def _swap(self, old: Plan, new: Plan) -> None:
        work = self.session.work
        work.plans, work.shown = (
            list(({plan.name: plan for plan in work.plans} | {new.name: new}).values()),
            new.name,
        )
        if work.promise is not None and work.promise.plan == new.name:  # its dates are for the old one
            work.promise = work.promise.model_copy(update={"plan": None})
        if new.plant is not old.plant:
            notes = work.plant.notes  # the planner may have cleared them since
            plant = new.plant if new.plant.notes == notes else new.plant.model_copy(update={"notes": notes})
            self.session.adopt(plant)


def board_of(session: Session) -> Board:
    session.board = session.board or Board(session)
    return session.board


@cache
def prepare() -> None:
    """Load the evaluator in the background, so that the first drag is as quick as the next."""
    threading.Thread(target=_warm_up, daemon=True).start()


def _warm_up() -> None:
    from cpfjsp.analysis.editing.moving import warm_up

    warm_up()


def prepare_for(plan: Plan) -> None:
    """The same for the plant on screen, unless it is so large that the page would stall."""
    if (schedule := plan.result.schedule) is not None and len(schedule.steps) <= _MOST_STEPS_PREPARED:
        threading.Thread(target=_look_ahead, args=(plan.plant, schedule), daemon=True).start()


def _look_ahead(plant: Instance, schedule: Schedule) -> None:
    from cpfjsp.analysis.editing.moving import look_ahead

    with suppress(InputError):  # a move will say so
        look_ahead(plant, schedule)


def _named(plant: Instance, steps: set[StepKey]) -> str:
    return step_words(plant, *min(steps)) if len(steps) == 1 else count(len(steps), "step")


def _consequences(old: Plan, new: Plan) -> Iterator[str]:
    assert old.result.schedule is not None and new.result.schedule is not None
    others = len(moves_between(old.result.schedule, new.result.schedule)) - 1
    yield f"{count(others, 'other step')} moved." if others else "No other step moved."
    was = found_orders(old.plant, old.result.schedule, Search(late=True))
    now = found_orders(new.plant, new.result.schedule, Search(late=True))
    for label, these, those in (("Now late", now, set(was)), ("Now on time", was, set(now))):
        if orders := [name for name in these if name not in those]:
            yield f"{label}: {some(orders)}."
