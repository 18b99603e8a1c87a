"""The makespan of a tightly coupled shop: take a few orders out, and put each back at its best place.

With held batches or waiting limits, nearly every move of one step deadlocks, but a whole order can always be
inserted. The idea follows Gröflin and Klinkert (2009).
"""
