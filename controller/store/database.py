"""Open a database: recognise its format, migrate it, and turn SQLite's errors into sentences."""

import os
import random
import sqlite3
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path, PurePath
from typing import Self, cast
from urllib.parse import quote

from sqlalchemy import Connection, Engine, NullPool, create_engine
from sqlalchemy.engine.interfaces import DBAPIConnection
from sqlalchemy.exc import DBAPIError

from controller.errors import InputError, StorageError
from controller.store.checkpoints import Checkpointer, leave_checkpoints_to_us

FORMATS = ("0001", "0002", "0003")
"""Every format version, oldest first: the revisions in migrations/versions.

They share their tables, so an older one can be read, and its tests run, as it is.
"""

BUSY_SECONDS = 10.0
_UPGRADE_ATTEMPTS = 8
_MIGRATIONS = Path(__file__).parent / "migrations"
_ALEMBIC_LOCK = threading.Lock()
_SQLITE = create_engine("sqlite://", poolclass=NullPool, execution_options={"compiled_cache": {}})
"""Each database borrows its dialect and its cache, so that a query is compiled only once."""
# The dialect learns what this SQLite can do from its first connection.
_SQLITE.connect().close()

_CAUSES = {
    "SQLITE_FULL": "the disk is full. Free some space",
    "SQLITE_BUSY": "another program holds it locked. Close that program",
    "SQLITE_LOCKED": "another program holds it locked. Close that program",
    "SQLITE_CORRUPT": "it is damaged. Keep it, and go on from the latest backup",
    "SQLITE_NOTADB": "it is damaged, or not a database. Check the path, or use the latest backup",
    "SQLITE_READONLY": "it is read-only. Check the permissions of the file and its folder",
    "SQLITE_CANTOPEN": "it cannot be opened. Check that its folder exists and is writable",
    "SQLITE_IOERR": "the disk is full or failing. Check the disk and its free space",
}


class NewerFormatError(StorageError):
    """The database is sound, but this version cannot read it."""


@contextmanager
def explained(path: Path | str) -> Iterator[None]:
    """Turn whatever SQLite raises into a StorageError."""
    try:
        yield
    except (DBAPIError, sqlite3.Error) as error:
        cause = error.orig if isinstance(error, DBAPIError) else error
        family = "_".join(getattr(cause, "sqlite_errorname", "").split("_")[:2])
        advice = _CAUSES.get(family, "it may be damaged. Go on from the latest backup")
        raise StorageError(f"Database {path}: {advice}. (SQLite: {cause})") from error


class Database:
    """One connection. A writer's calls from the event loop go through `executor`, one at a time."""

    def __init__(self, path: Path, *, write: bool = False, create: bool = False) -> None:
        self.path, self._resolved = path, path.resolve()
        self._write = write or create
        self._impatient_until = 0.0
        self._outdated: str | None = None
        """Why a writer left the database in an older format."""
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give --db the name of a file.")
        if not create and not path.exists():
            raise InputError(f"There is no database at {path}. Name the right one with --db.")
        if not path.parent.is_dir():
            raise InputError(f"The folder {path.parent} does not exist. Create it, or change --db.")
        with explained(path):
            stored_format = self._format() if path.exists() else None
            if stored_format is None and not create:
                raise InputError(f"{path} holds no tests. Name the right database with --db.")
            if stored_format is None:
                self._migrate()
            elif stored_format != FORMATS[-1] and self._write:
                self._outdated = self._upgrade()
            self._connection = self._connect(write=self._write)
            self._checkpointer: Checkpointer | None = None
            if self._write:
                self._checkpointer = Checkpointer(self._resolved, self._raw, self._open(write=True))
        self._files = self._file_identities()
        self._executor_thread: threading.Thread | None = None
        self.executor = ThreadPoolExecutor(1, "journal", initializer=self._note_executor_thread)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.executor.shutdown()
        if self._checkpointer:
            self._checkpointer.close()
        self._connection.close()

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """A reader sees one moment of the database; a writer's commit is on disk when this ends."""
        with explained(self.path), self._connection.begin():
            self._begin()
            yield self._connection
        if self._write and self._file_identities() != self._files:
            raise StorageError(
                f"Database {self.path} was deleted or replaced while in use. {self._rescue()}"
            )
        self._checkpoint_if_due()

    def require_latest_format(self, what: str = "a degradation test") -> None:
        """Before storing what an older release could not read."""
        if self._outdated:
            raise InputError(
                f"Database {self.path} needs format {FORMATS[-1]} for {what}, and could not be "
                f"upgraded when this process opened it: {self._outdated}, and start again. A new "
                "test can also be given another --db."
            )

    def copy_to(self, target: Path) -> None:
        """Copy one consistent moment into a new file, without holding up a writer."""
        with explained(f"{self.path}, or its copy in {target.parent}"):
            self._raw.execute("VACUUM INTO ?", (str(target),))

    @property
    def _raw(self) -> sqlite3.Connection:
        raw = self._connection.connection.driver_connection
        assert isinstance(raw, sqlite3.Connection)
        return raw

    def _note_executor_thread(self) -> None:
        self._executor_thread = threading.current_thread()

    def _checkpoint_if_due(self) -> None:
        if self._checkpointer is None or not self._checkpointer.is_due():
            return
        if threading.current_thread() is not self._executor_thread:
            self._checkpointer.run()
            return
        # A job of its own lets the commit be acknowledged first. A closing executor refuses it.
        with suppress(RuntimeError):
            self.executor.submit(self._checkpointer.run)

    def _file_identities(self) -> list[int | None]:
        """SQLite would go on writing to a file that no longer has a name, and lose it all."""
        identities: list[int | None] = []
        for suffix in ("", "-wal") if self._write else ():
            try:
                identities.append(os.stat(f"{self._resolved}{suffix}").st_ino)  # noqa: PTH116
            except OSError:
                identities.append(None)
        return identities

    def _rescue(self) -> str:
        copy = self._resolved.with_name(f"{self._resolved.stem}-rescued-{os.getpid()}.db")
        try:
            if not copy.exists():
                self.copy_to(copy)
        except StorageError:
            return "Go on from the latest backup."
        return f"All that it held is saved in {copy}: stop this process, and put that in its place."

    def _begin(self) -> None:
        if not self._write:
            self._raw.execute("BEGIN")
            return
        # Many tests share this connection. Once one has waited in vain, the others must not
        # each wait in turn before their rigs are made safe.
        if self._impatient_until and time.monotonic() > self._impatient_until:
            self._raw.execute(f"PRAGMA busy_timeout = {BUSY_SECONDS * 1000:.0f}")
            self._impatient_until = 0.0
        try:
            self._raw.execute("BEGIN IMMEDIATE")
        except sqlite3.OperationalError:
            self._raw.execute("PRAGMA busy_timeout = 0")
            self._impatient_until = self._impatient_until or time.monotonic() + BUSY_SECONDS
            raise

    def _connect(self, *, write: bool) -> Connection:
        dialect, options = _SQLITE.dialect, _SQLITE.get_execution_options()
        pool = NullPool(lambda: cast(DBAPIConnection, self._open(write)), dialect=dialect)
        return Engine(pool, dialect, _SQLITE.url, execution_options=options).connect()

    def _open(self, write: bool) -> sqlite3.Connection:
        path = self._resolved
        # With no log beside it no process has it open, and a plain reader would create that log,
        # which a read-only folder forbids.
        idle = (
            not write and not Path(f"{path}-wal").exists() and not os.access(path.parent, os.W_OK)
        )
        mode = "immutable=1" if idle else f"mode={'rwc' if write else 'ro'}"
        raw = sqlite3.connect(
            f"{file_uri(path)}?{mode}",
            uri=True,
            timeout=BUSY_SECONDS,
            isolation_level=None,
            check_same_thread=False,
        )
        try:
            if write:
                leave_checkpoints_to_us(raw)
                _use_write_ahead_log(raw)
                raw.execute("PRAGMA synchronous = FULL")
                # On macOS a plain fsync leaves the data in the drive's cache.
                raw.execute("PRAGMA fullfsync = ON")
                # The first read opens the log, which then stays for as long as this connection.
                raw.execute("PRAGMA schema_version")
        except sqlite3.Error:
            raw.close()
            raise
        return raw

    def _format(self) -> str | None:
        """Looks without writing, so that a database that is refused stays untouched."""
        with self._connect(write=False) as connection:
            query = connection.exec_driver_sql
            names = set(query("SELECT name FROM sqlite_master").scalars())
            if not names:
                return None
            versioned = "alembic_version" in names
            stored_format = (
                query("SELECT version_num FROM alembic_version").scalar() if versioned else None
            )
        if stored_format is None or not ("heads" in names or str(stored_format).isdigit()):
            raise InputError(f"{self.path} is another program's database. Change --db.")
        if stored_format not in FORMATS:
            raise NewerFormatError(
                f"Database {self.path} has format {stored_format}, from a newer stepstress; this "
                f"one reads up to {FORMATS[-1]}. Upgrade stepstress. The file was not changed."
            )
        return str(stored_format)

    def _upgrade(self) -> str | None:
        """Returns what prevented it. An older release that has the file open would be shut out."""
        for _ in range(_UPGRADE_ATTEMPTS):
            try:
                if self._format() != FORMATS[-1]:
                    self._migrate(alone=True)
                return None
            except DBAPIError as error:
                if not getattr(error.orig, "sqlite_errorname", "").startswith("SQLITE_BUSY"):
                    return f"{error.orig}. Remove that cause"
            # Two new processes must not keep each other from it.
            time.sleep(random.uniform(0, 0.1))
        return "another program had it open, such as an older stepstress. Stop that"

    def _migrate(self, *, alone: bool = False) -> None:
        from alembic import command
        from alembic.config import Config

        config = Config()
        config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
        # Alembic keeps its context in a global.
        with _ALEMBIC_LOCK, self._connect(write=True) as connection, connection.begin():
            if alone:
                connection.exec_driver_sql("PRAGMA busy_timeout = 0")
                connection.exec_driver_sql("PRAGMA locking_mode = EXCLUSIVE")
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            config.attributes["connection"] = connection
            command.upgrade(config, "head")


def file_uri(path: PurePath) -> str:
    """Not `as_uri`, which makes a UNC path's server the authority. SQLite refuses that."""
    return f"file:{quote(os.fsencode(path), safe='')}"


def _use_write_ahead_log(raw: sqlite3.Connection) -> None:
    """SQLite does not wait by itself when two processes switch a new file at once."""
    deadline = time.monotonic() + BUSY_SECONDS
    while True:
        try:
            raw.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.05)
