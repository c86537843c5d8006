"""From format 0001 to the latest, without disturbing an older release or losing a row."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic import op

from controller.store.database import FORMATS, Database
from tests.specs import oven_file
from tests.store.test_database import sql
from tests.store.test_released import restore

NOTE = ("record", "oven", "note", "--why", "later")


@pytest.fixture
def db(tmp_path):
    restore("0001", tmp_path)
    sql(tmp_path / "stepstress.db", "PRAGMA journal_mode = WAL")
    oven_file(tmp_path, name="drift", units=3, degradation={"threshold": 10, "every": 100})
    return tmp_path / "stepstress.db"


def format_of(db):
    return sql(db, "SELECT version_num FROM alembic_version")[0][0]


def rows_of(db):
    return [sql(db, f"SELECT * FROM {table}") for table in ("tests", "events", "readings", "heads")]


def test_looking_at_an_old_database_changes_nothing(db, cli):
    before = db.read_bytes()
    for command in ("show", "replay", "report", "export"):
        assert cli(command, "oven").code == 0
    assert cli("list").code == cli("backup").code == 0
    assert db.read_bytes() == before


def test_writers_migrate_it_once_and_keep_every_row(db):
    before = rows_of(db)
    with ThreadPoolExecutor(3) as pool:
        for opened in list(pool.map(lambda _: Database(db, write=True), range(3))):
            opened.require_latest_format()
            opened.close()
    assert (format_of(db), rows_of(db)) == (FORMATS[-1], before)
    assert sql(db, "SELECT * FROM measurements") == []


def test_it_is_not_migrated_under_a_process_that_has_it_open(db, cli):
    with closing(sqlite3.connect(db)) as older:
        older.execute("SELECT * FROM heads").fetchall()
        assert cli(*NOTE).code == 0
        refused = cli("simulate", "oven.toml")
        assert refused.code == 2 and "older stepstress" in refused.err
        assert (format_of(db), len(sql(db, "SELECT * FROM tests"))) == ("0001", 2)
    assert cli("simulate", "oven.toml").code == 0
    found = sql(db, "SELECT at, stress, mark FROM measurements WHERE test = 'drift' AND unit = '2'")
    assert found == [(pytest.approx(t), 85 if t <= 400 else 125, None) for t in range(0, 601, 100)]


def test_a_migration_that_fails_halfway_loses_nothing(db, cli, monkeypatch):
    before, execute = rows_of(db), op.execute

    def then_fail(statement):
        execute(statement)
        execute("DELETE FROM events")
        execute("SELECT * FROM nothing_there")

    with monkeypatch.context() as patch:
        patch.setattr(op, "execute", then_fail)
        assert "nothing_there" in cli("simulate", "oven.toml").err
    assert (format_of(db), rows_of(db)) == ("0001", before)
    assert cli(*NOTE).code == 0 and format_of(db) == FORMATS[-1]
