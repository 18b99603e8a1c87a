"""Any mix of clock times, dates, decimals and units solves, is written, and reads back as valid."""

import re
import tempfile
from datetime import datetime
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cpfjsp
from cpfjsp.formats import instance_bytes, read_schedule_upload, read_upload
from cpfjsp.outputs import schedule_bytes

pytestmark = pytest.mark.filterwarnings("ignore::cpfjsp.InputWarning")  # of rounding and skipped clock times

LENGTHS = st.one_of(
    st.integers(0, 9).map(str),
    st.builds("{:.{}f}".format, st.floats(0, 9), st.sampled_from([1, 2, 4, 6, 9])),
    st.builds("{}:{:02}:{:02}".format, st.integers(0, 9), st.integers(0, 59), st.sampled_from([0, 0, 7, 45])),
    st.builds("{} {}".format, st.sampled_from([1, 2.5, 20, 50]), st.sampled_from(["s", "min", "h"])),
    st.builds(lambda pieces, rate: repr(pieces / rate), st.integers(1, 999), st.integers(100, 999)),
    st.builds(lambda pieces, rate: f"{pieces / rate:.15g}", st.integers(1, 9), st.integers(3, 13)),
)
# The clocks go forward in Lisbon within these days.
DATES = st.datetimes(datetime(2027, 3, 27), datetime(2027, 3, 29)).map("{:%Y-%m-%d %H:%M:%S}".format)
MOMENTS = st.just("") | LENGTHS | DATES


@st.composite
def tables(draw):
    def sometimes(*texts):
        return draw(st.sampled_from(["", "", *texts]))

    unit = draw(st.sampled_from(["second", "minute", "hour", "day", "week"]))
    steps = [
        f"{product},{step},{stage},{draw(LENGTHS)},{draw(LENGTHS)}\n"
        for product in ("Gin", "Rum")
        for step, stage in enumerate(("still", "line"), 1)
    ]
    orders = [
        f"O{at},{product},{draw(MOMENTS)},{draw(MOMENTS)},{sometimes('0.3', '2')}\n"
        for at, product in enumerate(("Gin", "Rum", "Gin"))
    ]
    return {
        "settings": f"setting,value\nstart,2027-03-27 00:00\ntime_unit,{unit}\n"
        + draw(st.sampled_from(["", "format_version,2\n"]))
        + sometimes("timezone,Europe/Lisbon\n")
        + sometimes("resolution,0.25\n", "resolution,0:01:00\n"),
        "machines": f"machine,stage,speed\nPot,still,{sometimes('0.7', '110%')}\nA,line,\nB,line,\n",
        "recipes": f"product,step,stage,duration{sometimes(' (min)', ' (h)')},min_wait\n{''.join(steps)}",
        "orders": f"order,product,release,due,weight\n{''.join(orders)}",
        "changeovers": f"from,to,duration\nGin,Rum,{draw(LENGTHS)}\nRum,Gin,{draw(LENGTHS)}\n",
        "downtime": "machine,start,end\n" + sometimes("Pot,2027-03-27 00:20,2027-03-27 01:07:30\n"),
        "shifts": "machine,days,from,to\n" + sometimes(",Mon-Sun,06:10,22:45\n"),
    }


def plant_of(texts):
    with tempfile.TemporaryDirectory() as folder:
        for name, text in texts.items():
            Path(folder, f"{name}.csv").write_text(text)
        return cpfjsp.read(folder)


def to_15_digits(data):
    return re.sub(rb"(?<=,)\d+\.\d{9,}(?=,)", lambda number: b"%.15g" % float(number[0]), data)


def solved_and_read_back(plant, objective="makespan"):
    result = cpfjsp.solve(plant, objective, time_limit=None, iterations=2, workers=1)
    files = [(ending, schedule_bytes(plant, result, ending)) for ending in (".csv", ".json", ".xlsx")]
    files.append((".csv", to_15_digits(files[0][1])))
    copies = [read_upload(f"p{own}", instance_bytes(plant, own)) for own in (".zip", ".json", ".xlsx")]
    for copy, (ending, data) in zip([*copies, plant], files, strict=True):
        report = cpfjsp.check(copy, read_schedule_upload(f"plan{ending}", data, copy))
        assert (report.faults, report.figures) == ((), result.figures)
    return result


@settings(max_examples=15, derandomize=True, deadline=None, database=None)
@given(tables(), st.sampled_from(["makespan", "tardiness"]))
def test_any_mix_of_times(texts, objective):
    solved_and_read_back(plant_of(texts), objective)


def one_machine(*lengths, release="", version=""):
    steps = "".join(f"Gin,{step},still,{length}\n" for step, length in enumerate(lengths, 1))
    return {
        "settings": f"setting,value\nstart,2027-03-01 08:00\ntime_unit,hour\nformat_version,{version}\n",
        "machines": "machine,stage\nPot,still\n",
        "recipes": f"product,step,stage,duration\n{steps}",
        "orders": f"order,product,release\nA,Gin,{release}\n",
    }


def test_a_clock_time_beside_its_six_decimals_stays_exact():
    plant = plant_of(one_machine("0:40", "0.666667", "2.345678", release="2027-03-01 08:10"))
    result = solved_and_read_back(plant)
    assert (result.objective, result.notes) == ((5_000_000 + 6 * 3_012_345) / 6_000_000, ())
    assert b"Pot" in schedule_bytes(plant, result, ".html")


@pytest.mark.parametrize(("version", "least", "most"), [(2, 0, 1 / 3600), ("", -5e-7, 1 / 3600)])
def test_lengths_from_rates_are_rounded_with_a_note(version, least, most):
    lengths = [900 / rate for rate in (410, 370, 530, 590, 610, 670, 710)]
    result = solved_and_read_back(plant_of(one_machine(*lengths, version=version)))
    assert least <= (result.objective - sum(lengths)) / len(lengths) < most
    assert any("rounded" in note for note in result.notes)


def test_fine_fractions_of_a_second_leave_room_for_weeks_of_shifts():
    texts = one_machine(1 / 83, 1 / 397, 1 / 11, 0.0016) | {
        "settings": "setting,value\nstart,2027-03-01 00:00\ntime_unit,second\nformat_version,2\n",
        "orders": "order,product,due,weight\nA,Gin,0,900\nB,Gin,0,0.3\n",
        "shifts": "machine,days,from,to\n,Mon-Fri,06:00,14:00\n",
    }
    assert solved_and_read_back(plant_of(texts), "tardiness").figures.tardy_orders == 2


def test_a_time_too_small_for_any_grid_is_0(pottery):
    plant, plan = pottery(), b"order,step,machine,start,end\nA,1,Kiln,1e-320,2.0\n"
    assert read_schedule_upload("s.csv", plan, plant).steps[0].start == 0
