"""Flow lines: all orders pass the stages in one direction, so a plan follows from very little."""
