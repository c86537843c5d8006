"""Sum up the runs of one case. Errors are those of ln life at use."""

import math
from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats
from controller.studies.cases import Case


@dataclass(frozen=True)
class Figure:
    """A result and its Monte Carlo standard error. NaN where there are too few runs to tell."""

    value: float = math.nan
    error: float = math.nan


@dataclass(frozen=True)
class Scores:
    """The first six are over the runs that have a finite estimate."""

    rmse: Figure
    median_error: Figure
    """Of the absolute error."""
    bias: Figure
    efficiency: Figure
    """V* over the mean squared error."""
    coverage: Figure
    precision: Figure
    """The median of the upper 95% limit over the lower."""
    no_estimate: Figure
    time: Figure
    failures: Figure
    moves: Figure


def scores_of(case: Case, rows: Floats) -> Scores:
    missing = ~np.isfinite(rows[:, 0])
    error, lower, upper = (rows[~missing, :3] - case.log_life).T
    square, width = _mean(error**2), _median(np.minimum(upper - lower, 1e3))
    relative = square.error / square.value if square.value else math.nan
    rmse = math.sqrt(square.value)
    efficiency = case.best_variance / square.value if square.value else math.nan
    precision = math.exp(width.value) if not width.value > 700 else math.inf
    return Scores(
        rmse=Figure(rmse, rmse * relative / 2),
        median_error=_median(np.abs(error)),
        bias=_mean(error),
        efficiency=Figure(efficiency, efficiency * relative),
        coverage=_mean(((lower <= 0) & (upper >= 0)) * 1.0),
        precision=Figure(precision, precision * width.error),
        no_estimate=_mean(missing * 1.0),
        time=_mean(rows[:, 3]),
        failures=_mean(rows[:, 4]),
        moves=_mean(rows[:, 5]),
    )


def _mean(values: Floats) -> Figure:
    if len(values) < 2:
        return Figure(*values.tolist())
    return Figure(float(values.mean()), float(values.std(ddof=1)) / math.sqrt(len(values)))


def _median(values: Floats) -> Figure:
    """Its error is read off the order statistics that bound it with 95% confidence."""
    if len(values) < 4:
        return Figure(float(np.median(values))) if len(values) else Figure()
    half = 1 / math.sqrt(len(values))
    low, middle, high = np.quantile(values, [0.5 - half, 0.5, 0.5 + half]).tolist()
    return Figure(middle, (high - low) / 4)
