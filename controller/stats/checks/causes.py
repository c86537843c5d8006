"""Whether the mix of causes is the same at every stress, as one life for them all assumes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from controller.arrays import Bools, Floats
from controller.stats.causes import UNKNOWN, labelled
from controller.stats.checks.check import Check
from controller.stats.checks.evidence import answer_under, closing_level, level, p_text
from controller.stats.fit import Fit
from controller.text import quantity

_MOST_CUTS = 4
_LEAST_FAILURES = 10


class _Split(NamedTuple):
    """One cause against the rest, below a stress and from it on."""

    p: float
    cause: str
    which: int
    cut: float
    counts: tuple[int, int, int, int]
    """Of the cause and of all, below the cut and then above."""


def check_causes(fit: Fit) -> Check:
    history = fit.history
    seen = fit._on_plateaus
    causes = np.array(labelled(history).cause, dtype=str)[seen.row[seen.failed]]
    known = causes != UNKNOWN
    names, count = np.unique(causes[known]).tolist(), seen.weight[seen.failed]
    if not names:
        text = "Whether the causes change with stress is untested: no failure has one on record."
        return Check("causes", "untestable", text)
    if fit.requested.by_cause:
        text = "Each cause has its own life and slope. One that no unit showed is not allowed for."
        return Check("causes", "untestable" if fit.reason else "passed", text)
    stresses = [stress[known] for stress in seen.stresses(seen.failed)][: len(fit.model.relations)]
    causes, count = causes[known], count[known]
    splits = [
        _split(name, causes == name, count, which, stress, cut)
        for name in (names[:1] if len(names) == 2 else names)
        for which, stress in enumerate(stresses)
        for cut in _cuts(stress, count)
    ]
    worst = min(splits, default=None)
    p = min(worst.p * len(splits), 1.0) if worst else 1.0
    if worst and p < level(count.sum()) + closing_level(history):
        return Check("causes", "failed", _shift(fit, worst, p))
    if not worst or count.sum() < _LEAST_FAILURES:
        text = (
            f"Whether the causes change with stress is untested: that takes {_LEAST_FAILURES} "
            "failures with a cause, at two levels or more."
        )
        return Check("causes", "untestable", text)
    if len(names) == 1:
        text = f"The failures that are counted have one cause on record, {names[0]}."
        return Check("causes", "passed", text)
    text = f"The mix of causes shows no clear shift with stress ({p_text(p)})."
    return Check("causes", "passed", text)


def _cuts(stress: Floats, count: Floats) -> list[float]:
    """Each level but the lowest or, if there are many, some that divide the failures evenly."""
    levels = np.unique(stress)
    if levels.size > _MOST_CUTS + 1:
        shares = np.arange(1, _MOST_CUTS + 1) / (_MOST_CUTS + 1)
        levels = np.union1d(
            levels[0], np.quantile(stress, shares, weights=count, method="inverted_cdf")
        )
    return list(levels[1:].tolist())


def _split(name: str, own: Bools, count: Floats, which: int, stress: Floats, cut: float) -> _Split:
    """By Fisher's exact test, which holds its level with however few failures."""
    high = stress >= cut
    counts = [int(count[rows].sum()) for rows in (own & ~high, ~high, own & high, high)]
    own_below, below, own_above, above = counts
    total = own_below + own_above
    possible = np.arange(max(0, total - below), min(total, above) + 1)
    chances = special.softmax(
        -special.gammaln(
            np.array([possible, above - possible, total - possible, below - total + possible]) + 1
        ).sum(0)
    )
    observed = chances[own_above - possible[0]]
    p = float(chances[chances <= observed * (1 + 1e-9)].sum())
    return _Split(p, name, which, cut, (own_below, below, own_above, above))


def _shift(fit: Fit, split: _Split, p: float) -> str:
    own_below, below, own_above, above = split.counts
    cut = quantity(split.cut, fit.model.relations[split.which].unit)
    answer = answer_under(fit, replace(fit.requested, by_cause=True), "Fitted by cause,")
    return (
        f"The mix of causes shifts with stress ({p_text(p)}): {split.cause} is {own_below:,} of "
        f"{below:,} failures below {cut}, and {own_above:,} of {above:,} from there up. One slope "
        f"for all causes then misleads.{answer}"
    )
