"""An operator's say in the steps. Each raises InputError, with nothing recorded, if refused."""

import math

from controller.core.effects import Recorder
from controller.core.inputs import Action
from controller.core.state.facts import Approved, Steered
from controller.core.state.ledger import Ledger
from controller.errors import InputError
from controller.text import quantity


def steer(recorder: Recorder, action: Action) -> None:
    ledger, stress = recorder.ledger, action.stress
    if ledger.control.finishing:
        raise InputError(f"Cannot steer {ledger.spec.name}: it is about to finish.")
    if stress is not None:
        require_within_limits(ledger, stress, action.duration)
    elif ledger.control.steering is None:
        raise InputError(f"The policy is already in control of {ledger.spec.name}.")
    recorder.record(Steered(stress=stress, duration=action.duration, by=action.by, why=action.why))


def require_within_limits(ledger: Ledger, stress: float, duration: float | None) -> None:
    """A policy's step is pulled inside the limits. An operator is told, and chooses again."""
    limits, spec, problems = ledger.limits, ledger.spec, []

    def level(value: float) -> str:
        return quantity(value, spec.stress.unit, 6)

    if not limits.lowest <= stress <= limits.highest:
        problems.append(
            f"stress: this test runs from {level(limits.lowest)} to {level(limits.highest)}. To go "
            "beyond that, `amend` its levels first."
        )
    elif ledger.steps and limits.is_too_far(ledger.steps[-1].stress, stress):
        problems.append(
            f"stress: more than safety.max_move, {level(limits.max_move)}, from the present "
            f"{level(ledger.steps[-1].stress)}. Go there in steps."
        )
    if duration is not None and not 0 < duration < math.inf:
        problems.append("for: give a length of time above zero.")
    elif duration is not None and duration < limits.min_dwell:
        least = quantity(limits.min_dwell, spec.time_unit)
        problems.append(f"for: shorter than safety.min_dwell, {least}.")
    if problems:
        raise InputError(*problems)


def approve(recorder: Recorder, action: Action) -> None:
    """With a stress, it approves only that one: the proposal may have changed meanwhile."""
    control, name = recorder.ledger.control, recorder.spec.name
    proposal = control.proposal
    if proposal is None or not recorder.spec.policy.approval:
        raise InputError(f"No change of stress is waiting for approval in {name}.")
    waiting = recorder.stress(proposal.stress)
    if control.approved:
        raise InputError(f"The change to {waiting} is already approved.")
    if action.stress is not None and not math.isclose(action.stress, proposal.stress):
        raise InputError(f"The change that is waiting is now to {waiting}. Look at it again.")
    recorder.record(Approved(stress=proposal.stress, by=action.by, why=action.why))
