"""Tell people who are not watching, through apprise. A target that hangs holds up nothing."""

import logging
import os
import threading
import time
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

from prometheus_client import Counter

from controller.core.state.facts import Fact
from controller.core.state.ledger import Ledger
from controller.errors import InputError
from controller.narration import describe, how_to_approve, needs_attention
from controller.text import printable, quantity

ALERTS_VARIABLE = "STEPSTRESS_ALERTS"
MOST_WAITING = 50
GAP_SECONDS, LONGEST_GAP_SECONDS = 5.0, 600.0
FAREWELL_SECONDS = 10.0

_MOST_LINES = 10

log = logging.getLogger(__name__)


class Alert(NamedTuple):
    title: str
    body: str
    urgent: bool


class Alerts:
    """A `Listener`. Use it with `with`: leaving gives the last alerts a moment to go out."""

    def __init__(self, attempts: Counter) -> None:
        urls = os.environ.get(ALERTS_VARIABLE, "").split()
        self._targets = [_Target(number, url, attempts) for number, url in enumerate(urls, 1)]

    def __enter__(self) -> Self:
        for target in self._targets:
            target.start()
        return self

    def __exit__(self, *_: object) -> None:
        for target in self._targets:
            target.close()
        deadline = time.monotonic() + FAREWELL_SECONDS
        for target in self._targets:
            target.join(max(deadline - time.monotonic(), 0))

    def committed(self, name: str, ledger: Ledger, facts: Sequence[Fact]) -> None:
        if not self._targets or not (news := list(filter(needs_attention, facts))):
            return
        spec = ledger.spec
        lines = [describe(fact, spec) or "" for fact in news]
        if len(lines) > _MOST_LINES:
            lines[: 1 - _MOST_LINES] = [f"{len(lines) + 1 - _MOST_LINES} more are in the journal."]
        if any(fact.kind == "proposal" for fact in news):
            lines.append(how_to_approve(name))
        when = quantity(ledger.time, spec.time_unit, 5)
        lines.append(f"At {when}, {ledger.failures} of {len(spec.units)} units had failed.")
        if spec.degradation and ledger.fit and (share := ledger.fit.fit["degradation"]["reached"]):
            lines.append(f"The median unit had drifted {share:.0%} of the way to the threshold.")
        calm = ledger.state in ("running", "finished")
        urgent = not calm or any(fact.kind not in ("resumed", "ended") for fact in news)
        self.send(f"{name} is {ledger.state}", *lines, urgent=urgent)

    def failed(self, name: str, message: str) -> None:
        self.send(f"{name} stopped on a fault", *message.splitlines())

    def send(self, title: str, *lines: str, urgent: bool = True) -> None:
        for target in self._targets:
            target.put(Alert(printable(title), "\n".join(map(printable, lines)), urgent))


class _Target(threading.Thread):
    """Sends what has piled up as one message, and tries again until it gets through."""

    def __init__(self, number: int, url: str, attempts: Counter) -> None:
        super().__init__(name=f"alert-{number}", daemon=True)
        self._number, self._attempts = number, attempts
        self._service = _service(number, url)
        self._arrived: deque[Alert] = deque(maxlen=MOST_WAITING)
        self._wake, self._closing = threading.Event(), threading.Event()

    def put(self, alert: Alert) -> None:
        self._arrived.append(alert)
        self._wake.set()

    def close(self) -> None:
        self._closing.set()
        self._wake.set()

    def run(self) -> None:
        unsent: deque[Alert] = deque(maxlen=MOST_WAITING)
        gap, last = GAP_SECONDS, False
        while not last:
            if not unsent:
                self._wake.wait()
            self._wake.clear()
            last = self._closing.is_set()
            while self._arrived:
                unsent.append(self._arrived.popleft())
            if unsent and self._deliver(list(unsent)):
                unsent.clear()
            gap = min(2 * gap, LONGEST_GAP_SECONDS) if unsent else GAP_SECONDS
            self._closing.wait(gap)

    def _deliver(self, alerts: Sequence[Alert]) -> bool:
        # The newest comes first, because some services cut a long message short.
        latest, *earlier = reversed(alerts)
        body = "\n\n".join([latest.body, *(f"Earlier, {a.title}:\n{a.body}" for a in earlier)])
        kind = "warning" if any(alert.urgent for alert in alerts) else "info"
        try:
            sent = bool(self._service.notify(body, f"stepstress: {latest.title}", kind, "text"))
        except Exception:
            # Its text may hold the URL, and so a password.
            sent = False
        self._attempts.labels("sent" if sent else "failed").inc()
        if not sent:
            log.warning("An alert did not reach URL %d of %s.", self._number, ALERTS_VARIABLE)
        return sent


def _service(number: int, url: str) -> Any:
    import apprise

    # These log the URLs that they use.
    for name in ("apprise", "urllib3", "requests_oauthlib", "oauthlib"):
        logging.getLogger(name).propagate = False
        logging.getLogger(name).handlers = [logging.NullHandler()]
    # With a timeout, apprise would send from a pool of threads that keeps the process from exiting.
    service = apprise.Apprise(asset=apprise.AppriseAsset(async_mode=False, service_timeout=0))
    if not service.add(url):
        raise InputError(
            f"{ALERTS_VARIABLE}: URL {number} is not one that apprise can use. Check it with "
            "`apprise -vv -b test URL`, and put spaces between URLs."
        )
    return service
