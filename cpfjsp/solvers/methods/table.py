"""The table of methods. Importing it is free, so that `--help` can list them."""

from difflib import get_close_matches
from importlib import import_module
from typing import TYPE_CHECKING

from cpfjsp.errors import InputError

if TYPE_CHECKING:
    from cpfjsp.solvers.methods.method import Method

# Name: where its `Method` is, below this package, and what it does.
METHODS = {
    "hybrid": ("hybrid:HYBRID", "Compiled search, CP-SAT repair and lower bounds together"),
    "cpsat": ("cpsat:CPSAT", "The exact CP-SAT model of the whole plant"),
    "lns": ("lns:LNS", "Large-neighbourhood search with CP-SAT repair"),
    "search": ("search:SEARCH", "The compiled local search alone"),
    "milp": ("milp.method:MILP", "The papers' big-M model on HiGHS"),
    "global-selection": ("papers:GLOBAL_SELECTION", "Global Selection (Jansen, Bak)"),
    "dispatch": ("papers:DISPATCH", "Weighted dispatching rule (van Eijmeren)"),
    "tabu": ("papers:TABU", "Hierarchical tabu search (Jansen)"),
    "annealing": ("papers:ANNEALING", "Multi-start simulated annealing (Bak)"),
    "ants": ("papers:ANTS", "Ant colony system (Numan)"),
    "genetic": ("papers:GENETIC", "Hybrid genetic algorithm (Meng)"),
}


def find_method(name: str) -> "Method":
    if name not in METHODS:
        near = get_close_matches(str(name).lower(), METHODS, n=1)
        hint = f"Did you mean {near[0]!r}?" if near else f"Choose from {', '.join(METHODS)}"
        raise InputError(f"unknown method {name!r}. {hint}")
    module, _, attribute = METHODS[name][0].partition(":")
    return getattr(import_module(f"cpfjsp.solvers.methods.{module}"), attribute)
