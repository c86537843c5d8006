import pytest

from tests.files.samples import LIVES, PROFILE, STEPS, UNITS, lives, notes, steps

START = "2025-03-13 08:00"


def test_files_in_different_units(read):
    recorded = read("time (min),status / 66,F", "start (h),end,stress / 0,1.1,1 / 1.1,2,2")
    assert (recorded.time_unit, steps(recorded)) == ("min", [(0, 66, 1), (66, 120, 2)])
    assert "from h to min" in notes(recorded)


def test_the_wanted_unit_is_that_of_columns_that_name_none(read):
    recorded = read("time,status / [min], / 90,F", PROFILE, time_unit="h")
    assert (lives(recorded), steps(recorded)) == ([(1.5, True)], STEPS)
    assert "took them to be in h" in notes(recorded)


def test_cycles_are_not_hours(read, refusal):
    assert read("cycles,status / 5,F", PROFILE).time_unit == "cycles"
    assert "cannot be converted" in refusal("cycles,status / 5,F", "until (h),stress / 9,1")


@pytest.mark.parametrize(
    ("header", "cell", "hours"),
    [
        ("time", "36:30:00", 36.5),
        ("time", "1 days 12:30:00", 36.5),
        ("time", "1d 12h 30min", 36.5),
        ("time (hh:mm)", "36:30", 36.5),
        ("time (mm:ss)", "90:00", 1.5),
    ],
)
def test_durations(read, header, cell, hours):
    assert lives(read(f"{header},status,stress / {cell},F,1", time_unit="h")) == [(hours, True)]


def test_unclear_durations(refusal):
    assert "(hh:mm) or (mm:ss)" in refusal("time,status,stress / 36:30,F,1")
    assert "--time-unit" in refusal("time,status / 36:30:00,F", PROFILE)
    assert "line 3" in refusal("time,status,stress / 36:30:00,F,1 / 12,F,1")


@pytest.mark.parametrize(
    "cell",
    [
        "2025-03-14T14:30:00",
        "2025/3/14 14:30",
        "14.03.2025 14:30",
        "14/03/25 14:30:00",
        "3/14/2025 2:30 PM",
        "14-Mar-2025 14:30",
        "Friday, March 14, 2025 2:30 pm",
    ],
)
def test_dates(read, cell):
    assert lives(read(f"time;status;stress / {cell};F;1", start=START)) == [(30.5, True)]


def test_dates_in_other_columns(read):
    for columns, cells in (("Date,Time", "2025-03-14,14:30"), ("Date", "45730.6041666667")):
        assert lives(read(f"{columns},status,stress / {cells},F,1", start=START)) == [(30.5, True)]


def test_day_and_month(read, refusal):
    units = "time,status,stress / 04/05/2025,F,1"
    message = refusal(units, start="2025-04-01")
    assert "line 2: 'time' is '04/05/2025'" in message
    assert "--dates dmy" in message
    for order, days in (("mdy", 4), ("dmy", 33)):
        assert lives(read(units, start="2025-04-01", dates=order, time_unit="d")) == [(days, True)]
    both = units + " / 13/05/2025,F,1"
    assert read(both, start="2025-04-01", time_unit="d").history.time.tolist() == [33, 42]
    assert "line 3" in refusal(both, start="2025-04-01", dates="mdy")


def test_dates_need_a_start(refusal):
    units = "time,status,stress / 2025-03-12,F,1"
    assert "--start" in refusal(units)
    assert "before the unit went on test" in refusal(units, start=START)
    assert "--start is 'soon'" in refusal(units, start="soon")


def test_time_zones_bridge_summer_time(read, refusal):
    units = "time,status,stress / 2025-03-30T12:00+02:00,F,1"
    assert lives(read(units, start="2025-03-29T12:00+01:00")) == [(23, True)]
    assert "time zone" in refusal(units, start="2025-03-29 12:00")


DATED = (
    "start,end,stress / 2025-03-13 08:00,2025-03-13 09:30,15 / "
    "2025-03-13 09:30,2025-03-13 10:30,20.5"
)


def test_a_dated_profile_gives_the_start(read, refusal):
    units = "time,status / 2025-03-13 09:23:30,F / 2025-03-13 09:31,F / 2025-03-13 10:30,S"
    for each in (units, UNITS):
        recorded = read(each, DATED, time_unit="min")
        assert (lives(recorded), steps(recorded)) == (LIVES, STEPS)
    assert "--time-unit" in refusal(UNITS, DATED)


def test_a_later_start_cuts_the_profile(read):
    profile = "start,end,stress,stress_end / 2025-03-13 07:00,2025-03-13 09:00,10,30"
    assert steps(read("time,status / 1,F", profile, start=START, time_unit="h")) == [(0, 1, 20)]


def test_units_with_their_own_start_dates(read):
    units = "Start date,{},status,stress / 2025-03-01,{},F,1 / 2025-03-03,{},S,1"
    for cells in (("End date", "2025-03-02", "2025-03-05"), ("Hours", 24, 48)):
        history = read(units.format(*cells)).history
        assert (history.time - history.entry).tolist() == [24, 48]
