"""Questions that take several solves: what if, the bottleneck, a trade-off and a date to promise."""
