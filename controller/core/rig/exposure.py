"""Compress readings into segments of near-constant stress."""

import hashlib
import math
import struct
from collections import deque
from collections.abc import Iterable

from controller.core.effects import Recorder
from controller.core.state.facts import UNSAFE, Sample

_MOST_READINGS = 7200
"""A segment closes at this many readings, which bounds what a restart has to read."""
_NOISE_WIDTHS = 6.0
_GAP_INTERVALS = 5.0
_INTERVALS_KEPT, _INTERVALS_NEEDED = 32, 4
_MEMORY = 0.05
"""The weight of the newest reading in the running measure of noise."""
_PACK = struct.Struct("<qdddb").pack


def seal(samples: Iterable[Sample]) -> str:
    """The digest by which a segment vouches for its readings."""
    digest = hashlib.sha256()
    for seq, time, stress, stress2, output in samples:
        second = math.inf if stress2 is None else stress2 + 0.0
        # Adding zero turns -0.0, which SQLite does not keep, into 0.0.
        digest.update(
            _PACK(seq, time + 0.0, stress + 0.0, second, -1 if output is None else output)
        )
    return digest.hexdigest()


class ExposureTracker:
    """Each moment takes the stress of the nearest reading, but none from across a command."""

    def __init__(self, recorder: Recorder, unsealed: Iterable[Sample] = ()) -> None:
        """`unsealed` are the stored readings that no segment accounts for yet."""
        self._recorder = recorder
        measured, command = recorder.ledger.measured, recorder.ledger.command
        self._start = self._covered = measured.end
        self._seq = measured.readings
        self._samples: list[Sample] = []
        self._integral, self._low, self._high = 0.0, math.inf, -math.inf
        self._jitter = 0.0
        self._change = 0.0
        self._believed: float | None = None
        self._expected = command.data["stress"] if command and recorder.ledger.output else None
        self.last_stress: float | None = None
        self._interrupted = False
        self.last_time = measured.last_reading
        self._intervals: deque[float] = deque(maxlen=_INTERVALS_KEPT)
        for sample in unsealed:
            self._note_interval(sample)
            self._reach_midpoint(sample)
            self._absorb(sample)

    @property
    def usual_interval(self) -> float | None:
        """The longest of late, since the quick reading that follows a command says nothing."""
        return max(self._intervals) if len(self._intervals) >= _INTERVALS_NEEDED else None

    @property
    def in_gap(self) -> bool:
        return self._is_gap(self._recorder.now)

    @property
    def overdue(self) -> bool:
        """Whether readings that used to come regularly have stopped, on a link that is up."""
        return not self._interrupted and len(self._intervals) >= _INTERVALS_NEEDED and self.in_gap

    def skip(self, time: float) -> None:
        """A reading after the end adds no exposure, but shows that the rig is still heard."""
        if self._is_gap(time):
            self.record_gap(self.last_time, time, "chamber")
        self._interrupted, self.last_time = False, max(time, self.last_time)

    def add(self, time: float, stress: float, stress2: float | None, output: bool | None) -> None:
        sample = Sample(self._seq + 1, max(time, self.last_time), stress, stress2, output)
        self._recorder.effects.samples.append(sample)
        gap = self._is_gap(sample.time)
        if not self._interrupted:
            self._note_interval(sample)
        if gap:
            self._bridge(sample)
        else:
            self._follow(sample)
        self._absorb(sample)

    def interrupt(self) -> None:
        """Readings may be missing from here on."""
        self._interrupted = True

    def cut(self) -> None:
        """Account for the time up to now, so that the ledger alone holds the history."""
        now = self._recorder.now
        if now > self._covered and (self._believed is None or self._is_gap(now)):
            self._close()
            self._assume(now, self._best_guess(now))
        elif self._believed is not None:
            self._fill(now, self._believed)
        self._close()

    def expect(self, stress: float | None) -> None:
        """A new setpoint, or None for off, makes the last reading stale."""
        if stress != self._expected:
            self.cut()
            self._believed, self._expected = None, stress

    def record_gap(self, start: float, end: float, source: str) -> None:
        earlier_start, earlier_end = self._recorder.ledger.gap
        # A rig that was cut off twice in a row may still hold events from the first time.
        chained = start - earlier_end < self._recorder.limits.resend_time
        since = min(start, earlier_start) if chained else start
        self._recorder.record("gap", start=start, end=end, source=source, unheard_since=since)

    def _is_gap(self, time: float) -> bool:
        limits, silence = self._recorder.limits, time - self.last_time
        if self._interrupted or silence > limits.reading_timeout:
            return True
        if silence <= limits.shortest_gap:
            return False
        return silence > _GAP_INTERVALS * (self.usual_interval or math.inf)

    def _note_interval(self, sample: Sample) -> None:
        interval = sample.time - self.last_time
        if 0 < interval <= self._recorder.limits.reading_timeout and self._seq:
            self._intervals.append(interval)

    def _best_guess(self, now: float) -> float | None:
        """With no reading since it went off, a chamber is as it was, and later on unknown."""
        if self._believed is not None:
            return self._believed
        if self._expected is None and (
            not self._is_gap(now) or self._recorder.ledger.safe in UNSAFE
        ):
            return self.last_stress
        return self._expected

    def _follow(self, sample: Sample) -> None:
        self._reach_midpoint(sample)
        length = self._covered - self._start
        band = max(self._recorder.limits.resolution / 2, _NOISE_WIDTHS * self._jitter)
        moved = length > 0 and abs(sample.stress - self._integral / length) > band
        if moved or len(self._samples) >= _MOST_READINGS:
            self._close()

    def _reach_midpoint(self, sample: Sample) -> None:
        if self._believed is not None:
            self._fill((self.last_time + sample.time) / 2, self._believed)

    def _bridge(self, sample: Sample) -> None:
        self._close()
        if self._found_off(sample):
            # When it went off is not known. Ambient stress under a failure would bend the slope.
            self._assume(sample.time, None)
        else:
            if self._believed is not None and self._expected is not None:
                self._assume((self.last_time + sample.time) / 2, self._believed)
            self._assume(sample.time, sample.stress)
        self.record_gap(self.last_time, sample.time, "chamber")
        self._interrupted, self._believed, self.last_time = False, None, sample.time

    def _found_off(self, sample: Sample) -> bool:
        if sample.output is not None:
            return not sample.output
        limits = self._recorder.limits
        floor = limits.lowest
        if self._expected is not None:
            # A chamber on its way up is below the levels too.
            floor = min(
                floor, self._expected, math.inf if self.last_stress is None else self.last_stress
            )
        return sample.stress < floor - 2 * limits.tolerance

    def _absorb(self, sample: Sample) -> None:
        self._fill(sample.time, sample.stress)
        if self._samples:
            # Second differences measure noise and ignore a ramp; the cap ignores a jump.
            change = sample.stress - self._samples[-1].stress
            bend = min(abs(change - self._change) / 2, self._recorder.limits.tolerance)
            self._jitter += _MEMORY * (bend - self._jitter)
            self._change = change
        self._samples.append(sample)
        self.last_stress = sample.stress
        self._seq, self.last_time, self._believed = sample.seq, sample.time, sample.stress

    def _fill(self, until: float, stress: float) -> None:
        if until > self._covered:
            self._integral += stress * (until - self._covered)
            self._covered = until
            self._low, self._high = min(self._low, stress), max(self._high, stress)

    def _assume(self, until: float, stress: float | None) -> None:
        self._fill(until, math.nan if stress is None else stress)
        self._close(assumed=True)

    def _close(self, *, assumed: bool = False) -> None:
        length, samples = self._covered - self._start, self._samples
        if length <= 0 and not samples:
            return
        mean = self._integral / length if length > 0 else math.nan
        if self._low == self._high:
            mean = self._low
        stresses = [sample.stress for sample in samples]
        self._recorder.record(
            "segment",
            start=self._start,
            end=self._covered,
            stress=None if math.isnan(mean) else mean,
            assumed=assumed,
            readings=len(samples),
            last_reading=samples[-1].time if samples else None,
            low=min(stresses, default=None),
            high=max(stresses, default=None),
            seal=seal(samples) if samples else None,
        )
        self._start, self._samples = self._covered, []
        self._integral, self._low, self._high = 0.0, math.inf, -math.inf
