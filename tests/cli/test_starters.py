"""The files that `init` writes describe tests that a lab would run."""

import re
from itertools import groupby
from pathlib import Path

import pytest

KINDS = [(), ("--degradation",), ("--qualification",)]
KELVIN_AN_HOUR = 120


@pytest.mark.parametrize("flags", KINDS, ids=str)
def test_a_starter_plans_and_runs_as_a_real_chamber_would(cli, flags):
    file = 'lot "8".toml'
    assert cli("init", file, *flags).code == 0
    assert cli("plan", file, "--json").json["target"].startswith("b")
    told = cli("simulate", file).out
    assert flags or "Mean life at 40 °C" in told
    test = cli("show", 'lot "8"', "--json").json
    assert (test["state"], test["warnings"]) == ("finished", [])
    assert bool(test["measurements"]) == ("--degradation" in flags)
    assert bool(test["requirement"]) == ("--qualification" in flags)
    stays = [list(steps) for _, steps in groupby(test["steps"], key=lambda step: step["stress"])]
    assert len(stays) - 1 <= 4
    before = 25
    for steps in stays:
        ramp = abs(steps[0]["stress"] - before) / KELVIN_AN_HOUR
        assert steps[-1]["end"] - steps[0]["start"] - ramp >= 1
        before = steps[0]["stress"]


@pytest.mark.parametrize("flags", KINDS, ids=str)
def test_the_instruments_in_a_starters_comments_are_valid(cli, flags):
    cli("init", "lot.toml", *flags)
    top, rig = Path("lot.toml").read_text().split("# [chamber]")
    Path("lot.toml").write_text(f"{top}[chamber]{re.sub('(?m)^# ?', '', rig)}")
    assert cli("check", "lot.toml", "--offline").code == 0


def test_init_writes_one_kind_of_test(cli):
    assert cli("init", "--degradation", "--qualification").code == 2
    assert not Path("test.toml").exists()
