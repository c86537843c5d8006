"""A request for a time-step plan, from its goal to the finished plan."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

from controller.arrays import Floats
from controller.design.evaluation.assessment import assess, prospect_of
from controller.design.evaluation.guesses import check_plannable
from controller.design.goals import Goal, Planner, fewest_units, shortest
from controller.design.plan import Plan
from controller.design.problem import Problem
from controller.design.request import Request
from controller.design.schedule import Demands, Schedule
from controller.design.time_step.objective import Objective
from controller.design.time_step.optimum import (
    NoPlanError,
    best_for,
    check_demands,
    least_loss,
    objective_of,
    unconstrained,
)
from controller.design.time_step.uniform import Staircase
from controller.design.time_step.window import as_run
from controller.errors import InputError


def plan_time_steps(
    name: str, problem: Problem, request: Request, demands: Demands, given: Schedule | None
) -> Plan:
    """`given` is the test file's own schedule."""
    check_plannable(problem)
    given = given and as_run(given, demands.calendar, problem.duration)
    if request.score:
        schedule = scorable(problem, given)
        planner: Planner = lambda _: schedule  # noqa: E731
    else:
        check_demands(problem, demands)
        planner = cache(partial(_planned, request=request, demands=demands))
    goal = Goal(request, problem.units)
    if request.fewest_units:
        problem = replace(problem, units=_fewest_units(problem, planner, goal, demands))
    if request.has_goal and not request.fewest_units:
        schedule = _shortest(problem, planner, goal, demands)
    else:
        schedule = planner(problem)
    if not math.isclose(schedule.end, problem.duration, rel_tol=1e-12):
        problem = replace(problem, duration=schedule.end)
    others = {
        label: other
        for label, other in _alternatives(problem, request, demands, given)
        if not alike(other, schedule)
    }
    return assess_schedule(name, problem, request, demands, schedule, others)


def assess_schedule(
    name: str,
    problem: Problem,
    request: Request,
    demands: Demands,
    schedule: Schedule,
    others: dict[str, Schedule],
) -> Plan:
    def least(truth: Problem) -> float:
        try:
            return least_loss(truth, demands)
        except NoPlanError:
            return math.nan

    alternatives = {label: prospect_of(problem, other) for label, other in others.items()}
    under = partial(prospect_of, schedule=schedule)
    return assess(name, problem, request, under, least, alternatives, [])


def scorable(problem: Problem, given: Schedule | None) -> Schedule:
    if given is None:
        raise InputError(
            "--score: the file has no schedule. Under [policy], give steps such as "
            "steps = [{ stress = 85, duration = 1400 }, { stress = 125, duration = 100 }]."
        )
    if len(set(given.stresses)) < problem.model.levels_needed:
        raise InputError(
            f"policy.steps: within the duration they reach fewer than the "
            f"{problem.model.levels_needed} stresses that an estimate needs. Add a step at another."
        )
    return given


def _planned(problem: Problem, request: Request, demands: Demands) -> Schedule:
    objective = objective_of(problem, demands)
    if not request.uniform:
        return best_for(objective)
    staircase = Staircase(objective)
    steps = staircase.best() if request.duration is None else staircase.to_end()
    return as_run(steps, demands.calendar, problem.duration)


def _shortest(problem: Problem, planner: Planner, goal: Goal, demands: Demands) -> Schedule:
    if not goal.request.uniform:
        return shortest(problem, planner, goal)
    staircase = Staircase(Objective(problem, demands))
    run = partial(as_run, calendar=demands.calendar, end=math.inf)
    schedule = run(staircase.shortest(lambda steps: goal.miss_of(problem, run(steps)) <= 0))
    if goal.miss_of(problem, schedule) > 0:
        raise goal.out_of_reach(problem, schedule, "a staircase of equal steps")
    return schedule


def _fewest_units(problem: Problem, planner: Planner, goal: Goal, demands: Demands) -> int:
    size_matters = demands.max_risk < 1 or any(demands.withdrawals(problem.levels))
    size_matters |= len(problem.model.candidates) > 1
    size_matters |= problem.coding.prior is not None

    def information(sized: Problem) -> Floats:
        return prospect_of(sized, planner(sized if size_matters else problem)).information

    return fewest_units(problem, information, goal)


def _alternatives(
    problem: Problem, request: Request, demands: Demands, given: Schedule | None
) -> Iterator[tuple[str, Schedule]]:
    """Other schedules with the same units, and but for the file's own, the same end."""
    with suppress(NoPlanError):
        yield "best for the guess", unconstrained(problem, demands)
    # With a constant hazard, stepping up is never worse than stepping down.
    if not problem.model.distribution.memoryless:
        with suppress(NoPlanError):
            other_way = unconstrained(problem, replace(demands, falling=not request.falling))
            yield f"stepping {'up' if request.falling else 'down'}", other_way
    with suppress(NoPlanError):
        free = replace(demands, min_share=0.0, max_risk=1.0)
        steps = Staircase(Objective(problem, free)).to_end()
        yield "even staircase", as_run(steps, demands.calendar, problem.duration)
    if given is not None:
        yield "the file's steps", given


def alike(one: Schedule, other: Schedule) -> bool:
    close = partial(math.isclose, rel_tol=1e-4)
    return one.stresses == other.stresses and all(map(close, one.durations, other.durations))
