"""Turns a result for the working plant into one for the real plant: checked, measured and explained."""

from cpfjsp.analysis.explain.explanation import explain_valid, machine_shares
from cpfjsp.analysis.replan.steps import key
from cpfjsp.analysis.replan.working import WorkingPlant
from cpfjsp.errors import SolverError
from cpfjsp.model import Instance, Objective, Result, Schedule, check
from cpfjsp.model.explanation import ExplainedStep, Explanation
from cpfjsp.model.values import Number, exact, plain
from cpfjsp.solvers.task import Restrictions


def for_the_real_plant(
    result: Result, instance: Instance, working: WorkingPlant, limits: Restrictions
) -> Result:
    unreal = {row.order for row in working.placeholders}
    if conflict := result.conflict:
        orders = tuple(order for order in conflict.orders if order not in unreal)
        return result.model_copy(update={"conflict": conflict.model_copy(update={"orders": orders})})
    if result.schedule is None:
        return result
    solved = _with_old_changeovers(working.instance, result.schedule, limits)
    explanation = explain_valid(working.instance, solved, limits.now, limits.pinned)
    if working.instance is instance:
        return result.model_copy(update={"schedule": solved, "explanation": explanation})

    schedule = working.without_placeholders(solved)
    report, goal = check(instance, schedule), Objective.parse(result.minimised)
    if report.faults or report.figures is None:
        raise SolverError(f"replanning made an invalid schedule, which is a bug: {report.faults[0]}")
    values, status, bound = goal.values(report.figures), result.status, result.lower_bound or 0
    doubts = dict(working.overcount)
    if goal.levels[0] == {"makespan": 1} and all(row.end < bound for row in working.placeholders):
        doubts.pop("makespan", None)  # the real steps end last in every schedule
    bound = _less(_less(bound, goal.levels[0], working.offset), goal.levels[0], doubts)
    if any(level.get(figure) for level in goal.levels for figure in doubts):
        status = "optimal" if status == "optimal" and values == (bound,) else "feasible"
    # The causes are those that the solver faced, and the shares those of the schedule as it is shown.
    explanation = _without_placeholders(explanation, working, schedule)
    update = {
        "schedule": schedule,
        "status": status,
        "objective": values[0],
        "lower_bound": values[0] if status == "optimal" else bound,
        "figures": report.figures,
        "explanation": explanation.model_copy(update={"machines": machine_shares(instance, schedule)}),
    }
    return result.model_copy(update=update)


def _less(bound: Number, weights: dict[str, Number], amounts: dict[str, Number]) -> Number:
    excess = sum(exact(weights.get(figure, 0)) * exact(amount) for figure, amount in amounts.items())
    return plain(max(0, exact(bound) - excess)) if excess else bound


def _with_old_changeovers(instance: Instance, schedule: Schedule, limits: Restrictions) -> Schedule:
    """The solver may put a crew's changeover anywhere. If all can stay with their unmoved steps, they do."""
    planned = limits.reference.steps if limits.reference else ()
    old = {key(row): row for row in (*planned, *limits.pinned) if row.changeover_start is not None}
    rows = tuple(
        row.model_copy(update={"changeover_start": was.changeover_start})
        if row.changeover_start is not None
        and (was := old.get(key(row)))
        and (was.machine, was.start) == (row.machine, row.start)
        else row
        for row in schedule.steps
    )
    if rows == schedule.steps or not check(instance, restored := Schedule(steps=rows)).valid:
        return schedule
    return restored


def _without_placeholders(explanation: Explanation, working: WorkingPlant, schedule: Schedule) -> Explanation:
    if not (unreal := {row.order for row in working.placeholders}):
        return explanation

    def real(step: ExplainedStep) -> ExplainedStep:
        if step.after is None or step.after[0] not in unreal:
            return step
        after = working.stands_for.get(step.after[0])
        return step.model_copy(update={"after": after, "after_name": after and explanation.step(*after).name})

    steps = {order: tuple(map(real, own)) for order, own in explanation.steps.items() if order not in unreal}
    explanation = explanation.model_copy(update={"steps": steps})
    chain = explanation.chain(max(schedule.steps, key=lambda row: row.end).order)
    return explanation.model_copy(update={"critical_path": tuple((step.order, step.step) for step in chain)})
