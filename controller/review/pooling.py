"""Put several tests into one fit, and ask whether they belong in one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from itertools import accumulate, chain
from typing import Any

import numpy as np
from scipy import special

from controller.arrays import Floats
from controller.errors import InputError
from controller.files.values.measures import convert
from controller.model.specification import ShapeTrend
from controller.review.analysis import UNIT_ARRAYS, Analysis, kept_rows
from controller.stats.history import History, Profile
from controller.stats.mle.plateaus import on_plateaus

LEVEL = 0.05

Conversion = Callable[[Any], Floats]


@dataclass(frozen=True)
class Continuation:
    """Survivors of one test that went on in another."""

    earlier: str
    later: str
    moves: tuple[tuple[int, int, int], ...]
    """A row of the later test, the row of the earlier one that it came from, and a count."""

    @property
    def units(self) -> int:
        return sum(count for *_, count in self.moves)


def in_units_of(first: Analysis, other: Analysis) -> Analysis:
    """`other` with the first one's units of time and stress, or an InputError."""
    if len(other.model.relations) != len(first.model.relations):
        raise InputError(
            f"Only one of {first.name} and {other.name} varied two stresses, so no one model fits "
            "both. Compare them side by side, without --pool and --use."
        )

    def between(what: str, target: str | None, source: str | None) -> Conversion:
        if source == target:
            return np.atleast_1d
        if source and target and convert(np.ones(1), source, target) is not None:
            return lambda values: np.asarray(convert(np.atleast_1d(values), source, target))
        cure = (
            "They do not convert, so compare the tests side by side, without --pool and --use"
            if source and target
            else f"Import the one that names none again, with --{what}-unit"
        )
        raise InputError(
            f"The {what} unit of {first.name} is {target or 'not named'} and that of {other.name} "
            f"is {source or 'not named'}. {cure}."
        )

    pairs = list(zip(first.model.relations, other.model.relations, strict=True))
    time = between("time", first.time_unit, other.time_unit)
    stress = [between("stress", wanted.unit, given.unit) for wanted, given in pairs]
    relations = tuple(replace(given, unit=wanted.unit) for wanted, given in pairs)
    trend = other.model.shape_trend
    if isinstance(trend, ShapeTrend):
        trend = ShapeTrend(trend.gamma, *stress[0]([trend.use, trend.highest]).tolist())
    return replace(
        other,
        history=_converted(other.history, time, stress),
        model=replace(other.model, relations=relations, shape_trend=trend),
        use=other.use and tuple(to(s).item() for to, s in zip(stress, other.use, strict=True)),
        time_unit=first.time_unit,
        targets=tuple(
            replace(each, value=time(each.value).item()) if each.kind == "reliability" else each
            for each in other.targets
        ),
    )


def pooled(parts: Sequence[Analysis], links: Sequence[Continuation] = ()) -> Analysis:
    """One fit of the first part's model. The parts must be in the same units."""
    histories = [part.history for part in parts]
    sizes = [max(h.group.max(initial=0), h.profile.group.max(initial=0)) + 1 for h in histories]
    shifted = [
        replace(h, group=h.group + by, profile=replace(h.profile, group=h.profile.group + by))
        for h, by in zip(histories, np.cumsum([0, *sizes]), strict=False)
    ]
    history = History(
        _one_profile([h.profile for h in shifted]),
        names=tuple(f"{part.name}:{unit}" for part in parts for unit in part.history.names),
        cause=tuple(chain.from_iterable(h.cause for h in histories)),
        resolution=max(h.resolution for h in histories),
        setpoints=_setpoints(histories),
        **_joined(shifted, UNIT_ARRAYS),
    )
    counts = accumulate((h.time.size for h in histories), initial=0)
    first_rows = dict(zip((part.name for part in parts), counts, strict=False))
    if links := [link for link in links if link.later in first_rows]:
        history = _carried_over(history, links, first_rows)
    return replace(parts[0], name="pooled", history=history, left_out=())


def agreement(parts: Sequence[Analysis], links: Sequence[Continuation] = ()) -> dict[str, Any]:
    """A likelihood-ratio test of one set of parameters for all against a set for each.

    Only the parts that have an estimate of their own can take part. Those that share units are one
    part, unless units do not age.
    """
    # With no use stress, every fit takes unknown exposure alike, so that likelihoods compare.
    parts = [replace(part, use=None) for part in parts]
    links = () if parts[0].model.distribution.memoryless else links
    lots = [(lot, pooled(lot, links).fit) for lot in _sharing_units(parts, links)]
    fits = [fit for _, fit in lots if not fit.reason]
    able = [part for lot, fit in lots if not fit.reason for part in lot]
    result = dict.fromkeys(("agree", "statistic", "degrees_of_freedom", "p_value"))
    result |= {"tests": [part.name for part in able]}
    if len(fits) < 2 or (together := pooled(able, links).fit).reason:
        return result
    statistic, freedom = 0.0, 0
    for cause, whole in together.parts.items():
        # Only a cause that each has fitted takes part, and under the life that fits the whole.
        own = [fit.parts[cause].lives for fit in fits if cause in fit.parts]
        alike = [e for e in chain(*own) if e.model.life == whole.model.life and not e.reason]
        if len(alike) == len(fits):
            apart = sum(each.estimate.log_likelihood for each in alike)
            statistic += max(2 * (apart - whole.estimate.log_likelihood), 0.0)
            freedom += (len(fits) - 1) * whole.estimate.parameters.size
    if not freedom:
        return result
    p_value = float(special.chdtrc(freedom, statistic))
    return result | {
        "agree": p_value >= LEVEL,
        "statistic": statistic,
        "degrees_of_freedom": freedom,
        "p_value": p_value,
    }


def _sharing_units(
    parts: Sequence[Analysis], links: Sequence[Continuation]
) -> list[list[Analysis]]:
    lots = [[part] for part in parts]
    for link in links:
        joined = [lot for lot in lots if {link.earlier, link.later} & {part.name for part in lot}]
        lots = [list(chain(*joined)), *(lot for lot in lots if lot not in joined)]
    return lots


def _carried_over(
    history: History, links: Sequence[Continuation], first_rows: dict[str, int]
) -> History:
    """Each unit that went on gets one row, on a profile that runs through both tests."""
    columns = {name: getattr(history, name).copy() for name in UNIT_ARRAYS}
    entry, time, count, group = (columns[name] for name in ("entry", "time", "count", "group"))
    courses = {own: history.profile.take(history.profile.group == own) for own in set(group)}
    joined: dict[tuple[int, float, int, float], int] = {}
    for link in links:
        sources = {}
        for later, earlier, units in link.moves:
            sources[first_rows[link.later] + later] = first_rows[link.earlier] + earlier
            count[first_rows[link.earlier] + earlier] -= units
        for row, source in sources.items():
            left, began = time[source], entry[row]
            key = (group[source], left, group[row], began)
            if key not in joined:
                joined[key] = max(courses) + 1
                after = _between(courses[group[row]], began, np.inf)
                start, end = (times - began + left for times in (after.start, after.end))
                before = _between(courses[group[source]], -np.inf, left)
                courses[joined[key]] = _one_profile([before, replace(after, start=start, end=end)])
            for times in (time, columns["time_from"]):
                times[row] = times[row] - began + left
            entry[row], group[row] = entry[source], joined[key]
    used, columns["group"] = np.unique(group, return_inverse=True)
    profile = _one_profile(
        [
            replace(courses[own], group=np.full_like(courses[own].group, i))
            for i, own in enumerate(used)
        ]
    )
    return kept_rows(replace(history, profile=profile, **columns), count > 0)


def _between(course: Profile, start: float, end: float) -> Profile:
    """The part of one group's profile that lies between two times."""
    part = course.take((course.end > np.maximum(course.start, start)) & (course.start < end))
    rows = np.arange(part.end.size)
    starts, ends = np.maximum(part.start, start), np.minimum(part.end, end)
    first, last = (part.stresses(rows, times)[0] for times in (starts, ends))
    return replace(part, start=starts, end=ends, stress=first, stress_end=last)


def _one_profile(profiles: Sequence[Profile]) -> Profile:
    return Profile(**_joined(profiles, [field.name for field in fields(Profile)]))


def _converted(history: History, time: Conversion, stress: Sequence[Conversion]) -> History:
    profile = history.profile
    return replace(
        history,
        profile=replace(
            profile,
            start=time(profile.start),
            end=time(profile.end),
            stress=stress[0](profile.stress),
            stress_end=stress[0](profile.stress_end),
            at_most=stress[0](profile.at_most),
            stress2=None if profile.stress2 is None else stress[1](profile.stress2),
        ),
        entry=time(history.entry),
        time=time(history.time),
        time_from=time(history.time_from),
        # A difference of temperatures converts without the offset.
        resolution=float(np.ptp(stress[0]([0.0, history.resolution]))),
        setpoints=tuple(stress[0](history.setpoints).tolist()),
    )


def _joined(tables: Sequence[object], names: Sequence[str]) -> dict[str, Any]:
    columns = {name: [getattr(table, name) for table in tables] for name in names}
    return {name: None if c[0] is None else np.concatenate(c) for name, c in columns.items()}


def _setpoints(histories: Sequence[History]) -> tuple[float, ...]:
    """Beside a test that has setpoints, one without needs its own, or its levels would move."""
    if not any(history.setpoints for history in histories):
        return ()
    levels = np.concatenate([history.setpoints or _levels(history) for history in histories])
    return tuple(np.unique(levels[~np.isnan(levels)]).tolist())


def _levels(history: History) -> Floats:
    profile = (on_plateaus(history) or history).profile
    return (profile.stress + profile.stress_end) / 2
