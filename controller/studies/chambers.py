"""Many simulated chambers at once, each moving as `sim_rig.chamber` does. Times are the test's."""

import math

import numpy as np

from controller.arrays import Bools, Floats
from sim_rig.chamber import OVERSHOOT_DECAY, Dynamics


class Chambers:
    """After a command the stress runs straight to a peak, and from there to the setpoint."""

    def __init__(self, dynamics: Dynamics, runs: int, slice_width: float) -> None:
        """`dynamics.ramp_rate` is per time unit. Ramps are cut every `slice_width` of stress."""
        self._dynamics, self._width = dynamics, slice_width
        self._ideal = math.isinf(dynamics.ramp_rate)
        self._stress: Floats = np.full(runs, dynamics.ambient, float)
        self._peak = self._setpoint = self._stress
        self._falling_back = np.ones(runs, bool)

    def command(self, stress: Floats, changed: Bools) -> None:
        self._setpoint = np.where(changed, stress, self._setpoint)
        if self._ideal:
            self._stress = self._setpoint
            return
        peak = stress + (stress - self._stress) * self._dynamics.overshoot
        self._peak = np.where(changed, peak, self._peak)
        self._falling_back &= ~changed

    def stretch(self) -> tuple[Floats, Floats]:
        """The length of the next stretch that counts as constant, and the stress in it."""
        if self._ideal:
            return np.full(len(self._stress), np.inf), self._stress
        self._falling_back |= self._stress == self._peak
        goal, rate = self._course()
        move = np.clip(goal - self._stress, -self._width, self._width)
        return np.where(move == 0, np.inf, np.abs(move) / rate), self._stress + move / 2

    def advance(self, time: Floats) -> None:
        if self._ideal:
            return
        goal, rate = self._course()
        gap, reach = goal - self._stress, rate * time
        there = np.abs(gap) <= reach + 1e-6 * self._width
        self._stress = np.where(there, goal, self._stress + np.sign(gap) * reach)

    def _course(self) -> tuple[Floats, Floats]:
        rate = self._dynamics.ramp_rate / np.where(self._falling_back, OVERSHOOT_DECAY, 1.0)
        return np.where(self._falling_back, self._setpoint, self._peak), rate
