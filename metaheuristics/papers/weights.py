"""Van Eijmeren's weight grids: the values that each of the seven dispatching terms tries."""

from metaheuristics.core.goal import LATENESS, Goal

Grid = tuple[tuple[float, ...], ...]

TERMS = ("end", "machine idle", "order waits", "duration", "order's work", "changeover", "due time")
GRIDS: dict[str, Grid] = {
    "makespan": ((6, 8), (0, 3), (-4, 0), (-3, 0, 3), (-1,), (0, 5), (0,)),  # Table 2
    "tardiness": ((4, 8), (0, 3), (-4, 0), (-3, 0, 3), (-1,), (10, 20), (0, 2, 4, 6)),  # Table 3
}
# Ours, for when those give no valid schedule.
RESCUE_GRID: Grid = ((8,), (0, 3), (-4, 0), (-3, 0, 3), (0,), (0, 10, 20), (1000, 16, 8, 4))


def minds_due_dates(goal: Goal) -> bool:
    return goal.uses(*LATENESS)


def grid_for(goal: Goal) -> Grid:
    return GRIDS["tardiness" if minds_due_dates(goal) else "makespan"]
