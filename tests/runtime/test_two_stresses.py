"""Dry runs with a second stress, from the simulated rig to the report and back through `fit`."""

import json
import math
import shlex
import sqlite3
from contextlib import closing

import pytest
import tomli_w

from controller.config.scenario import scenario_of
from controller.config.validation import parse_spec
from controller.files.chamber_log import read_chamber_log
from controller.files.options import ReadOptions
from sim_rig.rig import Rig
from tests.shortcuts import few_refits

PAIRS = [(85, 85), (85, 55), (65, 85)]


def peck_life(celsius, humidity):
    kelvin = celsius + 273.15
    return 100 * (85 / humidity) ** 2.7 * math.exp(9000 * (1 / kelvin - 1 / 358.15))


TRUTH = [{"stress": s, "stress2": h, "life": peck_life(s, h)} for s, h in PAIRS]
LIVES = {
    "name": "peck",
    "units": 40,
    "duration": 400,
    "stress": {"unit": "degC", "relation": "arrhenius", "use": 30, "levels": [65, 85]},
    "stress2": {"unit": "%RH", "relation": "power", "use": 50, "levels": [55, 85]},
    "policy": {
        "kind": "schedule",
        "steps": [
            {"stress": 65, "stress2": 85, "duration": 180},
            {"stress": 85, "stress2": 55, "duration": 140},
            {"stress": 85, "stress2": 85, "duration": 80},
        ],
    },
    "simulation": {
        "truth": TRUTH,
        "reading_interval": 4,
        "stress2": {"ramp_rate": 20, "noise": 0.5},
    },
}
SIGMA = 0.3
DRIFT = LIVES | {
    "units": 6,
    "degradation": {"threshold": 10, "every": 20},
    "simulation": LIVES["simulation"]
    | {"measurement_noise": 0.05, "exponent": 1.0, "sigma": SIGMA, "life": "lognormal"},
}
GROUPS = LIVES | {
    "units": 45,
    "groups": [{"name": f"G{s}-{h}", "units": 15, "stress": s, "stress2": h} for s, h in PAIRS],
}


def simulated(cli, tmp_path, settings):
    (tmp_path / "test.toml").write_text(tomli_w.dumps(settings))
    return cli("simulate", "test.toml", "--seed", "1", "--json").json


def test_the_simulated_units_age_under_both_stresses_as_they_move():
    scenario = scenario_of(parse_spec(tomli_w.dumps(LIVES | {"units": 1})), seed=5)
    rig = Rig(scenario)
    rig.command(65, True, 85)
    ((_, failed_at),) = rig.advance(1e9)
    # The humidity rises from 50 to 85 %RH at 20 an hour.
    on_ramp = sum(0.001 / peck_life(65, 50 + 0.02 * (step + 0.5)) for step in range(1750))
    endurance = scenario.truth.endurances([5], 1)[0]
    assert failed_at / 3600 == pytest.approx(1.75 + (endurance - on_ramp) * peck_life(65, 85))


@pytest.mark.parametrize("settings", [LIVES, DRIFT, GROUPS], ids=["lives", "drift", "groups"])
@few_refits
def test_a_dry_run_replays_reports_and_exports(cli, tmp_path, settings):
    shown = simulated(cli, tmp_path, settings)
    mean = shown["fit"]["use"]["mean"]
    # The truth of a drift is its median life, and its lives are lognormal.
    true_mean = peck_life(30, 50) * (math.exp(SIGMA**2 / 2) if settings is DRIFT else 1)
    assert shown["stress2_unit"] == "%RH" and mean["lower"] < true_mean < mean["upper"]
    for step in shown["steps"]:
        assert step["measured_stress2"] == pytest.approx(step["stress2"], abs=1)
    assert cli("replay", "peck", "--json").json["status"] == "same"
    cli("report", "peck")
    assert "Stress, as measured" in (tmp_path / "peck.html").read_text(encoding="utf-8")
    command = cli("export", "peck", "--output", "peck.json", "--json").json["fit_command"]
    assert "stress2" in json.loads((tmp_path / "peck.json").read_text())["steps"][0]
    again = cli(*shlex.split(command)[1:], "--json").json
    assert again["coefficients"] == pytest.approx(shown["fit"]["coefficients"], rel=1e-6)


def test_noise_in_a_second_stress_that_never_moved_is_no_slope(cli, tmp_path):
    steps = [{"stress": stress, "stress2": 85, "duration": 200} for stress in (65, 85)]
    noisy = LIVES["simulation"] | {"stress2": {"ramp_rate": 0.5, "ambient": 72, "noise": 1.0}}
    safety = {"stress2": {"settle_time": 50}}
    changes = {
        "policy": {"kind": "schedule", "steps": steps},
        "simulation": noisy,
        "safety": safety,
    }
    assert simulated(cli, tmp_path, LIVES | changes)["fit"]["use"] is None
    with closing(sqlite3.connect(tmp_path / "stepstress.db")) as database:
        commands = database.execute("SELECT stress, stress2 FROM commands WHERE output").fetchall()
        (spread,) = database.execute("SELECT max(stress2) - min(stress2) FROM segments").fetchone()
    assert commands == [(65, 85), (85, 85)] and spread > 3


def test_a_chamber_log_gives_both_stresses_and_none_past_its_end(tmp_path):
    log = tmp_path / "log.csv"
    lines = [
        "Time (h),Temperature (degC),Humidity (%RH)",
        "0,65,55",
        "1,65,55",
        "2,65,85",
        "3,65,85",
    ]
    log.write_text("\n".join(lines))
    options = ReadOptions(relations=("arrhenius", "power"), time_unit="h", stress_unit="degC")
    assert read_chamber_log(log, options, 0, [(0, 9)])[0] == [(0, 2, 65, 55), (2, 3, 65, 85)]
