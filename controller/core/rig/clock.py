"""Place a rig's timestamps on the test's clock, or find that they cannot be trusted."""

from collections import deque

from controller.core.effects import Recorder
from controller.core.state.facts import RigClockOffset
from controller.text import number

_LEARNING_READINGS, _LEARNING_TOLERANCES = 10, 3
"""A new offset needs this many readings in a row to agree, over this many clock tolerances.

Fewer could be messages that were merely delayed.
"""


class RigClock:
    """Stamped readings show how far the rig's clock is off, whatever the host's clock does."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._suspect = False
        self._ever_right = recorder.ledger.seq > 0
        self._errors: deque[float] = deque(maxlen=_LEARNING_READINGS)
        """Of the latest readings, where they all disagree with the offset in the same way."""
        self._wrong_since = 0.0

    def compare_host(self, wall: float) -> None:
        """A host whose clock has been changed since the start may share it with the rig."""
        recorder = self._recorder
        if abs(self.place(wall, host_clock=True) - recorder.now) > recorder.limits.clock_tolerance:
            self._suspect = True

    def place(self, stamp: float, *, host_clock: bool = False) -> float:
        ledger = self._recorder.ledger
        offset = 0.0 if host_clock else ledger.rig_offset
        return (stamp - ledger.epoch - offset) / self._recorder.spec.seconds

    def reading_time(self, stamp: float | None, previous: float) -> float:
        """Now, unless the reading comes from a backlog that continues after `previous`."""
        now, tolerance = self._recorder.now, self._recorder.limits.clock_tolerance
        if stamp is None:
            return now
        time = self.place(stamp)
        if abs(time - now) <= tolerance:
            self._trust()
            return now
        backlog = previous < time < now and not self._suspect
        self._suspect = not backlog
        self._learn(time - now)
        return time if backlog else now

    def event_time(self, stamp: float | None, *, host_clock: bool) -> float | None:
        """None where the time is missing, impossible, or from a clock that is in doubt."""
        if stamp is None:
            return None
        recorder = self._recorder
        time = self.place(stamp, host_clock=host_clock)
        prompt = abs(time - recorder.now) <= recorder.limits.clock_tolerance
        vouched = host_clock or (not self._suspect and time >= recorder.ledger.rig_clock_since)
        return (
            min(time, recorder.now)
            if time > 0 and (prompt or (vouched and time < recorder.now))
            else None
        )

    def _learn(self, error: float) -> None:
        recorder, errors, tolerance = (
            self._recorder,
            self._errors,
            self._recorder.limits.clock_tolerance,
        )
        if not errors or abs(error - errors[0]) > tolerance:
            errors.clear()
            self._wrong_since = recorder.now
        errors.append(error)
        lasting = recorder.now - self._wrong_since >= _LEARNING_TOLERANCES * tolerance
        if len(errors) < _LEARNING_READINGS or not lasting:
            return
        # The reading that was delayed least shows the clock best.
        offset = recorder.ledger.rig_offset + max(errors) * recorder.spec.seconds
        way = "ahead" if offset > 0 else "behind"
        text = f"is {number(abs(offset))} s {way}. Its times are corrected for that"
        if abs(offset) <= tolerance * recorder.spec.seconds:
            offset, text = 0.0, "is right again"
        since = self._wrong_since if self._ever_right else 0.0
        recorder.record(
            RigClockOffset(offset_s=offset, since=since, text=f"The rig's clock {text}.")
        )
        self._trust()

    def _trust(self) -> None:
        self._suspect, self._ever_right = False, True
        self._errors.clear()
