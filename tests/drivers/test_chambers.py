"""The traps of each chamber. The rules that all keep are in the conformance suite."""

import asyncio
from itertools import pairwise
from time import monotonic

import pytest

from drivers.descriptions import bias_supply_name, instrument_name
from drivers.errors import DriverError, SetupError
from drivers.events import Notice, Reading, Report
from tests.drivers.rigs import CHAMBERS, OFF, alarm, emulated, events_until, first, on, reading

IN_FAHRENHEIT = ["f4t", "f4", "simserv"]
WITH_PROGRAMS = ["f4t", "f4", "espec", "simserv"]


@pytest.mark.parametrize("kind", IN_FAHRENHEIT)
async def test_a_link_in_fahrenheit_is_refused_until_the_file_says_so(kind):
    async with emulated(kind, "fahrenheit") as rig:
        with pytest.raises(SetupError, match=r'link is in °F, not °C.*link_unit = "degF"'):
            await rig.connected()
        assert rig.bench.writes == 0
        driver = await rig.connected(link_unit="degF")
        await driver.apply(on(85))
        assert rig.bench.rig.chamber.setpoint == pytest.approx(85)
        assert (await reading(driver)).stress == pytest.approx(85)


@pytest.mark.parametrize(
    ("kind", "unit", "level", "native", "keys"),
    [
        ("f4t", "K", 358.15, 85, {}),
        ("espec", "degF", 185, 85, {"link_unit": "degC"}),
        ("scpi-supply", "mV", 12_500, 12.5, {}),
    ],
)
async def test_the_tests_unit_is_converted(kind, unit, level, native, keys):
    async with emulated(kind) as rig:
        context = {"stress_unit": unit, "stress_range": (level, level)}
        driver = await rig.connected(context=context, **keys)
        await driver.apply(on(level))
        assert rig.bench.rig.chamber.setpoint == pytest.approx(native)
        assert (await reading(driver)).stress == pytest.approx(level)


@pytest.mark.parametrize(
    ("kind", "fault", "text", "stress"),
    [
        ("f4t", "fahrenheit", "unit was changed", 85),
        ("f4", "fahrenheit", "unit was changed", 85),
        ("simserv", "fahrenheit", "unit was changed", 85),
        ("f4t", "swapped-words", "word order was changed", None),
    ],
)
async def test_a_link_that_changes_in_mid_test_takes_no_setpoint(kind, fault, text, stress):
    async with emulated(kind) as rig:
        driver = await rig.connected()
        await driver.apply(on(85))
        rig.inject(fault)
        await driver.apply(on(125))
        assert text in (await alarm(driver)).cause
        assert rig.bench.setpoint == 85
        if stress:
            assert (await reading(driver)).stress == pytest.approx(stress)
        await driver.apply(OFF)
        assert not rig.bench.output


async def test_swapped_words_are_named_and_can_be_accepted():
    async with emulated("f4t", "swapped-words") as rig:
        with pytest.raises(SetupError, match='word_order = "high_first"'):
            await rig.connected()
        await (await rig.connected(word_order="high_first")).apply(on(85))
        assert rig.bench.setpoint == 85


async def test_the_generic_driver_runs_an_f4t_from_its_registers():
    def floats(order):
        def at(address):
            return {"address": address, "type": "float32", "word_order": order}

        return {
            "driver": "modbus",
            "build": None,
            "link_unit": "degC",
            "min": -70,
            "max": 180,
            "setpoint": at(2782),
            "measured": at(2820),
            "switch": {"address": 16594, "on": 63, "off": 62},
            "second": {"value": 60, "setpoint": at(2942), "measured": at(2970)},
            "expect": [{"address": 6730, "value": 15}],
        }

    async with emulated("f4t") as rig:
        with pytest.raises(SetupError, match='word_order = "low_first"'):
            await rig.connected(**floats("high_first"))
        driver = await rig.connected(**floats("low_first"))
        await driver.apply(on(-40.25))
        assert await reading(driver) == Reading(-40.25, output=True, stress2=60)
        rig.inject("fahrenheit")
        assert "6730 holds 30" in (await alarm(driver)).cause
        with pytest.raises(SetupError, match="6730 holds 30"):
            await driver.connect()


@pytest.mark.parametrize("kind", CHAMBERS)
async def test_an_alarm_is_told_once_blocks_the_start_and_comes_again_on_resume(kind):
    async with emulated(kind) as rig:
        driver = await rig.connected()
        await driver.apply(on(rig.levels[0]))
        rig.inject("alarm")
        raised = await alarm(driver)
        for _ in range(2):
            assert isinstance(await first(driver, Reading | Report), Reading)
        await driver.apply(OFF)
        await driver.apply(on(rig.levels[0]))
        again = await alarm(driver)
        assert (again.cause, again.host_clock) == (raised.cause, True)
        assert again.id != raised.id
        assert not rig.bench.output


@pytest.mark.parametrize("kind", CHAMBERS)
async def test_a_broken_sensor_gives_an_alarm_and_no_reading_and_still_lets_it_stop(kind):
    async with emulated(kind) as rig:
        driver = await rig.connected()
        await driver.apply(on(rig.levels[0]))
        rig.inject("broken-sensor")
        await alarm(driver)
        await driver.connect()
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(reading(driver), 0.15)
        await driver.apply(OFF)
        assert not rig.bench.output


@pytest.mark.parametrize("kind", CHAMBERS)
async def test_a_setpoint_that_is_clamped_or_out_of_range_never_starts_the_chamber(kind):
    async with emulated(kind, "clamp") as rig:
        driver = await rig.connected(confirm_s=0.05)
        with pytest.raises(SetupError, match="outside the instrument's range"):
            await driver.apply(on(500))
        assert rig.bench.writes == 0
        with pytest.raises(SetupError, match="reads back as"):
            await driver.apply(on(rig.levels[1]))
        assert not rig.bench.output


@pytest.mark.parametrize("kind", WITH_PROGRAMS)
async def test_someone_elses_program_is_left_alone_but_one_in_mid_test_is_ended(kind):
    async with emulated(kind, "program") as rig:
        with pytest.raises(SetupError, match="a program is running"):
            await rig.connected()
        assert rig.bench.writes == 0
        rig.inject()
        driver = await rig.connected()
        rig.inject("program")
        assert "program" in (await alarm(driver)).cause
        await driver.apply(OFF)
        assert not (await driver.read_status()).program


async def test_a_chamber_that_is_stopped_at_the_panel_raises_an_alarm():
    async with emulated("espec") as rig:
        driver = await rig.connected()
        await driver.apply(on(85))
        rig.bench.command(output=False)
        assert "switched off at the instrument" in (await alarm(driver)).cause


async def test_the_f4t_watches_its_limit_module_and_can_ignore_an_alarm():
    async with emulated("f4t", "alarm", "limit-trip") as rig:
        status = await (await rig.connected(ignore_alarms=[1])).read_status()
        assert status.alarms == ["The limit controller in slot 5 has tripped."]


async def test_a_key_press_whose_reply_was_lost_is_not_repeated_by_the_next_process():
    async with emulated("f4t", build="espec") as rig:
        rig.bench.command(setpoint=85)
        rig.inject("lost-reply")
        with pytest.raises(DriverError):
            await (await rig.connected()).apply(on(85))
        await (await rig.connected()).apply(on(85))
        assert (rig.bench.writes, rig.bench.output) == (1, True)


async def test_a_key_that_does_nothing_is_pressed_once():
    async with emulated("f4t") as rig:
        rig.bench.command(setpoint=85)
        driver = await rig.connected(build="espec", confirm_s=0.1)
        with pytest.raises(SetupError, match="does not read as on"):
            await driver.apply(on(85))
        assert rig.bench.writes == 1


async def test_an_f4_with_no_switch_rests_at_idle_and_can_ramp_through_it():
    async with emulated("f4", build="always-on") as rig:
        with pytest.raises(SetupError, match="outside the test's levels"):
            await rig.connected(idle=100)
        driver = await rig.connected(idle=30)
        await driver.apply(on(30))
        assert (await reading(driver)).output
        await driver.apply(OFF)
        assert await reading(driver) == Reading(30, output=False)


async def test_espec_is_given_its_pauses():
    async with emulated("espec") as rig:
        heard, reply = [], rig.device.reply
        rig.device.reply = lambda line: heard.append((line, monotonic())) or reply(line)
        driver = await rig.connected(pause_s=None)
        rig.bench.command(output=True)
        await driver.apply(OFF)
    assert "MODE, STANDBY" in dict(heard)
    for (line, before), (_, after) in pairwise(heard):
        assert after - before >= (0.2 if "?" in line else 0.5)


@pytest.mark.parametrize(
    ("kind", "options", "keys", "text"),
    [
        (
            "f4t",
            {},
            {"driver": "f4", "build": None, "idle": 25, "framing": "tcp"},
            'driver = "f4t"',
        ),
        ("f4", {}, {"driver": "f4t", "build": "espec", "power_event": None}, 'driver = "f4"'),
        ("f4t", {}, {"identity": "F4T9"}, "is not part of what answers"),
        ("f4t", {"build": "cascade"}, {"humidity": 50}, "give humidity_loop"),
        ("espec", {"build": "dry"}, {"humidity": 50}, "lacks this option"),
        ("espec", {}, {"station": 2}, "Check `station`"),
        ("simserv", {}, {"chamber_index": 2}, "Check chamber_index"),
        ("espec", {}, {"context": {"stress_range": (-10, 85)}}, "-10 °C.*allows 0 °C to 180 °C"),
        ("scpi-supply", {}, {"context": {"stress_unit": None}}, 'Set stress.unit to "mV" or "V"'),
    ],
)
async def test_the_wrong_instrument_is_named(kind, options, keys, text):
    async with emulated(kind, **options) as rig:
        with pytest.raises(SetupError, match=text):
            await rig.connected(**keys)
        assert rig.bench.writes == 0


async def test_a_locked_espec_panel_is_named():
    async with emulated("espec", "locked") as rig:
        with pytest.raises(SetupError, match=r"PROTECT ON\. Turn off"):
            await (await rig.connected()).apply(on(85))


async def test_simserv_messages_are_read_without_resetting_them():
    async with emulated("simserv", "warning", "alarm") as rig:
        heard = await events_until(await rig.connected(), lambda e: isinstance(e, Reading))
        assert heard[0].cause == "Temperature limiter test space"
        assert heard[1] == Notice("Water tank low")
        assert rig.device.resets == 0


async def test_the_watchdog_cuts_the_supply_when_the_controller_dies_and_waits_for_resume():
    async with emulated("scpi-supply") as rig:
        driver = await rig.connected(watchdog_s=1)
        assert not rig.device.watchdog
        await driver.apply(on(10))
        await driver.close()
        async with asyncio.timeout(30):
            while rig.bench.output:
                await asyncio.sleep(0.05)
        driver = await rig.connected()
        await driver.apply(on(10))
        assert "watchdog" in (await alarm(driver)).cause
        assert not rig.bench.output
        await driver.apply(OFF)
        assert not rig.bench.output
        await driver.apply(on(10))
        assert (rig.bench.output, rig.device.watchdog) == (True, True)
        await driver.apply(OFF)
        assert not rig.device.watchdog


async def test_a_supply_without_a_watchdog_runs_with_a_notice():
    async with emulated("scpi-supply", build="no-watchdog") as rig:
        driver = await rig.connected()
        await driver.apply(on(10))
        assert "no watchdog" in (await first(driver, Notice)).text
        assert rig.bench.output


async def test_a_supply_is_safe_only_once_its_voltage_has_fallen():
    async with emulated("scpi-supply", "stuck-on") as rig:
        driver = await rig.connected()
        await driver.apply(on(10))
        await driver.apply(OFF)
        assert (await reading(driver)).output
        rig.inject()
        assert not (await reading(driver)).output


async def test_a_bias_follows_the_chamber_and_is_logged():
    async with emulated("f4t") as oven, emulated("scpi-supply") as supply:
        driver = await oven.connected(bias={"url": supply.url, "voltage": 5.5})
        assert supply.bench.writes == 0
        await driver.apply(on(85))
        assert await reading(driver) == Reading(85, output=True, stress2=5.5, bias=True)
        supply.inject("alarm")
        assert (await alarm(driver)).cause == "Bias: The supply was shut down by over-voltage."
        await driver.apply(OFF)
        assert await reading(driver) == Reading(25, output=False, stress2=0, bias=False)


async def test_a_lost_bias_supply_leaves_the_chamber_readable_and_stoppable():
    async with emulated("f4t") as oven, emulated("scpi-supply") as supply:
        driver = await oven.connected(bias={"url": supply.url, "voltage": 5.5})
        await driver.apply(on(85))
        supply.inject("drop-link")
        assert "Bias: No contact" in (await first(driver, Notice)).text
        assert not (await reading(driver)).output, "a monitor must not take the bias for granted"
        await driver.connect()
        with pytest.raises(DriverError):
            await driver.apply(OFF)
        assert not oven.bench.output
        assert (await reading(driver)).output, "the bias may still be on"


async def test_a_bias_supply_that_is_lost_in_a_pause_does_not_read_as_switched_on():
    async with emulated("f4t") as oven, emulated("scpi-supply") as supply:
        driver = await oven.connected(bias={"url": supply.url, "voltage": 5.5})
        await driver.apply(on(85))
        await driver.apply(OFF)
        assert not (await reading(driver)).output
        supply.inject("drop-link")
        assert "Bias: No contact" in (await first(driver, Notice)).text
        assert not (await reading(driver)).output
        # A start that got no answer may have switched it on all the same.
        for setpoint in (on(85), OFF):
            with pytest.raises(DriverError):
                await driver.apply(setpoint)
            await driver.connect()
        assert (await reading(driver)).output


@pytest.mark.parametrize(
    ("kind", "ending"),
    [("f4t", "build, serial 100001"), ("f4", "F4, serial 1000-2001"), ("modbus", "Modbus unit 1")],
)
async def test_a_chamber_and_its_bias_supply_name_themselves(kind, ending):
    async with emulated(kind) as oven, emulated("scpi-supply") as supply:
        driver = await oven.connected(bias={"url": supply.url, "voltage": 5.5})
        await driver.close()
        description = await driver.connect()
        assert instrument_name(description).endswith(ending)
        assert bias_supply_name(description).endswith("emulator, serial EMU00001")


async def test_a_bias_supply_that_answers_late_is_named_then():
    async with emulated("f4t") as oven, emulated("scpi-supply", "drop-link") as supply:
        driver = await oven.connected(bias={"url": supply.url, "voltage": 5.5})
        assert bias_supply_name(await driver.verify()) is None
        supply.bench.faults.clear()
        assert bias_supply_name((await first(driver, Notice)).text).endswith("serial EMU00001")


async def test_a_bias_supply_that_stays_lost_raises_an_alarm(monkeypatch):
    monkeypatch.setattr("drivers.chambers.bias._PATIENCE_S", 0.05)
    async with emulated("f4t") as oven, emulated("scpi-supply", "drop-link") as supply:
        driver = await oven.connected(bias={"url": supply.url, "voltage": 5.5})
        assert "Bias: No contact" in (await alarm(driver)).cause


@pytest.mark.parametrize(
    ("table", "text"),
    [
        ('driver = "f4t"', "chamber.build: missing. Makers start and stop an F4T differently"),
        ('driver = "f4"', "chamber: an F4 has no stop command"),
        (
            'driver = "espec"\nhumidty = 85',
            "chamber.humidty: unknown key. Did you mean 'humidity'?",
        ),
        ('driver = "scpi-supply"\npoll_s = 40', "watchdog_s must be at least twice poll_s"),
        (
            'driver = "espec"\npoll_s = 40\nbias = { url = "tcp://127.0.0.1", voltage = 5 }',
            "bias.watchdog_s must be at least twice poll_s",
        ),
        (
            'driver = "modbus"\nsetpoint = { address = 0, type = "float32" }',
            "chamber.setpoint: float32 needs word_order",
        ),
        (
            'driver = "modbus"\nlink_unit = "degC"\nmin = 0\nmax = 400\nidle = 25\n'
            "setpoint = { address = 0, scale = 0.01 }\nmeasured = { address = 1 }",
            "chamber: 40000 does not fit in int16",
        ),
    ],
)
def test_check_names_a_mistake_in_the_table(cli, tmp_path, table, text):
    (tmp_path / "test.toml").write_text(
        'name = "t"\nunits = 4\nduration = 1\n'
        '[stress]\nunit = "degC"\nuse = 40\nlevels = [85, 125]\n'
        f'[monitor]\ndriver = "manual"\n[chamber]\nurl = "tcp://127.0.0.1"\n{table}\n'
    )
    outcome = cli("check", "test.toml", "--offline")
    assert outcome.code == 2
    assert text in outcome.err


@pytest.mark.parametrize(
    ("kind", "build"), [("f4t", "cascade"), ("f4t", "cascade-off"), ("f4", "cascade")]
)
async def test_a_cascade_model_reads_the_sensor_that_it_controls(kind, build):
    async with emulated(kind, build=build) as rig:
        driver = await rig.connected()
        await driver.apply(on(125))
        assert (await reading(driver)).stress == pytest.approx(125)


@pytest.mark.parametrize("kind", ["f4t", "simserv"])
async def test_a_scheduled_program_counts_as_one_that_runs(kind):
    async with emulated(kind, "scheduled") as rig:
        with pytest.raises(SetupError, match="waiting to start"):
            await rig.connected()
        rig.inject()
        driver = await rig.connected()
        rig.inject("scheduled")
        assert "scheduled" in (await alarm(driver)).cause
        await driver.apply(OFF)
        assert not (await driver.read_status()).program


@pytest.mark.parametrize("kind", CHAMBERS)
async def test_a_stop_at_the_panel_is_an_alarm_and_ends_the_true_exposure(kind):
    async with emulated(kind) as rig:
        driver, level = await rig.connected(), rig.levels[0]
        await driver.apply(on(level))
        rig.inject("panel-off")
        assert "switched off at the instrument" in (await alarm(driver)).cause
        *_, started, stopped = rig.bench.changes
        await reading(driver)
        assert rig.bench.time_under_stress() == {level: pytest.approx(stopped.time - started.time)}


async def test_an_espec_that_takes_line_feeds_and_whole_degrees():
    async with emulated("espec", build="sh-662") as rig:
        with pytest.raises(SetupError, match="write_termination"):
            await rig.connected(write_termination=None)
        driver = await rig.connected(decimals=None)
        await driver.apply(on(85))
        assert rig.bench.setpoint == 85
        with pytest.raises(SetupError, match="decimals = 0"):
            await driver.apply(on(90.2))
        await (await rig.connected()).apply(on(90.2))
        assert rig.bench.setpoint == 90
