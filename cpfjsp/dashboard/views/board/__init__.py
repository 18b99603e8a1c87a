"""The planning board: a chart on which steps are dragged, pinned and found."""
