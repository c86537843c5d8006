"""What the state machine asks the runtime to do, and the desk on which it collects that."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from controller.core.facts import Fact, Kind, Sample
from controller.core.inputs import Role
from controller.core.ledger import Ledger
from controller.core.questions import Question
from controller.core.rules import Rules
from controller.text import jsonable, quantity
from drivers.events import Setpoint


class Ack(NamedTuple):
    role: Role
    id: str
    accepted: bool
    reason: str | None


@dataclass(slots=True)
class Effects:
    """`facts` are committed before anything else is done, except commanding the safe state."""

    facts: list[Fact] = field(default_factory=list)
    samples: list[Sample] = field(default_factory=list)
    acks: list[Ack] = field(default_factory=list)
    setpoint: Setpoint | None = None
    question: Question | None = None


class Desk:
    """Shared by the parts of the machine. Recording a fact is the only way to change the ledger."""

    def __init__(self, ledger: Ledger, rules: Rules) -> None:
        self.ledger = ledger
        self.spec = ledger.spec
        self.rules = rules
        self.now = ledger.time
        self.effects = Effects()

    def record(self, kind: Kind, **data: Any) -> None:
        present = {key: value for key, value in data.items() if value is not None}
        fact = Fact(self.ledger.seq + 1, self.now, kind, jsonable(present))
        self.ledger.apply(fact)
        self.effects.facts.append(fact)

    def warn(self, text: str) -> None:
        self.record("warning", text=text)

    def stress(self, value: float) -> str:
        return quantity(value, self.spec.stress.unit, 5)

    def span(self, value: float) -> str:
        return quantity(value, self.spec.time_unit)
