"""Names and numbers as the model holds them.

Users see plain ints and floats in their own unit. Each typed float stands for one exact fraction, which
`exact` recovers, so that 0.1 + 0.2 is 0.3 and three times 20 minutes is one hour. Sums of such times can be
too fine to be recovered alone, and are counted on the plant's `Grid`.
"""

import math
import re
from collections import Counter
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Annotated, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    StringConstraints,
)

Number = int | float
Exact = int | Fraction

TimeUnit = Literal["second", "minute", "hour", "day", "week"]
UNIT_SECONDS: dict[TimeUnit, int] = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 604800}

MAX_VALUE = 10**13
ZONED_YEARS = range(2, 9999)  # a time zone could move any other date off the calendar
DECIMALS = 6
TOLERANCE = 1e-14  # a spreadsheet keeps 15 significant digits
_MILLION = 10**DECIMALS
_NEGLIGIBLE = 1e-30  # less is 0: a grid that fine, or a length divided by it, would overflow a float
_EXACT_PRODUCT = 10**7  # below this, a float times a million rounds to the right whole number
_COUNTED = re.compile(r"(\d{1,9}) ?[x\u00d7*] +(.+)|(\d{1,9}) ?[\u00d7*](.+)", re.IGNORECASE)


class Frozen(BaseModel):
    """Base of the model's classes: immutable, and a misspelt field is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid")


def exact(value: Number) -> Exact:
    """The fraction that a typed `value` stands for: a short decimal, or a clock fraction such as 1/3."""
    if isinstance(value, int):
        return value
    millionths = round((value if abs(value) < _EXACT_PRODUCT else Fraction(value)) * _MILLION)
    if math.isclose(millionths / _MILLION, value, rel_tol=TOLERANCE):
        return Fraction(millionths, _MILLION)
    fraction = Fraction(value).limit_denominator(UNIT_SECONDS["week"])
    return fraction if math.isclose(fraction, value, rel_tol=TOLERANCE) else Fraction(repr(value))


def plain(value: Exact) -> Number:
    """An int where `value` is whole, or else the nearest float."""
    return value.numerator if value.denominator == 1 else float(value)


def _finite(value: object) -> Number:
    """Only the noise of float arithmetic is taken off, since a time may lie on a very fine grid."""
    if type(value) is not int:
        if isinstance(value, bool) or not isinstance(value, float | Real | Decimal):
            raise ValueError("must be a number")
        value = int(value) if isinstance(value, Integral) else float(value)
    if not abs(value) <= MAX_VALUE:
        raise ValueError(f"must be a finite number of at most {MAX_VALUE:,}")
    if isinstance(value, int):
        return value
    short = round(value, DECIMALS)
    number = short if abs(short - value) <= max(2 * math.ulp(value), _NEGLIGIBLE) else value
    return int(number) if number.is_integer() else number


def _typed(value: Number) -> Number:
    return value if isinstance(value, int) else plain(exact(value))


def _on_a_grid(value: Number) -> Number:
    if exact(value).denominator > _MILLION:
        raise ValueError(f"has more than {DECIMALS} decimals")
    return value


def _not_negative(value: Number) -> Number:
    if value < 0:
        raise ValueError("must not be negative")
    return value


def _above_zero(value: Number) -> Number:
    if value <= 0:
        raise ValueError("must be above 0")
    return value


Name = Annotated[str, StringConstraints(min_length=1)]
Moment = Annotated[Number, PlainValidator(_finite, json_schema_input_type=float)]  # in a schedule
SignedTime = Annotated[Moment, AfterValidator(_typed)]  # in a plant, whose grid may round it
Time = Annotated[SignedTime, AfterValidator(_not_negative)]
Factor = Annotated[SignedTime, AfterValidator(_above_zero)]
SignedAmount = Annotated[SignedTime, AfterValidator(_on_a_grid)]
Amount = Annotated[SignedAmount, AfterValidator(_not_negative)]


def parse_need(text: str) -> tuple[str, int]:
    """A resource and its count, from `2 x Operator` or `Mould 7`."""
    if found := _COUNTED.fullmatch(text.strip()):
        return (found[2] or found[4]).strip(), int(found[1] or found[3])
    return text.strip(), 1


def needs_text(needs: "Needs") -> str:
    """Like `Mould 7; 2 x Operator`."""
    return "; ".join(name if (name, n) == parse_need(name) else f"{n} x {name}" for name, n in needs)


def _listed_needs(value: object) -> object:
    if isinstance(value, str):
        return [parse_need(item) for item in value.split(";") if item.strip()]
    return list(value.items()) if isinstance(value, Mapping) else value


def _summed_needs(needs: tuple[tuple[str, int], ...]) -> tuple[tuple[str, int], ...]:
    counts: Counter[str] = Counter()
    for name, count in needs:
        counts[name] += count
    return tuple(sorted(counts.items()))


Count = Annotated[int, Field(ge=0, le=_MILLION)]
# Resources with their counts, by name. It may be given as a dict, or as text.
Needs = Annotated[
    tuple[tuple[Name, Annotated[Count, Field(ge=1)]], ...],
    BeforeValidator(_listed_needs),
    AfterValidator(_summed_needs),
]
