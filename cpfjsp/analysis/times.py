"""Times as planners give them: a number in the plant's unit, or a date and time."""

from contextlib import suppress
from datetime import date, datetime, timedelta
from fractions import Fraction
from typing import Annotated

from pydantic import PlainValidator, TypeAdapter, ValidationError

from cpfjsp.errors import InputError
from cpfjsp.model import Instance
from cpfjsp.model.values import UNIT_SECONDS, Number, SignedAmount, plain

_NUMBER: TypeAdapter[Number] = TypeAdapter(SignedAmount)


def _number_or_date(value: object) -> Number | datetime:
    if isinstance(value, date):
        return value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)
    if isinstance(value, str):
        try:
            value = float(value)
        except ValueError:
            with suppress(ValueError):
                return datetime.fromisoformat(str(value).strip())
            raise ValueError("must be a number, or a date and time such as 2030-01-31 14:00") from None
    try:
        return _NUMBER.validate_python(value)
    except ValidationError as error:
        raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None


When = Annotated[Number | datetime | str, PlainValidator(_number_or_date, json_schema_input_type=float | str)]


def plant_time(instance: Instance, when: When, what: str, signed: bool = False) -> Number:
    """`when` in the plant's unit. `what` names it in errors; only a `signed` time may lie before 0."""
    try:
        value = _number_or_date(when)
        time = _since_start(instance, value) if isinstance(value, datetime) else value
        if time < 0 and not signed:
            raise ValueError(f"lies before the plan's start, {time_text(instance, 0)}")
    except ValueError as error:
        raise InputError(f"{what} {str(when)!r} {error}") from None
    return time


def _since_start(instance: Instance, moment: datetime) -> Number:
    if instance.start is None or instance.time_unit is None:
        raise ValueError("is a date, but the plant has no `start` setting. Give a number, or add the setting")
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=instance.start.tzinfo)
    elif instance.start.tzinfo is None:
        raise ValueError("has a time zone, but the plant's start has none. Leave it out")
    seconds = round((moment - instance.start) / timedelta(seconds=1))
    return plain(Fraction(seconds, UNIT_SECONDS[instance.time_unit]))


def time_text(instance: Instance, time: Number) -> str:
    """`time` for a message, with its date where the plant has a calendar."""
    moment = instance.calendar_time(time)
    return number_text(time) + (f" ({moment:%Y-%m-%d %H:%M})" if moment else "")


def number_text(value: Number) -> str:
    return str(value) if isinstance(value, int) else f"{value:.6f}".rstrip("0").rstrip(".")
