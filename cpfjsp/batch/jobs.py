"""One solve of a batch and its outcome, as they travel between processes and rest in the folder."""

import hashlib
import json
from typing import Any

from cpfjsp import __version__
from cpfjsp.model import Instance, Result, Schedule
from cpfjsp.model.rules import format_version
from cpfjsp.model.values import Frozen

NOTICE = "#"  # starts a worker's line that is for the user instead of a record


_STEP_FIELDS = {"stage", "duration", "durations", "min_wait", "max_wait", "family"}
_FIELDS_OF_VERSION_1: dict[str, Any] = {
    **dict.fromkeys(("name", "changeovers", "downtime", "start", "time_unit"), True),
    "machines": {"__all__": {"name", "stage", "initial_product"}},
    "products": {"__all__": {"name": True, "steps": {"__all__": _STEP_FIELDS}}},
    "orders": {"__all__": {"name", "product", "release", "due", "deadline", "weight"}},
}


def instance_text(instance: Instance) -> str:
    """JSON that stays the same when the model gains a field, so that stored fingerprints go on matching."""
    if format_version(instance) == 1:
        return instance.model_dump_json(include=_FIELDS_OF_VERSION_1)
    return instance.model_dump_json(exclude_defaults=True, exclude={"notes"})


class Settings(Frozen):
    """What all the solves of a batch have in common. `workers` is for each solve."""

    objective: str
    time_limit: float | None
    iterations: int | None
    workers: int


class Job(Frozen):
    """All that a solve needs, so that a worker reads no file."""

    name: str
    instance: str  # from `instance_text`, one string for all the jobs of an instance
    notes: tuple[str, ...] = ()  # the instance's, which name files and so must not count in the fingerprint
    method: str
    seed: int
    settings: Settings
    parameters: dict[str, Any]
    warm_start: Schedule | str | None
    version: str = __version__

    def plant(self) -> Instance:
        return Instance.model_validate_json(self.instance).model_copy(update={"notes": self.notes})

    def fingerprint(self) -> str:
        """Changes when the instance or a setting does."""
        content = self.model_dump(mode="json", exclude={"version", "notes"})
        if isinstance(self.warm_start, Schedule):
            content["warm_start"] = self.warm_start.model_dump(mode="json", exclude_none=True)
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()

    def outcome(self, result: Result | None = None, error: str | None = None) -> "Record":
        return Record(
            instance=self.name,
            method=self.method,
            seed=self.seed,
            fingerprint=self.fingerprint(),
            result=result,
            error=error,
        )


class Record(Frozen):
    """One row of a batch: a result or an error. In the folder, the schedule is a file of its own."""

    instance: str
    method: str
    seed: int
    fingerprint: str = ""
    version: str = __version__
    result: Result | None = None
    error: str | None = None

    @property
    def key(self) -> tuple[str, str, int]:
        return self.instance, self.method, self.seed

    @property
    def status(self) -> str:
        return "error" if self.result is None else self.result.status

    @property
    def objective(self) -> float | None:
        return None if self.result is None else self.result.objective
