"""A text file as a run of numbers, with errors that say where they are."""

import re
from bisect import bisect_right

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats import limits
from cpfjsp.formats.problems import shown
from cpfjsp.model.values import DECIMALS, MAX_VALUE, Number

_TIME = re.compile(rf"\d{{1,14}}(?:\.\d{{0,{DECIMALS}}}0*)?", re.ASCII)
_NUMBER = re.compile(r"-?\d+(?:\.\d*)?", re.ASCII)
_CUT_OFF = "The file may be cut off; fetch or save it again"


class Numbers:
    """The numbers of a file in order, each of which knows its row."""

    def __init__(self, text: str, source: str) -> None:
        limits.enforce(text.count("\n"), limits.ROWS, "rows", source)
        self.source, self.at = source, 0
        self._left_behind = 0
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

    def rewind(self) -> None:
        self.at = self._left_behind = 0

    def go_to(self, at: int) -> None:
        self.at, self._left_behind = at, self.furthest()

    def furthest(self) -> int:
        """How far a reader has come since it started."""
        return max(self.at, self._left_behind)

    def row(self) -> list[str]:
        """What is left of the row that holds the next number."""
        return (
            self.words[self.at : self.row_starts[bisect_right(self.row_starts, self.at)]]
            if self.left()
            else []
        )

    def skip_text(self) -> str:
        """Passes over titles, labels and lines of dashes, and gives them in lower case."""
        skipped: list[str] = []
        while (row := self.row()) and not all(map(_NUMBER.fullmatch, row)):
            skipped += row
            self.at += len(row)
        return " ".join(skipped).lower()

    def end_row(self, what: str) -> None:
        """A lost or extra number would shift all that follow."""
        if self.left_in_row():
            remedy = "Look for a missing or extra number in this row and the one before"
            raise self.error(f"{what} is complete, but its row goes on", remedy, at=self.at)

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

    def sizes(self) -> tuple[int, int]:
        """The numbers of jobs and machines. The rest of their row holds means, seeds or bounds."""
        jobs = self.count("the number of jobs", 1, limits.STEPS)
        machines = self.count("the number of machines", 1, limits.MACHINES)
        self.at += self.left_in_row()
        return jobs, machines

    def durations(self, step: str, machine_count: int) -> dict[int, Number]:
        """A count, and then so many pairs of a machine and the step's duration on it."""
        durations = {}
        for _ in range(self.count(f"the number of machines of {step}", 1, machine_count)):
            machine = self.count(f"a machine of {step}", 0, machine_count)
            if machine in durations:
                raise self.error(f"{step} lists this machine twice")
            durations[machine] = self.time(f"a duration of {step}")
        return durations
