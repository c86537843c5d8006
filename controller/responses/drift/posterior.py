"""The fit that steers a degradation test, and what it expects of further measurements."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from controller.arrays import Floats
from controller.design.drift.criterion import DriftCriterion, as_lives, guessed_parameters
from controller.design.drift.expected import ExpectedDrift
from controller.design.drift.past import Departure, past_of
from controller.design.drift.steps import StepBatch, SweepBatches
from controller.design.limits import SLACK
from controller.design.problem import Problem
from controller.model.parameters import Prior
from controller.policies.lookahead.posterior import PRIOR_KEPT, prior_around_guess
from controller.policies.state import BatchPeer
from controller.stats.degradation.belief import Belief, belief_of
from controller.stats.evidence import Evidence

_MEAN_LIFE_SD = 4.0
"""The prior of ln life is this wide, since it is guessed of units that nobody has seen fail."""
_EXPONENT_SD = 0.7
_UNGUESSED_LIFE, _UNGUESSED_FALL = 5.0, 20.0
"""With no guess, life is so many durations at the top, and so many times as long at the bottom."""
_BATCHES = 48
_SHORT_RAMP = 4
"""A ramp of up to so many measuring intervals is priced along with the step that it opens."""


class DriftPrior(NamedTuple):
    """It is the same at every decision of a test."""

    lives: Problem
    normal: Prior

    @classmethod
    def of(cls, problem: Problem) -> "DriftPrior":
        return cls(as_lives(problem), _prior_of(problem))


class DriftPosterior:
    """It rests on the measurements of all groups. The first group is the one that is steered."""

    def __init__(self, problem: Problem, prior: DriftPrior, evidence: Evidence) -> None:
        pasts = [past_of(problem, history, _BATCHES) for history in evidence.histories]
        past, *self._pasts_of_peers = pasts
        if past and past.interval != problem.interval:
            problem = replace(problem, measure_every=past.interval)
        self.problem = problem
        """It has the pace at which the measurements have lately come."""
        belief = belief_of(evidence.pooled, problem.model, prior.lives.coding, prior.normal)
        self.is_blind = belief.shows_drift is False
        self.criterion = DriftCriterion(problem, belief.parameters, prior.lives)
        self.kept_prior = PRIOR_KEPT * prior.normal.precision
        mode, noise = belief.parameters[None], problem.noise
        if (measured := next(filter(None, pasts), None)) and math.isfinite(belief.noise):
            noise = belief.noise
            if not problem.drift.is_additive:
                change = ExpectedDrift(problem, mode, noise, measured).root_mean_square_change()
                noise /= max(change, 1e-30)
        self.fitted = ExpectedDrift(problem, mode, noise, past, bend=belief.bend)
        self.averaged = replace(
            self.fitted, parameters=_sigma_points(belief), discount_beyond_threshold=True
        )

    def information_of_peers(
        self, expected: ExpectedDrift, peers: Sequence[BatchPeer]
    ) -> Floats | float:
        """Add up what the peers of one run have measured, and what their plans should add."""
        return sum((information_of(*course) for course in self._courses(expected, peers)), 0.0)

    def change_of_peers(self, peers: Sequence[BatchPeer]) -> float:
        """Return the largest drift, in thresholds, that the fit expects any of them to end with."""
        changes = (
            course.expected.final_change(course.steps)
            for course in self._courses(self.fitted, peers)
        )
        return max((float(change.max()) for change in changes), default=0.0)

    def steps_of_peers(self, peers: Sequence[BatchPeer]) -> Iterator[tuple[float, StepBatch]]:
        """Yield the steps that they have had and those that they plan, each with its units."""
        for peer, past in zip(peers, self._pasts_of_peers, strict=True):
            if past:
                yield float(peer.history.count.sum()), past.steps
            yield float(peer.running[0]), StepBatch(peer.plan.condition, peer.plan.duration)

    def _courses(self, expected: ExpectedDrift, peers: Sequence[BatchPeer]) -> Iterator["_Course"]:
        for peer, past in zip(peers, self._pasts_of_peers, strict=True):
            running, planned = float(peer.running[0]), float(peer.plan.duration.sum())
            if running and planned > SLACK * self.problem.duration:
                steps, departures = StepBatch(peer.plan.condition, peer.plan.duration), []
            elif past:  # Its units leave before a nominal step, so only its past counts.
                steps = StepBatch(past.steps.conditions[:, -1:], np.array([[past.interval]]))
                departures = [Departure(0.0, running)]
            else:
                continue
            paced = replace(self.problem, measure_every=past.interval) if past else self.problem
            yield _Course(replace(expected, problem=paced, past=past), steps, running, departures)


class _Course(NamedTuple):
    """The rest of a peer's test is laid out as `information_of` takes it."""

    expected: ExpectedDrift
    steps: StepBatch
    running: float
    departures: list[Departure]


def information_of(
    expected: ExpectedDrift, steps: StepBatch, running: float, departures: Sequence[Departure]
) -> Floats:
    """Return what a group's past and each of some equally long plans would tell together."""
    problem, baseline = expected.problem, not expected.past
    ramped = steps.ramped(problem.table)
    if problem.drift.is_process:
        length = float(steps.durations[0].sum())
        sweeps = SweepBatches.regular(problem.interval, length, _BATCHES, baseline=baseline)
    else:
        table = problem.table
        longest_ramp = table.ramp_times(steps.conditions).max() if table.has_ramps else 0.0
        durations = (ramped if longest_ramp > _SHORT_RAMP * problem.interval else steps).durations
        ends = durations.cumsum(axis=1)[:, np.append(durations[:, :-1].any(axis=0), True)]
        cuts = np.column_stack((ends, *(np.full(len(ends), each.time) for each in departures)))
        sweeps = SweepBatches.by_quadrature(problem.interval, cuts, baseline=baseline)
    return expected.information(ramped, sweeps, running, departures)


def _prior_of(problem: Problem) -> Prior:
    if not problem.guess:
        problem = _with_nominal_guess(problem)
    precision = np.pad(prior_around_guess(as_lives(problem), _MEAN_LIFE_SD).precision, (0, 1))
    precision[-1, -1] = _EXPONENT_SD**-2
    return Prior(guessed_parameters(problem), precision)


def _with_nominal_guess(problem: Problem) -> Problem:
    """Each stress gets an equal part of the fall in ln life."""
    top, lowest = problem.highest, problem.table.values.min(axis=0).tolist()
    eased = [(*top[:which], low, *top[which + 1 :]) for which, low in enumerate(lowest)]
    eased_life = _UNGUESSED_LIFE * _UNGUESSED_FALL ** (1 / len(eased))
    lives = np.array([*[eased_life] * len(eased), _UNGUESSED_LIFE]) * problem.duration
    return problem.with_guess([*eased, top], lives)


def _sigma_points(belief: Belief) -> Floats:
    """They have the covariance of all but sigma, which hardly bears on the choice of a plan."""
    size = belief.parameters.size
    varied = np.eye(size)[np.arange(size) != size - 2]
    variances, axes = np.linalg.eigh(varied @ np.linalg.inv(belief.precision) @ varied.T)
    away = (axes * np.sqrt(len(varied) * np.maximum(variances, 0))).T @ varied
    return belief.parameters + np.concatenate((away, -away))
