"""Who is giving a command, for the journal."""

import getpass
import os

from controller.errors import InputError


def login() -> str:
    try:
        return os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):
        raise InputError("This account has no name. Say who you are with --by.") from None
