"""Takes a file for what it is, whichever upload it was dropped on."""

from collections.abc import Callable, Mapping

from cpfjsp.analysis.names import fresh_name
from cpfjsp.analysis.scenarios.scenario import Scenario
from cpfjsp.dashboard import tasks
from cpfjsp.dashboard.session import FaultySchedule, Message, Session, Upload, input_warnings
from cpfjsp.dashboard.workspace import Plan, Replanning, Workspace
from cpfjsp.formats import read_schedule_upload, stored
from cpfjsp.formats.kinds import KIND_WORDS, Kind, kinds_of
from cpfjsp.model import Objective, Result, Schedule, check

Receiver = Callable[[Session, str, bytes], None]

_PAGES: dict[Kind, str] = {"schedule": "Schedule", "actuals": "Schedule", "scenario": "What if"}


def take(
    session: Session, name: str, data: bytes, expected: Kind, own: Callable[[str, bytes], None] | None = None
) -> None:
    """A file that may be of the `expected` kind goes to `own`, whose errors then say what is wrong."""
    with input_warnings():  # for its lock
        kinds = kinds_of(name, data)
    kind = expected if expected in kinds or not kinds else kinds[0]
    if kind == expected and own is not None:
        own(name, data)
    elif kind == "work":
        with session.attempt("This file could not be opened"):
            session.open(Workspace.from_bytes(name, data))
    elif kind == "plant":
        generation = session.generation
        session.upload_plant(name, data)
        if session.generation != generation and expected != "plant":
            session.destination = "Plant"
    elif kind in _PAGES:
        session.waiting = Upload(kind, name, data)
        if session.workspace is None:
            advice = "Open the plant that it belongs to, and it follows."
            session.messages[:] = [Message("info", f"{name} is {KIND_WORDS[kind]}", (advice,))]
    else:
        advice = "It cannot be opened here. A schedule can, as a workbook, CSV or JSON."
        session.messages[:] = [Message("warning", f"{name} is {KIND_WORDS[kind]}", (advice,))]


def hand_over(session: Session, receivers: Mapping[Kind, Receiver]) -> None:
    """Give the file that waits to its receiver, once there is a plant, and turn to its page."""
    if session.workspace is not None and (upload := session.waiting) is not None:
        session.waiting, session.destination = None, _PAGES[upload.kind]
        session.generation += 1  # closes the menu that it was dropped in
        receivers[upload.kind](session, upload.name, upload.data)


def receive_schedule(session: Session, name: str, data: bytes) -> None:
    """One that keeps the rules becomes a plan. Any other is only shown, with its faults."""
    work = session.work
    with session.attempt("This schedule could not be read"):
        schedule = read_schedule_upload(name, data, work.plant)
        report = check(work.plant, schedule)
        if report.faults or report.figures is None:
            session.faulty = FaultySchedule(name, work.plant, schedule, report)
            return
        result = Result(
            status="feasible",
            method="file",
            minimised=work.objective,
            seconds=0,
            schedule=schedule,
            objective=Objective.parse(work.objective).values(report.figures)[0],
            figures=report.figures,
        )
        work.keep(name, work.plant, tasks.explained(work.plant, result), _same_present(work.plan, schedule))
        session.faulty = None


def _same_present(plan: Plan | None, schedule: Schedule) -> Replanning | None:
    """A schedule with the past of the one on screen has its present too."""
    if plan is None or plan.replanning is None or plan.result.schedule is None:
        return None
    now = plan.replanning.now
    old, new = (
        {(row.order, row.step, row.machine, row.start, row.end) for row in own.steps if row.start < now}
        for own in (plan.result.schedule, schedule)
    )
    return plan.replanning.carried_on() if old == new else None


def receive_scenario(session: Session, name: str, data: bytes) -> None:
    scenarios = session.work.scenarios
    with session.attempt("This scenario could not be read"):
        scenario = stored.load("scenario", Scenario, data, name)
        unused = fresh_name(scenario.name, [own.name for own in scenarios])
        scenarios.append(scenario.model_copy(update={"name": unused}))
