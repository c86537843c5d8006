"""Place a rig's timestamps on the test's clock, or find that they cannot be trusted."""

from controller.core.effects import Desk
from controller.text import number

_LEARNING_TOLERANCES = 3
"""A new offset is adopted once readings have agreed on it for this many clock tolerances."""


class RigClock:
    """Stamped readings show how far the rig's clock is off, whatever the host's clock does."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._suspect = False
        self._ever_right = desk.ledger.seq > 0
        self._candidate: tuple[float, float] | None = None
        """A new error of the rig's clock, and when it was first seen."""

    def doubt(self) -> None:
        """The host's clock stepped, and the rig may share it."""
        self._suspect = True

    def place(self, stamp: float, *, host_clock: bool = False) -> float:
        ledger = self._desk.ledger
        offset = 0.0 if host_clock else ledger.rig_offset
        return (stamp - ledger.epoch - offset) / self._desk.spec.seconds

    def reading_time(self, stamp: float | None, previous: float) -> float:
        """Now, unless the reading comes from a backlog that continues after `previous`."""
        now, tolerance = self._desk.now, self._desk.rules.clock_tolerance
        if stamp is None:
            return now
        time = self.place(stamp)
        if abs(time - now) <= tolerance:
            self._suspect, self._ever_right, self._candidate = False, True, None
            return now
        backlog = previous < time < now and not self._suspect
        self._suspect = not backlog
        self._learn(time - now)
        return time if backlog else now

    def event_time(self, stamp: float | None, *, host_clock: bool) -> float | None:
        """None where the time is missing, impossible, or from a clock that is in doubt."""
        if stamp is None:
            return None
        desk = self._desk
        time = self.place(stamp, host_clock=host_clock)
        prompt = abs(time - desk.now) <= desk.rules.clock_tolerance
        vouched = host_clock or (not self._suspect and time >= desk.ledger.rig_clock_since)
        return (
            min(time, desk.now) if time > 0 and (prompt or (vouched and time < desk.now)) else None
        )

    def _learn(self, error: float) -> None:
        desk, tolerance = self._desk, self._desk.rules.clock_tolerance
        if self._candidate is None or abs(error - self._candidate[0]) > tolerance:
            self._candidate = (error, desk.now)
        elif desk.now - self._candidate[1] >= _LEARNING_TOLERANCES * tolerance:
            offset = desk.ledger.rig_offset + error * desk.spec.seconds
            desk.record(
                "rig_clock",
                offset_s=offset,
                since=self._candidate[1] if self._ever_right else 0.0,
                text=f"The rig's clock is {number(abs(offset))} s "
                f"{'ahead' if offset > 0 else 'behind'}. Its times are corrected for that.",
            )
            self._suspect, self._ever_right, self._candidate = False, True, None
