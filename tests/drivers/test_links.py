import asyncio
import math
import subprocess
import sys
from functools import partial
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from drivers.chambers import espec, simserv
from drivers.errors import DriverError, SetupError
from drivers.links import modbus, scpi
from drivers.links.endpoint import Endpoint, LinkSettings
from drivers.links.lines import LineLink, number
from drivers.links.link import RefusedError
from drivers.links.modbus import ModbusLink, ModbusSettings
from drivers.monitors import scpi_scanner
from drivers.registry import driver_class, driver_names
from tests.drivers.rigs import emulated, reading
from tests.support import ROOT, free_port


class Wire(asyncio.Transport):
    """Answers each request with the next list of pieces, and then hangs up if told to."""

    def __init__(self, link, *replies, hang_up=False):
        self.sent, self._replies, self._hang_up = [], list(replies), hang_up

        async def dial():
            self._protocol = link._inbox
            return self

        link._tcp = dial

    def write(self, data):
        self.sent.append(data)
        self._feeding = asyncio.create_task(self._feed(self._replies.pop(0)))

    async def _feed(self, pieces):
        for piece in pieces:
            self._protocol.data_received(piece)
            for _ in range(3):
                await asyncio.sleep(0)
        if self._hang_up:
            self.abort()

    def abort(self):
        self._protocol.connection_lost(None)


def modbus_link(framing):
    return ModbusLink(ModbusSettings(url="tcp://127.0.0.1", framing=framing))


def line_link():
    return LineLink(LinkSettings(url="tcp://127.0.0.1"), [1])


async def test_the_published_modbus_vectors():
    link = modbus_link("tcp")
    wire = Wire(link, [bytes.fromhex("00 01 00 00 00 06 01 10 0A DE 00 02")])
    await link.open()
    await link.write(2782, modbus.encode(85.0, "float32", "low_first"))
    assert wire.sent == [bytes.fromhex("00 01 00 00 00 0B 01 10 0A DE 00 02 04 00 00 42 AA")]

    link, write = modbus_link("rtu"), bytes.fromhex("01 06 01 2C FE 70 08 7B")
    wire = Wire(link, [bytes.fromhex("01 03 02 00 EB F8 0B")], [write])
    await link.open()
    assert await link.read(100) == [235]
    await link.write(300, modbus.encode(-400, "int16"))
    assert wire.sent == [bytes.fromhex("01 03 00 64 00 01 C5 D5"), write]
    assert modbus.decode([0xFE70], "int16") == -400
    assert modbus.looks_swapped(modbus.decode([0x0000, 0x42AA], "float32", "high_first"))


async def test_the_text_protocols_byte_for_byte():
    async with emulated("simserv") as rig:
        driver = rig.driver()
        wire = Wire(driver.link, [b"1\r\n"])
        await driver.link.open()
        await driver.write_setpoint(85)
        assert wire.sent == [b"11001\xb61\xb61\xb685.0\r"]
    async with emulated("espec") as rig:
        driver = rig.driver(station=3)
        wire = Wire(driver.link, [b"OK:3,TEMP, S-40.0\r\n"], [b"OK:TEMP, S84.0\r\n"])
        await driver.link.open()
        await driver.write_setpoint(-40)
        assert wire.sent == [b"3,TEMP, S-40.0\r\n"]
        with pytest.raises(DriverError, match="does not repeat the command"):
            await driver.write_setpoint(85)


REPLIES_OF_235 = {
    "rtu": bytes.fromhex("01 03 02 00 EB F8 0B"),
    "tcp": bytes.fromhex("00 01 00 00 00 05 01 03 02 00 EB"),
}
framings = st.sampled_from(list(REPLIES_OF_235))
cuts = st.lists(st.integers(0, 30), max_size=8)


def outcome(link, ask, data, cuts=()):
    async def exchange():
        edges = [0, *sorted(cuts), len(data)]
        Wire(link, [data[a:b] for a, b in pairwise(edges)], hang_up=True)
        await link.open()
        try:
            return await ask()
        except DriverError as error:
            return error

    return asyncio.run(exchange())


@given(framings, cuts)
def test_a_modbus_reply_may_be_split_anywhere(framing, cuts):
    link = modbus_link(framing)
    assert outcome(link, partial(link.read, 100), REPLIES_OF_235[framing], cuts) == [235]


@pytest.mark.parametrize("framing", REPLIES_OF_235)
def test_every_flipped_bit_that_can_be_noticed_is(framing):
    reply = REPLIES_OF_235[framing]
    # TCP has its own checksum, so Modbus TCP has none for the value itself.
    for bit in range(8 * (len(reply) if framing == "rtu" else len(reply) - 2)):
        link, damaged = modbus_link(framing), bytearray(reply)
        damaged[bit // 8] ^= 1 << bit % 8
        error = outcome(link, partial(link.read, 100), bytes(damaged))
        assert type(error) is DriverError, bit


@given(framings, st.integers(0, 6), st.binary(max_size=30), cuts)
def test_modbus_garbage_is_an_error(framing, kept, garbage, cuts):
    link, data = modbus_link(framing), REPLIES_OF_235[framing][:kept] + garbage
    result = outcome(link, partial(link.read, 100), data, cuts)
    assert isinstance(result, DriverError) or data.startswith(REPLIES_OF_235[framing][:-2])


PARSERS = {
    number: ("-4.05E+01", -40.5),
    scpi.measurement: ("-9.90000000E+37", -math.inf),
    scpi.flag: ("+1", True),
    scpi.identity: (
        "Keysight Technologies,N6705C,MY1,E.02",
        "Keysight Technologies N6705C, serial MY1",
    ),
    scpi.queued_error: ('-113,"Undefined header"', '-113,"Undefined header"'),
    partial(scpi_scanner.parse_sweep, [101, 102]): (
        "+9.9E+37,102,+4.9E+00,101",
        {101: 4.9, 102: math.inf},
    ),
    espec.parse_monitor: ("-40.0,,CONSTANT,0", (-40, None, "CONSTANT", 0)),
    espec.parse_loop: ("-39.8,-40.0,105.0,-45.0", (-40, -45, 105)),
    espec.parse_mode: ("RUN PAUSE", "RUN PAUSE"),
    espec.parse_alarms: ("2,1,7", [1, 7]),
    simserv.parse_reply: ("1¶-40.0000", (1, "-40.0000")),
}


@pytest.mark.parametrize("parser", PARSERS, ids=[text for text, _ in PARSERS.values()])
@given(st.data())
def test_a_text_reply_may_be_split_and_garbage_is_only_ever_a_driver_error(parser, data):
    text, value = PARSERS[parser]
    line, link = text.encode("latin-1") + b"\r\n", line_link()
    ask = partial(link.ask, "?", parser)
    assert outcome(link, ask, line, data.draw(cuts)) == value
    at = data.draw(st.integers(0, len(text)))
    noise = st.binary(max_size=20) | st.text("0123456789,.-+eE¶nai", max_size=20).map(
        lambda text: text.encode("latin-1")
    )
    link = line_link()
    ask = partial(link.ask, "?", parser)
    result = outcome(link, ask, line[:at] + data.draw(noise) + line[-2:], data.draw(cuts))
    assert not isinstance(result, DriverError) or str(result).isprintable()


@pytest.mark.parametrize("text", ["nan", "inf", "1_0", "", "1e999", "0x10", "٣", "1,5"])
def test_only_decimal_numbers_are_numbers(text):
    with pytest.raises(ValueError, match="not a number"):
        number(text)


def test_odd_but_proper_replies():
    assert math.isnan(scpi.measurement("+9.91000000E+37"))
    assert scpi.queued_error('+0,"No error"') is scpi.queued_error('0,"No error"') is None
    assert espec.parse_monitor("85.0,STANDBY,1") == (85, None, "STANDBY", 1)
    assert simserv.parse_reply("read failed") == (-8, "")
    with pytest.raises(ValueError, match="other channels"):
        scpi_scanner.parse_sweep([101, 102], "+5.0,101,+5.0,103")


def test_an_endless_reply_is_cut_off():
    link = line_link()
    error = outcome(link, partial(link.ask, "?", str), b"x" * 70_000)
    assert "longer than 65,536 bytes" in str(error)


async def test_an_extra_reply_ends_the_connection_before_it_can_answer_the_next_request():
    link = line_link()
    wire = Wire(link, [b"1\n2\n"])
    await link.open()
    assert await link.ask("A?", number) == 1
    with pytest.raises(DriverError, match="nobody asked for"):
        await link.ask("B?", number)
    assert wire.sent == [b"A?\n"]


async def test_the_reply_to_a_cancelled_request_is_not_given_to_the_next():
    async with emulated("modbus", "late-reply", late_s=0.1) as rig:
        link = rig.driver().link
        await link.open()
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(link.read(0), 0.02)
        assert await link.read(9) == [4711]


async def test_a_late_reply_on_a_serial_line_does_not_answer_the_next_connection():
    async with emulated("f4", "late-reply", serial=True, late_s=1.2) as rig:
        link = rig.driver(timeout_s=1.0).link
        await link.open()
        with pytest.raises(DriverError, match=r"no reply to a read of holding 100 .*baud rate"):
            await link.read(100)
        rig.inject()
        await link.open()
        assert await link.read(0) == [5270]


async def test_an_unanswered_write_is_sent_once():
    async with emulated("modbus", "late-reply", late_s=30) as rig:
        link = rig.driver(timeout_s=1.0).link
        await link.open()
        with pytest.raises(DriverError, match="no reply to a write"):
            await link.write(0, [850])
        with pytest.raises(DriverError, match="connection was lost"):
            await link.read(0)
        assert rig.bench.writes == 1


async def test_a_refusal_leaves_the_link_usable():
    async with emulated("modbus") as rig:
        driver = await rig.connected()
        with pytest.raises(RefusedError, match=r"exception 2 \(no such address\)"):
            await driver.link.read(77)
        assert (await reading(driver)).stress == 25


async def test_silence_and_refusal_name_their_likely_causes():
    async with emulated("f4t") as rig:
        with pytest.raises(DriverError, match=r"no reply .*usually 502.*unit_id \(now 7\)"):
            await rig.connected(unit_id=7, timeout_s=1.0)
    async with emulated("espec", serial=True) as rig:
        with pytest.raises(DriverError, match=r"refused.*usually 57732 or 10001"):
            await rig.connected(url=f"tcp://127.0.0.1:{free_port()}")
        await rig.connected()
        with pytest.raises(DriverError, match="the port is in use"):
            await rig.connected()


async def test_a_link_that_has_worked_does_not_blame_its_settings():
    async with emulated("f4t") as rig:
        driver = await rig.connected()
        rig.inject("garbage")
        with pytest.raises(DriverError, match="It answered before, so check the cable"):
            await reading(driver)


async def test_a_path_that_is_no_serial_port(tmp_path):
    (tmp_path / "file").write_text("kept")
    async with emulated("espec") as rig:
        for name, text in (("none", "no such serial port"), ("file", "cannot connect")):
            with pytest.raises(DriverError, match=text):
                await rig.connected(url=f"serial://{tmp_path / name}")
    assert (tmp_path / "file").read_text() == "kept"


@pytest.mark.parametrize(
    ("module", "kind", "extra"), [("pymodbus", "f4", "modbus"), ("serialx", "espec", "serial")]
)
async def test_a_missing_extra_is_named(monkeypatch, module, kind, extra):
    monkeypatch.setitem(sys.modules, module, None)
    async with emulated(kind, serial=True) as rig:
        with pytest.raises(SetupError, match=rf"pip install 'stepstress\[{extra}\]'"):
            await rig.connected()


def test_drivers_load_without_their_extras():
    code = (
        "import sys; from drivers.registry import *; [driver_class(n) for n in driver_names()]; "
        "assert not {'pymodbus', 'serialx', 'numpy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    "url",
    ["oven", "http://oven", "tcp://", "tcp://oven:0", "tcp://oven:99999", "tcp://a b", "tcp://a..b",
     "tcp://me:secret@oven", "tcp://oven/path", "serial://", "serial://ttyS0", "serial:///a\0",
     "serial:///dev/ttyS0?baud=9600"],
)  # fmt: skip
def test_a_bad_url_is_refused_with_the_right_forms(url):
    with pytest.raises(ValidationError, match="tcp://HOST:PORT"):
        LinkSettings(url=url)


def test_one_instrument_has_one_address(tmp_path):
    (tmp_path / "alias").symlink_to(tmp_path / "port")
    same = [
        ("tcp://LocalHost", "tcp://127.0.0.1:502/"),
        (f"serial://{tmp_path}/alias", f"serial://{tmp_path}/port"),
    ]
    for one, other in same:
        assert Endpoint.parse(one, 502).canonical == Endpoint.parse(other, 502).canonical
    assert str(Endpoint.parse("tcp://[::1]", 502)) == "tcp://[::1]:502"


def test_a_driver_plugs_in_by_entry_point(tmp_path, monkeypatch):
    (info := tmp_path / "acme-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: acme\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[stepstress.drivers]\nacme = acme_oven:AcmeOven\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "examples/instruments")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    assert "acme" in driver_names()
    assert driver_class("acme").__name__ == "AcmeOven"


async def test_a_refusal_is_known_under_the_error_number_of_windows():
    async def dial():
        raise ConnectionRefusedError(22, "The remote computer refused the network connection")

    link = line_link()
    link._tcp = dial
    with pytest.raises(DriverError, match="the connection was refused"):
        await link.open()
