"""Changes that a planner makes to a schedule by hand: moves and pins."""

HAND = "hand"  # the `method` of a result that a move has made
