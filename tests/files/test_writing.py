import csv
import errno
import sqlite3
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.errors import InputError, StorageError
from controller.files.writing.output import csv_text, unguard, write_file, write_files


def test_a_file_is_replaced_only_by_force(tmp_path):
    path = tmp_path / "a.txt"
    write_file(path, "one")
    with pytest.raises(InputError, match="--force"):
        write_file(path, "two")
    assert path.read_text() == "one"
    write_file(path, "two", force=True)
    assert path.read_text() == "two"


def test_a_database_is_never_replaced(tmp_path):
    with closing(sqlite3.connect(tmp_path / "a.db")) as connection:
        connection.execute("create table t (x)")
    with pytest.raises(InputError, match="database"):
        write_file(tmp_path / "a.db", "text", force=True)


def test_a_full_disk_leaves_everything_as_it_was(tmp_path):
    def pieces():
        yield "half"
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "a").write_text("old")
    with pytest.raises(StorageError, match="No space"):
        write_files({tmp_path / "a": "new", tmp_path / "b": pieces()}, force=True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}


@pytest.mark.parametrize("name", [".", "missing/a", "x" * 300])
def test_bad_places(tmp_path, name):
    with pytest.raises(InputError):
        write_file(tmp_path / name, "text")


@given(st.text("=+-@'\",a1 ", min_size=1), st.floats(allow_nan=False))
def test_cells_come_back_and_are_never_formulas(text, number):
    _, row = csv.reader(csv_text(["a", "b"], [[text, number]]).splitlines())
    assert row[0][0] not in "=+-@"
    assert (unguard(row[0]), float(row[1])) == (text, number)
