"""Steps that cannot run at all, even with the plant to themselves. Finding them takes no search."""

from collections.abc import Iterator

import numpy as np

from cpfjsp.model import Conflict
from cpfjsp.model.ticks import Option
from cpfjsp.solvers.encoding.encoder import Encoding
from cpfjsp.solvers.infeasibility.sentences import Words, listed
from metaheuristics.core.graph import ends_alone
from metaheuristics.core.rules import NEEDS, SHIFTS

_MOST_NAMED = 5


def impossible_steps(encoding: Encoding) -> Conflict | None:
    """A shop's calendars reach far enough past its dates to show every kind of week."""
    shop, words = encoding.shop, Words(encoding)
    never = np.flatnonzero(ends_alone(shop) > shop.reach).tolist() if shop.rules & (SHIFTS | NEEDS) else []
    steps = list(dict.fromkeys([*encoding.flat.unkept_pins, *never]))
    if not steps:
        return None
    sentences = [f"{words.label(step)} {_cause(encoding, words, step)}." for step in steps[:_MOST_NAMED]]
    if len(steps) > _MOST_NAMED:
        sentences.append(f"{len(steps) - _MOST_NAMED:,} more steps can never run.")
    orders = dict.fromkeys(encoding.step_name(step)[0] for step in steps)
    return Conflict(orders=tuple(orders), rules=tuple(sentences), solvable_with_due_dates=False)


def _cause(encoding: Encoding, words: Words, step: int) -> str:
    shop = encoding.shop
    if step in encoding.flat.unkept_pins:
        return f"is pinned to {words.pins[encoding.step_name(step)].machine}, which cannot run it"
    options = encoding.options[shop.first_way[step] : shop.stop_way[step]]
    causes = dict.fromkeys(next(_obstacles(encoding, words, step, option)) for option in options)
    return "can never run: " + "; ".join(list(causes)[:_MOST_NAMED])


def _obstacles(encoding: Encoding, words: Words, step: int, option: Option) -> Iterator[str]:
    """The plainest first."""
    shop, plant = encoding.shop, encoding.plant
    capacity = dict(zip(plant.capacity, shop.resources.entries["capacity"].tolist(), strict=True))
    for name, count in option.needs:
        if count > capacity[name]:
            yield f"it needs {count} x {name}, and the plant never has more than {capacity[name]}"
    who = listed([option.machine, *(name for name, _ in option.needs if plant.rota(name))])
    periods = plant.calendar(option.machine, option.needs).periods(int(shop.earliest[step]), shop.reach)
    if not periods:
        yield f"there is no shift for {who}"
    length, longest = words.length(option.length), max(end - start for start, end in periods)
    if plant.task(*encoding.step_name(step)).off_shift == "avoid" and longest < option.length:  # type: ignore[union-attr]
        limit = f"the longest shift of {who} lasts {words.length(longest)}"
        yield f"it takes {length} in one stretch, and {limit}"
    if option.needs:
        needed = listed([name for name, _ in option.needs])
        yield f"there are never enough of {needed} for all of its {length}"
    yield f"the shifts of {who} never add up to its {length}"
