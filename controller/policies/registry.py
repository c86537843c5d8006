"""The policies by `policy.kind`. They load on demand, so that `--help` needs no numpy."""

import pkgutil
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from controller.policies.base import Policy

KINDS = {
    "adaptive": "controller.policies.adaptive:Adaptive",
    "lookahead": "controller.policies.lookahead.policy:Lookahead",
    "schedule": "controller.policies.planned:ByTime",
    "failure_step": "controller.policies.planned:ByFailures",
}
DEFAULT_KIND = "adaptive"

if TYPE_CHECKING:
    Kind = str
else:
    Kind = Literal[*KINDS]


def policy_class(kind: str) -> "type[Policy[Any]]":
    found: type[Policy[Any]] = pkgutil.resolve_name(KINDS[kind])
    return found
