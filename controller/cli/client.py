"""Take an operator's command to the process that runs the test, or carry it out here.

The mathematics and the database load only where they are needed: a pause should not wait for them.
"""

import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar
from urllib.parse import quote, urlsplit

import httpx
from pydantic import ValidationError

from controller.cli.account import login
from controller.errors import InputError, StepstressError
from controller.store.locks import BusyError, is_running
from controller.text import printable
from controller.web.access import TOKEN_VARIABLE, Address, announced, token_from_environment
from controller.web.orders import Order, Verb, refusal

if TYPE_CHECKING:
    from controller.review.document_types import ReceiptDocument
    from controller.store.document_types import SummaryDocument

AnyOrder = TypeVar("AnyOrder", bound=Order)

_TIMEOUT = httpx.Timeout(150.0, connect=10.0)
_ADDRESS_SECONDS = 30.0
"""A process that has just taken a test gives its address once the rig has answered."""


@dataclass(frozen=True)
class Destination:
    """The options that say where a command goes."""

    db: Path
    url: str | None
    port: int | None

    def given(self) -> Address | None:
        if self.url is not None and self.port is not None:
            raise InputError("Give --url or --port, and not both.")
        if self.url is None and self.port is None:
            return None
        url = f"http://127.0.0.1:{self.port}" if self.url is None else _base_of(self.url)
        return Address(url, token_from_environment())

    def find(self, name: str) -> Address | None:
        """Return the address of the process that has the test, or None if none has."""
        deadline = time.monotonic() + _ADDRESS_SECONDS
        while not (address := self.given() or announced(self.db, name) or announced(self.db, None)):
            if not is_running(self.db, name):
                return None
            if time.monotonic() > deadline:
                raise BusyError(
                    f"A process has {name}, but has left no address. Give --port, or stop it with "
                    "Ctrl-C or SIGTERM, which makes the rig safe."
                )
            time.sleep(0.2)
        return address


def order_of(kind: type[AnyOrder], by: str | None, /, **fields: Any) -> AnyOrder:
    try:
        return kind(by=login() if by is None else by, **fields)
    except ValidationError as error:
        raise refusal(error.errors()) from None


def start(
    target: Destination, text: str, source: str, order: Order
) -> tuple["SummaryDocument", Address]:
    """A late group goes to the `run` that has the other groups, where there is no `serve`."""
    address = target.given() or announced(target.db, None)
    if address is None and order.group is not None:
        from controller.config.validation import name_in

        address = announced(target.db, name_in(text, source))
    if address is None:
        raise InputError(
            f"No `stepstress serve` is running on {target.db}. Start one, name it with --db or "
            "--port, or use `stepstress run`."
        )
    query = {"source": source, **order.model_dump(exclude_none=True)}
    return _post(address, "/api/tests", content=text.encode(), params=query), address


def source_of(path: Path) -> str:
    """A file's name for the messages of another process."""
    return printable(str(path))[-300:]


def summary(target: Destination, name: str, group: str | None = None) -> "SummaryDocument":
    if address := target.given():
        return _request("GET", address, _route(name, "").rstrip("/"), params=_query_for(group))
    from controller.store.reading import load_test

    return load_test(target.db, name, group).summary()


def send(verb: Verb, name: str, order: Order, target: Destination) -> "ReceiptDocument":
    """Returns the document of `show`, once the order has been carried out."""
    if address := target.find(name):
        # A process of an earlier version refuses the fields that it does not know.
        fields = order.model_dump(mode="json", exclude_defaults=True)
        return _post(address, _route(name, verb), json=fields)
    from controller.cli.unattended import carry_out_here

    return carry_out_here(target.db, name, verb, order)


def command(verb: Verb, name: str, order: Order, target: Destination, *, as_json: bool) -> None:
    """Send the order, print the answer and exit."""
    test = send(verb, name, order, target)
    from controller.cli.views.receipts import conclude

    conclude(verb, test, as_json=as_json)


def _query_for(group: str | None) -> dict[str, str]:
    return {} if group is None else {"group": group}


def _post(address: Address, route: str, **request: Any) -> Any:
    return _request("POST", address, route, **request)


def _request(method: str, address: Address, route: str, **request: Any) -> Any:
    headers = {"authorization": f"Bearer {address.key}"} if address.key else {}
    # A proxy from the environment would see the token of a plain request.
    secure = address.url.startswith("https:")
    try:
        response = httpx.request(
            method,
            address.url + route,
            headers=headers,
            timeout=_TIMEOUT,
            trust_env=secure,
            # A plain request has no use for the authorities' certificates, which are slow to load.
            verify=not address.url.startswith("http:"),
            **request,
        )
    except (httpx.ConnectError, httpx.ConnectTimeout, httpx.InvalidURL) as error:
        raise StepstressError(
            f"Nothing answers at {address.url} ({error}), so nothing was done. Check the address."
        ) from None
    except httpx.HTTPError as error:
        raise StepstressError(
            f"No answer came from {address.url} ({type(error).__name__}). See with `stepstress "
            "show` whether the command was carried out."
        ) from None
    return _answer(response, address.url)


def _answer(response: httpx.Response, url: str) -> Any:
    if response.status_code == httpx.codes.UNAUTHORIZED:
        raise InputError(f"{url} did not accept the token. Set {TOKEN_VARIABLE} to the server's.")
    try:
        document = response.json()
        if response.is_success and "state" in document and "safe" in document:
            return document
        problems = [str(problem) for problem in document["problems"]]
    except (ValueError, LookupError, TypeError):
        raise StepstressError(
            f"{url} answered with status {response.status_code}, and not as stepstress does. "
            "Check the address."
        ) from None
    if response.is_client_error:
        raise InputError(*problems)
    raise StepstressError("\n".join(problems))


def _base_of(url: str) -> str:
    """The address of any page of the dashboard will do."""
    with suppress(ValueError):
        parts = urlsplit(url)
        named = parts.hostname and parts.port != 0 and not parts.username
        if parts.scheme in ("http", "https") and named:
            return f"{parts.scheme}://{parts.netloc}{parts.path}".rstrip("/")
    raise InputError("--url: give an address such as http://127.0.0.1:8470, with no login in it.")


def _route(name: str, leaf: str) -> str:
    if "/" in name or not name.strip("."):
        raise InputError(f"No test is named {name!r}. `stepstress list` shows the names.")
    return f"/api/tests/{quote(name, safe='', errors='replace')}/{leaf}"
