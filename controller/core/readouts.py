"""Measurements that an operator has taken by hand."""

import math
from collections import Counter
from collections.abc import Sequence

from controller.core.effects import Recorder
from controller.core.inputs import Action
from controller.core.inspections import last_inspection
from controller.core.state.facts import Measured
from controller.core.state.ledger import Ledger
from controller.core.state.measurement_log import BENCH, OVERLOAD, Row
from controller.errors import InputError
from controller.text import listed
from drivers.events import usable

_NOTHING = "Nothing was recorded."


def take_readout(recorder: Recorder, action: Action) -> None:
    """Rows that are in the journal already are passed over, so a file may grow between entries."""
    ledger, source = recorder.ledger, action.source
    _require_fitting(ledger, action)
    default = _default_time(recorder, action)
    rows = [
        _row(recorder, unit, default if time is None else time, usable(value))
        for unit, time, value in action.readout
    ]
    dated = action.time is not None or action.at_inspection
    if not dated and all(time is None for _, time, _ in action.readout):
        if (earlier := _time_of_like_readout(ledger, rows)) is not None:
            raise InputError(
                f"The values of {source} were already recorded at {recorder.span(earlier)}. If "
                f"they really were read again, say when with --time. {_NOTHING}"
            )
    elif not (rows := [row for row in rows if not _is_stored(ledger, row)]):
        raise InputError(f"Every measurement of {source} is already in the journal. {_NOTHING}")
    recorder.record(
        Measured(
            rows=rows, source=source, value_unit=action.value_unit, by=action.by, why=action.why
        )
    )


def _require_fitting(ledger: Ledger, action: Action) -> None:
    name, unit = ledger.spec.name, ledger.measurements.unit
    if not ledger.spec.degradation:
        raise InputError(f"{name} has no [degradation] table, so it takes no measurements.")
    named = dict.fromkeys(row[0] for row in action.readout)
    if unknown := [each for each in named if not ledger.has_unit(each)]:
        raise InputError(
            f"{action.source} names unit {listed(unknown)}, which {name} does not have. Its units "
            f"are {listed(ledger.spec.units)}. {_NOTHING}"
        )
    if unit and action.value_unit not in (None, unit):
        raise InputError(
            f"The values of {action.source} are in {action.value_unit}, and the earlier ones in "
            f"{unit}. Convert them. {_NOTHING}"
        )


def _default_time(recorder: Recorder, action: Action) -> float:
    if not action.at_inspection:
        return recorder.now if action.time is None else action.time
    return last_inspection(recorder.ledger)


def _row(recorder: Recorder, unit: str, time: float, value: float) -> Row:
    """A unit does not age off test, so a value from then counts at its entry or its exit."""
    ledger, earliest = recorder.ledger, -recorder.spec.duration
    if not earliest <= time <= recorder.now + recorder.limits.clock_tolerance:
        raise InputError(
            f"Unit {unit} has a measurement at {recorder.span(time)}, and the test's clock is at "
            f"{recorder.span(recorder.now)}. Check the times, their unit and their zone. {_NOTHING}"
        )
    entry, left = ledger.entries.get(unit, 0.0), ledger.ended_at
    if (exit := ledger.exits.get(unit)) and exit.status == "withdrawn":
        left = exit.time
    left = math.inf if left is None else left
    off = not entry < time < left or any(start <= time <= end for start, end in ledger.pauses)
    at = max(min(time, left, recorder.now), entry)
    if math.isnan(value):
        return unit, at, None, None, OVERLOAD
    return unit, at, value, BENCH if off else None, None


def _is_stored(ledger: Ledger, row: Row) -> bool:
    """A date may fall a little differently on the test's clock after a restart."""
    unit, time, value, *_ = row
    times = ledger.measurements.by_hand.get((unit, value), ())
    return any(abs(time - each) <= ledger.limits.clock_tolerance for each in times)


def _time_of_like_readout(ledger: Ledger, rows: Sequence[Row]) -> float | None:
    """When a readout had all of these values. Units that have left stand at their own times."""
    by_hand = ledger.measurements.by_hand
    keys = {(row[0], row[2]) for row in rows if not _is_stored(ledger, row)}
    if not keys:
        return max(row[1] for row in rows)
    seen = Counter(time for key in keys for time in set(by_hand.get(key, ())))
    return next((time for time, count in seen.items() if count == len(keys)), None)
