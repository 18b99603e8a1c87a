"""Simpler shops that stand for a large one. A view only guides: the true shop judges its plans."""
