"""`record NAME exposure` on a stored test whose process died at 100 min and came back at 200."""

import time
from datetime import UTC, datetime

import pytest

from controller.core.inputs import Anchor
from controller.store.database import Database
from controller.store.journal import Journal
from controller.store.reading import load_test
from drivers.events import Reading
from tests.core.bench import EPOCH, Bench, stamp
from tests.specs import oven_text

MINUTES = range(-30, 260)


@pytest.fixture(autouse=True)
def _test_with_a_gap(tmp_path, monkeypatch):
    bench = Bench()
    bench.send(Anchor("process", {"elapsed": 0.0, "wall": EPOCH, "uptime": 0.0}))
    bench.run_to(100).sensor = lambda: Reading(25, output=False)
    bench.restart(at=200)
    bench.act("abort")
    with Database(tmp_path / "stepstress.db", create=True) as database:
        rows = (bench.facts, bench.samples)
        Journal.create(database, "oven", "live", *rows, wall=EPOCH, test_file=oven_text())
    monkeypatch.setenv("TZ", "EST5")
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


def celsius(minute):
    return 85 if 0 <= minute < 140 else 25


def local(minute):
    return datetime.fromtimestamp(stamp(minute) - 5 * 3600, UTC).strftime("%Y-%m-%d %H:%M:%S")


def zoned(minute):
    return datetime.fromtimestamp(stamp(minute), UTC).isoformat()


LOGS = {
    "local dates": ("Date,Temp (°C)", [(local(m), celsius(m)) for m in MINUTES], []),
    "zoned, °F": ("time,Temp (°F)", [(zoned(m), celsius(m) * 1.8 + 32) for m in MINUTES], []),
    "with humidity": (
        "time,Temp (°C),Humidity (%RH)",
        [(m, celsius(m), "" if 100 < m < 150 else 40) for m in range(260)],
        [],
    ),
    "test clock": ("time (s),stress", [(60 * m, celsius(m)) for m in range(90, 260)], []),
    "own clock": ("time,stress", [(m + 30, celsius(m)) for m in MINUTES], ["--start", local(-30)]),
    "steps": ("start,end,stress", [(95, 140, 85), (140, 300, "off")], []),
    "changes": ("time,stress", [(0, 85), (140, 25)], []),
}


def record(cli, tmp_path, header, rows, flags):
    lines = [header, *(",".join(map(str, row)) for row in rows)]
    (tmp_path / "log.csv").write_text("\n".join(lines), encoding="utf-8")
    return cli("record", "oven", "exposure", "--profile", "log.csv", "--why", "its log", *flags)


@pytest.mark.parametrize("form", LOGS)
def test_a_log_fills_the_gap_however_it_tells_the_time(cli, tmp_path, form):
    assert cli("show", "oven", "--json").json["gaps"] == [
        {"start": 100, "end": 200, "stress": None, "at_most": 85}
    ]
    done = record(cli, tmp_path, *LOGS[form])
    assert done.code == 0 and "no longer unknown" in done.out, done.err
    profile = load_test(tmp_path / "stepstress.db", "oven").history.profile
    assert (profile.end - profile.start)[profile.stress > 84].sum() == pytest.approx(140)
    assert cli("replay", "oven").code == 0


def test_a_log_in_another_time_zone_is_refused(cli, tmp_path):
    rows = [(local(m + 60), celsius(m)) for m in range(-90, 260)]
    done = record(cli, tmp_path, "Date,Temp (°C)", rows, [])
    assert done.code == 2 and "time zone" in done.err
    assert cli("show", "oven", "--json").json["gaps"]


def test_a_hole_in_the_log_stays_unknown(cli, tmp_path):
    rows = [(m, celsius(m)) for m in range(260) if not 110 < m < 150]
    assert "40 min is still unknown" in record(cli, tmp_path, "time,stress", rows, []).out


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [(["exposure"], "--profile LOG"), (["failure", "1", "--profile", "x"], "reads no file")],
)
def test_flags_that_do_not_go_together_are_refused(cli, arguments, complaint):
    done = cli("record", "oven", *arguments, "--why", "typo")
    assert done.code == 2 and complaint in done.err
