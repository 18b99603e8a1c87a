"""The plant's local clock. Dates follow it, and times are elapsed time since the plant's start."""

from datetime import UTC, datetime, timedelta
from fractions import Fraction
from zoneinfo import ZoneInfo

from cpfjsp.model.parts import Tables
from cpfjsp.model.values import UNIT_SECONDS, Exact, Number, TimeUnit

_MICROSECOND = timedelta(microseconds=1)


def find_zone(name: str) -> ZoneInfo | None:
    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        return None


class LocalClock:
    """A clock time that occurs twice is its first, and one that is skipped is read by the old clock."""

    def __init__(self, start: datetime, unit: TimeUnit, timezone: str | None = None) -> None:
        self.zone = ZoneInfo(timezone) if timezone else None
        self.unit_seconds = UNIT_SECONDS[unit]
        if self.zone:
            start = start.astimezone(self.zone) if start.tzinfo else start.replace(tzinfo=self.zone)
        self.start = start
        # Python subtracts dates of one zone by their clock times, and only others by elapsed time.
        self._origin = start.astimezone(UTC) if self.zone else start

    @classmethod
    def of(cls, tables: Tables) -> "LocalClock | None":
        if tables.start is None or tables.time_unit is None:
            return None
        return cls(tables.start, tables.time_unit, tables.timezone)

    def date(self, time: Number) -> datetime | None:
        """The local date and time, which has a zone if the plant has. None beyond the year 9999."""
        try:
            moment = self._origin + timedelta(seconds=time * self.unit_seconds)
            return moment.astimezone(self.zone) if self.zone else moment
        except OverflowError:
            return None

    def seconds(self, moment: datetime) -> Exact:
        """From the start to `moment`, which is local unless it has a zone, as the plant then must."""
        local = moment if moment.tzinfo else moment.replace(tzinfo=self.start.tzinfo)
        whole, rest = divmod((local - self._origin) // _MICROSECOND, 10**6)
        return whole + Fraction(rest, 10**6) if rest else whole

    def time(self, moment: datetime) -> Exact:
        """As `seconds`, in the plant's unit."""
        time = Fraction(self.seconds(moment), self.unit_seconds)
        return time.numerator if time.denominator == 1 else time

    def oddity(self, moment: datetime) -> str | None:
        """How a clock time that is skipped or occurs twice is read, or None for any other."""
        if self.zone is None or moment.tzinfo:
            return None
        first, second = (moment.replace(tzinfo=self.zone, fold=fold) for fold in (0, 1))
        if first.utcoffset() == second.utcoffset():
            return None
        shown, real = f"{moment:%Y-%m-%d %H:%M}", first.astimezone(UTC).astimezone(self.zone)
        if real.replace(tzinfo=None) == moment:
            return (
                f"{shown} occurs twice in {self.zone}, and was read as the first, before the clocks go back"
            )
        return f"{shown} is skipped in {self.zone} as the clocks go forward, and was read as {real:%H:%M}"
