"""Copy a database that may be in use."""

import os
import time
from pathlib import Path

from controller.errors import InputError, StorageError
from controller.store.database import Database


def back_up(db: Path, target: Path | None) -> Path:
    """The copy appears whole or not at all, and replaces no file. A folder gets a dated one."""
    if target is None or target.is_dir():
        stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
        target = (target or db.parent) / f"{db.stem}-{stamp}.db"
    if target.exists():
        raise InputError(f"{target} already exists. Give the backup a new name.")
    if not target.parent.is_dir():
        raise InputError(f"The folder {target.parent} does not exist. Create it first.")
    partial = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        with Database(db) as database:
            database.copy_to(partial)
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise StorageError(f"Cannot write {target}: {error.strerror}.") from error
    finally:
        partial.unlink(missing_ok=True)
    return target
