"""Histories for the tests, made without the project's file reader."""

import csv

import numpy as np

from controller.model.relations import Relation
from controller.model.specification import Model
from controller.stats.history import History, Profile
from tests.support import ROOT

EXAMPLES = ROOT / "examples"


def model(life="exponential", relations="linear", unit=None, **more):
    return Model(life, tuple(Relation(name, unit) for name in relations.split(",")), **more)


def steps(ends, levels, **more):
    return Profile.build([0, *ends[:-1]], ends, levels, **more)


def stepped(ends, levels, failures, survivors=0, **more):
    """Failures at the given times, and survivors at the end of the profile."""
    time = [*failures, *[ends[-1]] * survivors]
    return History.build(steps(ends, levels), time, np.arange(len(time)) < len(failures), **more)


def constant(stress, time, failed=True, stress2=None, **more):
    """Each row at a constant stress of its own."""
    group = np.arange(len(time))
    profile = Profile.build(0, time, stress, stress2=stress2, group=group)
    return History.build(profile, time, failed, group=group, **more)


def load(folder):
    units = _columns(folder / "units.csv")
    time, failed = _numbers(units["time"]), np.array(units["status"]) == "failed"
    more = {"time_from": _numbers(units.get("time_from", [""])), "cause": units.get("cause")}
    if "stress" in units:
        second = _numbers(units["stress2"]) if "stress2" in units else None
        return constant(_numbers(units["stress"]), time, failed, second, **more)
    profile = _columns(folder / "profile.csv")
    columns = (_numbers(profile[name]) for name in ("start", "end", "stress"))
    return History.build(Profile.build(*columns), time, failed, **more)


def fish():
    return load(EXAMPLES / "fish")


def _columns(path):
    with path.open() as file:
        return {name: tuple(cells) for name, *cells in zip(*csv.reader(file), strict=True)}


def _numbers(cells):
    return np.array([float(cell or "nan") for cell in cells])
