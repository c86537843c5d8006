"""One history, written as loggers and chambers export it."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.files.values.dates import Dates
from tests.files.samples import notes, steps, workbook

UNITS = "time (h),status / 15,F / 46,F / 70,S"
STEPS = [(0, 20, 85), (20, 44, 105), (44, 72, 125)]
HEAT = {"relations": ("arrhenius",)}
BEGAN = datetime(2025, 3, 14, 18, tzinfo=UTC)


def level(hour):
    return 85 if hour < 20 else 105 if hour < 44 else 125


def log(head, row, foot="", began=BEGAN, changes=()):
    """`row` is a format of the number n, date d, hours h, seconds s, °C as c and °F as f."""
    lines = [head] if head else []
    for n, h in enumerate(range(0, 73, 2), 1):
        c, d = level(h), began + timedelta(hours=h)
        reading = dict(changes).get(h, c)
        lines.append(row.format(n=n, d=d, h=h, s=h * 3600, c=reading, f=c * 1.8 + 32, x=n % 7))
    return "\n".join([*lines, foot]).encode()


CHANNELS = "".join(f"{n},,Temp (Type K),None,C,False,1,0\n" for n in range(101, 161))
LABVIEW = (
    "LabVIEW Measurement\t\nOperator\tlab\nDate\t2025/03/14\nTime\t18:00:00,1\n"
    "***End_of_Header***\t\n\t\nChannels\t1\t\nDate\t2025/03/14\t\nY_Unit_Label\tDeg F\t\n"
    "X_Dimension\tTime\t\nX0\t0,0E+0\t\n***End_of_Header***\t\t\nX_Value\tUntitled\tComment"
)
EXPORTS = {
    "BenchLink with more channels than scans": (
        f"Name:,Data\nAcquisition Date:,3/14/2025 6:00:00 PM\nChannel,Name,Function,Range,"
        f"Resolution,Scale,Gain,Offset\n{CHANNELS}Scan  Control:,Start Action:,Immediately\n"
        "Scan,Time,101 <Oven> (C),Alarm 101,102 (VDC),Alarm 102",
        "{n},{d:%m/%d/%Y %H:%M:%S}:233,{c},0,3.{x},0",
    ),
    "BenchLink with a time for each channel": (
        "Scan,101 (Time stamp),101 (C),102 (Time stamp),102 (VDC)",
        "{n},{d:%m/%d/%Y %H:%M:%S}:010,{c},{d:%m/%d/%Y %H:%M:%S}:250,5",
    ),
    "BenchVue": (
        "Address;USB0\nModel;DAQ970A\nScan Sweep Time (Sec);Scan Number;101 (°C)- Oven",
        "{d:%Y-%m-%d %H:%M:%S},610;{n};{c},0",
    ),
    "HOBO": (
        '"Plot Title: 1"\n"#","Date Time, GMT-07:00","Temp, ?F (LGR S/N: 1000001, SEN S/N: '
        '1000001)","RH, % (LGR S/N: 1000001)","Stopped (LGR S/N: 1000001)"',
        "{n},{d:%m/%d/%y %I:%M:%S %p},{f:.3f},4{x}.5,",
    ),
    "LabVIEW": (LABVIEW, "{s},000000\t{f:.0f},000000"),
    "Graphtec": (
        "Vendor,GRAPHTEC\nStart time,2025-03-14,18:00:00\nEnd time,2025-03-17,18:00:00\n"
        "AMP settings\nCH,Signal name,Input,Range,Filter,Span,,Unit\nCH1,,TEMP,TC_K,5,70,20,degC\n"
        "Data\nNumber,Date&Time,ms,CH1,CH2,Alarm1-10\nNO.,Time,ms,degC,V,A1234567890",
        "{n},{d:%Y/%m/%d %H:%M:%S},0,+ {c}.0,+1.{x},LLLLLLLLLL",
    ),
    "Graphtec in Japanese": (
        "測定値\n番号,日付 時間,ms,CH1,Alarm1\nNO.,Time,ms,ﾟC,A1234567890",
        "{n},{d.year}/{d.month}/{d.day} {d.hour}:00,0,{c},LLLL",
    ),
    "PicoLog": ('"","Channel 1 Ave. (C)"', '"{h:02}:00:00","{c}.000"'),
    "PicoLog with dates": (",Oven Ave. (C)", "{d:%Y-%m-%dT%H:%M:%S}+01:00,{c}"),
    "Campbell": (
        '"TOA5","Lab","CR3000","1079"\n"TIMESTAMP","RECORD","BattV","TC_Avg(1)"\n'
        '"TS","RN","Volts","DegC"\n"","","Smp","Avg"',
        '"{d:%Y-%m-%d %H:%M:%S}",{n},12.{x},{c}',
    ),
    "EasyLog": (
        "Lab,Time,Celsius(°C),Humidity(%rh),Dew Point(°C),Serial Number",
        "{n},{d:%d/%m/%Y %H:%M:%S},{c}.0,5{x}.5,1{x}.1",
    ),
    "humidity first": (
        "Date,Time,Humi SP,Humi PV,Temp SP,Temp PV (C)",
        "{d:%y/%m/%d},{d:%H:%M},50,5{x},1,{c}",
    ),
    "a heater": (
        "Date,Time,Set Point (°C),Heat Power (%),Oven (°C)",
        "{d:%m/%d/%Y},{d:%I:%M:%S %p},1,6{x},{c}",
    ),
    "a column of units": ("Time,Value,Unit", "{d:%F %T} EST,{f},°F"),
    "a third row of units": ("Time,CH1\n,Oven\n,degF", "{d:%F %T},{f}"),
    "an unnamed last column": ("Time,Chamber", "{d:%F %T},{c},OK"),
    "French": ("Jour;Heure;Température (°C)", "{d:%d} mars 2025;{d:%H}h00;{c},0"),
    "Finnish": ("Päivä;Klo;Uuni °C", "{d.day}.3.2025;{d:%H.%M.%S};{c},0"),
    "Chinese": ("时间,温度(℃)", "{d.year}年{d.month}月{d.day}日 {d:%H:%M:%S},{c}"),
    "ctime": ("when,T (C)", "{d:%a %b %d %H:%M:%S %Y},{c}"),
    "POSIX seconds": ("time,temp_c", "1742{s:06},{c}"),
    "aligned": (
        "Date Time             Air temp (C)   Door",
        "{d:%Y-%m-%d %H:%M:%S}   {c:<8}\t shut",
    ),
    "single spaces": ("Date Time Temp (F)", "{d:%m/%d/%Y %I:%M %p} {f:.0f}"),
    "a summary below": ("Date Time,Temp (C)", "{d:%F %T},{c}", "\nMin,85\nMax,125\nEnd of log"),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_exports_read_as_they_come(read, name):
    recorded = read(UNITS, log(*EXPORTS[name]), stress_unit="degC", **HEAT)
    assert steps(recorded) == STEPS
    assert recorded.history.profile.stress2 is None


def test_a_workbook_with_days_and_clock_times(read):
    moments = [(BEGAN + timedelta(hours=h)).replace(tzinfo=None) for h in range(0, 73, 2)]
    rows = [[d.date(), d.time(), level(2 * n)] for n, d in enumerate(moments)]
    book = workbook(Setup=[["Date", moments[0]]], Log=[["Tag", "Uhr", "Ofen (°C)"], *rows])
    assert steps(read(UNITS, book, **HEAT)) == STEPS


def test_several_channels_and_an_unclear_order_are_asked_for_at_once(read, refusal):
    text = log("Time,101 (C),102 (C)", "{d:%m/%d/%Y %H:%M},{c},20", began=BEGAN.replace(day=1))
    text = b"\n".join(text.split(b"\n")[:4])
    message = refusal("time,status / 1,1 / 2,0", text, **HEAT)
    for flag in ('--column "stress=101 (C)"', "--dates mdy", "--failed 1", "--time-unit"):
        assert flag in message
    flags = {"dates": "mdy", "failed": ("1",), "time_unit": "h"}
    for column in ("stress=101 (C)", "stress=2", "stress=101"):
        recorded = read("time,status / 1,1 / 2,0", text, columns=(column,), **flags, **HEAT)
        assert steps(recorded) == [(0, 2, 85), (2, 4, 85)]


@pytest.mark.parametrize(
    "header",
    [
        "Temp,DUT temp,x",
        "Probe A,Probe B,Probe C",
        "Temp (C),Temp (C),x",
        "CH1,SP,x",
        "PV,Case temp (C),x",
        "CH1,Ambient (C),x",
    ],
)
def test_no_channel_is_picked_from_several(refusal, header):
    text = log(f"Hours,{header}", "{h},{c},{c},0.{x}")
    assert "could each be the stress" in refusal(UNITS, text, stress_unit="degC", **HEAT)


def test_a_column_of_another_quantity_never_wins(refusal):
    text = log("Hours,Power", "{h},{c}")
    assert "'Power' is not a temperature" in refusal(UNITS, text, stress_unit="degC")


def test_two_relations_take_the_channels_that_suit_them(read):
    text = log("Hours,RH (%),Temp (C)", "{h},85,{c}")
    recorded = read(UNITS, text, relations=("arrhenius", "power"))
    assert (steps(recorded), set(recorded.history.profile.stress2)) == (STEPS, {85})


def test_tables_without_a_header(read):
    assert steps(read(UNITS, log("Oven 2", "{d:%F %T},{c}"))) == STEPS
    columns = ("time=1", "stress=3")
    assert steps(read(UNITS, log("", "{h}\t7\t{c}"), columns=columns)) == STEPS
    recorded = read("A 5 F 85 / B 7 S 95", columns=("time=2", "status=3", "stress=4"))
    assert (recorded.history.failures, steps(recorded)) == (1, [(0, 5, 85), (0, 7, 95)])


@pytest.mark.parametrize(
    "marker",
    ["9.9E+37", "-9.9E37", "1E+9", "OVER", "+++++++", "-999.9", "3276.7", "-300", "850", "1.#INF"],
)
def test_a_marker_or_a_spike_is_bridged_with_its_line(read, marker):
    recorded = read(UNITS, log("Hours,Temp (C)", "{h},{c}", changes={6: marker}))
    assert steps(recorded) == [(0, 6, 85), (6, 8, 85), (8, 20, 85), *STEPS[1:]]
    assert recorded.history.profile.assumed.tolist() == [0, 1, 0, 0, 0]
    assert f"is {marker!r} on line 5" in notes(recorded)


def test_a_sensor_that_stays_open(read):
    changes = dict.fromkeys(range(46, 73, 2), 9999)
    recorded = read(UNITS, log("Hours,Temp (C)", "{h},{c}", changes=changes))
    assert steps(recorded)[-1] == (46, 72, 125)


@pytest.mark.parametrize("stuck", [0, 1372])
def test_a_far_level_that_lasts_is_kept_and_told(read, stuck):
    changes = dict.fromkeys(range(20, 34, 2), stuck)
    recorded = read(UNITS, log("Hours,Temp (C)", "{h},{c}", changes=changes))
    assert (20, 34, stuck) in steps(recorded)
    assert f"'{stuck}' on line 12 (and the like on line 18), far outside" in notes(recorded)


def test_a_marker_outside_a_log_is_refused(refusal):
    assert "overload marker" in refusal(UNITS, "end,stress / 9,85 / 80,9.9E+37")


@pytest.mark.parametrize("form", ["%y/%m/%d", "%d/%m/%y", "%m/%d/%y", "%y.%m.%d", "%y-%b-%d"])
@pytest.mark.parametrize("day", [1, 11, 27])
def test_the_order_that_keeps_a_log_steady(read, form, day):
    began = datetime(2012, 2, day, 18, tzinfo=UTC)
    recorded = read(UNITS, log("Time,Temp", f"{{d:{form} %H:%M}},{{c}}", began=began))
    assert steps(recorded) == STEPS
    assert f"time 0 is {began:%F}" in notes(recorded)


def test_the_start_shows_that_the_year_comes_first(read):
    units = "time,status,stress / 25/03/26,F,1 / 25/03/27,F,1"
    assert read(units, start="2025-03-25", time_unit="d").history.time.tolist() == [1, 2]


def test_times_of_day_without_dates(read):
    text = log("Time,Temp", "{d:%T},{c}")
    assert steps(read(UNITS, text)) == STEPS
    assert steps(read(UNITS, text, start="2025-03-14 20:00"))[0] == (0, 18, 85)


def test_a_zone_in_the_header_meets_dates_with_zones(read):
    text = log('"Date Time, GMT-07:00",Temp', "{d:%F %T},{c}")
    for cell in ("2025-03-15 04:00Z", "2025-03-14 21:00"):
        assert read(f"time,status / {cell},F", text).history.time.tolist() == [3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (log("Date,hhmmss,Temp", "{d:%F},{d:%H%M%S},{c}"), "no column holds times of day"),
        (log("Hours,Channel,Temp", "{h},A,{c}\n{h},B,20"), "take turns"),
        (log("Hours,Temp", "10{h:02},{c}"), "not when the test began"),
        (log("Time,Temp\n2000-01-01 00:00,85", "{d:%F %T},{c}"), "a year or more"),
        (
            log("Time,A,Temp\n2025-03-14 16:00,1,85\nTime,Temp,A", "{d:%F %T},{c},1"),
            "another header",
        ),
        (log("Time,Temp", "{s},{c}"), "--time-unit with the log's unit"),
        (log("Time,Temp", "{d:%F %T},{c},5"), "3 cells under a header of 2"),
        (log("x,y\n" * 2000 + "Hours,Temp", "{h},{c}"), "first 2,000 rows"),
        (log("Hours  A  Temp  B\n0     85  1", "{h}  1  {c}  1"), "Write - for an empty cell"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_logs_that_would_mislead_are_refused(refusal, text, cause):
    assert cause in refusal(UNITS, text)


@given(
    st.lists(st.datetimes(datetime(1970, 1, 1), datetime(2068, 1, 1)), min_size=1),  # noqa: DTZ001
    st.sampled_from(["%Y-%m-%dT%H:%M:%S.%f", "%d %B %Y, %I:%M:%S.%f %p", "%H:%M:%S,%f %d.%m.%Y"]),
)
def test_dates_agree_with_the_standard_library(moments, form):
    dates = Dates([moment.strftime(form) for moment in moments])
    expected = [moment.replace(tzinfo=UTC).timestamp() for moment in moments]
    np.testing.assert_allclose(dates.readings["dmy"], expected, rtol=0, atol=1e-6)
