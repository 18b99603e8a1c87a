"""Times as planners give them: a number in the plant's unit, a date and time, or days and times of day."""

import re
import warnings
from contextlib import suppress
from datetime import date, datetime, time
from fractions import Fraction
from typing import Annotated

from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter, ValidationError

from cpfjsp.errors import InputError, InputWarning
from cpfjsp.model import Instance
from cpfjsp.model.parts import WEEKDAYS, Weekday
from cpfjsp.model.values import Number, SignedAmount, plain
from cpfjsp.model.words import moment

Day = Weekday | date

_NUMBER: TypeAdapter[Number] = TypeAdapter(SignedAmount)


def _number_or_day(value: object) -> Number | date:
    """A date that comes alone stays one."""
    if isinstance(value, date):
        return value
    if isinstance(value, str):
        try:
            value = float(value)
        except ValueError:
            for kind in (date, datetime):
                with suppress(ValueError):
                    return kind.fromisoformat(str(value).strip())
            raise ValueError("must be a number, or a date and time such as 2030-01-31 14:00") from None
    try:
        return _NUMBER.validate_python(value)
    except ValidationError as error:
        raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None


def _number_or_moment(value: object, time_of_day: time | None = None) -> Number | datetime:
    when = _number_or_day(value)
    if isinstance(when, date) and not isinstance(when, datetime):
        return datetime.combine(when, time_of_day or time())
    return when


def _days(value: object) -> object:
    items = (
        re.split("[;,]", value) if isinstance(value, str) else [value] if isinstance(value, date) else value
    )
    if not isinstance(items, list | tuple):
        return items
    return tuple(dict.fromkeys(day for item in items for day in _days_in(item)))


def _days_in(item: object) -> tuple[Day, ...]:
    from cpfjsp.formats.plant.readers.days import weekdays_in  # slow to import, and seldom needed

    if isinstance(item, date):
        return (item.date() if isinstance(item, datetime) else item,)
    with suppress(ValueError):
        return (date.fromisoformat(str(item).strip()),)
    if not (weekdays := weekdays_in(str(item).strip())):
        raise ValueError(f"{item!r} is neither weekdays such as Mon-Fri nor a date such as 2030-01-31")
    return weekdays


def _time_of_day(value: object) -> object:
    from cpfjsp.formats.plant.readers.days import time_of_day
    from cpfjsp.formats.tables.grid import CellError

    if isinstance(value, time):
        return value
    try:
        return time_of_day(str(value).strip())
    except CellError:
        raise ValueError(f"{value!r} is not a time of day such as 06:00") from None


When = Annotated[
    Number | datetime | str, PlainValidator(_number_or_moment, json_schema_input_type=float | str)
]
# A date alone has the plant's `due_time`.
DueWhen = Annotated[
    Number | datetime | date | str, PlainValidator(_number_or_day, json_schema_input_type=float | str)
]
Days = Annotated[tuple[Day, ...], BeforeValidator(_days), Field(min_length=1)]
TimeOfDay = Annotated[time, BeforeValidator(_time_of_day)]


def plant_time(
    instance: Instance, when: DueWhen, what: str, signed: bool = False, is_due: bool = False
) -> Number:
    """`when` in the plant's unit. `what` names it in errors; only a `signed` time may lie before 0."""
    try:
        value = _number_or_moment(when, instance.due_time if is_due else None)
        since = _since_start(instance, value) if isinstance(value, datetime) else value
        if since < 0 and not signed:
            raise ValueError(f"lies before the plan's start, {time_text(instance, 0)}")
    except ValueError as error:
        raise InputError(f"{what} {str(when)!r} {error}") from None
    return since


def _since_start(instance: Instance, when: datetime) -> Number:
    if (clock := instance.local_clock()) is None:
        raise ValueError("is a date, but the plant has no `start` setting. Give a number, or add the setting")
    if when.tzinfo and not clock.start.tzinfo:
        raise ValueError("has a time zone, but the plant's start has none. Leave it out")
    if oddity := clock.oddity(when):
        warnings.warn(oddity, InputWarning, stacklevel=2)
    return plain(Fraction(round(clock.seconds(when)), clock.unit_seconds))


def days_text(days: tuple[Day, ...]) -> str:
    """Like `Mon-Fri`, or `Sat, 2030-01-31`."""
    first = WEEKDAYS.index(days[0]) if isinstance(days[0], str) else None
    if first is not None and len(days) > 2 and days == (WEEKDAYS * 2)[first : first + len(days)]:
        return f"{days[0]}-{days[-1]}"
    return ", ".join(map(str, days))


def time_text(instance: Instance, when: Number) -> str:
    """With its seconds, since a message may set it against another time."""
    return moment(instance, when, exact=True)
