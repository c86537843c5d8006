"""Causes that are found later, and the one warning for each check that fails."""

import pytest

from controller.errors import InputError
from controller.narration import describe, needs_attention
from controller.stats.checks.population import untested
from tests.core.bench import Bench


def warned(bench):
    return [fact for fact in bench.facts if fact.kind == "warning" and fact.data.get("check")]


@pytest.fixture
def bench(monkeypatch):
    """Eight failures at the first level and eight at the last, with no cause."""
    # They also look like weak units, whose limits would take most of the time.
    monkeypatch.setattr("controller.stats.checks.population._failed", lambda *_: untested("a test"))
    bench = Bench(units=20)
    for unit in range(1, 17):
        bench.run_to(10 * unit if unit <= 8 else 500 + 5 * unit).report(str(unit))
    return bench


def diagnose(bench, units, cause):
    bench.act("cause", unit=tuple(map(str, units)), cause=cause)


@pytest.mark.parametrize("when", [590, 700])
def test_a_check_warns_once_through_changes_of_verdict_and_restarts(bench, when):
    diagnose(bench.run_to(when), range(1, 17), "open")
    assert not [fact for fact in warned(bench) if fact.data["check"] == "causes"]
    for index, cause in enumerate(("melt", "open", "melt")):
        diagnose(bench, range(9, 17), cause)
        verdicts = {check["name"]: check["verdict"] for check in bench.ledger.current_fit["checks"]}
        assert verdicts["causes"] == ("failed" if cause == "melt" else "passed")
        bench.restart(at=when + index + 1)
        bench.run_to(when + index + 2)
    (fact,) = [fact for fact in warned(bench) if fact.data["check"] == "causes"]
    assert needs_attention(fact) and "shifts with stress" in describe(fact, bench.spec)


@pytest.mark.parametrize(("units", "cause"), [([1, 20], "open"), ([1, 99], "open"), ([1], None)])
def test_only_failures_take_a_cause_and_all_do_or_none(bench, units, cause):
    with pytest.raises(InputError, match="cause"):
        diagnose(bench, units, cause)
    assert bench.ledger.exits["1"].cause is None
