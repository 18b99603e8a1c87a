"""When a new order can be done, and which orders pay for it.

Each offer is searched for in a copy of the plant whose dates put the question, and then checked and measured
for the plant with its real dates.
"""

from collections.abc import Iterable
from dataclasses import replace

from cpfjsp.analysis.arguments import as_objective, require_instance, wrong_type
from cpfjsp.analysis.budget import explaining_seconds
from cpfjsp.analysis.names import some
from cpfjsp.analysis.replan.results import Present, moves_between
from cpfjsp.analysis.replan.situation import Situation
from cpfjsp.analysis.replan.steadiness import usual_move_cost
from cpfjsp.analysis.scenarios.changes import AddOrder
from cpfjsp.analysis.scenarios.scenario import apply_change
from cpfjsp.analysis.studies.results import Delay, Offer, OfferKind, Promise
from cpfjsp.analysis.studies.study import OnProgress, Study
from cpfjsp.analysis.studies.verdicts import minus
from cpfjsp.errors import InputError, SolverError
from cpfjsp.model import Instance, Objective, Order, Result, Schedule, check
from cpfjsp.model.values import TOLERANCE, Number
from cpfjsp.model.words import duration, moment
from cpfjsp.solvers.task import Options, StopFlag

_NEW_ORDERS_END = Objective.parse("max_tardiness")  # where it alone has a due time
_CLOSING_EXPLANATIONS = 8
_SHARE = 0.25  # of the time left, for each question of how soon
_TASKS: dict[OfferKind, str] = {
    "harmless": "Delaying no order",
    "punctual": "Keeping the due times",
    "earliest": "The earliest end",
    "balanced": "Weighing it up",
}


def promise(
    instance: Instance,
    present: Present,
    order: AddOrder,
    objective: str | Objective = "tardiness,makespan",
    *,
    method: str = "hybrid",
    time_limit: float | None = 30,
    iterations: int | None = None,
    workers: int | None = None,
    seed: int = 1,
    on_progress: OnProgress | None = None,
    stop: StopFlag | None = None,
) -> Promise:
    """When `order` can be done without making any other later, when at the earliest, and who pays for that.

    `present` has the schedule that is being carried out, which must be valid for `instance`. Orders that
    have to give way do so as `objective` prefers. `time_limit` is for the whole study and `iterations` for
    each solve. The other arguments are those of `solve`.
    """
    study = Study(Options(method, time_limit, iterations, workers, seed, stop=stop), on_progress)
    require_instance(instance)
    for name, value, kind in (("present", present, Present), ("order", order, AddOrder)):
        if not isinstance(value, kind):
            raise wrong_type(name, f"of the class {kind.__name__}", value)
    if faults := check(instance, present.schedule).faults:
        raise InputError(f"the schedule does not fit the plant: {faults[0]}. Replan or solve it first")
    study.reserve = _CLOSING_EXPLANATIONS * explaining_seconds(instance)
    desk = _Desk(
        study, instance, present.model_copy(update={"previous": None}), order, as_objective(objective)
    )
    offers = desk.offers()
    return Promise(
        order=order.order,
        now=desk.now,
        offers=offers,
        summary=desk.summary(offers),
        conflict=None if offers else desk.soonest.conflict,
        leftovers=present.leftovers,
        seconds=study.finish(),
    )


class _Desk:
    """Its searches return results for the real orders, but with the figures of the copy."""

    soonest: Result

    def __init__(
        self, study: Study, instance: Instance, present: Present, order: AddOrder, goal: Objective
    ) -> None:
        self.study, self.present, self.goal, self.name = study, present, goal, order.order
        self.plant, self.old_ends = apply_change(instance, order), _ends(present.schedule)
        self.new = self.plant.orders[len(instance.orders) :]
        self.due, self.deadline, self.now = self.new[0].due, self.new[0].deadline, present.now
        self.move_cost = usual_move_cost(instance, present.schedule)
        self.found, self.bounds = dict[OfferKind, Schedule](), dict[OfferKind, Number]()
        self.limits: dict[OfferKind, dict[str, Number]] = {"harmless": self.old_ends}  # on the others' ends
        spare = {
            own.name: min(own.due, own.due if own.deadline is None else own.deadline)
            for own in instance.orders
            if own.due is not None and own.due > self.old_ends.get(own.name, own.due)
        }
        if spare:
            self.limits["punctual"] = self.old_ends | spare

    def offers(self) -> tuple[Offer, ...]:
        self._find()
        found, offers = self.found, dict[Number, Offer]()
        # The later searches may come across a better answer to an earlier question.
        for kind, limits in self.limits.items():
            fitting = [own for own in found.values() if _within(_ends(own), limits)]
            found |= {kind: min(fitting, key=self._end)} if fitting else {}
        for kind in (kind for kind in ("harmless", "punctual", "earliest", "balanced") if kind in found):
            end = self._end(found[kind])
            if end not in offers and ("harmless" not in found or end <= self._end(found["harmless"])):
                is_proved = kind in self.bounds and self.bounds[kind] >= end
                offers[end] = self._offer(kind, found[kind], is_proved)
        return tuple(offers[end] for end in sorted(offers, reverse=True))

    def _find(self) -> None:
        """Each question allows more than the one before, and starts from its answer."""
        best, found = self.present.schedule, self.found
        in_gaps = self._search("Filling gaps", self._asking({}), _NEW_ORDERS_END, 0.08, best, holds_all=True)
        if in_gaps.schedule is not None:
            found["harmless"] = best = in_gaps.schedule
        questions: dict[OfferKind, dict[str, Number]] = {**self.limits, "earliest": {}}
        for kind, limits in questions.items():
            last = self._search(_TASKS[kind], self._asking(limits), _NEW_ORDERS_END, _SHARE, best)
            self.bounds[kind], self.soonest = last.lower_bound or 0, last
            if last.schedule and (not found or self._end(last.schedule) < self._end(best)):
                found[kind] = best = last.schedule
        wanted = min((time for time in (self.due, self.deadline) if time is not None), default=None)
        is_open = wanted is not None and ("harmless" not in found or self._end(found["harmless"]) > wanted)
        if "earliest" in found:
            found["earliest"] = best = self._cheapest("earliest", best, self._end(best), 1 / (1 + is_open))
        if is_open and set(found) - {"harmless"}:
            limit = self.deadline if self._meets(best) else self._end(best)
            found["balanced"] = self._cheapest("balanced", best, limit, 1)

    def summary(self, offers: tuple[Offer, ...]) -> str:
        if not offers:
            if self.soonest.status == "infeasible":
                return f"It is proved that no schedule with {self.name} keeps all the rules."
            return f"No schedule with {self.name} was found, but none is ruled out. Allow more time."
        latest, first = offers[0], offers[-1]
        end, is_proved = moment(self.plant, first.end), self.bounds["earliest"] >= first.end
        if first.kind == "harmless":
            text = f"{self.name} can be done by {end} without making any order later."
            text += " No sooner end exists." if is_proved else " No sooner end was found."
        elif latest.kind == "harmless":
            text = (
                f"{self.name} can be done by {moment(self.plant, latest.end)} without making any order later"
            )
            text += f", and by {end} if {_orders(len(first.delays))} may end later."
        else:
            text = f"{self.name} can be done by {end}. No schedule was found that makes no other order later."
        if self.deadline is not None and not first.meets_deadline:
            is_lost = self.bounds["earliest"] > self.deadline
            verdict = "cannot be met, which is proved" if is_lost else "was not met by any schedule found"
            text += f" Its deadline, {moment(self.plant, self.deadline)}, {verdict}."
        return text

    def _asking(self, ends: dict[str, Number]) -> Instance:
        """Only the new order has a due time, 0, so that its delay is its end."""
        others = self.plant.orders[: -len(self.new)]
        orders = [
            o.model_copy(update={"due": None, "deadline": ends.get(o.name, o.deadline)}) for o in others
        ]
        return self._with(orders, due=0, deadline=None)

    def _with(self, others: Iterable[Order] | None = None, **dates: Number | None) -> Instance:
        others = self.plant.orders[: -len(self.new)] if others is None else others
        orders = (*others, *(order.model_copy(update=dates) for order in self.new))
        return self.plant.model_copy(update={"orders": orders})

    def _situation(self, plant: Instance) -> Situation:
        """A promise must not count on a changeover that nobody has begun."""
        return Situation(plant, self.present, amend=False, changeovers_from_now=True)

    def _search(
        self,
        task: str,
        plant: Instance,
        goal: Objective,
        share: float,
        start: Schedule,
        holds_all: bool = False,
    ) -> Result:
        situation = self._situation(plant)
        if holds_all:
            limits = situation.limits(row for row in situation.old.steps if row.start >= situation.now)
        else:
            cost = 0 if goal is _NEW_ORDERS_END else self.move_cost
            limits = replace(situation.limits(reference=situation.reference), move_cost=cost)
        found = self.study.solve(task, situation, goal, share, start, limits)
        schedule = found.schedule and situation.working.without_placeholders(found.schedule)
        return found.model_copy(update={"schedule": schedule})

    def _cheapest(self, kind: OfferKind, start: Schedule, deadline: Number | None, share: float) -> Schedule:
        return (
            self._search(_TASKS[kind], self._with(deadline=deadline), self.goal, share, start).schedule
            or start
        )

    def _offer(self, kind: OfferKind, schedule: Schedule, proved: bool) -> Offer:
        end, meets, delays = self._end(schedule), self._meets(schedule), self._delays(schedule)
        plant = self._with(
            due=end if self.due is None else self.due, deadline=self.deadline if meets else None
        )
        report, situation = check(plant, schedule), self._situation(plant)
        if report.faults or report.figures is None:
            raise SolverError(f"a promise has an invalid schedule, which is a bug: {report.faults[0]}")
        result = Result(
            status="feasible",
            method=self.study.options.method,
            minimised=str(self.goal),
            seconds=self.study.clock(),
            schedule=situation.with_the_past(schedule),
            objective=self.goal.values(report.figures)[0],
            lower_bound=0,
            figures=report.figures,
        )
        return Offer(
            kind=kind,
            end=end,
            proved=proved,
            meets_deadline=meets,
            delays=delays,
            moved=moves_between(situation.reference, schedule),
            summary=self._price(delays),
            instance=plant,
            result=situation.real(result),
        )

    def _price(self, delays: tuple[Delay, ...]) -> str:
        if not delays:
            return "No order ends later."
        most = duration(self.plant, max(minus(own.end, own.was) for own in delays))
        text = f"{_orders(len(delays))} {'ends' if len(delays) == 1 else 'end'} later, by up to {most}."
        late = [own for own in delays if own.due is not None and own.end > own.due]
        for words, was_late in (("Now late", False), ("Later still", True)):
            if names := [
                own.order for own in late if own.due is not None and (own.was > own.due) == was_late
            ]:
                text += f" {words}: {some(names)}."
        return text if late else f"{text} None of them misses a due time."

    def _delays(self, schedule: Schedule) -> tuple[Delay, ...]:
        ends = _ends(schedule)
        delays = [
            Delay(order=order.name, was=was, end=ends[order.name], due=order.due)
            for order in self.plant.orders
            if (was := self.old_ends.get(order.name)) is not None and ends[order.name] > was + _noise(was)
        ]
        return tuple(sorted(delays, key=lambda own: own.was - own.end))

    def _end(self, schedule: Schedule) -> Number:
        ends = _ends(schedule)
        return max(ends[order.name] for order in self.new)

    def _meets(self, schedule: Schedule) -> bool:
        return self.deadline is None or self._end(schedule) <= self.deadline


def _ends(schedule: Schedule) -> dict[str, Number]:
    return {row.order: row.end for row in sorted(schedule.steps, key=lambda row: row.end)}


def _within(ends: dict[str, Number], limits: dict[str, Number]) -> bool:
    return all(ends[order] <= most + _noise(most) for order, most in limits.items())


def _noise(time: Number) -> float:
    return 2 * TOLERANCE * time


def _orders(count: int) -> str:
    return f"{count:,} order{'s' * (count != 1)}"
