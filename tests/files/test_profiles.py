import numpy as np
import pytest

from tests.files.samples import PROFILE, STEPS, UNITS, notes, steps


@pytest.mark.parametrize(
    "profile",
    [
        "Segment Start,Segment End,Stress Level / 0,90,15 / 90,150,20.5",
        "start,end,stress / 90,150,20.5 / 90,90,99 / 0,90,15",
        "step,duration,stress / 1,90,15 / 2,60,20.5",
        "start,duration,stress / 0,90,15 / 90,60,20.5",
        "until,setpoint / 90,15 / 150,20.5",
        "start,stress / 0,15 / 90,20.5",
        "time,stress / 0,15 / 90,20.5",
        "time,stress / 0,15 / 90,15 / 90,20.5 / 150,20.5",
        "start,end,stress / 0,90,15 / 90,,20.5",
        "start,end,stress / 0,90,15 / 90,inf,20.5",
        "start,end,setpoint,measured / 0,90,10,15 / 90,150,20,20.5",
    ],
)
def test_forms_of_one_profile(read, profile):
    assert steps(read(UNITS, profile)) == STEPS


def test_times_that_may_be_ends_or_lengths(read, refusal):
    profile = "time,stress / 90,15 / 150,20.5"
    assert "--column end=time or --column duration=time" in refusal(UNITS, profile)
    assert steps(read(UNITS, profile, columns=("end=time",))) == STEPS
    assert steps(read(UNITS, profile, columns=("duration=time",)))[1] == (90, 240, 20.5)


def test_summed_durations_keep_a_failure_on_its_boundary(read):
    recorded = read("time,status / 0.8,F", "duration,stress / 0.1,1 / 0.7,2 / 0.2,3")
    assert recorded.history.profile.end.tolist() == [0.1, 0.8, 1.0]


def test_ramps_and_pauses(read):
    profile = read(UNITS, "start,end,stress,stress_end / 0,50,10,20 / 50,60,OFF, / 60,150,20,")
    assert steps(profile) == [(0, 50, 10), (50, 60, None), (60, 150, 20)]
    np.testing.assert_array_equal(profile.history.profile.stress_end, [20, np.nan, 20])


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (
            "0,90,15 / 91,150,20",
            "line 3: 'start' is '91', which leaves a gap after the step on line 2",
        ),
        ("0,90,15 / 80,150,20", "line 3: 'start' is '80', which overlaps"),
        ("0,90,15 / 90,80,20", "line 3: 'end' is '80', before"),
        ("0,,15 / 90,150,20", "line 2: 'end' is empty"),
        ("0,90,15 / 90,150,", "line 3: 'stress' is empty"),
        ("-5,150,15", "line 2: 'start' is '-5'"),
        ("10,150,15", "their profile starts at 10"),
        ("0,149.5,15", "units.csv, line 4: 'time' is '150', after the profile's end at 149.5"),
    ],
)
def test_mistakes(refusal, rows, expected):
    assert expected in refusal(UNITS, f"start,end,stress / {rows}")


def test_rounding_is_forgiven_and_told(read, refusal):
    profile = "start,end,stress / 0,33.33,1 / 33.333,66.67,2"
    recorded = read("time,status / 66.674,S", profile)
    assert steps(recorded) == [(0, 33.33, 1), (33.33, 66.674, 2)]
    assert notes(recorded).count("rounding") == 2
    assert "after the profile's end" in refusal("time,status / 66.68,S", profile)


def test_a_test_that_has_not_begun(read, refusal):
    history = read("unit,time,status / A,0,survived / B,0,survived", "start,end,stress").history
    assert (history.units, history.profile.end.size) == (2, 0)
    assert "the profile has no steps" in refusal(UNITS, "start,end,stress")


def test_several_profiles(read, refusal):
    profile = "profile,start,end,stress / a,0,9,1 / b,0,5,2 / spare,0,1,7 / b,5,9,3"
    recorded = read("time,status,profile / 1,F,B / 2,F,a", profile)
    assert (recorded.history.group.tolist(), steps(recorded)[1:]) == (
        [1, 0],
        [(0, 5, 2), (5, 9, 3)],
    )
    assert "'spare'" in notes(recorded)
    assert "line 2: 'profile' is 'c'" in refusal("time,status,profile / 1,F,c", profile)
    assert "Add a column profile" in refusal(UNITS, profile)
    assert "names none" in refusal("time,status,profile / 1,F,a / 2,F,b", PROFILE)


def log(readings):
    return "time,temp" + "".join(f" / {time},{stress}" for time, stress in readings)


def test_a_log_is_held_through_its_gaps(read):
    readings = [
        (t, "" if t == 20 else 15 if t < 90 else 20) for t in range(1, 150) if not 40 < t < 60
    ]
    recorded = read(UNITS, log(readings))
    assert steps(recorded) == [
        *((0, 20, 15), (20, 21, 15), (21, 40, 15), (40, 60, 15), (60, 90, 15), (90, 150, 20)),
    ]
    assert recorded.history.profile.assumed.tolist() == [0, 1, 0, 1, 0, 0]
    assert "no readings for 21 in all" in notes(recorded)
    assert recorded.history.resolution == 0


def test_a_log_must_cover_the_units_and_run_forward(refusal):
    assert "after the profile's end" in refusal(UNITS, log((t, 15) for t in range(100)))
    assert "line 102" in refusal(UNITS, log((t % 100, 15) for t in range(151)))


def test_noise_sets_the_resolution_but_a_cycle_does_not(read):
    noisy = log(enumerate(85 + np.random.default_rng(1).normal(0, 0.1, 151)))
    assert 0.4 <= read(UNITS, noisy).history.resolution <= 0.8
    assert read(UNITS, noisy, resolution=2).history.resolution == 2
    assert read(UNITS, log((t, 25 + 60 * (t % 2)) for t in range(151))).history.resolution == 0


@pytest.mark.parametrize(
    ("header", "wanted", "expected", "unit"),
    [
        ("Temp (°C)", None, 100, "degC"),
        ("Temp (°C)", "K", 373.15, "K"),
        ("Temp (F)", "degC", 37.7777777778, "degC"),
        ("Voltage (mV)", "V", 0.1, "V"),
        ("stress", "°C", 100, "degC"),
    ],
)
def test_stress_units(read, header, wanted, expected, unit):
    recorded = read(UNITS, f"start,end,{header} / 0,150,100", stress_unit=wanted)
    assert (steps(recorded), recorded.stress_unit) == ([(0, 150, expected)], unit)


def test_a_stress_of_another_kind(refusal):
    assert "from V to °C" in refusal(UNITS, "start,end,Voltage (V) / 0,150,5", stress_unit="degC")


def test_resolution_and_setpoints_follow_the_stress_unit(read):
    profile = "start,end,stress (C),resolution,setpoints / 0,150,100,5,-40 100"
    history = read(UNITS, profile, stress_unit="degF").history
    assert (history.resolution, history.setpoints) == (9, (-40, 212))
