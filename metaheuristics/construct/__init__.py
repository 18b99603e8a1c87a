"""First schedules, built in about linear time."""
