"""A shop as the literature numbers it, and the plant that it becomes."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats import limits
from cpfjsp.formats.problems import model_errors, warn
from cpfjsp.model import Changeover, Instance, Machine, Order, Product, Step
from cpfjsp.model.references import circle
from cpfjsp.model.values import Number

Job = list[dict[int, Number]]  # for each step, its duration on each machine number
Arc = tuple[int, int, object]  # two operations in their order, and their job if the file names it


@dataclass
class Shop:
    """A reader only collects its `doubts`, since the file may yet turn out to be of another format."""

    jobs: list[Job]
    machines: Sequence[int]
    after: dict[tuple[int, int], tuple[int, ...]] = field(default_factory=dict)  # by job and step, from 1
    changeovers: list[Changeover] = field(default_factory=list)
    is_by_step: bool = False  # each step has changeovers of its own
    doubts: list[str] = field(default_factory=list)

    def instance(self, name: str, source: str) -> Instance:
        """The orders are J1, J2, ..., and the machines keep their numbers."""
        limits.enforce(sum(map(len, self.jobs)), limits.STEPS, "steps", source)
        limits.enforce(len(self.machines), limits.MACHINES, "machines", source)
        for doubt in self.doubts:
            warn(Problem(doubt, source))
        numbers = range(1, len(self.jobs) + 1)
        with model_errors(source):
            return Instance(
                name=name,
                machines=tuple(Machine(name=f"M{number}") for number in self.machines),
                products=tuple(map(self._product, numbers)),
                orders=tuple(Order(name=f"J{number}", product=f"J{number}") for number in numbers),
                changeovers=tuple(self.changeovers),
            )

    def _product(self, job: int) -> Product:
        steps = (
            Step(
                durations={f"M{machine}": time for machine, time in durations.items()},
                family=f"J{job}.{step}" if self.is_by_step else None,
                after=self.after.get((job, step)),
            )
            for step, durations in enumerate(self.jobs[job - 1], 1)
        )
        return Product(name=f"J{job}", steps=tuple(steps))


def machine_numbers(jobs: Iterable[Job], count: int, source: str, usual_first: int = 0) -> range:
    """Files count their machines from 0 or from 1, and show which by the numbers that they use."""
    used = {machine for job in jobs for step in job for machine in step}
    if {0, count} <= used:
        cause = f"uses both machine 0 and machine {count}, but its first row says that there are {count}"
        raise InputError(Problem(cause, source, remedy="Count the machines from 0 or from 1"))
    first = 0 if 0 in used else 1 if count in used else usual_first
    return range(first, first + count)


def shop_of_graph(
    operations: dict[int, dict[int, Number]], arcs: list[Arc], machines: Sequence[int], source: str
) -> Shop:
    """A job is the operations that arcs, or a job's name, join. They keep the order of their numbers."""
    from networkx.utils import UnionFind

    joined: UnionFind[object] = UnionFind()
    before = defaultdict(set)
    for first, second, job in arcs:
        joined.union(first, second, first if job is None else ("job", job))
        before[second].add(first)
    if numbers := circle(before):
        cause = f"its operations form a circle: {' before '.join(map(str, numbers))}"
        raise InputError(Problem(cause, source, remedy="Remove one of these precedences"))
    members = defaultdict(list)
    for number in sorted(operations):
        members[joined[number]].append(number)
    shop = Shop([[operations[number] for number in own] for own in members.values()], machines)
    for job, own in enumerate(members.values(), 1):
        places = {number: place for place, number in enumerate(own, 1)}
        for number, place in places.items():
            after = tuple(sorted(places[other] for other in before[number]))
            if after != ((place - 1,) if place > 1 else ()):
                shop.after[job, place] = after
    return shop
