"""Reads FJSPLIB files: a line a job, then perhaps a changeover matrix for each machine."""

import re
from bisect import bisect_right
from typing import NamedTuple

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats import limits
from cpfjsp.formats.problems import model_errors, shown, warn
from cpfjsp.formats.text import decode
from cpfjsp.model import Changeover, Instance, Machine, Order, Product, Step
from cpfjsp.model.values import DECIMALS, MAX_VALUE, Number

Job = list[dict[int, Number]]  # for each step, its duration on each machine number

_TIME = re.compile(rf"\d{{1,14}}(?:\.\d{{0,{DECIMALS}}}0*)?", re.ASCII)
_CUT_OFF = "The file may be cut off; fetch or save it again"


class _Numbers:
    """The numbers of a file in order, each of which knows its row."""

    def __init__(self, text: str, source: str) -> None:
        limits.enforce(text.count("\n"), limits.ROWS, "rows", source)
        self.source, self.at = source, 0
        self.words: list[str] = []
        self.row_starts: list[int] = []
        self._rows: list[int] = []
        for row, line in enumerate(text.split("\n"), 1):
            if words := line.partition("#")[0].split(maxsplit=limits.CELLS):
                self.row_starts.append(len(self.words))
                self._rows.append(row)
                self.words += words
                limits.enforce(len(self.words), limits.CELLS, "numbers", source)
        self.row_starts.append(len(self.words))

    def left(self) -> int:
        return len(self.words) - self.at

    def left_in_row(self) -> int:
        """How many numbers follow the last one that was taken."""
        return self.row_starts[bisect_right(self.row_starts, self.at - 1)] - self.at

    def error(self, cause: str, remedy: str | None = None, at: int | None = None) -> InputError:
        """An error about the number at `at`, or the last one that was taken."""
        at = self.at - 1 if at is None else at
        line = bisect_right(self.row_starts, at) - 1
        column, value = str(at - self.row_starts[line] + 1), shown(self.words[at])
        return InputError(Problem(cause, self.source, None, self._rows[line], column, value, remedy))

    def cut_off(self, cause: str) -> InputError:
        return InputError(Problem(cause, self.source, row=self._rows[-1], remedy=_CUT_OFF))

    def time(self, what: str) -> Number:
        if not self.left():
            raise self.cut_off(f"ends before {what}")
        word = self.words[self.at]
        self.at += 1
        if len(word) < 13 and word.isascii() and word.isdigit():
            return int(word)
        if not _TIME.fullmatch(word) or float(word) > MAX_VALUE:
            negative = word.startswith("-") and _TIME.fullmatch(word[1:])
            fault = "must not be negative" if negative else f"must be a number from 0 to {MAX_VALUE:,}"
            raise self.error(f"{what} {fault}")
        return int(word) if word.isdigit() else float(word)

    def count(self, what: str, least: int, most: int) -> int:
        value = self.time(what)
        if value != int(value) or not least <= value <= most:
            raise self.error(f"{what} must be a whole number from {least} to {most:,}")
        return int(value)


class _Entry(NamedTuple):
    """A row and column of the matrices: a job or one of its steps."""

    name: str
    machines: set[int]


def read_fjsplib(data: bytes, name: str, source: str) -> Instance:
    numbers = _Numbers(decode(data, source), source)
    job_count, machine_count = _header(numbers)
    jobs = [_job(numbers, number, machine_count) for number in range(1, job_count + 1)]
    limits.enforce(sum(map(len, jobs)), limits.STEPS, "steps", source)
    first = _first_machine(jobs, machine_count, numbers)
    machines = range(first, first + machine_count)
    by_step = _matrices_are_by_step(numbers, jobs, machine_count)
    changeovers = _changeovers(numbers, _entries(jobs, by_step), machines, by_step) if numbers.left() else []
    with model_errors(source):
        return Instance(
            name=name,
            machines=tuple(Machine(name=f"M{number}") for number in machines),
            products=tuple(_product(f"J{number}", job, by_step) for number, job in enumerate(jobs, 1)),
            orders=tuple(Order(name=f"J{n}", product=f"J{n}") for n in range(1, job_count + 1)),
            changeovers=tuple(changeovers),
        )


def _header(numbers: _Numbers) -> tuple[int, int]:
    if not numbers.words:
        raise InputError(Problem("is empty", numbers.source))
    if numbers.row_starts[1] not in (2, 3) or not numbers.words[0].isdigit():
        raise numbers.error("an FJSPLIB file starts with a row of the numbers of jobs and of machines", at=0)
    jobs = numbers.count("the number of jobs", 1, limits.STEPS)
    machines = numbers.count("the number of machines", 1, limits.MACHINES)
    numbers.at += numbers.left_in_row()  # the mean number of machines a step
    return jobs, machines


def _job(numbers: _Numbers, job: int, machine_count: int) -> Job:
    steps = []
    for step in range(1, numbers.count(f"the number of steps of job {job}", 1, limits.STEPS) + 1):
        place, durations = f"job {job} step {step}", {}
        for _ in range(numbers.count(f"the number of machines of {place}", 1, machine_count)):
            machine = numbers.count(f"a machine of {place}", 0, machine_count)
            if machine in durations:
                raise numbers.error(f"{place} lists this machine twice")
            durations[machine] = numbers.time(f"a duration of {place}")
        steps.append(durations)
    if numbers.left_in_row():  # a lost or extra number would shift all that follow
        remedy = "Look for a missing or extra number in this row and the one before"
        raise numbers.error(f"job {job} is complete, but its row goes on", remedy, at=numbers.at)
    return steps


def _first_machine(jobs: list[Job], count: int, numbers: _Numbers) -> int:
    used = {machine for job in jobs for step in job for machine in step}
    if {0, count} <= used:
        cause = f"uses both machine 0 and machine {count}, but its first row says that there are {count}"
        raise InputError(Problem(cause, numbers.source, remedy="Count the machines from 0 or from 1"))
    if numbers.left() and not used & {0, count}:
        warn(
            Problem(
                "uses neither its first nor its last machine, so they were counted from 1", numbers.source
            )
        )
    return 0 if 0 in used else 1


def _matrices_are_by_step(numbers: _Numbers, jobs: list[Job], machines: int) -> bool:
    steps, left = sum(map(len, jobs)), numbers.left()
    if not left:
        return False
    first_row = numbers.row_starts[bisect_right(numbers.row_starts, numbers.at)] - numbers.at
    # Matrices by step that are cut off can happen to have the size of matrices by job.
    if left == machines * len(jobs) ** 2 and (first_row != steps or steps == len(jobs)):
        return False
    if left == machines * steps**2:
        return True
    raise numbers.cut_off(
        f"has {left:,} numbers after its {len(jobs)} jobs, but changeover matrices need "
        f"{machines * len(jobs) ** 2:,} (job by job) or {machines * steps**2:,} (step by step)"
    )


def _entries(jobs: list[Job], by_step: bool) -> list[_Entry]:
    if by_step:
        return [
            _Entry(f"J{j}.{s}", set(step)) for j, job in enumerate(jobs, 1) for s, step in enumerate(job, 1)
        ]
    return [_Entry(f"J{j}", {machine for step in job for machine in step}) for j, job in enumerate(jobs, 1)]


def _changeovers(
    numbers: _Numbers, entries: list[_Entry], machines: range, by_step: bool
) -> list[Changeover]:
    """Only cells that can occur become rows, which leaves out the fillers of ineligible steps."""
    rows: list[Changeover] = []
    for machine in machines:
        for old in entries:
            for new in entries:
                duration = numbers.time("a changeover")
                if duration and machine in old.machines and machine in new.machines:
                    if by_step and old is new:
                        continue
                    limits.enforce(len(rows), limits.ROWS, "changeovers", numbers.source)
                    pair = {"from_product": old.name, "to_product": new.name}
                    rows.append(Changeover(machine=f"M{machine}", duration=duration, **pair))
    return rows


def _product(name: str, job: Job, by_step: bool) -> Product:
    steps = (
        Step(durations={f"M{m}": time for m, time in step.items()}, family=f"{name}.{n}" if by_step else None)
        for n, step in enumerate(job, 1)
    )
    return Product(name=name, steps=tuple(steps))
