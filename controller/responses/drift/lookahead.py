"""`lookahead` in a degradation test: refit the drift, plan the rest, and run the start of it.

Every plan is priced by its criterion, averaged over the posterior, and by its moves. One run's
thousands of measurements already fill the arrays, so runs are planned one at a time.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from controller.arrays import Bools, Floats
from controller.design.drift.candidates import Stages, TimeGrid, rising_stages, staged_plans
from controller.design.drift.expected import ExpectedDrift
from controller.design.drift.past import Departure
from controller.design.drift.steps import StepBatch
from controller.design.limits import SLACK
from controller.design.problem import Problem
from controller.model.conditions import Condition
from controller.policies.aim import error_for
from controller.policies.base import Policy
from controller.policies.decision import Stay
from controller.policies.lookahead.policy import (
    LookaheadKeys,
    plan_in_words,
    precision_out_of_reach,
)
from controller.policies.lookahead.routes import middle_level, never_lowers
from controller.policies.state import Candidates, Choice, State, differ
from controller.policies.wording import Wording
from controller.responses.drift.posterior import DriftPosterior, DriftPrior, information_of
from controller.stats.batch.history import each_stress
from controller.stats.batch.runs import take

_MOVE_PENALTY, _MOVE_PENALTY_GROWTH = 0.03, 0.015
"""A move must gain this share of the variance, and so much more for each move before it."""
_REACH = 0.1
"""A price is divided by this power of the drift, up to the threshold. The variance knows nothing of
a path that bends further along, so of plans about as precise, the one that sees most wins."""
_MISSED_MIDDLE = 2.0
"""This is the price of missing `middle_share`."""
_VISITED = 0.01
"""This share of the duration counts as a visit."""
_HOPELESS = 100.0
"""This is the price of a plan that gives no estimate."""
_FIRST_STEP, _LONGEST_WAIT = 1 / 32, 1 / 8
"""These are shares of the duration. Each later step doubles the time that the test has run, but is
no longer than the second where a stop, a withdrawal or the first sight of drift waits for its end.
"""
_HORIZONS = np.array([1 / 16, 1 / 8, 1 / 4, 1 / 2])
"""`stop.precision` is aimed at within the first of these shares of the duration that reaches it."""
_MARGIN = 1.1
"""The reported interval is about this much wider than a large sample's."""
_MOST_LEVELS = 6
_GRID = TimeGrid(two_stages=8, more_stages=3)


class DriftLookahead(Policy[LookaheadKeys]):
    def __init__(self, problem: Problem, settings: LookaheadKeys) -> None:
        super().__init__(problem, settings)
        # The sentences of a choice need the same fit as the choice did.
        self._posterior_of = lru_cache(maxsize=1)(
            partial(DriftPosterior, problem, DriftPrior.of(problem))
        )

    def choose(self, state: State) -> Choice:
        choice, runs = Choice.to_stop("", state), np.arange(len(state.left))
        # Doing one job for all the runs in turn keeps its code in the processor's cache.
        planners = [self._planner(take(state, runs == run)) for run in runs]
        for run, chosen in enumerate([planner.choice() for planner in planners]):
            choice = choice.overruled(runs == run, chosen)
        return choice

    def final_error(self, state: State, override: Stay | None) -> float:
        return self._planner(state).final_error(override)

    def reason(self, words: Wording) -> str:
        blind = self._posterior_of(words.state.evidence_of(0)).is_blind
        why = "no drift shows above the noise yet" if blind else plan_in_words(words)
        return f"{words.move} for {words.length}: {why}"

    def warnings(self, words: Wording) -> Iterator[str]:
        blind = self._posterior_of(words.state.evidence_of(0)).is_blind
        if blind and words.state.left[0] < self.problem.duration / 2:
            yield (
                "No drift shows after half of the time, so the test may end with only a lower "
                "bound on life. An estimate needs a higher level, more time or finer measurements."
            )
        yield from precision_out_of_reach(self.problem, words.choice.error[0])

    def _planner(self, state: State) -> "_RunPlanner":
        return _RunPlanner(self.settings, self._posterior_of(state.evidence_of(0)), state)


class _PricedPlans(NamedTuple):
    steps: StepBatch
    is_stage: Bools
    """It is false for a step that is only on the way to a stage."""
    price: Floats


class _FirstStage(NamedTuple):
    duration: float
    then: Floats
    """This condition follows. After a plan's only stage, it is that stage's."""


class _RunPlanner:
    """It plans the rest of the one run in `state`."""

    def __init__(self, settings: LookaheadKeys, posterior: DriftPosterior, state: State) -> None:
        self._settings, self._posterior, self._state = settings, posterior, state
        self._problem, self._table = posterior.problem, posterior.problem.table
        self._left = float(state.left[0])
        self._present: Condition | None = (
            tuple(state.condition[0].tolist()) if state.steps[0] else None
        )
        # The peers add this information, at the fitted parameters and over the posterior.
        self._peers_at_fit = posterior.information_of_peers(posterior.fitted, state.peers)
        self._peers_over_posterior = posterior.information_of_peers(posterior.averaged, state.peers)
        self._reached_by_peers = posterior.change_of_peers(state.peers)
        units = [float(history.count.sum()) for history in state.histories]
        self._share_of_units = units[0] / sum(units)
        self._time_of_peers = np.zeros(len(self._table))
        """They spend so long at each condition, counted as if this chamber's units did."""
        for count, steps in posterior.steps_of_peers(state.peers):
            self._time_of_peers += self._time_by_condition(steps)[0] * count / units[0]

    def choice(self) -> Choice:
        plans, table = self._plans(), self._table
        steps, price = plans.steps, plans.price
        first = np.arange(len(price)), (steps.durations > 0).argmax(axis=1)
        opening = steps.conditions[first]
        # Each condition that could come next is a candidate, with the cheapest plan that opens so.
        wanted = opening if self._state.explained else opening[price == price.min()]
        conditions = np.array(sorted(set(map(tuple, wanted.tolist()))))
        rows = [np.where(differ(opening, each), np.inf, price).argmin() for each in conditions]
        stages = [_first_stage(steps.conditions[row], steps.durations[row]) for row in rows]
        least = table.least_step(table.nearest(*each_stress(conditions)), *self._state.stresses)
        durations = [
            self._step_length(self._left, shortest, stage.duration)
            for shortest, stage in zip(least, stages, strict=True)
        ]
        criteria = np.exp(price[rows]) * self._problem.units
        best = int(price[rows].argmin())
        row, then = rows[best], stages[best].then
        rule = "no_drift" if self._posterior.is_blind else "lookahead"
        if differ(opening[row], self._state.condition[0]) and not plans.is_stage[first][row]:
            rule, then = "passing", steps.conditions[row, plans.is_stage[row].argmax()]
        return Choice.of(
            rule,
            conditions[best][None],
            duration=durations[best],
            candidates=Candidates(conditions[None], np.array([durations]), criteria[None]),
            then=then,
            then_after=stages[best].duration,
            error=self._error(plans) if self._state.explained else math.nan,
        )

    def final_error(self, override: Stay | None) -> float:
        if override is None:
            return self._error(self._priced(self._present, self._left))
        held = min(override.duration, self._left)
        return self._error(self._priced(override.condition, self._left, held))

    def _error(self, plans: _PricedPlans) -> float:
        """Forecast the standard error by the best plan. It is NaN while no drift shows."""
        posterior = self._posterior
        if posterior.is_blind:
            return math.nan
        best = plans.steps.take([int(plans.price.argmin())])
        information = self._information(posterior.fitted, best) + self._peers_at_fit
        return math.sqrt(posterior.criterion.variance(information[0, 0]))

    def _plans(self) -> _PricedPlans:
        """Price the plans for the time left, or for less where that reaches `stop.precision`."""
        problem = self._problem
        # With no way down, a hurried plan would give up the low levels for good.
        if problem.stop_precision and problem.criterion == "C" and self._settings.step_down:
            enough = error_for(problem.stop_precision) / _MARGIN
            horizons = problem.duration * _HORIZONS
            for length in horizons[horizons < self._left]:
                if self._error(plans := self._priced(self._present, length)) <= enough:
                    return plans
        return self._priced(self._present, self._left)

    def _priced(self, start: Condition | None, length: float, held: float = 0.0) -> _PricedPlans:
        """Price the plans from a condition, which is `held` for so long first."""
        problem, posterior = self._problem, self._posterior
        middle_share = self._settings.middle_share
        staged = staged_plans(self._table, self._choices_of_stages(start), start, _GRID)
        is_stage, least = staged.share > 0, np.zeros(staged.share.shape)
        if middle_share:
            middle = middle_level(self._table)
            due = middle_share * problem.duration / self._share_of_units
            owed = due - self._time_so_far()[middle]
            least += owed * (is_stage & ~differ(staged.conditions, self._table.values[middle]))
        least[:, 0] = held
        steps = staged.timed(problem, length, _wait_of(self._state), least)
        moves = steps.moves
        if (allowed := np.flatnonzero(moves <= self._state.moves_left[0])).size:
            steps, is_stage, moves = steps.take(allowed), is_stage[allowed], moves[allowed]
        information = self._information(posterior.averaged, steps) + self._peers_over_posterior
        price = np.log(posterior.criterion.loss(information + posterior.kept_prior)).mean(axis=0)
        reached = posterior.fitted.final_change(steps)[0]
        price -= _REACH * np.log(np.maximum(reached, self._reached_by_peers).clip(1e-9, 1))
        price += moves * (_MOVE_PENALTY + _MOVE_PENALTY_GROWTH * self._state.moves[0])
        if middle_share:
            price += self._missing_the_middle(steps)
        return _PricedPlans(steps, is_stage, np.where(price < np.inf, price, _HOPELESS))

    def _choices_of_stages(self, start: Condition | None) -> tuple[Stages, ...]:
        """List the sequences of levels to price. Until drift shows, the top is tried first."""
        problem, table, settings = self._problem, self._table, self._settings
        looking = any(peer.is_at_or_above(table.values[table.top])[0] for peer in self._state.peers)
        must_look = self._posterior.is_blind and not looking
        if must_look and settings.step_down and self._can_leave_the_top(start):
            return ((table.top,),)
        rising = rising_stages(table, _MOST_LEVELS, three=problem.model.coefficients > 2)
        if settings.middle_share:
            middle = middle_level(table)
            rising += [(stages[0], middle, table.top) for stages in rising if stages[0] < middle]
        choices: list[Stages] = []
        if start is not None and start in table.conditions:
            choices.append((table.index(start),))
        # What is left of a plan is a plan too.
        for stages in rising:
            choices += [stages[first:end] for first, end in combinations(range(len(stages) + 1), 2)]
        if settings.step_down:
            return tuple(dict.fromkeys([*choices, *(stages[::-1] for stages in choices)]))
        lowest = -np.inf if start is None else np.minimum(start, problem.highest)
        return tuple(
            stages
            for stages in dict.fromkeys(choices)
            if (table.values[stages[0]] >= lowest).all() and never_lowers(table, stages)
        )

    def _can_leave_the_top(self, start: Condition | None) -> bool:
        """Tell whether a look there leaves the moves to the other levels of an estimate."""
        table = self._table
        way_up = 0.0 if start is None else table.moves_to(np.array(table.top), *np.array(start))
        return bool(way_up + self._problem.conditions_needed - 1 <= self._state.moves_left[0])

    def _time_so_far(self) -> Floats:
        """Return the time that this chamber has spent at each condition, with all of its peers'."""
        past = self._posterior.fitted.past
        return self._time_of_peers + (self._time_by_condition(past.steps)[0] if past else 0.0)

    def _time_by_condition(self, steps: StepBatch) -> Floats:
        times = np.zeros((len(steps.durations), len(self._table)))
        level = self._table.nearest(*each_stress(steps.conditions))
        np.add.at(times, (np.arange(len(times))[:, None], level), steps.durations)
        return times

    def _missing_the_middle(self, steps: StepBatch) -> Floats:
        """A bend shows only with the middle level's share of the time, and a level on each side."""
        times = self._time_so_far() + self._time_by_condition(steps)
        shares = times * self._share_of_units / self._problem.duration
        middle = middle_level(self._table)
        below, above = shares[:, :middle].sum(1), shares[:, middle + 1 :].sum(1)
        shortfall = np.maximum(1 - shares[:, middle] / self._settings.middle_share, 0)
        return _MISSED_MIDDLE * (shortfall + (np.minimum(below, above) < _VISITED))

    def _information(self, expected: ExpectedDrift, steps: StepBatch) -> Floats:
        """Return what this chamber's whole test would tell, with the withdrawals still to come."""
        length, departures, time = float(steps.durations[0].sum()), [], 0.0
        for count in self._settings.withdraw[int(self._state.completed[0]) :]:
            time += self._step_length(self._left - time, self._table.min_dwell)
            if time >= length:
                break
            departures.append(Departure(time, float(count)))
        return information_of(expected, steps, float(self._state.running[0]), departures)

    def _step_length(self, left: float, least: float, stay: float = math.inf) -> float:
        """A stage's first step takes whole measuring intervals, and leaves no sliver."""
        duration, interval = self._problem.duration, self._problem.interval
        is_awaited = self._problem.stop_precision or self._settings.withdraw
        longest = _LONGEST_WAIT if is_awaited or self._posterior.is_blind else 1.0
        step = min(max(duration - left, _FIRST_STEP * duration), longest * duration)
        step = math.ceil(max(step, least) / interval - SLACK) * interval
        return stay if stay - step < max(step / 3, self._table.min_dwell) else step


def _wait_of(state: State) -> Callable[[Floats], Floats] | None:
    """Return the wait for the change window as a function of the time from now."""
    if (openings := state.openings) is None:
        return None
    left = float(state.left[0])
    return lambda time: np.where(
        time > 0, openings.wait(left - time, planned=True), openings.wait(left - time)
    )


def _first_stage(conditions: Floats, durations: Floats) -> _FirstStage:
    conditions, durations = conditions[durations > 0], durations[durations > 0]
    moved = differ(conditions, conditions[0])
    if not moved.any():
        return _FirstStage(float(durations.sum()), conditions[0])
    return _FirstStage(float(durations[: moved.argmax()].sum()), conditions[moved.argmax()])
