"""`stepstress next`."""

import pytest

from controller.policies.registry import POLICIES
from tests.policies.cases import PAPER, STEEP, file_of

PROFILE = "start,end,stress\n0,0.25,0.3\n0.25,0.4,0.4\n"
UNITS = "unit,time,status,count\na,0.25,failed,1\nb,0.4,failed,1\nc,0.4,survived,18\n"


@pytest.fixture
def ask(cli, tmp_path):
    def run(*flags, units=UNITS, profile=PROFILE, base=PAPER, **changes):
        (tmp_path / "units.csv").write_text(units)
        (tmp_path / "profile.csv").write_text(profile)
        test = file_of(tmp_path, base, **changes)
        return cli("next", test, "units.csv", "--profile", "profile.csv", *flags)

    return run


def test_the_worked_case(ask):
    answer = ask("--json").json
    assert (answer["action"], answer["stress"], answer["notes"]) == ("step", 0.5, [])
    assert answer["duration"] == pytest.approx(0.2)
    assert answer["fit"]["coefficients"] == pytest.approx([3.295795, -5.621189])
    assert answer["candidates"] == [
        pytest.approx({"stress": stress, "duration": 0.2, "criterion": value})
        for stress, value in ((0.3, 18.37982), (0.4, 20.05432), (0.5, 6.750484))
    ]


def test_the_text_says_what_to_do_and_until_when(ask):
    outcome = ask(stress={"unit": "V"})
    assert "Next: 0.5 V until 0.6 h." in outcome.out
    assert "2 of 20 units have failed and 18 are running" in outcome.out


def test_columns_in_another_time_unit_are_converted(ask):
    profile = "start (min),end (min),stress\n0,15,0.3\n15,24,0.4\n"
    units = "unit,time (min),status,count\na,15,failed,1\nb,24,failed,1\nc,24,survived,18\n"
    answer = ask("--json", units=units, profile=profile).json
    assert answer["candidates"][2]["criterion"] == pytest.approx(6.750484)


@pytest.mark.parametrize(("base", "stress"), [(PAPER, 0.3), (STEEP, 1.0)])
def test_an_empty_profile_asks_for_the_first_step(ask, base, stress):
    units = f"unit,time,status,count\nall,0,survived,{base['units']}\n"
    answer = ask("--json", units=units, profile="start,end,stress\n", base=base).json
    assert (answer["action"], answer["stress"], answer["now"]) == ("step", stress, 0)
    assert answer["duration"] > 0


@pytest.mark.parametrize("kind", ["adaptive", "lookahead"])
@pytest.mark.parametrize("life", ["weibull", "lognormal"])
def test_it_answers_under_every_life(ask, kind, life):
    answer = ask("--json", model={"life": life}, policy={"kind": kind}).json
    assert answer["stress"] == min(answer["candidates"], key=lambda c: c["criterion"])["stress"]


@pytest.mark.parametrize(
    ("changes", "rule"),
    [
        ({"duration": 0.4}, "out_of_time"),
        ({"stop": {"failures": 2}}, "failure_count"),
        ({"units": UNITS.replace("survived", "failed")}, "out_of_units"),
    ],
)
def test_it_stops(ask, changes, rule):
    answer = ask("--json", **changes).json
    assert (answer["action"], answer["rule"], answer["stress"]) == ("stop", rule, None)
    assert "Stop the test." in ask(**changes).out


def test_survivors_are_running_even_if_their_time_is_stale(ask):
    answer = ask("--json", units=UNITS.replace("c,0.4", "c,0.3")).json
    assert answer["candidates"][2]["criterion"] == pytest.approx(6.750484)
    assert "count as running at 0.4 h" in answer["notes"][-1]


def test_survivors_that_end_before_the_others_were_withdrawn(ask):
    answer = ask("--json", units=UNITS.replace(",18", ",15") + "d,0.25,survived,3\n").json
    assert answer["running"] == 15
    assert "3 of the survivors" in answer["notes"][-1]


def test_missing_units_and_a_stray_stress_are_pointed_out(ask):
    outcome = ask(units=UNITS.replace(",18", ",8"), profile=PROFILE.replace(",0.4\n", ",0.44\n"))
    assert "has 20 units and the data have 10" in outcome.out
    assert "ends at 0.44, where the nearest level is 0.4" in outcome.out


def test_a_schedule_finds_its_place_in_a_profile_with_ramps(ask):
    steps = [{"stress": 0.8, "duration": 0.3}, {"stress": 0.3, "duration": 1}, {"stress": 1}]
    profile = "start,end,stress,stress_end\n0,0.02,0,0\n0.02,0.3,0.8,0.8\n0.3,0.4,0.8,0.3\n"
    answer = ask("--json", profile=profile, policy={"kind": "schedule", "steps": steps}).json
    assert (answer["stress"], answer["duration"]) == pytest.approx((0.3, 0.9))


def test_units_under_different_stresses_are_refused(cli, tmp_path):
    (tmp_path / "units.csv").write_text("unit,time,status,stress\n1,1,failed,0.3\n2,1,failed,0.5\n")
    outcome = cli("next", file_of(tmp_path, PAPER), "units.csv")
    assert outcome.code == 2
    assert "one chamber" in outcome.err


@pytest.mark.parametrize("shape", [0.7, 2.5])
@pytest.mark.parametrize("kind", list(POLICIES))
def test_a_loglogistic_life_gets_a_step_under_every_policy(ask, kind, shape):
    policy = {"kind": kind, "steps": [{"stress": 0.4}]}
    model = {"life": "loglogistic", "shape": shape, "fix_shape": True}
    answer = ask("--json", model=model, policy=policy).json
    assert (answer["action"], answer["fit"]["life"]) == ("step", "loglogistic")
    assert (answer["fit"]["use"]["mean"]["estimate"] is None) == (shape < 1)
    assert "Next: " in ask(model=model, policy=policy).out
    if answer["forecast"]:
        assert (answer["forecast"]["precision"] is None) == (shape < 1)
        assert ("mean life is infinite" in " ".join(answer["warnings"])) == (shape < 1)
