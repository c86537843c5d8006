"""Equivalent time along any stress profile, for many moments at once."""

import numpy as np

from controller.arrays import Floats, Ints
from controller.model.parameters import Coding
from controller.model.relations import Relation
from controller.model.specification import Use, UseProfile
from controller.stats.history import Profile
from controller.stats.numerics.jets import Jet

_SLICES = 400
"""A ramp across the whole range of stress is aged in this many pieces."""


class Timeline:
    """It lists the pieces of constant stress in which units aged.

    A *place* counts them: piece j covers the places (j - 1, j], and 0 is before any exposure.
    Two moments with no stress between them have the same place.
    """

    def __init__(self, profile: Profile, relation: Relation) -> None:
        total = sum(profile.further, profile.stress + profile.stress_end)
        on = profile.take(np.isfinite(total) & (profile.end > profile.start))
        rise, source = on.stress_end - on.stress, np.arange(on.end.size)
        start, length, stress = on.start, on.end - on.start, on.stress
        if rise.any():
            span = np.ptp([on.stress, on.stress_end])
            slices = np.ceil(np.abs(rise) * (_SLICES / span)).clip(1).astype(np.int64)
            source = np.repeat(source, slices)
            before = np.arange(source.size) - (slices.cumsum() - slices)[source]
            length = (length / slices)[source]
            start = start[source] + before * length
            stress = stress[source] + (rise / slices)[source] * (before + 0.5)
        # Where a relation has no value, as at 0 V under a power law, units do not age.
        ages = relation.defined(stress)
        self.start, self.length, self.group = start[ages], length[ages], on.group[source[ages]]
        self.stresses = (stress[ages], *(column[source[ages]] for column in on.further))
        self._is_one_group = not self.group.any()
        self._doublings = int(np.bincount(self.group).max(initial=1) - 1).bit_length()

    def place(self, group: Ints, time: Floats) -> Floats:
        """Find the place of each time within its group's profile."""
        if not self.start.size:
            return np.zeros(time.shape)
        if self._is_one_group and not group.any():
            piece = np.maximum(self.start.searchsorted(time) - 1, 0)
            share = (time - self.start[piece]) / self.length[piece]
            return piece + np.maximum(np.minimum(share, 1.0), 0.0)
        # A group and the rank of a time among all the starts make one whole number, which sorts as
        # the pair does.
        starts = np.sort(self.start)
        keys = self.group * (starts.size + 1) + starts.searchsorted(self.start)
        piece = keys.searchsorted(group * (starts.size + 1) + starts.searchsorted(time)) - 1
        share = np.minimum((time - self.start[piece]) / self.length[piece], 1.0)
        return np.where((piece >= 0) & (self.group[piece] == group), piece + share, 0.0)

    def total(self, rates: Floats | float, place: Floats) -> Floats:
        """Integrate rates up to each place. Only the differences within a group mean anything."""
        totals = np.concatenate(([0.0], (rates * self.length).cumsum()))
        return np.interp(place, np.arange(totals.size), totals)

    def accumulated(self, rates: Floats) -> Floats:
        """Integrate rates (..., pieces) up to each whole place, within its group.

        This is a prefix sum by doubling (Hillis and Steele 1986). It only ever adds, since the
        groups' rates may differ by many powers of ten.
        """
        total = rates * self.length
        if self._is_one_group:
            return np.asarray(total.cumsum(axis=-1))
        for power in range(self._doublings):
            reach = 1 << power
            total[..., reach:] += total[..., :-reach] * (self.group[reach:] == self.group[:-reach])
        return total


class ExposurePoints:
    """These are places on a timeline, each with the place at which its unit went on test."""

    def __init__(self, timeline: Timeline, place: Floats, entry: Floats) -> None:
        self.exposed = place > entry
        self._ends = self._located(timeline, place)
        self._entries = self._located(timeline, entry) if entry.any() else None
        self._entered = entry > 0

    @staticmethod
    def _located(timeline: Timeline, place: Floats) -> tuple[Ints, Floats]:
        """Give the piece of each place, and the time from the place to that piece's end."""
        whole = np.ceil(place)
        piece = whole.astype(np.int64) - 1
        return piece, (whole - place) * timeline.length[piece]

    def integral(self, rates: Floats, accumulated: Floats) -> Floats:
        """Integrate rates from each unit's entry, given `Timeline.accumulated` of them."""

        def until(piece: Ints, rest: Floats) -> Floats:
            return accumulated.take(piece, -1) - rates.take(piece, -1) * rest

        total = until(*self._ends)
        if self._entries:
            total -= until(*self._entries) * self._entered
        return total * self.exposed


class EquivalentClock:
    """It reads the equivalent time of the cumulative exposure model (Nelson 1980).

    That time is taken at a typical stress of the test, and divided by the test's length.
    So it reads about 1 at the end whatever the slopes, which keeps the search well conditioned.
    """

    def __init__(self, timeline: Timeline, coding: Coding) -> None:
        self.timeline, self.coding = timeline, coding
        share = timeline.length / timeline.length.sum()
        rows, offsets = coding.rows(*timeline.stresses)[1:], coding.offset(*timeline.stresses)
        self.centre = rows @ share
        longest = np.bincount(timeline.group, timeline.length).max()
        self.level = float(offsets @ share - np.log(longest))
        self._rows, self._offsets = rows - self.centre[:, None], offsets - self.level
        self._terms: dict[Use, tuple[Floats, Floats]] = {}
        size = self._offsets.size
        products = (self._rows[:, None] * self._rows).reshape(-1, size)
        self._factors = np.concatenate((np.ones((1, size)), -self._rows, products))

    def terms_at(self, stress: Use) -> tuple[Floats, Floats]:
        """Give the rows and offsets of minus ln rate, with a column for each part of a mix."""
        if stress not in self._terms:
            parts = stress.stresses if isinstance(stress, UseProfile) else np.array(stress)[:, None]
            rows = self.coding.rows(*parts)[1:] - self.centre[:, None]
            self._terms[stress] = rows, self.coding.offset(*parts) - self.level
        return self._terms[stress]

    def rates(self, slopes: Floats) -> Floats:
        """Give the rate of ageing in each piece, for slopes of the shape (..., slopes)."""
        return np.exp(-(slopes @ self._rows + self._offsets))

    def log_acceleration(self, slopes: Floats) -> float:
        """Give ln of the factor that these slopes alone put between the stresses tested."""
        logs = slopes @ self._rows
        return float(logs.max() - logs.min())

    def times(self, slopes: Floats, moments: ExposurePoints) -> Floats:
        rates = self.rates(slopes)
        return moments.integral(rates, self.timeline.accumulated(rates))

    def table(self, slopes: Floats) -> tuple[Floats, Floats]:
        """Give the rates with their derivatives in the slopes, as rows, and their integrals."""
        rates = self._factors * self.rates(slopes)
        return rates, self.timeline.accumulated(rates)

    def log_times(self, table: tuple[Floats, Floats], moments: ExposurePoints) -> Jet:
        """Give ln time with its derivatives in the slopes. It is 0 before any exposure."""
        rows, slopes = moments.integral(*table), self.centre.size
        hessian = rows[1 + slopes :].reshape(slopes, slopes, rows.shape[1])
        times = np.where(moments.exposed, rows[0], 1.0)
        return Jet(times, rows[1 : 1 + slopes], hessian).log()
