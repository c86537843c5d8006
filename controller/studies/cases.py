"""What a study compares: each policy, at each size of test and with each guess."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from controller.config.consistency import outline_of
from controller.config.first_plans import first_plans
from controller.config.groups import members
from controller.config.scenario import scenario_of
from controller.config.spec import MAX_UNITS, Spec
from controller.config.tables import GroupTable
from controller.design.problem import Problem
from controller.errors import InputError
from controller.model.specification import Target
from controller.policies.decision import Stay
from controller.policies.registry import POLICIES
from controller.policies.settings import PolicySettings
from controller.policies.table import key_mistakes, kind_mistakes, refusal_of
from controller.stepping.simulated import World
from controller.studies.baselines import BASELINES
from controller.studies.best_plans import Oracle, best_constant_stress_variance, best_step_variance
from controller.studies.simulating import simulating_of
from controller.studies.world import world_of

MOST_CASES = 500


class GuessFactors(NamedTuple):
    """They multiply the guessed life at the lowest level and at the highest."""

    lowest: float = 1.0
    highest: float = 1.0


@dataclass(frozen=True)
class Sweep:
    """It lists what to vary. Where a sequence is empty, the test file's own value is used."""

    policies: Sequence[str] = ()
    units: Sequence[int] = ()
    durations: Sequence[float] = ()
    guesses: Sequence[tuple[float, float]] = ()
    """Each is a pair of `GuessFactors`."""


@dataclass(frozen=True)
class SimulatedGroup:
    """It is one chamber of a case. A test without [[groups]] has one."""

    problem: Problem
    settings: PolicySettings
    world: World
    first_plan: tuple[Stay, ...]


@dataclass(frozen=True)
class Case:
    policy: str
    guess: GuessFactors
    problem: Problem
    """It has all the units, and their data are fitted together."""
    groups: tuple[SimulatedGroup, ...]
    target: Target
    """The runs are scored by this life."""
    log_life: float
    """This is its true value at use."""
    oracle: Oracle | None
    """Its plans take a search each, so they are found only when they are asked for."""

    @property
    def best_variance(self) -> float:
        """V* is the asymptotic variance of the best step plan that knows the truth, or NaN."""
        return best_step_variance(self.oracle)

    @property
    def best_constant_variance(self) -> float:
        """It is that of the best constant-stress plan, in as many chambers as that takes."""
        return best_constant_stress_variance(self.oracle)


def cases_of(spec: Spec, sweep: Sweep) -> list[Case]:
    """List the cases by units, duration, guess and policy. Bad input raises before any run."""
    policies = _policies(spec, sweep.policies)
    _check(sweep, spec, len(policies))
    simulating, scenario = simulating_of(spec.problem), scenario_of(spec, seed=0)
    target, log_life = simulating.true_life(scenario, spec.problem.stated_service, spec.target)
    guesses = [GuessFactors(*pair) for pair in sweep.guesses] or [GuessFactors()]
    sizes = product(sweep.units or [len(spec.units)], sweep.durations or [spec.duration])
    cases = []
    for units, duration in sizes:
        sized = _resized(spec, units, duration)
        oracle = simulating.oracle(sized, scenario, target)
        for guess, policy in product(guesses, policies):
            guessing = _misguessed(sized, guess)
            groups = _groups(policy, guessing, sized)
            cases.append(Case(policy, guess, guessing.problem, groups, target, log_life, oracle))
    return cases


def _groups(policy: str, guessing: Spec, truthful: Spec) -> tuple[SimulatedGroup, ...]:
    """The guess may share out the units. The rigs are those of the file as it was written."""
    chambers = [_under(policy, member) for member in members(guessing)]
    rigs = members(truthful, [len(member.units) for member in chambers])
    return tuple(
        SimulatedGroup(member.problem, member.policy, world_of(rig), plan)
        for member, rig, plan in zip(chambers, rigs, first_plans(chambers), strict=True)
    )


def _policies(spec: Spec, names: Sequence[str]) -> list[str]:
    known, chosen = [*POLICIES, *BASELINES], list[str]()
    for name in names or [spec.policy.kind]:
        if name not in (*known, "all"):
            raise InputError(
                f"--policy: {name!r} is not known. Choose from {', '.join(known)} or all."
            )
        chosen += _all_policies(spec) if name == "all" else [name]
    return list(dict.fromkeys(chosen))


def _all_policies(spec: Spec) -> list[str]:
    """List the file's own policy, and every other that can run with no steps written for it."""
    test = outline_of(spec)
    able = [
        kind
        for kind in POLICIES
        if not POLICIES[kind].follows_steps
        and refusal_of(kind, test.response, len(test.relations)) is None
        and (test.has_guess or not POLICIES[kind].requires_guess(test))
    ]
    guessing = [kind for kind in able if POLICIES[kind].needs_guess]
    others = [kind for kind in able if kind not in guessing]
    baselines = ["fixed", "staircase"] if test.has_guess else ["staircase"]
    return [spec.policy.kind, *guessing, *baselines, *others]


def _check(sweep: Sweep, spec: Spec, policies: int) -> None:
    if not all(1 <= units <= MAX_UNITS for units in sweep.units):
        raise InputError(f"--units: give counts from 1 to {MAX_UNITS:,}.")
    if min(sweep.units, default=MAX_UNITS) < len(spec.groups):
        raise InputError(f"--units: give at least {len(spec.groups)}, so that each group has one.")
    if not all(spec.safety.min_dwell < duration < math.inf for duration in sweep.durations):
        raise InputError(
            f"--duration: give times above {spec.safety.min_dwell:g} {spec.time_unit}."
        )
    if not all(1e-6 <= factor <= 1e6 for guess in sweep.guesses for factor in guess):
        raise InputError("--guess-factor: give factors from 1e-6 to 1e6, such as 0.1,1,10.")
    if sweep.guesses and not spec.model.guess:
        raise InputError("--guess-factor: the test file has no model.guess to multiply. Add one.")
    varied = (sweep.units, sweep.durations, sweep.guesses)
    if (count := policies * math.prod(len(values) or 1 for values in varied)) > MOST_CASES:
        raise InputError(
            f"The sweep has {count:,} cases and the limit is {MOST_CASES}. List fewer."
        )


def _changed(spec: Spec, **changes: Any) -> Spec:
    # `model_copy` would carry the cached order of withdrawal along.
    keys = {name: getattr(spec, name) for name in Spec.model_fields} | changes
    if spec.group is not None:
        return spec.whole.as_member(spec.group, **keys)
    return Spec.model_construct(**keys)


def _resized(spec: Spec, units: int, duration: float) -> Spec:
    if units == len(spec.units):
        return _changed(spec, duration=duration)
    names = [str(n + 1) for n in range(units)]
    return _changed(spec, units=names, duration=duration, groups=_scaled(spec.groups, units))


def _scaled(groups: list[GroupTable], units: int) -> list[GroupTable]:
    """Groups that have a count of units keep their shares, as nearly as one each allows."""
    shares = np.array([group.unit_count for group in groups if group.unit_count is not None])
    if not shares.size:
        return groups
    counts = np.ones_like(shares)
    for _ in range(units - len(groups)):  # This is Webster's method of apportionment.
        counts[(shares / (counts + 0.5)).argmax()] += 1
    pairs = zip(groups, counts.tolist(), strict=True)
    return [group.model_copy(update={"units": count}) for group, count in pairs]


def _misguessed(spec: Spec, factors: GuessFactors) -> Spec:
    """Multiply each guessed life by a factor whose logarithm is linear in its severity."""
    if factors == GuessFactors():
        return spec
    problem, points = spec.problem, spec.model.guess
    lives = np.array([point.life for point in points])
    severity = problem.severity([point.condition for point in points])
    lowest = problem.table.severity[0]
    place = (severity - lowest) / ((1 - lowest) or 1.0)
    wrong = lives * factors.lowest ** (1 - place) * factors.highest**place
    pairs = zip(points, wrong.tolist(), strict=True)
    guess = [point.model_copy(update={"life": life}) for point, life in pairs]
    return _changed(spec, model=spec.model.model_copy(update={"guess": guess}))


def _under(policy: str, member: Spec) -> Spec:
    """Put a chamber under a policy or a baseline. A group with one level stays there under any."""
    if member.group is not None and len(member.level_conditions) == 1:
        return member
    changes: dict[str, object]
    if policy in POLICIES:
        changes = {"kind": policy, **POLICIES[policy].overrides}
    else:
        changes = {"kind": "schedule", "steps": BASELINES[policy](member), "withdraw": []}
    settings, test = member.policy.model_copy(update=changes), outline_of(member.whole)
    if mistakes := [*key_mistakes(settings, test), *kind_mistakes(settings, test)]:
        raise InputError(*(f"--policy {policy}: {key}: {sentence}" for key, sentence in mistakes))
    return _changed(member, policy=settings)
