"""The result of testing one assumption of a fit."""

from dataclasses import dataclass
from typing import Literal

Verdict = Literal["passed", "failed", "untestable"]


@dataclass(frozen=True)
class Check:
    name: str
    verdict: Verdict
    text: str
    """Whole sentences. Those of a failed check give the answer under the better model."""


def failure_in_words(check: dict[str, str]) -> str:
    """Of a check as JSON has it."""
    return f"The check of the {check['name']} failed. {check['text']}"
