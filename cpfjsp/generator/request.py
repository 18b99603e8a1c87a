"""What can be asked of the generator: a size, and rules by name."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral

from cpfjsp.errors import InputError

RULES = (
    *("changeovers", "due", "release", "deadline", "weight"),
    *("downtime", "initial_product", "forbidden", "min_wait", "max_wait"),
)
FLOOR_RULES = (
    *("shifts", "holidays", "off_shift", "quantities", "speeds", "setups", "unlimited", "from_step"),
    *("graphs", "links", "overlap", "resources", "crews", "holds", "pins"),
)
DEFAULT_RULES = ("changeovers", "due")

# A seed must go on giving the same plant, so `all` never grows.
_GROUPS = {"all": RULES, "everything": (*RULES, *FLOOR_RULES)}
_MOST_ROWS = 1_000_000


@dataclass(frozen=True)
class Size:
    orders: int
    products: int
    stages: int
    machines: int  # in each stage
    make_to_order: bool = False  # one changeover row a stage, in place of one for each pair of products

    def __post_init__(self) -> None:
        for name in ("orders", "products", "stages", "machines"):
            if not isinstance(count := getattr(self, name), Integral) or count < 1:
                raise InputError(f"{name} must be a whole number, 1 or more, not {count!r}")
        rows = self.machines if self.make_to_order else self.products * max(self.products, self.machines)
        if self.stages * max(self.orders, rows) > _MOST_ROWS:
            raise InputError(f"that plant would have more than {_MOST_ROWS:,} steps or changeovers")


def known_rules(names: Iterable[str]) -> set[str]:
    """The rules that `names` stand for, with groups spelt out."""
    given = {names} if isinstance(names, str) else set(names)
    choices = (*_GROUPS, *_GROUPS["everything"])
    if unknown := sorted(given - set(choices)):
        raise InputError(f"unknown rule {unknown[0]!r}. Choose from {', '.join(choices)}")
    return {rule for name in given for rule in _GROUPS.get(name, (name,))}
