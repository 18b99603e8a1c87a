"""Reads job shops: in JSPLIB's and OR-Library's rows of pairs, or in Taillard's two blocks."""

from collections.abc import Callable

from cpfjsp.formats.literature.numbers import Numbers
from cpfjsp.formats.literature.shop import Job, Shop, machine_numbers
from cpfjsp.model.values import Number

_END_MARK = ["-1", "-1"]
_MOST_IN_HEADER = 6  # Taillard adds two seeds and two bounds to the sizes


def read_pairs(numbers: Numbers) -> Shop:
    """A row a job, with a machine and a duration for each step."""
    return _first_shop(numbers, _pairs, longest_header=2)


def read_blocks(numbers: Numbers) -> Shop:
    """A block of durations and a block of machines, each with a row a job."""
    return _first_shop(numbers, _blocks, _MOST_IN_HEADER)


def _first_shop(numbers: Numbers, read: Callable[[Numbers, int, int], Shop], longest_header: int) -> Shop:
    """OR-Library and Taillard keep many shops in one file, with text between them."""
    shops: list[Shop] = []
    numbers.skip_text()
    while numbers.left() or not shops:
        if not 2 <= len(numbers.row()) <= longest_header:
            if not shops:
                raise numbers.error("a job shop starts with the numbers of jobs and of machines", at=0)
            cause = f"goes on after the {len(shops[-1].jobs)} jobs that it says it has"
            raise numbers.error(cause, "Correct the number of jobs, or remove the row", at=numbers.at)
        shops.append(read(numbers, *numbers.sizes()))
        numbers.skip_text()
    if len(shops) > 1:
        cause = f"holds {len(shops)} shops, and only the first was read"
        shops[0].doubts.append(f"{cause}. Save each of the others in a file of its own")
    return shops[0]


def _pairs(numbers: Numbers, job_count: int, machine_count: int) -> Shop:
    jobs: list[Job] = []
    has_end_marks = numbers.row()[-2:] == _END_MARK
    for job in range(1, job_count + 1):
        row = numbers.row()
        if not row:
            raise numbers.cut_off(f"ends before job {job} of its {job_count}")
        marks = len(_END_MARK) if row[-2:] == _END_MARK else 0
        count, odd = divmod(len(row) - marks, 2)
        jobs.append([_pair(numbers, f"job {job} step {step}", machine_count) for step in range(1, count + 1)])
        if odd or not count:
            cause = f"job {job} must have a machine and a duration for each step"
            raise numbers.error(cause, "Look for a missing or extra number in this row", at=numbers.at)
        if has_end_marks and not marks:
            raise numbers.error(f"job {job} does not end in -1 -1 as the first does", "It may be cut off")
        numbers.at += marks
    shop = Shop(jobs, machine_numbers(jobs, machine_count, numbers.source))
    unusual = [number for number, steps in enumerate(jobs, 1) if len(steps) != machine_count]
    if len(unusual) == 1 and job_count > 2 and not has_end_marks:
        cause = f"job {unusual[0]} has {len(jobs[unusual[0] - 1])} steps, and every other has {machine_count}"
        shop.doubts.append(f"{cause}. If that is meant, end each row in -1 -1")
    return shop


def _pair(numbers: Numbers, step: str, machine_count: int) -> dict[int, Number]:
    machine = numbers.count(f"the machine of {step}", 0, machine_count)
    return {machine: numbers.time(f"the duration of {step}")}


def _blocks(numbers: Numbers, job_count: int, machine_count: int) -> Shop:
    label = numbers.skip_text()
    if "time" in label and len(numbers.row()) == job_count != machine_count:
        cause = "has a row of times for each machine, as Taillard's flow shops do, which are not read"
        raise numbers.error(cause, "A job shop has a row for each job", at=numbers.at)
    starts = [_skip_block(numbers, job_count, machine_count)]
    numbers.skip_text()
    starts.append(_skip_block(numbers, job_count, machine_count))
    end, doubts = numbers.at, []
    if "time" in label or "machine" in label:
        machines_first = "time" not in label
    else:
        first, second = (_lists_machines(numbers, start, job_count, machine_count) for start in starts)
        machines_first = first and not second
        if first and second:
            doubts.append("either block could list the machines, and the second was taken for them")
    if "processing" in label:
        doubts.append("has the labels of Taillard's open shops, but its steps were kept in their order")

    steps = [f"job {j + 1} step {s + 1}" for j in range(job_count) for s in range(machine_count)]
    numbers.go_to(starts[machines_first])
    times = [numbers.time(f"the duration of {step}") for step in steps]
    numbers.go_to(starts[not machines_first])
    machines = [numbers.count(f"the machine of {step}", 0, machine_count) for step in steps]
    numbers.go_to(end)
    pairs = [{machine: time} for machine, time in zip(machines, times, strict=True)]
    jobs = [pairs[at : at + machine_count] for at in range(0, len(pairs), machine_count)]
    return Shop(jobs, machine_numbers(jobs, machine_count, numbers.source, usual_first=1), doubts=doubts)


def _skip_block(numbers: Numbers, job_count: int, machine_count: int) -> int:
    """Checks its shape, and gives the place of its first number."""
    start = numbers.at
    for job in range(1, job_count + 1):
        if not numbers.left():
            raise numbers.cut_off(f"ends before its two blocks have {job_count} rows each")
        if len(numbers.row()) != machine_count:
            cause = f"the row of job {job} must have {machine_count} numbers, one for each step"
            raise numbers.error(cause, at=numbers.at)
        numbers.at += machine_count
    return start


def _lists_machines(numbers: Numbers, start: int, job_count: int, count: int) -> bool:
    every = [{str(number) for number in range(first, first + count)} for first in (0, 1)]
    rows = range(start, start + job_count * count, count)
    return all(set(numbers.words[at : at + count]) in every for at in rows)
