"""The adaptive rule of Ismail-Aldayeh and Han, with an answer to each case that it leaves open."""

import numpy as np

from controller.arrays import Bools, Floats, Ints
from controller.design.criteria import loss
from controller.design.information import expected
from controller.design.problem import Problem
from controller.policies.batch import SLACK, Choice, Rule, State, pick, take
from controller.policies.belief import Prior, posterior
from controller.policies.estimates import coefficients_exist
from controller.policies.ladder import Ladder
from controller.policies.likelihood import Likelihood
from controller.policies.newton import Peak, definite
from controller.policies.settings import PolicySettings

_MOST_STEPS = 200
"""By default w·τ2 is at least the duration over this."""
_EXACT_STEPS, _EXACT_FLOOR = 20, 1e-4
"""A few short steps are no chatter: this many keep any w·τ2 over this share of the duration."""
_FIRST_WAITS = 3
"""A hold for a failure gives up after the time left over this."""
_ARRIVED = 0.05
"""A chamber has arrived once it is within this share of the way from use to the highest level."""
_LONGEST_SETTLING = 0.1
"""It is waited for no longer than this share of the duration."""


class Adaptive:
    def __init__(self, problem: Problem, settings: PolicySettings) -> None:
        self._problem, self._settings = problem, settings
        self._ladder, self._prior = Ladder(problem), Prior.flat(problem)
        self._start = 0 if settings.start is None else problem.levels.index(settings.start)
        default = problem.duration / _MOST_STEPS
        self._min_step = default if settings.min_step is None else settings.min_step

    def choose(self, state: State) -> Choice:
        # τ2: when failures had been seen at as many levels as the relation has coefficients.
        opened_at = np.sort(state.first_failure, axis=1)[:, self._ladder.coding.size - 1]
        opened, problem = np.isfinite(opened_at), self._problem
        away = np.abs(state.measured - state.stress) / (problem.levels[-1] - problem.use)
        settling = opened & (away > _ARRIVED) & (state.held < _LONGEST_SETTLING * problem.duration)
        scored = opened & ~settling
        if scored.all():
            return self._score(state, opened_at)
        choice = self._open(state)
        if settling.any():
            rule = np.full(settling.sum(), Rule.SETTLING)
            wait = np.maximum(state.held[settling] / 2, self._min_step)
            choice = choice.overruled(
                settling, Choice.of(rule, stress=state.stress[settling], duration=wait)
            )
        if not scored.any():
            return choice
        return choice.overruled(scored, self._score(take(state, scored), opened_at[scored]))

    def _open(self, state: State) -> Choice:
        """Wait for one failure at one level after another."""
        ladder, started = self._ladder, state.steps > 0
        level = np.where(started, ladder.nearest(state.stress), self._start)
        silent = np.isinf(state.first_failure)
        distance = np.arange(ladder.top + 1) - level[:, None]
        above = silent & (distance > 0)
        can_climb, heard = above.any(1), ~pick(silent, level)
        # After one wait in vain the guess of the start was poor, so the climb gets quicker.
        impatient = state.moves + heard > (~silent).sum(1)
        patience = _patience(state.left + state.held, above.sum(1), impatient)
        gives_up = ~heard & can_climb & (state.held >= patience * (1 - SLACK))

        below = np.where(silent & (distance < 0), distance, -ladder.top - 1).max(1) + level
        wanted = np.where(heard | gives_up, np.where(can_climb, above.argmax(1), below), level)
        chosen = ladder.towards(state.stress, wanted)
        higher = (silent & (np.arange(ladder.top + 1) > chosen[:, None])).sum(1)
        wait = np.where(
            chosen == level,
            patience - state.held,
            _patience(state.left, higher, impatient | gives_up),
        )
        wait = np.where(chosen == wanted, wait, self._min_step)
        rule = np.select(
            [chosen != wanted, gives_up, state.failures == 0, wanted < level],
            [Rule.PASSING, Rule.NO_FAILURE, Rule.FIRST_FAILURE, Rule.START_AT_TOP],
            Rule.NEXT_FAILURE,
        )
        return Choice.of(
            rule,
            stress=ladder.levels[chosen],
            duration=np.maximum(wait, ladder.least_step(state.stress, chosen)),
            until_failures=1,
            then=np.where(chosen == wanted, np.nan, ladder.levels[wanted]),
        )

    def _score(self, state: State, opened_at: Floats) -> Choice:
        """Score the level below, the same level and the level above, and take the best."""
        ladder, likelihood = self._ladder, Likelihood(self._problem, state.evidence)
        fit = posterior(likelihood, self._prior, tolerance=1e-18)
        here = ladder.nearest(state.stress)
        wanted = here[:, None] + [-1, 0, 1]
        level = wanted.clip(0, ladder.top)
        offered = (level == wanted) & ladder.reaches(state.stress[:, None], level)
        paper, duration, value = self._candidates(state, likelihood, fit, level, opened_at)
        best = np.where(offered, value, np.inf).argmin(1)
        fitted = fit.found & coefficients_exist(likelihood)
        fitted &= np.isfinite(pick(value, best)) & pick(offered, best)

        ends = ladder.log_scale(fit.point[:, None], np.array([0, ladder.top]))
        rule = np.select(
            [~fitted, ends[:, 1] >= ends[:, 0], pick(duration > paper, best)],
            [Rule.NO_ESTIMATE, Rule.WRONG_SLOPE, Rule.SHORT_STEP],
            Rule.CRITERION,
        )
        candidates = np.stack([ladder.levels[level], duration, value], axis=2)
        return Choice.of(
            rule,
            np.where((offered & fitted[:, None])[..., None], candidates, np.nan),
            stress=ladder.levels[np.where(fitted, pick(level, best), here)],
            duration=np.where(fitted, pick(duration, best), state.left),
            until_failures=np.where(fitted, np.nan, 1),
        )

    def _candidates(
        self, state: State, likelihood: Likelihood, fit: Peak, level: Ints, opened_at: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """For each level: the paper's length of a step, the length allowed, and the criterion."""
        ladder, problem, point = self._ladder, self._problem, fit.point[:, None]
        wear, log_scale = likelihood.wear(point), ladder.log_scale(point, level)
        shape, hazard = ladder.shape(likelihood.shape(point), level), -np.log1p(-self._settings.p)
        quantile = ladder.time_for(hazard, log_scale, shape, wear.exposure, np.array(wear.age))
        paper = np.minimum(self._settings.w * opened_at[:, None], quantile)
        slight = _EXACT_FLOOR * problem.duration
        exact = (state.steps < _EXACT_STEPS) & (self._settings.w * opened_at >= slight)
        floor = np.where(exact & (self._settings.min_step is None), slight, self._min_step)[:, None]
        # The fitted life may shorten a step further, but a wild fit must not do so without end.
        least = np.minimum(floor, np.maximum(quantile, wear.age / _MOST_STEPS))
        least = np.maximum(least, ladder.least_step(state.stress[:, None], level))
        duration = np.maximum(paper, least)

        added = expected(
            problem.model,
            ladder.regressors[level, None],
            log_scale[..., None],
            duration[..., None],
            shape[..., None],
            wear,
        )
        hybrid = definite(fit.local.information)[:, None]
        hybrid = hybrid + state.running[:, None, None, None] * added.information
        gradient = likelihood.target_gradient(fit.point)[:, None]
        return paper, duration, loss(problem.criterion, hybrid, gradient)


def _patience(left: Floats, higher: Ints, impatient: Bools) -> Floats:
    """How long to wait for a failure at a level, with `higher` levels still to be tried."""
    return left / np.where(impatient | (higher == 0), higher + 1, _FIRST_WAITS)
