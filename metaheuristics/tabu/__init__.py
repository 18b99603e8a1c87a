"""The makespan of a plain shop: tabu search on critical blocks, in a population with path relinking.

The neighbourhood follows Mastrolilli and Gambardella (2000), the population Ding et al. (2019).
"""
