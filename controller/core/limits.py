"""The safety limits of one test, with every default filled in. Times are in the test's unit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from controller.config.spec import Spec
from controller.config.tables import StressQuantity
from controller.model.conditions import Condition
from controller.policies.decision import Decision, PastStep
from controller.policies.rules import CHATTER_FLOOR, FREE_STEPS
from controller.text import quantity
from drivers.humidity import SATURATED

_SLACK = 1 + 1e-9
_HUMIDITY_TOLERANCE = 5.0
"""In %RH. Chambers hold humidity far less tightly than a fortieth of a test's range."""


@dataclass(frozen=True, kw_only=True)
class StressLimits:
    """These concern one stress. docs/reference/test-file.md gives their meanings and defaults."""

    index: int
    """Its place in a `Condition`."""
    key: str
    """The table that describes the stress."""
    safety_key: str
    unit: str | None
    quantity: StressQuantity | None
    """Only a second stress has one."""
    lowest: float
    highest: float
    """The range of the steps that the test may run."""
    min: float
    max: float
    tolerance: float
    resolution: float
    max_move: float
    ramp_rate: float
    settle_time: float
    excursion_time: float
    reading_timeout: float
    frozen_after: float
    pauses_if_frozen: bool
    """Whether a value that never changes is a fault even in a sensor that was never lively."""

    @property
    def least_stress(self) -> float:
        """A chamber that reads lower is not at any step."""
        return self.lowest - 2 * self.tolerance

    @property
    def is_humidity(self) -> bool:
        return self.quantity == "humidity"

    @property
    def is_bias(self) -> bool:
        return self.quantity in ("voltage", "current")

    def is_pinned(self, value: float | None) -> bool:
        """A wet bulb whose wick is dry reads so, whatever the air holds."""
        return self.is_humidity and value is not None and value >= SATURATED

    def known(self, value: float | None) -> float | None:
        """A reading's value, unless it says nothing of the stress."""
        return None if value is None or self.is_pinned(value) else value

    @property
    def zero_below(self) -> float:
        """A supply that is off reads a little above or below zero."""
        return (
            min(self.tolerance, self.lowest / 2) if self.is_bias and self.lowest > 0 else -math.inf
        )

    def clamped(self, stress: float) -> float:
        """Within the range of the steps."""
        return min(max(stress, self.lowest), self.highest)

    def is_too_far(self, previous: float, stress: float) -> bool:
        return abs(stress - previous) > self.max_move * _SLACK

    def towards(self, previous: float, stress: float) -> float:
        """As far as one move may go."""
        if self.is_too_far(previous, stress):
            return previous + math.copysign(self.max_move, stress - previous)
        return stress

    def in_words(self, value: float, digits: int = 5) -> str:
        return quantity(value, self.unit, digits)


def _stress_limits(spec: Spec, index: int) -> StressLimits:
    key, stress = list(spec.stress_tables.items())[index]
    safety_key, table = list(spec.stress_safety.items())[index]
    kind = spec.stress2.known_quantity if index and spec.stress2 else None
    levels = sorted({condition[index] for condition in spec.conditions})
    # The groups of a test have the same defaults, however few levels each can reach.
    of_all = sorted({*levels, *(condition[index] for condition in spec.whole.conditions)})
    span = of_all[-1] - min(stress.use, of_all[0]) or spec.problem.spans[index]
    tolerance = table.tolerance or (_HUMIDITY_TOLERANCE if kind == "humidity" else span / 40)
    closest = min((b - a for a, b in pairwise(of_all)), default=math.inf)
    # A time that the second stress does not state is the first one's.
    first, second = spec.safety, 1 / spec.seconds
    excursion_times = (table.excursion_time, first.excursion_time, 600 * second)
    return StressLimits(
        index=index,
        key=key,
        safety_key=safety_key,
        unit=stress.unit,
        quantity=kind,
        lowest=levels[0],
        highest=levels[-1],
        min=-math.inf if table.min is None else table.min,
        max=levels[-1] + max(span / 10, 2 * tolerance) if table.max is None else table.max,
        tolerance=tolerance,
        resolution=min(tolerance, closest / 2),
        max_move=spec.stress_limits[index].max_move,
        ramp_rate=spec.stress_limits[index].ramp_rate,
        settle_time=table.settle_time or first.settle_time or 3 * 3600 * second,
        excursion_time=next(time for time in excursion_times if time is not None),
        reading_timeout=table.reading_timeout or first.reading_timeout or 300 * second,
        frozen_after=table.frozen_after or 3600 * second,
        pauses_if_frozen=table.frozen_after is not None,
    )


@dataclass(frozen=True, kw_only=True)
class SafetyLimits(StressLimits):
    """As in [safety], the limits of the first stress stand beside those of the whole test."""

    further: tuple[StressLimits, ...]
    """Those of the stresses after the first."""
    pairs: tuple[Condition, ...]
    """If there are any, no step is at another condition."""
    second: float
    duration: float
    free_steps: int
    """After this many, steps have a least length, so that no policy can chatter for ever."""
    min_dwell: float
    shortest_gap: float
    burst_failures: int
    burst_window: float
    clock_tolerance: float
    catch_up: float
    """How long a rig gets to resend its events before a decision or the end relies on them."""
    resend_time: float
    """For this long after an outage, an event with no time may be from within it."""
    attended: bool = True
    """False in a dry run, where nobody could resume after an interlock."""

    @classmethod
    def of(cls, spec: Spec) -> "SafetyLimits":
        table, second = spec.safety, 1 / spec.seconds
        first, *further = (_stress_limits(spec, index) for index in range(len(spec.stress_tables)))
        catch_up = min(10 * second, max(second / 2, spec.duration / 50))
        return cls(
            **vars(first),
            further=tuple(further),
            pairs=tuple(spec.conditions) if spec.stress.pairs else (),
            second=second,
            duration=spec.duration,
            free_steps=FREE_STEPS + len(spec.policy.steps),
            min_dwell=table.min_dwell,
            shortest_gap=2 * second,
            burst_failures=table.burst_failures or max(5, math.ceil(0.3 * len(spec.units))),
            burst_window=table.burst_window or min(5 * second, spec.duration / 1000),
            clock_tolerance=table.clock_tolerance
            or min(5 * second, max(second, spec.duration / 1000)),
            catch_up=catch_up,
            resend_time=min(first.reading_timeout, max(4 * catch_up, spec.duration / 100)),
        )

    @classmethod
    def for_dry_run(cls, spec: Spec) -> "SafetyLimits":
        """A simulated rig is read sparsely, loses nothing and has no operator."""
        live, reading_interval = cls.of(spec), spec.simulated_reading_interval
        return replace(
            live,
            reading_timeout=max(live.reading_timeout, 3 * reading_interval),
            shortest_gap=3 * reading_interval,
            attended=False,
        )

    @property
    def stresses(self) -> tuple[StressLimits, ...]:
        """In the order of a `Condition`."""
        return self, *self.further

    @property
    def mildest(self) -> Condition:
        """The safe state carries these values, with the output off."""
        return tuple(limits.lowest for limits in self.stresses)

    def condition_in_words(self, values: Sequence[float | None], digits: int = 5) -> str:
        """A stress that has no value is left out."""
        each = zip(self.stresses, values, strict=False)
        return " and ".join(one.in_words(value, digits) for one, value in each if value is not None)

    def exceeds(self, condition: Condition | None) -> bool:
        """Whether any stress lies above the range of the steps."""
        values = zip(self.stresses, condition or (), strict=False)
        return any(stress > limits.highest for limits, stress in values)

    def nearest(self, wanted: Condition, previous: Condition | None = None) -> Condition:
        """The nearest condition that a step may have. From `previous`, it is one move away."""
        if self.pairs:
            return self._nearest_pair(wanted, previous)
        within = tuple(limits.clamped(wanted[limits.index]) for limits in self.stresses)
        if previous is None:
            return within
        return tuple(
            each.towards(previous[each.index], within[each.index]) for each in self.stresses
        )

    def ceiling(self, index: int, other_stress: float) -> float:
        """The most of one stress that a listed pair allows beside so much of the other.

        Humidity and temperature move in the order that keeps the units dry, and in no other.
        """
        if not self.pairs or any(limits.is_humidity for limits in self.further):
            return math.inf
        other = self.stresses[1 - index]
        least = min(other_stress - other.tolerance, other.highest)
        return max(pair[index] for pair in self.pairs if pair[other.index] >= least)

    def restrain(self, decision: Decision, steps: Sequence[PastStep]) -> tuple[Condition, float]:
        """The condition and the length nearest to a policy's wish that keep to the limits."""
        previous = steps[-1].condition if steps else None
        wishes = zip((decision.stress, decision.stress2), previous or self.mildest, strict=False)
        wanted = tuple(
            wish if wish is not None and math.isfinite(wish) else unchanged
            for wish, unchanged in wishes
        )
        length = self.duration if decision.duration is None else decision.duration
        shortest = self.min_dwell
        if not length > 0 or len(steps) >= self.free_steps:
            shortest = max(shortest, self.duration * CHATTER_FLOOR)
        length = min(length if length > shortest else shortest, self.duration)
        return self.nearest(wanted, previous), length

    def _nearest_pair(self, wanted: Condition, previous: Condition | None) -> Condition:
        """A pair that is harsher than the wish in neither stress goes before any that is."""

        def remoteness(pair: Condition) -> tuple[bool, bool, float]:
            moves = zip(self.stresses, previous or pair, pair, strict=True)
            too_far = any(limits.is_too_far(start, end) for limits, start, end in moves)
            offsets = [
                (pair[limits.index] - wanted[limits.index]) / (limits.highest - limits.lowest or 1)
                for limits in self.stresses
            ]
            return too_far, max(offsets) > 0, math.hypot(*offsets)

        return min(self.pairs, key=remoteness)
