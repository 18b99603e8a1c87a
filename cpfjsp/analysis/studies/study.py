"""Shares one time limit, one stop flag and one progress callback among the solves of a study."""

import math
from collections.abc import Callable
from dataclasses import replace

from cpfjsp.analysis.arguments import checked
from cpfjsp.analysis.budget import MOST_KEPT_BACK
from cpfjsp.analysis.progress import StudyProgress
from cpfjsp.analysis.replan.situation import Situation
from cpfjsp.model import Objective, Progress, Result, Schedule
from cpfjsp.solvers.clock import Clock
from cpfjsp.solvers.task import Options, Restrictions

OnProgress = Callable[[StudyProgress], None]


class Study:
    """`options.time_limit` is for all solves together, and `options.iterations` for each."""

    def __init__(self, options: Options, on_progress: OnProgress | None) -> None:
        self.options, self.on_progress = checked(options, on_progress), on_progress
        self.clock = Clock()
        self.reserve = 0.0  # seconds kept back for the work after the last solve
        self.solves = 0

    def remaining(self) -> float:
        if (limit := self.options.time_limit) is None:
            return math.inf
        return max(0.0, limit - self.clock() - min(MOST_KEPT_BACK * limit, self.reserve))

    def over(self) -> bool:
        return self.remaining() <= 0 or (self.options.stop is not None and self.options.stop.is_set())

    def solve(
        self,
        task: str,
        situation: Situation,
        objective: Objective,
        share: float,
        warm_start: Schedule | str | None,
        restrictions: Restrictions | None = None,
    ) -> Result:
        """One solve of the working plant, in `share` of the time left.

        Each has its own seed, so that a repeat tries new things.
        """
        self._report(task)
        options = replace(
            self.options,
            time_limit=None if self.options.time_limit is None else share * self.remaining(),
            seed=self.options.seed + self.solves,
            warm_start=warm_start,
            on_progress=lambda progress: self._report(task, progress),
        )
        self.solves += 1
        return situation.search(objective, options, restrictions)

    def finish(self) -> float:
        """Report the end, and return the seconds spent."""
        seconds = self.clock()
        if self.on_progress:
            self.on_progress(StudyProgress(task="Done", fraction=1, seconds=seconds))
        return seconds

    def _report(self, task: str, progress: Progress | None = None) -> None:
        if self.on_progress is None:
            return
        seconds, limit = self.clock(), self.options.time_limit
        # Without a time limit nobody knows how many solves will be needed, so the share only approaches 1.
        fraction = min(1.0, seconds / limit) if limit else self.solves / (self.solves + 5)
        best, bound = (progress.objective, progress.lower_bound) if progress else (None, None)
        self.on_progress(
            StudyProgress(task=task, fraction=fraction, seconds=seconds, objective=best, lower_bound=bound)
        )
