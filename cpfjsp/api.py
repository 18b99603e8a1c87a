"""The library's front door."""

from collections.abc import Callable, Mapping

from cpfjsp.analysis.arguments import ScheduleSource, as_objective, as_warm_start, checked, require_instance
from cpfjsp.analysis.budget import time_left
from cpfjsp.analysis.explain.explanation import explain_valid
from cpfjsp.analysis.replan.results import Present
from cpfjsp.model import Instance, Objective, Progress, Result
from cpfjsp.solvers import engine
from cpfjsp.solvers.clock import Clock
from cpfjsp.solvers.task import Options, StopFlag


def solve(
    instance: Instance,
    objective: str | Objective = "makespan",
    method: str = "hybrid",
    time_limit: float | None = 10,
    workers: int | None = None,
    seed: int = 1,
    warm_start: ScheduleSource | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    *,
    iterations: int | None = None,
    parameters: Mapping[str, object] | None = None,
    stop: StopFlag | None = None,
    present: Present | None = None,
) -> Result:
    """Find a checked schedule, a lower bound and an explanation.

    Args:
        instance: The plant and its orders, from `cpfjsp.read` or built in code.
        objective: A figure (`makespan`, `tardiness`, `tardy_orders`, `flow_time`, `changeover`,
            `idle`, `earliness`, `max_tardiness` or `lead_time`), a priority order
            (`"tardiness,makespan"`) or a weighted sum (`"makespan=1,changeover=0.5"`).
        method: `hybrid`, `cpsat`, `lns`, `search`, `milp`, `global-selection`, `dispatch`, `tabu`,
            `annealing`, `ants` or `genetic`. The first four honour every rule of a plant. The others
            refuse by name what they cannot honour.
        time_limit: Seconds for the whole call, apart from compiling the search on first use. None sets
            no limit, and needs `iterations`. The call returns sooner once its answer is proved.
        workers: The most threads to keep busy. None uses every available core.
        seed: Seeds the random choices.
        warm_start: Where to start from: a Schedule, a Result, the path of a schedule file, or the name
            of a method to run first. A schedule that no longer fits is repaired, and a note says how.
        on_progress: Called in this thread with a Progress for each better schedule or bound.
        iterations: A budget of the method's iterations. With `workers=1` and `time_limit=None`, the
            same seed gives the same schedule on every run.
        parameters: The method's own parameters, by name.
        stop: A flag such as a `threading.Event`. Setting it ends the search and keeps the best so far.
        present: A schedule and the time up to which it has been carried out. What has started stays, and
            nothing else starts before that time. The status and the bound then hold among such schedules.

    Returns:
        A Result. With the status `optimal` (proved) or `feasible` it holds the schedule, its figures
        and its explanation. With `infeasible` (proved) or `unknown` it holds no schedule. Its `notes`
        say how the plant was read, and what was rounded.

    Raises:
        InputError: An argument has the wrong type or value, or the warm start cannot be read.
        UnsupportedError: The method cannot honour a rule of the plant, or the objective.
        SolverError: A solver failed.
    """
    clock = Clock()
    require_instance(instance)
    goal, start = as_objective(objective), as_warm_start(instance, warm_start)
    settings = {} if parameters is None else parameters
    options = Options(method, time_limit, iterations, workers, seed, start, settings, on_progress, stop=stop)
    return solve_with(instance, goal, options, clock, present=present)


def solve_with(
    instance: Instance,
    goal: Objective,
    options: Options,
    clock: Clock,
    explains: bool = True,
    present: Present | None = None,
) -> Result:
    """As `solve`. A caller that shows no explanation can do without, which saves seconds in a large plant."""
    if present is not None:
        from cpfjsp.analysis.replan.replanning import solve_onward  # slow to import

        return solve_onward(instance, goal, options, present, amend=False).result
    result = engine.run(instance, goal, time_left(checked(options), instance, clock))
    explanation = explain_valid(instance, result.schedule) if explains and result.schedule else None
    return result.model_copy(update={"explanation": explanation, "seconds": clock()})
