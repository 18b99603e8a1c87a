"""Weekdays and times of day, as people type them."""

import re
from datetime import time, timedelta

from cpfjsp.formats.tables.grid import Cell, CellError
from cpfjsp.formats.tables.layout import key
from cpfjsp.formats.tables.numbers import normal
from cpfjsp.model.parts import WEEKDAYS, Weekday
from cpfjsp.model.values import UNIT_SECONDS

_DAY_NAMES = (
    "mon monday mo montag lun lundi lunes maandag",
    "tue tues tuesday tu di dienstag mardi martes dinsdag",
    "wed weds wednesday we mi mittwoch mer mercredi miercoles woensdag",
    "thu thur thurs thursday th do donnerstag jeu jeudi jueves donderdag",
    "fri friday fr freitag ven vendredi viernes vrijdag",
    "sat saturday sa samstag sam samedi sabado zaterdag",
    "sun sunday su so sonntag dim dimanche domingo zondag",
)
_DAYS = {name: at for at, names in enumerate(_DAY_NAMES) for name in names.split()}
_SPANS = {
    **dict.fromkeys(("daily", "everyday", "all", "alldays", "taglich"), WEEKDAYS),
    **dict.fromkeys(("weekday", "weekdays"), WEEKDAYS[:5]),
    **dict.fromkeys(("weekend", "weekends"), WEEKDAYS[5:]),
}
_RANGE = re.compile(r"(\w+)\.? ?(?:[-\u2010-\u2014]| to | bis ) ?(\w+)\.?")
_TIME = re.compile(r"(\d\d?)(?:[:.h](\d\d)(?::(\d\d)(?:\.0+)?)?)? ?(?:([ap])\.?m\.?|h|uhr)?|([012]\d)(\d\d)")
_DAY = UNIT_SECONDS["day"]


def weekdays_in(text: str) -> tuple[Weekday, ...]:
    """The days of `Sat`, `Sun-Thu`, `Mon Wed` or `daily`; none if `text` is something else."""
    if key(text) in _SPANS:
        return _SPANS[key(text)]
    if found := _RANGE.fullmatch(text):
        first, last = _DAYS.get(key(found[1])), _DAYS.get(key(found[2]))
        if first is None or last is None:
            return ()
        return tuple(WEEKDAYS[(first + later) % 7] for later in range((last - first) % 7 + 1))
    words = [key(word) for word in re.split("[ /&+]+", text) if word != "and"]
    return tuple(WEEKDAYS[_DAYS[word]] for word in words) if set(words) <= _DAYS.keys() else ()


def time_of_day(cell: Cell) -> time:
    """From `06:00`, `6`, `6 am` or a spreadsheet's time. 24:00 is midnight."""
    seconds = _seconds(cell)
    if seconds is None or not 0 <= seconds <= _DAY:
        raise CellError("is not a time of day", "Type it as 06:00 or 22:30")
    return time(seconds // 3600 % 24, seconds // 60 % 60, seconds % 60)


def _seconds(cell: Cell) -> int | None:
    if isinstance(cell, timedelta):
        return round(cell.total_seconds())
    if isinstance(cell, float) and 0 < cell < 1:  # a spreadsheet's time that lost its format
        return round(cell * _DAY)
    if isinstance(cell, int | float):  # 6.3 may be 06:30 or 06:18
        return int(cell) * 3600 if float(cell).is_integer() else None
    if not (found := _TIME.fullmatch(normal(str(cell)).lower())):
        return None
    hour, minute, second = int(found[1] or found[5]), int(found[2] or found[6] or 0), int(found[3] or 0)
    if minute > 59 or second > 59 or (found[4] and hour > 12):
        return None
    if found[4]:
        hour = hour % 12 + (12 if found[4] == "p" else 0)
    return 3600 * hour + 60 * minute + second
