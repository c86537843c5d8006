"""The simulated rig that a test file describes."""

import math

from controller.config.spec import Spec
from controller.errors import InputError
from sim_rig.chamber import Dynamics
from sim_rig.rig import Scenario
from sim_rig.units import Truth

_ROOM_TEMPERATURE = {"degC": 25.0, "degF": 77.0, "K": 298.15}


def scenario_of(spec: Spec, seed: int) -> Scenario:
    """Whatever [simulation] leaves out is as [model] guesses it."""
    table = spec.simulation
    points = table.truth or spec.model.guess
    if not points:
        raise InputError(
            "simulation.truth: a simulated rig needs the units' true life at two stresses, such "
            "as truth = [{ stress = 85, life = 900 }, { stress = 125, life = 30 }]."
        )
    life = table.life or spec.model.life
    truth = Truth(
        points=tuple((point.stress, point.life) for point in points),
        relation=spec.true_relation.name,
        stress_unit=spec.stress.unit,
        life=life,
        shape=table.shape or table.sigma or (spec.shape if life == spec.model.life else 1.0),
        shock=table.shock,
    )
    room = _ROOM_TEMPERATURE.get(spec.stress.unit or "", min(0.0, spec.stress.use))
    dynamics = Dynamics(
        ambient=room if table.ambient is None else table.ambient,
        ramp_rate=(table.ramp_rate or math.inf) / spec.seconds,
        overshoot=table.overshoot,
        noise=table.noise,
    )
    return Scenario(spec.units, truth, dynamics, spec.seconds, seed, spec.stresses)
