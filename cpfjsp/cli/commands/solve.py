"""`cpfjsp solve`."""

from cpfjsp.cli import options, present
from cpfjsp.cli.progress import watching
from cpfjsp.cli.summary import deliver
from cpfjsp.cli.terminal import tell

_EXPLAINED = (".json", ".html")  # the files that hold the explanation


def command(
    instance: options.InstanceArgument,
    objective: options.ObjectiveOption = "makespan",
    method: options.MethodOption = "hybrid",
    time_limit: options.TimeLimitOption = None,
    iterations: options.IterationsOption = None,
    workers: options.WorkersOption = None,
    seed: options.SeedOption = 1,
    warm_start: options.WarmStartOption = None,
    now: present.NowOption = None,
    schedule: present.ScheduleOption = None,
    leftover: present.LeftoverOption = None,
    settings: options.SetOption = None,
    out: options.OutOption = None,
    time_zero: options.StartOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Find a checked schedule and a lower bound.

    Ctrl-C stops early and keeps the best schedule so far. The exit status is 0 with a schedule, 1 with
    none, and 2 for bad input.
    """
    parameters = options.parse_parameters(settings)
    plant = options.read_instance(instance, time_zero)
    start = options.read_warm_start(warm_start, plant)
    today = present.read_present(plant, now, schedule, leftover, start)
    options.check_outputs(out, instance)
    limit = options.seconds_allowed(time_limit, iterations)
    with watching("Solving", limit) as watch:
        from cpfjsp.api import solve_with
        from cpfjsp.model import Objective
        from cpfjsp.solvers.clock import Clock
        from cpfjsp.solvers.task import Options

        how = Options(
            method, limit, iterations, workers, seed, start, parameters, watch.on_progress, stop=watch.stop
        )
        explains = as_json or any(path.suffix.lower() in _EXPLAINED for path in out or ())
        result = solve_with(plant, Objective.parse(objective), how, Clock(), explains, today)
    if watch.stop.is_set():
        tell("Stopped early, as asked.")
    deliver(plant, result, out, as_json, present=today)
