"""Whether the mix of causes is the same at every stress, as one life for them all assumes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from controller.arrays import Bools, Floats
from controller.stats.base_fit import Fit
from controller.stats.causes import UNKNOWN, labelled
from controller.stats.check import Check
from controller.stats.checks.common import answer_under, closing_level, level
from controller.text import p_text, quantity

_MOST_CUTS = 4
_LEAST_FAILURES = 10
_NONE_ON_RECORD = Check(
    "causes",
    "untestable",
    "Whether the causes change with stress is untested: no failure has one on record.",
)


class _Split(NamedTuple):
    """This sets one cause against the rest, below a stress and from it on."""

    p: float
    cause: str
    which: int
    cut: float
    cause_below: int
    all_below: int
    cause_above: int
    all_above: int


def check_causes(fit: Fit) -> Check:
    history = fit.history
    if not any(history.cause):
        return _NONE_ON_RECORD
    seen = fit.request.by_level
    causes = np.array(labelled(history).cause, dtype=str)[seen.row[seen.failed]]
    known = causes != UNKNOWN
    names, count = np.unique(causes[known]).tolist(), seen.weight[seen.failed]
    if not names:
        return _NONE_ON_RECORD
    if fit.requested.by_cause:
        text = "Each cause has its own life and slope. A cause that was not seen is not covered."
        return Check("causes", "untestable" if fit.reason else "passed", text)
    if fit.model.has_weak_units:
        text = "Whether the causes change with stress is untested: weak units change the mix too."
        return Check("causes", "untestable", text)
    stresses = [stress[known] for stress in seen.stresses(seen.failed)][: len(fit.model.relations)]
    causes, count = causes[known], count[known]
    # Of two causes, the second's test would repeat the first's.
    splits = [
        _split(name, causes == name, count, which, stress, cut)
        for name in (names[:1] if len(names) == 2 else names)
        for which, stress in enumerate(stresses)
        for cut in _cuts(stress, count)
    ]
    worst = min(splits, default=None)
    # This is Bonferroni's correction for the number of tests.
    p = min(worst.p * len(splits), 1.0) if worst else 1.0
    if worst and p < level(count.sum()) + closing_level(history):
        return _shift(fit, worst, p)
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
    """Cut at each level but the lowest or, of many, at some that divide the failures evenly."""
    levels = np.unique(stress)
    if levels.size > _MOST_CUTS + 1:
        shares = np.arange(1, _MOST_CUTS + 1) / (_MOST_CUTS + 1)
        levels = np.union1d(
            levels[0], np.quantile(stress, shares, weights=count, method="inverted_cdf")
        )
    return list(levels[1:].tolist())


def _split(
    name: str, of_cause: Bools, count: Floats, which: int, stress: Floats, cut: float
) -> _Split:
    high = stress >= cut
    counts = [int(count[rows].sum()) for rows in (of_cause & ~high, ~high, of_cause & high, high)]
    return _Split(_fisher_exact(*counts), name, which, cut, *counts)


def _fisher_exact(cause_below: int, all_below: int, cause_above: int, all_above: int) -> float:
    """Give the two-sided p of Fisher's exact test, which holds its level with few failures.

    Given the margins, a table's chance is inversely proportional to its cells' factorials.
    """
    total = cause_below + cause_above
    possible = np.arange(max(0, total - all_below), min(total, all_above) + 1)
    cells = [possible, all_above - possible, total - possible, all_below - total + possible]
    chances = special.softmax(-special.gammaln(np.array(cells) + 1).sum(axis=0))
    observed = chances[cause_above - possible[0]]
    return float(chances[chances <= observed * (1 + 1e-9)].sum())


def _shift(fit: Fit, split: _Split, p: float) -> Check:
    cut = quantity(split.cut, fit.model.relations[split.which].unit)
    answer = answer_under(fit, replace(fit.requested, by_cause=True), "Fitted by cause,")
    text = (
        f"The mix of causes shifts with stress ({p_text(p)}): {split.cause} is "
        f"{split.cause_below:,} of {split.all_below:,} failures below {cut}, and "
        f"{split.cause_above:,} of {split.all_above:,} from there up.{answer.sentence}"
    )
    if answer.is_dead_end:
        return Check("causes", "failed", text, "Test until each cause has failures at two levels.")
    return Check("causes", "failed", text, "Refit with --by-cause.")
