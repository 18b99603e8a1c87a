"""The CP-SAT model of a neighbourhood; the exact solve is the one in which every step is free."""

from cpfjsp.cp.library import load_cp_sat

load_cp_sat()
