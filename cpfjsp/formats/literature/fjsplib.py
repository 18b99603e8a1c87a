"""Reads FJSPLIB files: a line a job, then perhaps a changeover matrix for each machine."""

from collections.abc import Sequence
from typing import NamedTuple

from cpfjsp.formats import limits
from cpfjsp.formats.literature.numbers import Numbers
from cpfjsp.formats.literature.shop import Job, Shop, machine_numbers
from cpfjsp.model import Changeover


class _Entry(NamedTuple):
    """A row and column of the matrices: a job or one of its steps."""

    name: str
    machines: set[int]


def read_fjsplib(numbers: Numbers) -> Shop:
    if len(numbers.row()) not in (2, 3) or not numbers.words[0].isdigit():
        raise numbers.error("an FJSPLIB file starts with a row of the numbers of jobs and of machines", at=0)
    job_count, machine_count = numbers.sizes()
    jobs = [_job(numbers, number, machine_count) for number in range(1, job_count + 1)]
    shop = Shop(jobs, machine_numbers(jobs, machine_count, numbers.source, usual_first=1))
    if numbers.left():
        if not any(0 in step or machine_count in step for job in jobs for step in job):
            shop.doubts.append("uses neither its first nor its last machine, so they were counted from 1")
        shop.is_by_step = _matrices_are_by_step(numbers, jobs, machine_count)
        shop.changeovers = _changeovers(
            numbers, _entries(jobs, shop.is_by_step), shop.machines, shop.is_by_step
        )
    return shop


def _job(numbers: Numbers, job: int, machine_count: int) -> Job:
    count = numbers.count(f"the number of steps of job {job}", 1, limits.STEPS)
    steps = [numbers.durations(f"job {job} step {step}", machine_count) for step in range(1, count + 1)]
    numbers.end_row(f"job {job}")
    return steps


def _matrices_are_by_step(numbers: Numbers, jobs: list[Job], machines: int) -> bool:
    steps, left = sum(map(len, jobs)), numbers.left()
    first_row = len(numbers.row())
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
    numbers: Numbers, entries: list[_Entry], machines: Sequence[int], by_step: bool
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
