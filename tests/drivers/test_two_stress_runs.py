"""Tests with two stresses, from `stepstress emulate` through a SIGKILL to `replay`."""

import json
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
import tomli_w

from controller.errors import InputError
from controller.store.reading import load_test
from tests.forking import forked
from tests.support import STEPSTRESS, wait_for

DB = Path("stepstress.db")
QUICK = {"poll_s": 0.25, "pause_s": 0.0, "timeout_s": 10.0}


def two_stress_test(quantity, unit, low, high):
    """Its second step lasts until it is steered, so that no race decides where the kill falls."""
    pairs = [(65, high), (85, high), (85, low)]
    steps = [{"stress": stress, "stress2": stress2, "duration": 2.5} for stress, stress2 in pairs]
    steps[1]["duration"] = 1997.5
    truth = [
        {"stress": stress, "stress2": stress2, "life": life}
        for (stress, stress2), life in zip(pairs, (9e9, 1e9, 4e9), strict=True)
    ]
    return {
        "name": "two",
        "units": 6,
        "time_unit": "s",
        "duration": 2000,
        "stress": {"unit": "degC", "relation": "arrhenius", "use": 30, "levels": [65, 85]},
        "stress2": {"quantity": quantity, "unit": unit, "use": low / 2, "levels": [low, high]},
        "policy": {"kind": "schedule", "steps": steps[:2]},
        "safety": {"unit_lag": 0.4},
        "simulation": {"truth": truth},
    }


@contextmanager
def process(*arguments, **pipes):
    with forked([*STEPSTRESS, *arguments], text=True, **pipes) as child:
        try:
            yield child
        finally:
            child.kill()


def readings_at(stress, stress2):
    """How many that the journal has not sealed yet show the units under these stresses."""
    time.sleep(0.4)  # Loading the journal takes the CPU from the test that is running.
    try:
        readings = load_test(DB, "two").unsealed
    except InputError:  # The test is not stored yet.
        return 0
    return sum(r.output and (r.stress, round(r.stress2)) == (stress, stress2) for r in readings)


@pytest.mark.parametrize(
    ("kind", "stress2", "keys"),
    [
        ("f4t", ("humidity", "%RH", 55, 85), {}),
        ("espec", ("voltage", "V", 5, 12), {"humidity": 85}),
    ],
)
def test_it_runs_through_a_sigkill_and_replays_as_the_same(cli, kind, stress2, keys):
    test, (low, high) = two_stress_test(*stress2), stress2[2:]
    test["chamber"] = {"driver": kind, **keys}
    Path("test.toml").write_text(tomli_w.dumps(test))
    emulate = ["emulate", kind, "test.toml", "--scanner-port", "0", "--bias-port", "0", "--json"]
    with process(*emulate, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as emulator:
        tables = json.loads("".join(iter(emulator.stdout.readline, "}\n")) + "}")
        test["chamber"] |= tables["chamber"] | QUICK
        test["chamber"]["bias"] |= QUICK | {"watchdog_s": 0}
        test["monitor"] = tables["monitor"] | {"poll_s": 0.5}
        Path("test.toml").write_text(tomli_w.dumps(test))
        assert cli("check", "test.toml", "--json").json["instruments"][0]["stress2"] is not None

        with process("run", "test.toml", stdout=subprocess.DEVNULL):
            wait_for(lambda: readings_at(85, high), "the second step")
        with process("run", "test.toml", "--json", stdout=subprocess.PIPE) as second_run:
            before = len(load_test(DB, "two").facts)
            wait_for(lambda: has_reconnected(before), "the restart")
            assert cli("record", "two", "failure", "1").code == 0
            steering = ["--stress", "85", "--stress2", str(low), "--why", "It is time."]
            assert cli("steer", "two", *steering).code == 0
            wait_for(lambda: readings_at(85, low), "the third step")
            assert cli("finish", "two", "--why", "It is enough.").code == 0
            result = json.loads(second_run.communicate(timeout=120)[0])
        emulator.terminate()
        assert "condenses" not in emulator.communicate()[1]
    assert (result["state"], result["safe"]) == ("finished", "confirmed")
    steps = [(step["stress"], step["stress2"]) for step in result["steps"]]
    assert steps == [(65, high), (85, high), (85, low)]
    assert [unit["unit"] for unit in result["units"] if unit["status"] == "failed"] == ["1"]
    assert cli("replay", "two", "--json").json["status"] == "same"


def has_reconnected(since):
    time.sleep(0.4)
    return sum(fact.kind == "link" for fact in load_test(DB, "two").facts[since:]) >= 2
