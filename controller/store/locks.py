"""One process for each test, and one test for each chamber. The system frees a dead process's."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from controller.errors import InputError, StorageError

_PATIENCE_SECONDS = 0.3
"""`is_running` holds a lock for an instant, which must not turn a real claim away."""


class BusyError(InputError):
    """Another process has the test or the chamber."""


def side_file(db: Path, name: str, suffix: str) -> Path:
    """A file that belongs to one test, in a folder beside the database."""
    return Path(f"{db.resolve()}.locks") / f"{_digest(name)}.{suffix}"


def is_running(db: Path, name: str) -> bool:
    path = side_file(db, name, "lock")
    try:
        if path.exists():
            with FileLock(path, timeout=0):
                pass
    except Timeout:
        return True
    except OSError:
        # A reader without write access cannot tell; the mark of a run is the next best sign.
        return side_file(db, name, "live").exists()
    return False


@contextmanager
def hold_test(db: Path, name: str) -> Iterator[None]:
    refusal = f"Another process is already running {name} from {db}. Stop that one first."
    with _hold(side_file(db, name, "lock"), refusal, mode=0o644):
        yield


@contextmanager
def hold_chamber(address: str) -> Iterator[None]:
    """Holds across users and databases, so the lock lies in a folder of the whole machine."""
    shared = Path("/run/lock") if os.access("/run/lock", os.W_OK) else Path(tempfile.gettempdir())
    refusal = f"Another test is already using the chamber at {address}. Wait for it, or abort it."
    with _hold(shared / f"stepstress-{_digest(address)}.lock", refusal, mode=0o666):
        yield


@contextmanager
def _hold(path: Path, refusal: str, mode: int) -> Iterator[None]:
    lock = FileLock(path, timeout=_PATIENCE_SECONDS, mode=mode, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        raise BusyError(refusal) from None
    except OSError as error:
        raise StorageError(
            f"Cannot lock {path}: {error.strerror}. Check its permissions."
        ) from None
    try:
        yield
    finally:
        with suppress(OSError):
            lock.release()


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:24]
