"""What the editors call the plant's tables and columns, and how they explain them."""

from cpfjsp.formats.plant.layouts import LAYOUTS

HINTS = {
    "orders": "What to make, and by when. A due time may be missed; a deadline may not.",
    "recipes": "The steps of each product. A step without a machine runs on any machine of its stage.",
    "machines": "The machines of one stage do the same kind of work.",
    "changeovers": "Cleaning or set-up time between two products. Type *forbidden* to ban a pair.",
    "downtime": "When a machine or a stage cannot work. A blank machine stands for the whole plant.",
    "shifts": "When a machine, stage or resource works each week, such as *Mon-Fri* from *06:00* to *22:00*. "
    "A blank machine stands for all machines, and a date adds overtime. Shifts need a start in the settings.",
    "holidays": "Whole days without shifts, the last one included. A blank machine stands for all machines.",
    "resources": "People and tools that steps share. The column Needs of the recipes names them.",
    "pins": "Steps whose machine, start or both are fixed in every schedule.",
    "settings": "The time unit is second, minute, hour, day or week. With a start, such as 2030-01-07 06:00, "
    "times can be typed and are shown as dates.",
}
LATER_SETTINGS_HINT = (
    "**Resolution**: computed lengths are rounded up to it. **Timezone**: such as *Europe/Berlin*. "
    "**Due time**: the time of day of a due date that is typed without one. **Same step**: with *parallel*, "
    "recipe rows that share a number but not a name are separate steps."
)
TABLES_WITH_TIMES = ("orders", "recipes", "changeovers", "downtime", "pins")

_LABELS = {
    "release": "Earliest start",
    "min_wait": "Shortest wait after",
    "max_wait": "Longest wait after",
    "family": "Changeover group",
    "initial_product": "Last product made",
    "per_unit": "Time per unit",
    "setup": "Set-up",
}


def label(column: str) -> str:
    return _LABELS.get(column) or column.replace("_", " ").capitalize()


def about(table: str, column: str) -> str:
    """The workbook's own help, with its wildcard kept from turning into Markdown."""
    text = next(own.help for own in LAYOUTS[table].columns if own.name == column)
    return text.removeprefix("Optional. ").replace("*", r"\*")
