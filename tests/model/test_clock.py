"""In 2027, Berlin's clocks skip 02:00 to 03:00 on 28 March, and repeat that hour on 31 October."""

from datetime import UTC, datetime
from fractions import Fraction

import pytest
from plant_cases import shift, shop

from cpfjsp.model.clock import LocalClock
from cpfjsp.model.ticks import plant_of

BERLIN = "Europe/Berlin"
SPRING = LocalClock(datetime(2027, 3, 27, 12), "hour", BERLIN)
AUTUMN = LocalClock(datetime(2027, 10, 30, 12), "hour", BERLIN)


def test_without_a_zone_every_day_has_24_hours():
    clock = LocalClock(datetime(2027, 3, 27, 12), "hour")
    assert clock.time(datetime(2027, 3, 28, 12, 20)) == 24 + Fraction(1, 3)
    assert clock.date(24 + 1 / 3) == datetime(2027, 3, 28, 12, 20)
    assert clock.oddity(datetime(2027, 3, 28, 2, 30)) is None


@pytest.mark.parametrize(
    ("clock", "noon", "hours"),
    [(SPRING, datetime(2027, 3, 28, 12), 23), (AUTUMN, datetime(2027, 10, 31, 12), 25)],
)
def test_times_are_elapsed_and_dates_are_local(clock, noon, hours):
    assert clock.time(noon) == hours
    assert clock.date(hours).replace(tzinfo=None) == noon
    assert [clock.time(clock.date(hour)) for hour in range(30)] == list(range(30))


def test_a_skipped_or_repeated_clock_time_says_how_it_was_read():
    skipped, repeated = datetime(2027, 3, 28, 2, 30), datetime(2027, 10, 31, 2, 30)
    assert (SPRING.time(skipped), AUTUMN.time(repeated)) == (14.5, 14.5)
    assert "is skipped" in SPRING.oddity(skipped) and SPRING.oddity(skipped).endswith("read as 03:30")
    assert "occurs twice" in AUTUMN.oddity(repeated) and "the first" in AUTUMN.oddity(repeated)
    assert SPRING.oddity(datetime(2027, 3, 28, 3)) is None


def test_a_start_with_an_offset_is_moved_to_the_zone():
    clock = LocalClock(datetime(2027, 7, 1, 4, tzinfo=UTC), "minute", BERLIN)
    assert clock.time(datetime(2027, 7, 1, 6, 30)) == 30


def test_a_time_beyond_all_dates_has_none():
    assert SPRING.date(10**12) is None


def nights(start, row, timezone=BERLIN):
    settings = {"start": start, "time_unit": "hour", "timezone": timezone}
    return plant_of(shop(["A mix"], {"red": [("mix", 1)]}, [("red", None)], shifts=[row], **settings))


@pytest.mark.parametrize(
    ("start", "periods"),
    [("2027-03-27T12:00", [(10, 17), (33, 41)]), ("2027-10-30T12:00", [(10, 19), (35, 43)])],
)
def test_a_night_shift_follows_the_local_clock(start, periods):
    plant = nights(start, shift("22:00", "06:00", days=["Sat", "Sun"]))
    assert (plant.calendar("A").periods(0, 100), plant.notes(100)) == (periods, [])


def test_a_shift_that_starts_in_the_skipped_hour_gets_a_note():
    plant = nights("2027-03-27T12:00", shift("02:00", "08:00", days=["Sun"]))
    assert plant.calendar("A").periods(0, 48) == [(14, 19)]
    assert "2027-03-28 02:00 is skipped" in plant.notes(48)[0]


def test_a_change_of_the_clocks_that_the_plan_does_not_reach_gets_no_note():
    assert nights("2027-03-20T12:00", shift("02:00", "08:00", days=["Sun"])).notes(48) == []


def test_a_change_by_half_an_hour_lies_on_the_grid():
    plant = nights("2027-10-02T12:00", shift("06:00", "14:00", days=["Sun"]), "Australia/Lord_Howe")
    assert [*map(plant.grid.time, *plant.calendar("A").periods(0, 100))] == [17.5, 25.5]
