"""Simulated annealing on a list of steps, for every rule and every goal."""
