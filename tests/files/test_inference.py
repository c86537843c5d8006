"""Headers and codes that are in no list, yet have one reading."""

import pytest

from tests.files.samples import LIVES, PROFILE, STEPS, UNITS, lives, notes, steps, workbook


def coded(header, failed, survived):
    return f"time,{header} / 83.5,{failed} / 91,{failed} / 150,{survived}"


@pytest.mark.parametrize(
    "header", ["Fatigue time (min)", "t", "Time to breakdown", "Ageing (h)", "Failed (h)"]
)
def test_the_one_column_that_is_named_like_a_time_is_the_time(read, header):
    recorded = read("Life test of lot 7 / " + UNITS.replace("time", header), PROFILE)
    assert lives(recorded) == LIVES
    assert f"{header!r} as time" in notes(recorded)


@pytest.mark.parametrize(
    "header", ["Time in step,x", "Time between failures,x", "Oven time,Bench time", "T,x"]
)
def test_a_time_on_another_clock_or_a_choice_of_times_is_refused(refusal, header):
    assert "--column time=HEADER" in refusal(f"{header},status / 5,6,failed", PROFILE)


@pytest.mark.parametrize(
    "profile",
    [
        "Time start,Time end,Flow (cm/s) / 0,90,15 / 90,150,20.5",
        "Step,start,end,x / 1,0,90,15 / 2,90,150,20.5",
        "Level,start,end,Water velocity / 1,0,90,15 / 2,90,150,20.5",
        "Stress level,start,end,Voltage / 1,0,90,15 / 2,90,150,20.5",
        "start,end,Temperature,Humidity / 0,90,15,85 / 90,150,20.5,85",
    ],
)
def test_the_stress_is_found_beside_step_numbers_and_constants(read, profile):
    recorded = read(UNITS, profile)
    assert (steps(recorded), recorded.history.profile.stress2) == (STEPS, None)


def test_a_title_or_a_cover_sheet_that_is_named_like_a_time_is_no_header(read):
    assert lives(read("Name,Life test / time,Remark / 83.5,a / 91,b / 150+,c", PROFILE)) == LIVES
    book = workbook(
        Cover=[["Name", "Life test"]],
        Steps=[["start", "end", "stress"], *STEPS],
        Results=[["Fatigue time", "Failed"], *LIVES],
    )
    assert (lives(read(book)), steps(read(book))) == (LIVES, STEPS)


def test_the_users_word_outranks_what_is_inferred(read, refusal):
    profile = "start,end,Temperature,Humidity / 0,90,15,85 / 90,150,20.5,85"
    recorded = read(UNITS, profile, columns=("stress2=Humidity",))
    assert recorded.history.profile.stress2.tolist() == [85, 85]
    assert "--column stress=x or --column stress=y" in refusal(UNITS, "start,end,x,y / 0,150,1,2")
    assert "no stress column" in refusal(UNITS, "start,end,Failures / 0,150,2")
    assert "no stress column" in refusal(UNITS, "start,end,x / 0,150,2", columns=("ignore=x",))


def test_constant_stresses_under_longer_names(read, refusal):
    profile = read("time,Supply voltage / 5,3 / 2,4").history.profile
    assert profile.stress.tolist() == [3, 4]
    profile = read("time,Temp,Applied voltage / 5,85,3 / 2,85,4").history.profile
    assert profile.stress2.tolist() == [3, 4]
    assert "no stress" in refusal("time,status,Breakdown voltage / 5,F,3 / 2,F,4")


@pytest.mark.parametrize(
    "column",
    [
        ("Event (0=failed; 1=censored)", 0, 1),
        ("Censored (1=failure 0=suspension)", 1, 0),
        ("Censored (0=yes)", 1, 0),
        ("Censor (0 = failed)", 0, 1),
        ("Status (failed=2; suspended=1)", 2, 1),
        ("Status (A=failed; B=still running)", "A", "B"),
        ("Status (F=failed)", "F", "S"),
        ("Failed (x=yes)", "x", ""),
        ("Failed Y/N", "Y", "N"),
        ("Still running", "no", "yes"),
        ("status", "Failed (open)", "Suspended (end of test)"),
    ],
)
def test_codes_that_the_file_explains(read, column):
    assert lives(read(coded(*column), PROFILE)) == LIVES


@pytest.mark.parametrize(
    "column",
    [
        ("Event (0=blue; 1=red)", 0, 1),
        ("Censor (1=yes)", 0, 1),
        ("status", "Removed (failed)", "S"),
    ],
)
def test_an_explanation_that_settles_nothing_is_refused(refusal, column):
    assert "--failed" in refusal(coded(*column), PROFILE)


def test_survivors_times_in_a_column_of_their_own(read):
    recorded = read("Failure time,Suspension time / 83.5, / 91, / ,150", PROFILE)
    assert lives(recorded) == LIVES


def test_a_unit_that_is_named_like_a_total_is_kept(read):
    spells = "id,start,stop,event,stress / Total,0,5,0,1 / Total,5,9,1,2 / x:,0,4,1,1"
    assert lives(read(spells)) == [(9, True), (4, True)]
    summary = "id,time,event / A,83.5,1 / B,91,1 / C,150,0 / Max,150,1"
    assert lives(read(summary, PROFILE)) == LIVES
