"""What a study reports while it runs."""

from cpfjsp.model.values import Frozen, Number


class StudyProgress(Frozen):
    """What a study is solving, the share of its work that is done, and that solve's best and bound."""

    task: str
    fraction: float
    seconds: float
    objective: Number | None = None
    lower_bound: Number | None = None
