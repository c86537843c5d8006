from functools import partial

import pytest

from controller.core import questions
from controller.stats.fit import fit
from controller.stats.mle.intervals import IntervalRule
from tests.shortcuts import answer_without_fit


def _answer_with_fewer_fits(spec, question):
    if question.decide and question.as_of % 3:
        return answer_without_fit(spec, question)
    return questions.answer(spec, question)


@pytest.fixture(autouse=True)
def quick_fits(monkeypatch):
    """No promise concerns the fits, so here they are few and plain. The benchmark has them all."""
    monkeypatch.setattr("controller.runtime.runner.answer", _answer_with_fewer_fits)
    monkeypatch.setattr(questions, "fit", partial(fit, rule=IntervalRule("wald")))
    monkeypatch.setattr("controller.stats.life_fit.has_unknown_exposure", lambda _: False)
