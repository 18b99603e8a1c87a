"""Simulated annealing on a list of steps, for every rule and goal, with moves of campaigns and orders."""
