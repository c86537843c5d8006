"""Journals to review, and ways to tamper with them."""

import sqlite3
from contextlib import closing

from controller.store import chain
from controller.store.database import Database
from controller.store.journal import Journal
from drivers.events import Reading
from tests.core.bench import EPOCH, Bench
from tests.specs import oven_text

MARKUP = '</script><img src=x onerror=alert(1)><a href="x">%{y}&amp;</a>'
"""What a page, plotly or its templates would obey."""

EVENTFUL = {
    "units": ["=1+1", MARKUP, *map(str, range(3, 21))],
    "policy": {"kind": "adaptive"},
    "chamber": {"driver": "mqtt", "url": "mqtt://broker.lab.invalid:1883", "id": "oven1"},
}


def eventful(until=1000):
    """A live test with noise, a pause, a gap, a late report, a note and a correction."""
    bench = Bench(**EVENTFUL)

    def noisy():
        steady = bench.obedient()
        return Reading(steady.stress + 0.1 * (bench.now % 3 - 1), output=steady.output)

    bench.sensor = noisy
    script = [
        (60, lambda: bench.report("=1+1")),
        (100, lambda: bench.report(MARKUP, cause=MARKUP)),
        (110, lambda: bench.act("pause", why=MARKUP)),
        (140, lambda: bench.act("resume")),
        (170, lambda: bench.report("3")),
        (180, bench.disconnect),
        (184, bench.connect),
        (200, lambda: bench.report("4", at=150)),
        (210, lambda: bench.act("note", why="Door seal replaced.")),
        (220, lambda: bench.report("5")),
        (230, lambda: bench.act("correction", unit="5", why="Loose cable.")),
        *((240 + 25 * i, lambda i=i: bench.report(str(6 + i))) for i in range(10)),
    ]
    for time, happen in script:
        if time <= until:
            bench.run_to(time)
            happen()
    return bench.run_to(until)


def store(db, bench, **changes):
    """Journal what a bench did, as a live test. `changes` are those that it was made with."""
    with Database(db, create=True) as database:
        name, text = bench.spec.name, oven_text(**changes)
        Journal.create(
            database, name, "live", bench.facts, bench.samples, wall=EPOCH, test_file=text
        )
    return db


def sql(db, statement, *values):
    with closing(sqlite3.connect(db)) as connection, connection:
        return connection.execute(statement, values).fetchall()


def rechain(db):
    """Rewrite every digest of the only test, as a careful forger would."""
    digest = chain.origin(*sql(db, "SELECT mode, created, version, seed, test_file FROM tests")[0])
    with closing(sqlite3.connect(db)) as connection, connection:
        query = "SELECT seq, time, recorded, kind, data FROM events ORDER BY seq"
        for row in connection.execute(query).fetchall():
            digest = chain.link(digest, *row)
            connection.execute("UPDATE events SET digest = ? WHERE seq = ?", (digest, row[0]))
        connection.execute("UPDATE heads SET seq = ?, digest = ?", (row[0], digest))
