"""Decorators that spare a test slow work whose result it never reads."""

from unittest.mock import patch

from controller.core import questions


def answer_without_fit(spec, question):
    with patch.object(questions, "fit_document", lambda *_, **__: None):
        return questions.answer(spec, question)


def _answer_with_last_fit(spec, question):
    """A dry run asks for the checks only once it has ended."""
    return (questions.answer if question.checks else answer_without_fit)(spec, question)


last_fit_only = patch("controller.runtime.runner.answer", _answer_with_last_fit)
"""A dry run journals no fit before its end. A policy makes its own, so the steps are the same."""

few_refits = patch("controller.core.sequencer._REFITS", 3)
"""New measurements bring three refits in a test, not twenty. Each step still ends with one."""

no_rehearsal = patch("controller.api.planning.rehearsed_policy", lambda *_: None)
"""`plan` does not simulate the file's policy to set it beside the plan."""

no_sensitivity = patch("controller.design.evaluation.assessment._WRONG_BY", ())
"""`plan` does not search again for each of the wrong guesses that it would tabulate."""
