import asyncio
import json
import math
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from drivers.errors import DriverError, SetupError
from drivers.events import Heartbeat, Memo, Notice, Report
from drivers.monitors.judge import SEEN, Judge, list_units
from drivers.monitors.rule import Rule
from drivers.monitors.scpi_scanner import ScannerSettings
from drivers.registry import driver_class
from tests.drivers.rigs import alarm, emulated, events_until, first

LIMITS = Rule(below=4, above=6)


def feed(judge, series, start=0):
    """Sweep n of one unit lasts from 10n to 10n + 1."""
    judge.confirm(math.inf)
    judge.follow({"a"}, 10 * start)
    return [
        (report.since, report.time, report.cause)
        for n, value in enumerate(series, start)
        for report in judge.judge({"a": value}, 10 * n, 10 * n + 1)
    ]


@pytest.mark.parametrize(
    ("rule", "series", "expected"),
    [
        (LIMITS, [5, 5, 0, 0, 0, 0], [(10, 21, "low")]),
        (LIMITS, [5, 0, 0, 5, 9, 9, 9], [(30, 41, "high")]),
        (LIMITS, [4, 6, 0, 0], []),
        (LIMITS, [0, 0, 0], [(-math.inf, 1, "low")]),
        (LIMITS, [5, math.nan, math.inf, 0, math.nan, 0, 0], [(0, 31, "low")]),
        (LIMITS, [5, *[math.inf, math.nan, -math.inf] * 2], []),
        (Rule(overload="failed"), [5, *[-math.inf] * 3], [(0, 11, "overload")]),
        (Rule(overload="failed"), [5, *[math.nan] * 3], []),
        (Rule(drift_percent=10), [-100, -100, -100, -109, -89, -89, -89], [(30, 41, "drift")]),
        (Rule(drift_percent=10), [500, 100, 100, 100, 100, 100], []),
    ],
)
def test_judgement(rule, series, expected):
    assert feed(Judge({"a": rule}, 3, {}), series) == expected


@given(st.lists(st.sampled_from([5.0, 0.0, math.nan]), max_size=25), st.integers(1, 4))
def test_a_failure_lies_between_the_last_good_reading_and_the_first_of_enough_bad(series, debounce):
    usable = [(n, value) for n, value in enumerate(series) if not math.isnan(value)]
    at = "".join("g" if value else "b" for _, value in usable).find("b" * debounce)
    since = 10 * usable[at - 1][0] if at > 0 else -math.inf
    expected = [(since, 10 * usable[at][0] + 1, "low")] if at >= 0 else []
    assert feed(Judge({"a": LIMITS}, debounce, {}), series) == expected


def test_the_baseline_and_the_last_good_time_survive_a_restart():
    rules = {"a": Rule(drift_percent=10), "b": LIMITS}
    before = Judge(rules, 3, {})
    feed(before, [100, 100, 100, 105])
    memory = json.loads(json.dumps({SEEN: before.seen} | before.findings))
    after = Judge(rules, 3, memory)
    assert feed(after, [150] * 3, start=50) == [(30, 501, "drift")]
    assert after.seen == {"good": 30, "except": {"b": None}}


def test_a_unit_that_is_put_back_on_test_is_watched_again():
    judge = Judge({"a": LIMITS}, 1, {})
    assert feed(judge, [5, 0, 0]) == [(0, 11, "low")]
    judge.follow((), 30)
    assert feed(judge, [5, 0], start=4) == [(40, 51, "low")]


def test_a_zero_baseline_is_an_alarm_and_not_a_unit_that_never_fails():
    judge = Judge({"a": Rule(drift_percent=10)}, 3, {})
    assert feed(judge, [0, 0, 0]) == []
    assert "No usable reading" in judge.alarms[0]


def fail(rig, *units):
    rig.bench.rig.failures.update(dict.fromkeys(units, 0.0))


async def sweeps(driver, count, then=()):
    """The events of so many sweeps. `then` maps a sweep's number to what happens after it."""
    done, then = 0, dict(then)

    def is_last(event):
        nonlocal done
        if isinstance(event, Heartbeat):
            done += 1
            then.get(done, lambda: None)()
        return done == count

    return await events_until(driver, is_last)


def of(kind, events):
    return [event for event in events if isinstance(event, kind)]


def switch(rig, on):
    rig.applied = on
    rig.bench.command(output=on)


@pytest.mark.parametrize("kind", ["scpi-scanner", "modbus"])
async def test_units_that_read_dead_while_the_stress_is_off_have_not_failed(kind):
    async with emulated(kind) as rig:
        switch(rig, False)
        driver = await rig.connected("monitor", debounce=2, context={"clock": lambda: 0.0})
        script = {4: lambda: switch(rig, True), 7: lambda: switch(rig, False)}
        heard = await sweeps(driver, 12, script)
        assert not of(Report, heard)
        assert len(of(Memo, heard)) == 1


async def test_last_good_times_are_kept_often_at_first_and_then_every_five_minutes():
    async with emulated("scpi-scanner") as rig:
        rig.applied, now = True, [0.0]
        driver = await rig.connected(context={"clock": lambda: now[0]})
        times = [0.5, 2, 20, 21, 9000, 9200, 9300]
        script = {n: partial(now.insert, 0, time) for n, time in enumerate(times, 1)}
        memos = of(Memo, await sweeps(driver, 9, script))
        assert [memo.values[SEEN]["good"] for memo in memos] == [0, 2, 20, 9000, 9300]


async def test_units_get_time_to_wake_up():
    async with emulated("scpi-scanner") as rig:
        rig.applied, now = True, [0.0]
        driver = await rig.connected(settle_s=60, context={"clock": lambda: now[0]})
        fail(rig, "1")
        heard = await sweeps(driver, 10, {5: lambda: now.insert(0, 60.0)})
        assert [(report.unit, report.time) for report in of(Report, heard)] == [("1", 60)]


async def test_a_doubt_that_the_end_of_the_stress_cuts_short_is_told():
    async with emulated("scpi-scanner") as rig:
        rig.applied = True
        script = {1: lambda: fail(rig, "2"), 2: lambda: switch(rig, False)}
        heard = await sweeps(await rig.connected(), 5, script)
        assert not of(Report, heard)
        assert ["unit 2 read as failed" in notice.text for notice in of(Notice, heard)] == [True]


async def test_only_units_on_test_are_watched_each_on_its_channel_by_its_rule():
    async with emulated("scpi-scanner") as rig:
        rig.applied = True
        backwards = {str(n): 109 - n for n in range(1, 9)}
        driver = await rig.connected(channels=backwards, per_unit={"3": {"above": 4.9}})
        rig.running.discard("7")
        fail(rig, "1", "2")
        reports = of(Report, await sweeps(driver, 5))
        assert {(report.unit, report.cause) for report in reports} == {("8", "low"), ("3", "high")}


async def test_a_silent_meter_is_an_error_and_no_failure():
    async with emulated("scpi-scanner") as rig:
        rig.applied = True
        driver = await rig.connected(debounce=1)
        rig.inject("drop-link")
        with pytest.raises(DriverError):
            await first(driver, Report)
        rig.inject()
        await driver.connect()
        assert not of(Report, await sweeps(driver, 3))


async def test_an_overload_is_an_alarm_unless_the_file_calls_it_a_failure():
    async with emulated("scpi-scanner", "open-units") as rig:
        rig.applied = True
        fail(rig, "4")
        assert "for unit 4." in (await alarm(await rig.connected())).cause
        report = await first(await rig.connected(overload="failed"), Report)
        assert (report.kind, report.unit, report.cause) == ("failed", "4", "overload")


async def test_a_loose_cable_is_an_alarm_and_counts_only_if_the_operator_resumes():
    async with emulated("scpi-scanner") as rig:
        rig.applied = True
        driver = await rig.connected()
        heard = await sweeps(driver, 8, {2: lambda: rig.inject("unplugged")})
        assert [report.kind for report in of(Report, heard)] == ["alarm"]
        await driver.acknowledge(of(Report, heard)[0].id, True, None)
        script = {1: lambda: switch(rig, False), 3: lambda: switch(rig, True)}
        reports = of(Report, await sweeps(driver, 8, script))
        assert {report.unit for report in reports} == rig.running


async def test_check_does_not_reconfigure_the_scanner():
    async with emulated("scpi-scanner") as rig:
        heard, reply = [], rig.device.reply
        rig.device.reply = lambda line: heard.append(line) or reply(line)
        await sweeps(await rig.connected(context={"check_only": True}), 2)
        assert heard == ["*IDN?", "ROUT:SCAN?", "CONF? (@101,102,103,104,105,106,107,108)"]


@pytest.mark.parametrize("check_only", [False, True])
async def test_a_channel_that_the_scanner_lacks_is_named_before_a_test_starts(check_only):
    async with emulated("scpi-scanner") as rig:
        keys = {"channels": "101:107, 801", "timeout_s": 1.0}
        with pytest.raises(SetupError, match="channel number out of range"):
            await rig.connected(context={"check_only": check_only}, **keys)


async def test_a_scan_that_the_scanner_resumes_by_itself_is_ended():
    async with emulated("scpi-scanner") as rig:
        rig.applied = True
        driver = await rig.connected()
        rig.inject("scanning")
        fail(rig, "3")
        assert (await first(driver, Report)).unit == "3"


async def test_unpowered_inputs_are_explained_and_not_listed():
    async with emulated("modbus") as rig:
        assert "limits now: all, which is normal" in await rig.driver("monitor").connect()


def test_a_long_list_of_units_says_how_many_it_leaves_out():
    assert list_units([str(unit) for unit in range(1, 26)]).endswith(" 19, 20 and 5 more")


async def test_modbus_floats_and_their_word_order():
    floats = {"type": "float32", "scale": 1, "channels": list(range(10_000, 10_016, 2))}
    async with emulated("modbus") as rig:
        switch(rig, True)
        fail(rig, "5")
        with pytest.raises(SetupError, match='word_order = "high_first"'):
            await rig.connected("monitor", **floats, word_order="low_first")
        driver = rig.driver("monitor", **floats, word_order="high_first")
        assert (await driver.connect()).endswith("read 0 to 5; outside the limits now: unit 5")
        assert (await first(driver, Report)).unit == "5"
        marked = await rig.connected("monitor", **floats, word_order="high_first", invalid=[0])
        assert "for unit 5." in (await alarm(marked)).cause


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ({"channels": "101:107"}, "lists 7 for 8 units"),
        ({"channels": {"1": 101}}, "unit '2' has no channel"),
        ({"per_unit": {"SN9": {"below": 1}}}, "'SN9' is not a unit"),
    ],
)
async def test_channels_must_match_the_units(keys, text):
    async with emulated("scpi-scanner") as rig:
        with pytest.raises(SetupError, match=text):
            await rig.connected(**keys)


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ({"channels": "101-120"}, "write ranges as"),
        ({"channels": "120:101"}, "must rise"),
        ({"channels": "1:999999999999"}, "at most 2,000"),
        ({"channels": [101, 101]}, "listed twice"),
        ({"channels": 101}, "give a range"),
        ({"below": None}, "say when a unit has failed"),
        ({"above": 0.5}, "every reading would fail"),
        ({"per_unit": {"1": {"above": 0.5}}}, "every reading would fail"),
    ],
)
def test_bad_settings(keys, text):
    with pytest.raises(ValidationError, match=text):
        ScannerSettings.model_validate({"url": "tcp://x", "channels": "1:4", "below": 1} | keys)


async def test_the_manual_monitor_waits_and_says_nothing():
    async with emulated("f4t") as rig:
        kind = driver_class("manual")
        driver = kind(kind.settings_type(), rig.driver().context)
        assert "record" in await driver.connect()
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(first(driver, object), 0.05)
