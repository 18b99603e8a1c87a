"""The papers' big-M model on HiGHS."""
