"""Five papers' heuristics, one file a method, each with a `run(shop, goal, parameters, control)`."""

from metaheuristics.core.goal import IDLE, MOVED, REGULAR
from metaheuristics.core.rules import CLASSIC, SETUPS, SHIFTS, Honours

# They take a recipe for a chain and a machine for all that a step needs. The evaluator times the rest.
PAPERS = Honours(CLASSIC | SETUPS | SHIFTS, (*REGULAR, IDLE, MOVED))
