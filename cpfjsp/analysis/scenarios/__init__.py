"""What a change to the plant, or to the objective, would gain."""
