"""The layers of a Gantt chart. Each is a few traces, however many steps there are, which keeps it fast."""
