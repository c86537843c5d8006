"""The whole [policy] table.

It takes the keys of every kind, so that one file serves a study of several policies.
"""

from typing import TYPE_CHECKING

from controller.policies.base import Mistakes, Outline
from controller.policies.registry import POLICIES
from controller.policies.settings import PolicySettings

_KEYS = dict.fromkeys(policy.keys for policy in POLICIES.records())

if TYPE_CHECKING:
    PolicyTable = PolicySettings
else:

    class PolicyTable(*sorted(_KEYS, key=lambda keys: -len(keys.__mro__))):
        """Subclasses come before their bases, as Python requires."""


def key_mistakes(settings: PolicySettings, test: Outline) -> Mistakes:
    """Values that contradict the rest of the file, whichever kind it chooses."""
    for policy in POLICIES.records():
        yield from policy.key_mistakes(settings, test)
    if sum(settings.withdraw) >= test.units:
        yield "policy.withdraw", f"takes all of the {test.units} units off test. Withdraw fewer."


def kind_mistakes(settings: PolicySettings, test: Outline) -> Mistakes:
    """Why the chosen kind cannot run this test."""
    policy = POLICIES[settings.kind]
    if test.drifts and policy.waits_for_failures:
        others = " or ".join(f'"{k}"' for k in POLICIES if not POLICIES[k].waits_for_failures)
        yield (
            "policy.kind",
            f"{settings.kind} waits for failures, and a degradation test may have none. Choose "
            f"{others}.",
        )
    else:
        yield from policy.mistakes(settings, test)
