"""A dozen cases of the campaign, and faults in the product that it must notice."""

from collections import Counter
from dataclasses import replace

import pytest

from controller.core.rig import exposure
from controller.core.rig.contact import Contact
from controller.core.rig.sightings import Sightings
from controller.core.state.ledger import Ledger
from controller.core.state.measured import Stretch
from controller.runtime.runner import Runner
from tests.campaign import faults, operator
from tests.campaign.case import run_case


def run_cases(folder, seeds, *happenings):
    chosen = [dict.fromkeys(happenings, 0.7)] if happenings else []
    return sum((run_case(folder / f"{seed}.db", seed, *chosen) for seed in seeds), Counter())


def test_no_fault_breaks_a_promise(tmp_path):
    tally = run_cases(tmp_path, range(14))
    for what in ("failures", "survivors", "stretches of gaps", "false entries", "bias trips"):
        assert tally[what] > 0, what
    assert tally["tests checked for their stress time"] >= 10


def test_it_catches_an_acknowledgement_before_its_commit(tmp_path, monkeypatch):
    perform = Runner._perform

    async def acknowledge_first(runner, effects):
        for ack in effects.acks:
            runner.links[ack.role].acknowledge(ack)
        await perform(runner, replace(effects, acks=[]))

    monkeypatch.setattr(Runner, "_perform", acknowledge_first)
    for seed in (0, 1):
        with pytest.raises(AssertionError, match="acknowledged before its commit"):
            run_case(tmp_path / f"{seed}.db", seed, {})


def test_it_catches_stress_before_its_commit(tmp_path, monkeypatch):
    perform = Runner._perform

    async def command_first(runner, effects):
        if effects.setpoint:
            runner.links["chamber"].send(effects.setpoint)
        await perform(runner, replace(effects, setpoint=None))

    monkeypatch.setattr(Runner, "_perform", command_first)
    for seed in (0, 1):
        with pytest.raises(AssertionError, match="stress went on before its commit"):
            run_case(tmp_path / f"{seed}.db", seed, {})


def test_it_catches_a_gap_closed_at_the_last_stress(tmp_path, monkeypatch):
    def at_last_stress(ledger, _, found):
        return [Stretch(ledger.measured.end, found.time, ledger.measured.last_stress, True)]

    monkeypatch.setattr(exposure, "bridge", at_last_stress)
    with pytest.raises(AssertionError, match="more than the true exposure"):
        run_cases(tmp_path, range(6), faults.cut_all_power)


def test_it_catches_lost_time_that_is_not_given_back(tmp_path, monkeypatch):
    monkeypatch.setattr(Ledger, "_give_back", lambda *_: None)
    with pytest.raises(AssertionError, match="short of its stress time"):
        run_cases(tmp_path, range(6), faults.cut_all_power)


def test_it_catches_a_correction_that_restores_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("controller.core.retractions.restore_report", lambda *_: None)
    # Or the operator would find the failure by hand, on the warning.
    monkeypatch.setattr(operator, "_check_by_hand_if_told", lambda *_: None)
    with pytest.raises(AssertionError, match="failure is lost"):
        run_cases(tmp_path, range(12), operator.enter_false_failure)


def test_it_catches_an_end_that_does_not_wait_for_the_monitor(tmp_path, monkeypatch):
    monkeypatch.setattr(Contact, "awaits_sweep", False)
    # Or the units would count only until they were last seen.
    monkeypatch.setattr(Sightings, "close", lambda *_, **__: None)
    with pytest.raises(AssertionError, match="failure is lost"):
        run_cases(tmp_path, range(1, 12, 2), faults.stay_dead_past_the_end)
