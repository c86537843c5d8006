"""The sweeps of a degradation test, on their way to become measurements."""

from collections.abc import Mapping

from drivers.events import Measurement, usable

_MOST_WAITING = 64


def measurements_of(values: Mapping[str, float], time: float) -> list[Measurement]:
    return [
        Measurement(unit, usable(value), time, host_clock=True) for unit, value in values.items()
    ]


class SweepQueue:
    """Holds each sweep until the stress is known to have been on throughout.

    The meter may see a loss of power before the chamber does, and that would look like drift.
    """

    def __init__(self) -> None:
        self._waiting: list[tuple[float, Mapping[str, float]]] = []

    def add(self, values: Mapping[str, float], end: float) -> None:
        if len(self._waiting) >= _MOST_WAITING:
            del self._waiting[1::2]
        self._waiting.append((end, values))

    def drop_after(self, confirmed_until: float) -> None:
        self._waiting = [sweep for sweep in self._waiting if sweep[0] <= confirmed_until]

    def take(self, confirmed_until: float) -> list[Measurement]:
        measurements = []
        while self._waiting and self._waiting[0][0] <= confirmed_until:
            end, values = self._waiting.pop(0)
            measurements += measurements_of(values, end)
        return measurements
