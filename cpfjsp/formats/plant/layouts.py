"""The plant tables and their columns."""

from cpfjsp.formats.tables.layout import Column, Layout

MACHINE_WORDS = "resource, work center, work centre, equipment, workstation, maschine"
ORDER_WORDS = "job, work order, production order, auftrag"
STEP_WORDS = "operation, op, task, sequence, seq"
START_WORDS = "begin, start time, start date, starts"
END_WORDS = "finish, stop, end time, end date, finish time, ends"
_PRODUCT_WORDS = "item, article, material, sku, part, recipe, produkt"
_STAGE_WORDS = "group, machine group, resource group, machine type, department, process stage"
_SCOPE_WORDS = f"{MACHINE_WORDS}, machine or stage, scope, line"
_SCOPE_HELP = "A machine, a stage, or empty for all machines."
_WHEN = "A date and time, or a number of time units since the start."
_SHIFT_SCOPE_HELP = "A machine, a stage, a resource, or empty for all machines."
_UNCLEAR_CAPACITY = "If it is the number of steps that can run at once, call it count"


def _added(name: str, guesses: str = "", about: str = "") -> Column:
    """An optional column that version 2 added to a table."""
    return Column(name, help=about and f"Optional. {about}", since=2, guesses=guesses)


MACHINES = Layout(
    "machines",
    (
        Column("machine", True, f"{MACHINE_WORDS}, name", "The machine's name. One row a machine."),
        Column("stage", False, _STAGE_WORDS, "The group of machines that do the same kind of work."),
        Column(
            "initial_product",
            synonyms="initial, last product, current product, starting product, initial state",
            help="Optional. The product that the machine ran last, if it is not clean at the start.",
        ),
        _added(
            "speed",
            "speed factor, efficiency, time efficiency, efficiency factor",
            "1 if empty. With 2 its steps take half as long, and with 80% a quarter longer.",
        ),
        _added(
            "count",
            "number of machines, no of machines, machine count",
            "3 makes three equal machines, Dryer-1 to Dryer-3. With unlimited, steps never queue for it.",
        ),
        _added(
            "changeover_needs",
            "setup needs, changeover crew, setup crew",
            "The resources that each changeover on this machine keeps busy, such as Setter.",
        ),
    ),
    synonyms="resources, work centers, work centres, equipment, maschinen",
    required=True,
    unclear=dict.fromkeys(("capacity", "jobcapacity", "productioncapacity"), _UNCLEAR_CAPACITY),
    warns=True,
)
RECIPES = Layout(
    "recipes",
    (
        Column("product", True, _PRODUCT_WORDS, "The product. One row for each of its steps."),
        Column("step", True, STEP_WORDS, "1, 2, 3 or 10, 20, 30: the steps run in this order."),
        Column("stage", False, _STAGE_WORDS, "The step may run on any machine of this stage."),
        Column(
            "duration",
            True,
            "time, processing time, process time, run time, hours, minutes, dauer",
            "How long one batch takes, in the time unit of the settings, or as 1:30. "
            "It may stay empty beside per_unit or rate.",
            guesses="time per batch, run time per batch, batch time, fixed time, total time, "
            "expected duration, expected time required, operation time",
            instead=("per_unit", "rate"),
        ),
        Column(
            "machine",
            synonyms=MACHINE_WORDS,
            help="Optional. If only some machines can run the step, give each a row with its own duration.",
        ),
        Column(
            "min_wait",
            synonyms="minimum wait, min wait time, min waiting time, min lag, min delay",
            help="Optional. The least time between the end of this step and the start of the next.",
        ),
        Column(
            "max_wait",
            synonyms="maximum wait, max wait time, max waiting time, max lag, max delay",
            help="Optional. The most time between the end of this step and the start of the next.",
        ),
        Column(
            "family",
            synonyms="changeover family, setup family",
            help="Optional. A name that stands for this step in changeovers, in place of its product.",
        ),
        _added(
            "name",
            "step name, operation name, operation description, operation short text, step description, "
            "description",
            "What charts and lists call the step, such as Weld frame.",
        ),
        _added(
            "per_unit",
            "time per unit, run time per unit, time per piece, run time per piece, time per part, "
            "processing time per unit, duration per unit, per piece, piece time, unit run time, stückzeit",
            "The time for each unit of the order's quantity. It is added to the duration.",
        ),
        _added(
            "rate",
            "units per, pieces per, pcs per, parts per, kg per, output per, production rate, run rate",
            "Units made in one time unit, in place of per_unit.",
        ),
        _added(
            "setup",
            "setup time, setup duration, rüstzeit",
            "The least changeover before the step. It is waived after the same step of the same product.",
        ),
        _added(
            "after",
            "after step, after steps, predecessors, predecessor, previous operation no",
            "The steps that must come first, such as 10; 20, or none. If empty, the previous step.",
        ),
        _added("overlap", "", "The share of this step's work that may be left when the next starts: 75%."),
        _added(
            "off_shift",
            "",
            "At the end of a shift the step will pause (if empty), run on unattended, or avoid being split.",
        ),
        _added(
            "needs",
            "required resources, resources needed",
            "The resources that the step keeps busy, such as 2 x Operator; Mould 7.",
        ),
        _added("holds", "", "With yes, the batch stays in its machine until its next steps have started."),
        _added("base_quantity", "base qty"),
    ),
    synonyms="routings, routes, operations, steps, rezepte",
    required=True,
    warns=True,
)
ORDERS = Layout(
    "orders",
    (
        Column("order", True, f"{ORDER_WORDS}, name, id", "The order's name or number. One row an order."),
        Column("product", True, _PRODUCT_WORDS, "A product from the recipes."),
        Column(
            "batches",
            synonyms="number of batches, no of batches, nr of batches, batch count, lots",
            help="Optional, 1 if empty. Three batches of O7 are planned as O7-1, O7-2 and O7-3.",
        ),
        Column(
            "release",
            synonyms="release date, release time, earliest start, available from, ready time, not before",
            help=f"Optional. The earliest start. {_WHEN}",
        ),
        Column(
            "due",
            synonyms="due date, due time, due by, delivery date, liefertermin",
            help=f"Optional. When the order should be done; it may be late. {_WHEN}",
        ),
        Column(
            "deadline",
            synonyms="deadline date, hard deadline, latest end, latest finish",
            help=f"Optional. When the order must be done; it may not be late. {_WHEN}",
        ),
        Column(
            "weight",
            synonyms="importance, tardiness weight, priority weight",
            help="Optional, 1 if empty. With 3, this order's lateness counts three times.",
        ),
        _added(
            "quantity",
            "qty, order quantity, order qty, qty to manufacture, quantity to produce, menge",
            "1 if empty. The number of units, for steps that have per_unit or rate.",
        ),
        _added("batch_size", "", "Splits the quantity into batches of this size, the last one smaller."),
        _added(
            "after",
            "after order, after orders, predecessors, predecessor",
            "The orders that must have ended before this one starts, such as O1; O2.",
        ),
        _added("from_step", "", "The steps with lower numbers are done, and are not planned."),
        _added(
            "status",
            "order status, state, system status",
            "An order that is done, completed, closed or cancelled is left out.",
        ),
    ),
    synonyms="jobs, work orders, production orders, aufträge",
    required=True,
    warns=True,
)
CHANGEOVERS = Layout(
    "changeovers",
    (
        Column("machine", False, _SCOPE_WORDS, f"{_SCOPE_HELP} The narrowest row wins."),
        Column(
            "from",
            True,
            "from product, from item, from job, previous, previous product, predecessor, von",
            "The product that ran before, or * for any other product.",
        ),
        Column(
            "to",
            True,
            "to product, to item, to job, next, next product, successor, nach",
            "The product that runs next, or * for any other product.",
        ),
        Column(
            "duration",
            True,
            "time, setup, setup time, changeover, changeover time, cleaning time, hours, minutes, dauer",
            "The time between the two, or the word forbidden. A pair that is not listed takes 0.",
        ),
        Column("stage", False, _STAGE_WORDS),
    ),
    synonyms="setups, setup times, setup matrix, changeover times, changeover matrix, cleaning, rüstzeiten",
    warns=True,
)
DOWNTIME = Layout(
    "downtime",
    (
        Column("machine", False, _SCOPE_WORDS, _SHIFT_SCOPE_HELP),
        Column("start", True, f"{START_WORDS}, from", f"When the machine stops. {_WHEN}"),
        Column("end", True, f"{END_WORDS}, to, until", f"When it can work again. {_WHEN}"),
        Column("stage", False, _STAGE_WORDS),
    ),
    synonyms="maintenance, outages, unavailability, shutdowns",
    warns=True,
)
SHIFTS = Layout(
    "shifts",
    (
        Column("machine", False, _SCOPE_WORDS, f"{_SHIFT_SCOPE_HELP} The narrowest with weekly rows wins."),
        Column(
            "days",
            True,
            "day, weekdays, weekday, day of week, tage",
            "Such as Mon-Thu; Sat, for every week. A date adds one shift on that day: overtime.",
        ),
        Column("from", True, f"start, {START_WORDS}, from time, work from, von", "When it begins: 06:00."),
        Column(
            "to",
            True,
            f"end, {END_WORDS}, until, to time, work to, bis",
            "When it ends, on the next day if that is not after from. Two rows leave a break.",
        ),
        Column("capacity", help="Optional. For a resource: how many there are in this shift."),
        Column("stage", False, _STAGE_WORDS),
        Column("name", False, "shift"),
    ),
    synonyms="shift times, working hours, schichten",
    warns=True,
    since=2,
)
HOLIDAYS = Layout(
    "holidays",
    (
        Column("machine", False, _SCOPE_WORDS, _SHIFT_SCOPE_HELP),
        Column("date", True, "from, first day, start, start date, datum", "A whole day without shifts."),
        Column("until", False, "to, last day, end, end date, bis", "Optional. The last such day, included."),
        Column("stage", False, _STAGE_WORDS),
        Column("name", False, "holiday, reason"),
    ),
    synonyms="public holidays, feiertage",
    warns=True,
    since=2,
)
RESOURCES = Layout(
    "resources",
    (
        Column("resource", True, "pool, name", "People or tools that steps need: Operator, Mould 7."),
        Column("capacity", False, "count, quantity, qty, headcount", "Optional, 1 if empty. How many."),
    ),
    synonyms="pools",
    warns=True,
    since=2,
)
PINS = Layout(
    "pins",
    (
        Column("order", True, ORDER_WORDS, "An order, or one of its batches."),
        Column("step", True, STEP_WORDS, "The step's number, as in the recipes."),
        Column("machine", False, MACHINE_WORDS, "The machine that must run it. Give this, a start or both."),
        Column("start", False, START_WORDS, f"When it must start. {_WHEN}"),
    ),
    synonyms="pinned steps",
    warns=True,
    since=2,
)
SETTINGS = Layout(
    "settings",
    (
        Column("setting", True, "key, parameter, option, name", "The sheet help explains each setting."),
        Column("value", True, help="For time_unit: second, minute, hour, day or week."),
    ),
    synonyms="parameters, options, config, configuration, einstellungen",
)

_ALL = MACHINES, RECIPES, ORDERS, CHANGEOVERS, DOWNTIME, SHIFTS, HOLIDAYS, RESOURCES, PINS, SETTINGS
LAYOUTS = {layout.name: layout for layout in _ALL}

# A column without help is only read: `stage` is another place to put the scope of a row.
TABLE_COLUMNS = {name: tuple(c.name for c in layout.columns if c.help) for name, layout in LAYOUTS.items()}
