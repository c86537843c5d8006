"""Humidity that cannot be had, and humidity that is lost."""

import os
import sys
import tomllib
from pathlib import Path

import pytest
import tomli_w

from drivers.events import Reading, Report
from sim_rig.emulators.faults import InjectedFault
from tests.drivers.rigs import OFF, alarm, emulated, first, on, reading
from tests.drivers.test_whole_tests import EXAMPLES, LiveTest, rig_for
from tests.forking import forked
from tests.support import ROOT, wait_for

ENV = os.environ | {"PYTHONPATH": str(ROOT)}
CLIMATE_KEYS = {
    "f4t": {},
    "f4": {"humidity_event": 2},
    "espec": {},
    "simserv": {"humidity_channel": 2},
}


def check_offline(cli, levels, unit="degC", **chamber):
    test = {"name": "t", "units": 4, "duration": 100, "monitor": {"driver": "manual"}}
    test["stress"] = {"unit": unit, "use": min(levels) - 5, "levels": levels}
    test["chamber"] = {"driver": "espec", "url": "tcp://127.0.0.1:1"} | chamber
    Path("test.toml").write_text(tomli_w.dumps(test))
    return cli("check", "test.toml", "--offline")


@pytest.mark.parametrize(
    "table",
    [{"driver": "f4t", "build": "espec"}, {"driver": "f4", "idle": 25}, {}, {"driver": "simserv"}],
)
def test_check_and_run_refuse_more_vapour_than_the_chamber_can_hold(cli, table):
    checked = check_offline(cli, [85, 105, 125], humidity=85, **table)
    for outcome in (checked, cli("run", "test.toml")):
        assert outcome.code == 2
        said = " ".join(outcome.err.split())
        assert "chamber.humidity: 85 %RH is impossible at 125 °C" in said
        assert "within 43 %RH or 104 °C" in said


@pytest.mark.parametrize(
    ("levels", "keys", "refusal"),
    [
        ([85, 104], {}, None),
        ([85, 105], {}, "impossible at 105 °C"),
        ([185, 219], {"unit": "degF"}, None),
        ([358.15, 398.15], {"unit": "K"}, "impossible at 125 °C"),
        ([110, 130], {"max_pressure_kpa": 400}, None),
        ([110, 130], {"max_pressure_kpa": 200}, "takes 230 kPa"),
        ([-10, 85], {}, "freezes"),
        ([-10, 500], {"humidity": 0}, None),
        ([85, 500], {"humidity": 1}, "impossible at 500 °C"),
    ],
)
def test_what_is_possible(cli, levels, keys, refusal):
    outcome = check_offline(cli, levels, **{"humidity": 85} | keys)
    assert outcome.code == (2 if refusal else 0), outcome.err
    assert (refusal or "") in " ".join(outcome.err.split())


@pytest.mark.parametrize("name", ["f4t", "espec"])
async def test_the_examples_ask_for_a_humidity_that_a_chamber_can_hold(name):
    test = tomllib.loads((EXAMPLES / f"{name}.toml").read_text(encoding="utf-8"))
    async with emulated(name) as rig:
        driver = await rig.connected(humidity=test["chamber"]["humidity"])
        await driver.apply(on(max(test["stress"]["levels"])))
        assert (await reading(driver)).stress2 == test["chamber"]["humidity"]


async def test_the_emulator_passes_one_atmosphere_only_as_a_pressure_vessel():
    async with emulated("espec") as rig:
        driver = await rig.connected(humidity=85)
        await driver.apply(on(125))
        assert (await reading(driver)).stress2 == 44
        rig.bench.moisture.max_pressure_kpa = 400
        assert (await reading(driver)).stress2 == 85


BIAS = {"bias": {"url": "tcp://127.0.0.1:2", "voltage": 5}}
PLC = {"driver": "modbus", "link_unit": "degC", "min": 0, "max": 150, "idle": 25}
PLC |= {"setpoint": {"address": 0}, "measured": {"address": 1}}
SECOND = {"second": {"value": 85, "setpoint": {"address": 2}, "measured": {"address": 3}}}


@pytest.mark.parametrize(
    ("levels", "chamber", "cure", "words"),
    [
        ([40, 90], {"humidity": 85}, {"envelope": {}}, "only up to 85 °C"),
        ([25, 85], {"humidity": 30}, {"humidity": 35}, "a dew point of 6.2 °C"),
        ([40, 85], {"humidity": 85}, BIAS, "no power can be held off"),
        ([40, 85], {"humidity": 100}, {"humidity": 98}, "nothing keeps the units dry"),
        ([40, 85], {"humidity": 85, "driver": "simserv"}, {"humidity_channel": 2}, "never switc"),
        ([40, 85], {"humidity": 85, "driver": "f4", "idle": 25}, {"humidity_event": 2}, "never s"),
        ([40, 85], PLC | SECOND, {"second": None}, "If chamber.second is a humidity"),
    ],
)
def test_check_says_what_may_not_be_reached_or_is_not_guarded(cli, levels, chamber, cure, words):
    cured = {key: value for key, value in (chamber | cure).items() if value is not None}
    for table, is_said in ((chamber, True), (cured, False)):
        said = " ".join(check_offline(cli, levels, **table).out.split())
        assert ("is valid" in said, words in said) == (True, is_said)


async def test_a_condensing_test_is_not_dried_and_keeps_its_band():
    async with emulated("espec", "empty-tank") as rig:
        driver = await rig.connected(humidity=100, humidity_settle_s=0)
        await driver.apply(on(85))
        assert (driver.is_humid, rig.bench.humidity_setpoint) == (False, 100)
        assert "has not reached 100" in (await alarm(driver)).cause


@pytest.mark.parametrize("kind", CLIMATE_KEYS)
@pytest.mark.parametrize(("fault", "cure"), [("empty-tank", "water supply"), ("dry-wick", "wick")])
async def test_humidity_is_held_and_its_loss_is_an_alarm_until_the_chamber_stops(kind, fault, cure):
    async with emulated(kind) as rig:
        driver = await rig.connected(humidity=95, humidity_excursion_s=0.1, **CLIMATE_KEYS[kind])
        await driver.apply(on(85))
        assert await reading(driver) == Reading(85, output=True, stress2=95)
        rig.inject(fault)
        cause = (await alarm(driver)).cause
        assert ("has left 95 ± 5 %RH" in cause, cure in cause) == (True, True)
        assert isinstance(await first(driver, Reading | Report), Reading)
        await driver.apply(OFF)
        await driver.apply(on(85))
        assert rig.bench.output


@pytest.mark.parametrize("kind", ["f4", "simserv"])
async def test_humidity_that_nothing_enables_is_an_alarm(kind):
    async with emulated(kind) as rig:
        driver = await rig.connected(humidity=85, humidity_settle_s=0.1)
        await driver.apply(on(85))
        assert "has not reached 85 ± 5 %RH" in (await alarm(driver)).cause


async def test_a_reconnection_does_not_give_the_humidity_time_to_settle_again():
    async with emulated("f4t") as rig:
        driver = await rig.connected(humidity=85, humidity_excursion_s=0.1)
        await driver.apply(on(85))
        await reading(driver)
        await driver.connect()
        await driver.apply(on(85))
        rig.inject("empty-tank")
        assert "has left" in (await alarm(driver)).cause


async def test_the_f4ts_humidity_loop_is_put_in_auto_and_must_stay_there():
    async with emulated("f4t", "humidity-loop-off") as rig:
        driver = await rig.connected(humidity=85)
        await driver.apply(on(85))
        assert (await reading(driver)).stress2 == 85
        rig.inject()
        await reading(driver)
        rig.inject("humidity-loop-off")
        assert "taken out of automatic mode" in (await alarm(driver)).cause


async def test_a_humidity_that_the_f4_rounds_is_written_once():
    async with emulated("f4") as rig:
        driver = await rig.connected(humidity=80.65, humidity_event=2)
        await driver.apply(on(85))
        writes = rig.bench.writes
        await driver.apply(on(85))
        assert rig.bench.writes == writes


def test_a_stored_test_with_an_impossible_humidity_is_still_taken_over_and_made_safe(cli):
    live = LiveTest(units=4, stop_after=4)
    live.test["stress"]["levels"] = [85, 125]
    # The test is begun without the refusal, as version 0.2.0 began it.
    lenient = (
        "from drivers.chambers import climate; climate.why_impossible = lambda *_: None; "
        "import runpy; runpy.run_module('stepstress', run_name='__main__')"
    )
    with rig_for(live.test) as bench:
        with forked([sys.executable, "-c", lenient, "run", "test.toml"], env=ENV) as old:
            try:
                wait_for(lambda: bench.output, "the chamber to start")
            finally:
                old.kill()
        assert cli("check", "test.toml", "--offline").code == 2
        assert cli("show", live.test["name"]).code == 0
        assert cli("abort", live.test["name"], "--why", "It cannot be done.").code in (0, 3)
        cli("run", "test.toml")
        assert not bench.output


def test_an_empty_tank_pauses_a_live_test(cli):
    live = LiveTest(units=4, stop_after=4)
    live.test["chamber"] |= {"humidity_excursion_s": 0.3}
    with live:
        live.await_sweeps()
        live.bench.faults = [InjectedFault("empty-tank")]
        wait_for(lambda: live.facts("safe"), "the safe state")
        assert "The humidity has left 85 ± 5 %RH" in live.facts("paused")[0]["reason"]
        assert (live.failures, live.bench.output) == ({}, False)
