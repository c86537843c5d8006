"""The best time-step plan for a given end."""

import math
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from controller.design.evaluation.guesses import check_plannable, rivals
from controller.design.evaluation.scoring import Scorer
from controller.design.problem import Problem
from controller.design.schedule import Calendar, Demands, Schedule
from controller.design.time_step.objective import HOPELESS, Objective, shortfall
from controller.design.time_step.search import Search
from controller.design.time_step.window import placed
from controller.errors import InputError
from controller.text import number, quantity

NO_DEMANDS = Demands()


class NoPlanError(InputError):
    """No schedule of this length, with these units, keeps to the limits and the demands."""


def best_schedule(problem: Problem, demands: Demands = NO_DEMANDS) -> Schedule:
    """The best flexible durations for the guess, among plans whose stress moves one way."""
    check_plannable(problem)
    check_demands(problem, demands)
    return best_for(objective_of(problem, demands))


def objective_of(problem: Problem, demands: Demands) -> Objective:
    """A robust plan is held against the plans that know each rival guess to be true."""
    if demands.robust == 1:
        return Objective(problem, demands)
    guesses = [problem, *(rival.problem for rival in rivals(problem, demands.robust))]
    return Objective(problem, demands, [(guess, least_loss(guess, demands)) for guess in guesses])


def unconstrained(problem: Problem, demands: Demands) -> Schedule:
    """The best plan for the guess alone, within the limits but with no demand on the failures."""
    return _remembered(problem, replace(demands, min_share=0.0, max_risk=1.0, robust=1.0))


@lru_cache(maxsize=64)
def _remembered(problem: Problem, demands: Demands) -> Schedule:
    return best_for(Objective(problem, demands))


def least_loss(problem: Problem, demands: Demands) -> float:
    return Scorer(problem, raw=demands.raw).loss_of(unconstrained(problem, demands))


def best_for(objective: Objective) -> Schedule:
    problem, found = objective.problem, Search(objective).best()
    time = quantity(problem.duration, problem.time_unit)
    if found is None:
        raise NoPlanError(
            f"duration: the steps that a plan needs do not fit into {time}, given "
            "safety.min_dwell and safety.ramp_rate. Lengthen the test, or relax those limits."
        )
    if found.score >= HOPELESS - 10:
        raise NoPlanError(
            f"No plan of {time} leaves failures at enough levels for an estimate. Bring the "
            "duration and the levels nearer to the guessed lives, or withdraw fewer units."
        )
    schedule = objective.schedule(found.support, found.durations)
    if found.shortfall:
        raise NoPlanError(unmet(objective, schedule))
    calendar = objective.demands.calendar
    return schedule if calendar is None else _in_window(objective, schedule, calendar)


def _in_window(objective: Objective, wanted: Schedule, calendar: Calendar) -> Schedule:
    if (schedule := placed(objective, wanted, calendar)) is None:
        raise NoPlanError(
            f"policy.change_window: it leaves no room for the {len(wanted.stresses)} steps of the "
            "best plan. Widen it, or lengthen the test."
        )
    stresses, durations = np.array(schedule.stresses), np.array(schedule.durations)
    _, margins = objective(stresses, durations, objective.withdrawals(schedule.stresses))
    if shortfall(margins):
        raise NoPlanError(f"{unmet(objective, schedule)} A wider policy.change_window may help.")
    return schedule


def unmet(objective: Objective, nearest: Schedule) -> str:
    """Which demand the nearest schedule misses, and what it does reach."""
    failures = objective.scorer.outcome_of(nearest).failures
    risk, demands = float(objective.scorer.risk(failures)), objective.demands
    if risk > demands.max_risk * (1 + 1e-6):
        return (
            f"--max-risk: the least chance of no estimate that was found is {number(risk, 2)}. "
            "Allow more than that, or add units or time."
        )
    share = failures.min() / max(failures.sum(), math.ulp(0))
    return (
        f"--min-share: the nearest plan gives one level only {number(share, 2)} of the failures. "
        "Ask for less, list fewer levels, or relax safety.min_dwell."
    )


def check_demands(problem: Problem, demands: Demands) -> None:
    levels = len(problem.levels)
    if demands.min_share * levels > 1 + 1e-12:
        raise InputError(
            f"--min-share: {levels} levels cannot each get {number(demands.min_share)} of the "
            f"failures. Ask for less than 1/{levels}, or list fewer levels."
        )
    if strays := sorted(set(dict(demands.withdraw_after)) - set(problem.levels)):
        raise InputError(
            f"policy.steps: units are withdrawn at {strays[0]:g}, which is not one of "
            "stress.levels. Add that level, or move the withdrawal."
        )
    widest = max((b - a for a, b in pairwise(problem.levels)), default=0.0)
    if widest > problem.limits.max_move * (1 + 1e-9):
        raise InputError("safety.max_move: less than the gap between two levels. Add a level.")
