"""A request for a failure-step plan, from its allocation to the finished plan."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import gammaincc, gammainccinv

from controller.arrays import Floats, Ints
from controller.design.evaluation.assessment import Prospect, assess
from controller.design.evaluation.guesses import check_plannable
from controller.design.evaluation.scoring import Scorer
from controller.design.failure_step.allocation import (
    best_allocation,
    compound_linear,
    four_two_one,
    information_of,
)
from controller.design.goals import Goal, fewest_units
from controller.design.plan import Plan
from controller.design.problem import Problem
from controller.design.request import Request
from controller.design.schedule import Schedule
from controller.errors import InputError
from controller.model.lives import require_memoryless
from controller.text import quantity

_MOST_LEVELS = 50


@dataclass(frozen=True)
class Allocation:
    stresses: tuple[float, ...]
    failures: tuple[int, ...]
    withdraw: tuple[int, ...]

    @classmethod
    def over(cls, levels: tuple[float, ...], counts: Ints) -> "Allocation":
        used = np.flatnonzero(counts)
        return cls(tuple(levels[i] for i in used), tuple(counts[used].tolist()), (0,) * len(used))


def plan_failure_steps(
    name: str, problem: Problem, request: Request, given: Allocation | None
) -> Plan:
    """`given` is the test file's own allocation."""
    _check(problem)
    raw = request.coding == "raw"

    def best(sized: Problem, min_share: float = 0.0) -> Allocation:
        counts = best_allocation(Scorer(sized, raw=raw), _total(sized), min_share)
        return Allocation.over(sized.levels, counts)

    if request.fewest_units:
        if request.score:
            raise InputError("--score: the file's steps fix the failures. Leave out the goal.")
        goal, share = Goal(request, problem.units), request.min_share or 0.0
        units = fewest_units(problem, lambda p: _prospect(p, best(p, share)).information, goal)
        problem, given = replace(problem, units=units), None
    optimum = best(problem)
    if request.score or request.allocation:
        chosen = _brought(problem, request, given)
    else:
        chosen = best(problem, request.min_share) if request.min_share else optimum
    others = {"best": optimum, **dict(_rules_of_thumb(problem, optimum)), "the file's steps": given}
    least = float(Scorer(problem, raw=raw).loss(_prospect(problem, optimum).information))
    return assess(
        name,
        problem,
        request,
        partial(_prospect, allocation=chosen),
        lambda truth: least,
        {label: _prospect(problem, o) for label, o in others.items() if o and o != chosen},
        list(_cautions(problem, chosen)),
    )


def _total(problem: Problem) -> int:
    return min(problem.units, problem.stop_failures or problem.units)


def _check(problem: Problem) -> None:
    check_plannable(problem)
    require_memoryless(problem.model.life, "model.life: a failure-step plan", "--method time-step")
    if len(problem.levels) > _MOST_LEVELS:
        raise InputError(f"stress.levels: list at most {_MOST_LEVELS} for a failure-step plan.")


def _brought(problem: Problem, request: Request, given: Allocation | None) -> Allocation:
    if request.allocation:
        if len(request.allocation) != len(problem.levels):
            raise InputError(
                f"--allocation: give one count for each of the {len(problem.levels)} levels, from "
                "the lowest up. A level may get 0."
            )
        if sum(request.allocation) > problem.units:
            raise InputError(f"--allocation: it needs more than the {problem.units} units.")
        given = Allocation.over(problem.levels, np.array(request.allocation, dtype=np.int64))
        if (np.diff(given.stresses) > problem.limits.max_move * (1 + 1e-9)).any():
            raise InputError("--allocation: it skips more than safety.max_move. Use more levels.")
    if given is None:
        raise InputError(
            "--score: the file has no steps that end by failures. Give them under [policy], or "
            "use --allocation."
        )
    if len(set(given.stresses)) < problem.model.levels_needed:
        raise InputError(
            f"The allocation gives no estimate. Put failures at {problem.model.levels_needed} or "
            "more levels."
        )
    return given


def _rules_of_thumb(problem: Problem, optimum: Allocation) -> Iterator[tuple[str, Allocation]]:
    """On the ends of the optimum and the level between them that it uses most."""
    if problem.model.coefficients == 3:
        middle = optimum.stresses[1 + int(np.argmax(optimum.failures[1:-1]))]
        levels = (optimum.stresses[0], middle, optimum.stresses[-1])
        x = problem.coding.coded(levels)
        yield "compound linear", Allocation.over(levels, compound_linear(x, _total(problem)))
        yield "4:2:1", Allocation.over(levels, four_two_one(_total(problem)))


def _waits(problem: Problem, allocation: Allocation) -> Floats:
    """The mean time from each failure to the next. These are independent and memoryless."""
    counts = np.array(allocation.failures)
    withdrawn = np.repeat(np.cumsum([0, *allocation.withdraw[:-1]]), counts)
    scales = np.exp(Scorer(problem).log_scale(np.repeat(allocation.stresses, counts)))
    return scales / (problem.units - withdrawn - np.arange(counts.sum()))


def _as_gamma(waits: Floats) -> tuple[float, float]:
    """The shape and the scale of the gamma distribution with the sum's mean and variance."""
    scale = float(waits @ waits / waits.sum())
    return float(waits.sum()) / scale, scale


def _prospect(problem: Problem, allocation: Allocation) -> Prospect:
    """There is no estimate if time runs out before enough levels have had a failure."""
    counts, stresses = np.array(allocation.failures), np.array(allocation.stresses)
    waits, firsts = _waits(problem, allocation), np.cumsum(counts) - counts
    new_levels, risk = np.sort(np.unique(stresses, return_index=True)[1]), 1.0
    if len(new_levels) >= (needed := problem.model.levels_needed):
        shape, scale = _as_gamma(waits[: firsts[new_levels[needed - 1]] + 1])
        risk = float(gammaincc(shape, problem.duration / scale))
    durations = tuple(np.add.reduceat(waits, firsts).tolist())
    return Prospect(
        Schedule(allocation.stresses, durations, allocation.withdraw),
        counts.astype(float),
        information_of(Scorer(problem), stresses, counts),
        risk,
    )


def _cautions(problem: Problem, allocation: Allocation) -> Iterator[str]:
    shape, scale = _as_gamma(_waits(problem, allocation))
    if (chance := float(gammaincc(shape, problem.duration / scale))) > 0.011:
        enough = scale * float(gammainccinv(shape, 0.01))
        yield (
            f"The chance that time runs out before the last failure is {chance:.0%}, and the "
            f"figures count on all of them. A duration of {quantity(enough, problem.time_unit)} "
            "cuts that to 1%; set it with --duration."
        )
    ramps = Scorer(problem).ramp_times(np.array(allocation.stresses))
    durations = _prospect(problem, allocation).schedule.durations
    if (np.maximum(ramps, problem.limits.min_dwell) > durations).any():
        yield (
            "A step is expected to be over before safety.min_dwell or its ramp is, so its failures "
            "will not come as planned. A time-step plan allows for both."
        )
