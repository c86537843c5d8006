"""Who may reach a process, and how an operator's command finds it."""

import ipaddress
import json
import logging
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from urllib.parse import urlencode

from controller.errors import InputError, StepstressError
from controller.store.locks import hold_test, is_running, side_file
from controller.web.private_file import create_private

TOKEN_VARIABLE = "STEPSTRESS_TOKEN"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Address:
    url: str
    key: str | None = field(default=None, repr=False)
    """What opens the API, if that is locked."""

    def page_of(self, test: str) -> str:
        return f"{self.url}/?{urlencode({'test': test})}"


def token_from_environment() -> str | None:
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    if token and not re.fullmatch(r"[!-~]{16,512}", token):
        raise InputError(
            f"{TOKEN_VARIABLE} must be 16 to 512 ASCII characters, with no space. "
            'This makes a good one: python -c "import secrets; print(secrets.token_hex(24))"'
        )
    return token or None


def is_loopback(host: str | None) -> bool:
    """No name is looked up: whoever owns a name can point it at this machine."""
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def token_for(host: str) -> str | None:
    """The token of a server on `host`. Only loopback may go without one."""
    token = token_from_environment()
    if token is None and not is_loopback(host):
        raise InputError(
            f"--host {host} would let other machines command the rigs. Set {TOKEN_VARIABLE} to a "
            "long random token, or leave --host out."
        )
    return token


@contextmanager
def announce(db: Path, test: str | None, address: Address) -> Iterator[None]:
    """Leave the address of the process that runs `test`, or with None that of `serve`.

    A lock vouches for it, so that nobody follows a dead process's address to a stranger.
    """
    path = side_file(db, _claim(test), "address")
    opener = create_private if address.key else partial(os.open, mode=0o644)
    with ExitStack() as stack:
        try:
            stack.enter_context(hold_test(db, _claim(test)))
            path.unlink(missing_ok=True)
            stack.callback(_remove, path)
            with open(path, "x", opener=opener) as file:
                json.dump(asdict(address), file)
        except (OSError, StepstressError) as error:
            log.warning("Operators' commands will need --url %s: %s", address.url, error)
        yield


def is_announced(db: Path, test: str | None) -> bool:
    return is_running(db, _claim(test))


def announced(db: Path, test: str | None) -> Address | None:
    if not is_announced(db, test):
        return None
    try:
        return Address(**json.loads(side_file(db, _claim(test), "address").read_bytes()))
    except PermissionError:
        raise InputError(
            f"Another user's process serves {db}, with a token. Run this command as that user, "
            f"or give --port and set {TOKEN_VARIABLE}."
        ) from None
    except (OSError, ValueError, TypeError):
        return None


def _claim(test: str | None) -> str:
    """No test's name holds a slash."""
    return f"address/{test or ''}"


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
