"""Whether what looks like units measured again may be specimens, numbered anew at each time."""

import numpy as np
from scipy import special

from controller.stats.degradation.series import MeasurementSheet
from controller.stats.measurements import Mark

_MOST_PULLS = 12
_LEAST_FREEDOM = 6
_SIGNIFICANCE = 0.01


def may_be_specimens(sheet: MeasurementSheet) -> bool:
    """A unit keeps its baseline and its rate, while a replicate's number carries nothing over.

    So this is the F test of units in a two-way analysis of variance, by unit and by readout.
    """
    history, read, good = sheet.history, sheet.measurements, sheet.mark == Mark.NONE
    is_constant = np.diff(history.profile.group).all() and not history.setpoints
    if not is_constant or np.bincount(read.row).max() > _MOST_PULLS:
        return False
    row, time, value = read.row[good], read.time[good], read.value[good]
    if np.ptp(value[time == time.min()]) == 0:
        return False  # Each value is relative to its unit's first, which no specimen has.
    pairs = np.column_stack((history.group[row], time))
    readout = np.unique(pairs, axis=0, return_inverse=True)[1].ravel()
    unit = np.unique(row, return_inverse=True)[1]
    residual = value - (np.bincount(readout, value) / np.bincount(readout))[readout]
    of_unit = (np.bincount(unit, residual) / np.bincount(unit))[unit]
    between = unit.max() + 1 - np.unique(history.group[row]).size
    within = row.size - (readout.max() + 1) - between
    noise = float(np.sum((residual - of_unit) ** 2))
    if between < 1 or within < _LEAST_FREEDOM or not noise:
        return False
    ratio = (of_unit @ of_unit / between) / (noise / within)
    return bool(special.fdtrc(between, within, ratio) > _SIGNIFICANCE)
