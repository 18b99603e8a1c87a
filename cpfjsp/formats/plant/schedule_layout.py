"""The columns of a schedule table, which a plant's reader knows too: one may lie among its tables."""

from dataclasses import replace

from cpfjsp.formats.plant.layouts import END_WORDS, MACHINE_WORDS, ORDER_WORDS, START_WORDS, STEP_WORDS
from cpfjsp.formats.tables.layout import Column, Layout

SCHEDULE = Layout(
    "schedule",
    (
        Column("order", True, ORDER_WORDS),
        Column("step", True, STEP_WORDS),
        Column("machine", True, MACHINE_WORDS),
        Column("start", True, START_WORDS),
        Column("end", True, f"{END_WORDS}, completion, completion time"),
        Column("format_version"),
    ),
    synonyms="steps, plan",
)
# Version 1 let these columns hold anything, and its workbook has a `changeover_start` that only informs.
SCHEDULE_2 = replace(SCHEDULE, columns=(*SCHEDULE.columns, Column("needs"), Column("changeover_start")))
