"""The result of testing one assumption of a fit."""

from dataclasses import dataclass, replace

from controller.stats.concerns import Concern
from controller.stats.document_types import CheckDocument, CheckVerdict

_TITLES = {
    "life": "life distribution",
    "relation": "life-stress relation",
    "slope": "given slope",
    "causes": "failure causes",
    "exposure": "cumulative exposure model",
    "path": "path's shape",
    "noise": "measurement noise",
    "model": "degradation model",
}


@dataclass(frozen=True)
class Check:
    name: str
    verdict: CheckVerdict
    text: str
    """This is in whole sentences. A failed check gives the answer under the better model."""
    advice: str = ""
    """This is the thing to do next. A check that did not fail has it only if a doubt remains."""

    def for_another_estimator(self) -> "Check":
        """Add to the advice that only maximum likelihood fits the model that it names."""
        advice = self.advice.replace("Refit with ", "Refit by maximum likelihood, with ")
        return replace(self, advice=advice)

    def document(self) -> CheckDocument:
        return {
            "name": self.name,
            "verdict": self.verdict,
            "text": self.text,
            "advice": self.advice,
        }


def check_title(name: str) -> str:
    """Name the assumption, to follow "the check of the"."""
    return _TITLES.get(name, name)


def concern_of(check: CheckDocument) -> Concern | None:
    subject, advice = check_title(check["name"]), check.get("advice", "")
    if check["verdict"] == "failed":
        text = f"The check of the {subject} failed. {check['text']}"
        return Concern(subject, "misfit", text, advice)
    return Concern(f"choice of {subject}", "assumed", check["text"], advice) if advice else None


def failure_in_words(check: CheckDocument) -> str:
    concern = concern_of(check)
    assert concern is not None
    return concern.warning
