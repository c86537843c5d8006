"""The host's clocks, and the test's own clock, which no change of the host's date can move."""

import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from controller.core.state.ledger import Ledger

_STEP_SECONDS = 1.0
"""A larger jump of the date against the uptime is a step, and not a gentle correction."""


class HostClock:
    can_sleep = True
    """Whether its time may pass while this process does not run."""

    def __init__(self) -> None:
        self.boot: str | None = None
        with suppress(OSError):
            self.boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()

    def wall(self) -> float:
        """POSIX seconds, which know no time zone or daylight saving."""
        return time.time()

    def uptime(self) -> float:
        """Seconds that never jump, and go on while the host sleeps, as the rig does."""
        if sys.platform == "linux":
            return time.clock_gettime(time.CLOCK_BOOTTIME)
        if sys.platform == "darwin":
            return time.clock_gettime(time.CLOCK_MONOTONIC_RAW)
        # This one counts a sleep on Windows, though not on the other two.
        return time.monotonic()


class RunClock:
    """Time since the test began. It stands at zero until `start`."""

    def __init__(self, host: HostClock, seconds_per_unit: float) -> None:
        self.host = host
        self.epoch: float | None = None
        self._unit = seconds_per_unit
        self._zero = 0.0
        self._date_lead = host.wall() - host.uptime()

    def start(self) -> float:
        self.epoch, self._zero = self.host.wall(), self.host.uptime()
        return self.epoch

    def carry_on(self, ledger: Ledger, not_before: float) -> None:
        """Continue an earlier process's count: by uptime within one boot, or else by the date."""
        assert ledger.anchor is not None
        anchor, host = ledger.anchor, self.host
        if host.boot is not None and anchor.boot == host.boot:
            passed = host.uptime() - anchor.uptime
        else:
            passed = host.wall() - anchor.wall
        self.epoch = ledger.epoch
        self._zero = host.uptime() - max(anchor.elapsed + passed, not_before * self._unit)

    def now(self) -> float:
        """In the test's time unit."""
        return self._elapsed() / self._unit

    def posix(self) -> float:
        """The date, had the host's clock never been changed since the test began."""
        return self.host.wall() if self.epoch is None else self.epoch + self._elapsed()

    def readings(self) -> dict[str, Any]:
        """What `carry_on` needs from the journal."""
        host = self.host
        return {
            "elapsed": self._elapsed(),
            "wall": host.wall(),
            "uptime": host.uptime(),
            "boot": host.boot,
        }

    def stepped(self) -> bool:
        """Whether the host's date has jumped since this was last true."""
        lead = self.host.wall() - self.host.uptime()
        if abs(lead - self._date_lead) <= _STEP_SECONDS:
            return False
        self._date_lead = lead
        return True

    def _elapsed(self) -> float:
        return 0.0 if self.epoch is None else self.host.uptime() - self._zero
