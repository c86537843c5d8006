"""Databases at paths that a URI could misread, and the file that holds a process's key."""

import ctypes
import sqlite3
import sys
from contextlib import closing
from pathlib import Path, PureWindowsPath

import pytest

from controller.store.database import Database, file_uri
from controller.store.locks import side_file
from controller.web.access import Address, announce, announced


@pytest.mark.skipif(sys.platform == "win32", reason="there it would name a server")
def test_sqlite_gets_a_unc_path_whole(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    unc = PureWindowsPath(r"\\server\share\lab 1\tests.db")
    with closing(sqlite3.connect(f"{file_uri(unc)}?mode=rwc", uri=True)) as database:
        database.execute("CREATE TABLE t (x)")
    assert Path(str(unc)).is_file()


def test_a_name_may_hold_what_a_uri_reserves(tmp_path):
    path = tmp_path / "50% #1 & é=%41.db"
    with Database(path, create=True), Database(path):
        assert path.stat().st_size


def access_list(path):
    advapi32, descriptor = ctypes.WinDLL("advapi32"), ctypes.create_string_buffer(4096)
    dacl, size, text = 4, ctypes.c_ulong(), ctypes.c_wchar_p()
    assert advapi32.GetFileSecurityW(str(path), dacl, descriptor, 4096, ctypes.byref(size))
    write = advapi32.ConvertSecurityDescriptorToStringSecurityDescriptorW
    assert write(descriptor, 1, dacl, ctypes.byref(text), None)
    return text.value


def test_other_users_cannot_read_the_key(tmp_path):
    db, address = tmp_path / "lab.db", Address("http://127.0.0.1:1", "key")
    with announce(db, None, address):
        assert announced(db, None) == address
        path = side_file(db, "address/", "address")
        if sys.platform == "win32":
            everyone, users, signed_in = ";WD)", ";BU)", ";AU)"
            assert not any(group in access_list(path) for group in (everyone, users, signed_in))
        else:
            assert path.stat().st_mode & 0o077 == 0
