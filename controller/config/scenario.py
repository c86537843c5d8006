"""The simulated rig that a test file describes."""

import math
from dataclasses import replace

from controller.config.spec import CauseTable, LifePoint, Spec
from controller.errors import InputError
from sim_rig.chamber import Dynamics
from sim_rig.rig import Scenario
from sim_rig.units import Truth

_ROOM_TEMPERATURE = {"degC": 25.0, "degF": 77.0, "K": 298.15}


def scenario_of(spec: Spec, seed: int) -> Scenario:
    """Whatever [simulation] leaves out is as [model] guesses it."""
    table = spec.simulation
    guessed = spec.life_model.distribution.name
    life = table.life or guessed
    shape = table.shape or table.sigma or (spec.shape if life == guessed else 1.0)
    common = Truth((), spec.true_relation.name, spec.stress.unit, life, shape, table.shock)
    truth, *competing = [_cause(common, cause) for cause in table.causes] or [
        replace(common, points=_completed(spec, table.truth or spec.model.guess))
    ]
    if not truth.points:
        raise InputError(
            "simulation.truth: a simulated rig needs the units' true life at two stresses, such "
            "as truth = [{ stress = 85, life = 900 }, { stress = 125, life = 30 }]."
        )
    room = _ROOM_TEMPERATURE.get(spec.stress.unit or "", min(0.0, spec.stress.use))
    dynamics = Dynamics(
        ambient=room if table.ambient is None else table.ambient,
        ramp_rate=(table.ramp_rate or math.inf) / spec.seconds,
        overshoot=table.overshoot,
        noise=table.noise,
    )
    return Scenario(spec.units, truth, dynamics, spec.seconds, seed, spec.stresses, (*competing,))


def _cause(common: Truth, table: CauseTable) -> Truth:
    """Whatever a cause leaves out is as [simulation] has it."""
    life = table.life or common.life
    shape = table.shape or table.sigma or (common.shape if life == common.life else 1.0)
    return replace(common, points=_pairs(table.truth), life=life, shape=shape, cause=table.name)


def _completed(spec: Spec, points: list[LifePoint]) -> tuple[tuple[float, float], ...]:
    """Life at one stress gets a second point from the known slope."""
    if len({point.stress for point in points}) != 1:
        return _pairs(points)
    stress, problem = points[0].stress, spec.problem
    other = problem.use + problem.span if stress == problem.use else problem.use
    relation = spec.relation.with_slope(spec.model.slope)
    log_ratio = float(relation.offset(other) - relation.offset(stress))
    return (*_pairs(points), (other, points[0].life * math.exp(min(log_ratio, 300))))


def _pairs(points: list[LifePoint]) -> tuple[tuple[float, float], ...]:
    return tuple((point.stress, point.life) for point in points)
