"""One process for each test, and one test for each chamber. The system frees a dead process's."""

import errno
import hashlib
import os
import socket
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from filelock import FileLock, Timeout

from controller.errors import InputError, StorageError

_PATIENCE_SECONDS = 0.3
"""`is_running` holds a lock for an instant, which must not turn a real claim away."""
_RUN_LOCK, _MACOS_SHARED = Path("/run/lock"), Path("/Users/Shared")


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
    """Holds across users, databases and private temporary folders."""
    name = f"stepstress-{_digest(address)}.lock"
    refusal = f"Another test is already using the chamber at {address}. Wait for it, or abort it."
    with ExitStack() as stack:
        _claim(stack, partial(_claim_name, name), refusal)
        # Version 0.1 locks a file in either folder, and a container may share just one of them.
        for folder in sorted({_RUN_LOCK.resolve(), Path(tempfile.gettempdir()).resolve()}):
            with suppress(StorageError):
                _hold_shared_file(stack, folder / name, refusal)
        yield


def _claim_name(name: str) -> AbstractContextManager[object]:
    """In a namespace of the whole machine. Raises BlockingIOError where the name is taken."""
    if sys.platform == "linux":
        return _bind_abstract_socket(name)
    if sys.platform == "win32":
        from multiprocessing.connection import Listener

        try:
            return Listener(rf"\\.\pipe\{name}", "AF_PIPE")
        except PermissionError:  # The pipe must be the first of its name.
            raise BlockingIOError from None
    # macOS sweeps old files out of /tmp, and a test outlasts them.
    folder = _MACOS_SHARED if sys.platform == "darwin" else Path("/var/tmp")
    with suppress(FileExistsError):
        (folder / name).touch(exist_ok=False)
        (folder / name).chmod(0o644)
    return _lock_read_only(folder / name)


@contextmanager
def _bind_abstract_socket(name: str) -> Iterator[None]:
    if sys.platform == "win32":
        raise NotImplementedError
    with socket.socket(socket.AF_UNIX) as holder:
        try:
            holder.bind(f"\0{name}")
        except OSError as error:
            raise BlockingIOError if error.errno == errno.EADDRINUSE else error from None
        yield


@contextmanager
def _lock_read_only(path: Path) -> Iterator[None]:
    """This works on another user's file too."""
    if sys.platform == "win32":
        raise NotImplementedError
    import fcntl

    descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(descriptor)


def _hold_shared_file(stack: ExitStack, path: Path, refusal: str) -> None:
    if os.access(path.parent, os.W_OK):
        with suppress(StorageError):
            stack.enter_context(_hold(path, refusal, mode=0o666))
            return
    if os.name == "posix":
        _claim(stack, partial(_lock_read_only, path), refusal)


def _claim(
    stack: ExitStack, lock: Callable[[], AbstractContextManager[object]], refusal: str
) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            stack.enter_context(lock())
            return
        except BlockingIOError:
            if time.monotonic() > deadline:
                raise BusyError(refusal) from None
            time.sleep(_PATIENCE_SECONDS / 10)
        except OSError as error:
            raise StorageError(
                f"Cannot make sure that no other test has the chamber: {error}."
            ) from None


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
