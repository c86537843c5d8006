"""`lookahead` and `plan` under a change window. Hour 0 is a Monday at 08:00."""

from dataclasses import replace

import numpy as np
import pytest

from controller.api.planning import plan
from controller.api.simulating import simulate
from controller.design.evaluation.lives import LifeScorer
from controller.design.schedule import Schedule
from controller.errors import InputError
from controller.policies.live import decide
from controller.studies.study import run_study
from tests.policies.cases import STEEP, file_of, situation, spec_of
from tests.shortcuts import no_rehearsal, no_sensitivity

WEEKDAYS = {"change_window": "Mon-Fri 08:00-17:00"}


def is_open(hour):
    return (hour + 1e-6) % 168 < 120 and (hour + 1e-6) % 24 < 9


def decision_at(now, openings=None):
    spec = spec_of(STEEP)
    known = situation(spec, [(now, 0.3)], np.linspace(20, 900, 20))
    return decide(spec.problem, spec.policy, replace(known, openings=openings))


def test_lookahead_moves_before_a_closing_only_if_after_it_is_too_late():
    assert decision_at(1008.9).stress == 0.3
    assert decision_at(1008.9, ((1000, 1009), (1200, 1209))).stress == 0.3
    too_late = (1000, 1009), (1498, 1507)
    assert decision_at(1008.9, too_late).stress == 1
    earlier = decision_at(920, too_late)
    assert earlier.stress == 0.3 and 920 + earlier.duration < 1009


def test_lookahead_counts_on_no_move_after_the_last_opening():
    late = decision_at(1010, ())
    assert (late.stress, late.forecast["no_estimate"]) == (0.3, 1)
    assert decision_at(1010).forecast["no_estimate"] < 0.05


@pytest.mark.parametrize("safety", [{}, {"max_move": 0.1}])
def test_a_weekday_window_costs_lookahead_under_a_tenth(safety):
    specs = (spec_of(STEEP, policy=policy, safety=safety) for policy in ({}, WEEKDAYS))
    free, bound = (np.mean((run_study(s, 400, workers=1).rows[0, :, 0] - 9) ** 2) for s in specs)
    assert free / bound > 0.9


@pytest.mark.parametrize("duration", [100, 820, 1500, 1515])
@no_rehearsal
@no_sensitivity
def test_a_plan_is_as_good_as_brute_force_over_the_open_hours(tmp_path, duration):
    changes = {"duration": duration, "policy": WEEKDAYS}
    first, *_, second = (found := plan(file_of(tmp_path, STEEP, **changes))).steps
    assert all(is_open(step.start) for step in found.steps)
    assert any("Monday at 08:00" in warning for warning in found.warnings)
    scorer = LifeScorer(spec_of(STEEP, **changes).problem)

    def variance(change):
        steps = Schedule(((first.stress,), (second.stress,)), (change, duration - change))
        return scorer.variance(scorer.outcome_of(steps).information)

    assert len(found.steps) > 2 or found.variance == pytest.approx(variance(first.end))
    assert found.variance < 1.001 * min(map(variance, filter(is_open, range(1, duration))))


@pytest.mark.parametrize("options", [{}, {"uniform": True}])
@no_rehearsal
@no_sensitivity
def test_a_planned_file_runs_with_no_wait(tmp_path, options):
    path = file_of(tmp_path, STEEP, policy=WEEKDAYS, safety={"max_move": 0.2, "min_dwell": 5})
    found = plan(path, output=tmp_path / "planned.toml", **options)
    assert all(is_open(step.start) for step in found.steps)
    starts = [step["start"] for step in simulate(tmp_path / "planned.toml", seed=1).steps]
    assert len(starts) > 2
    assert starts == pytest.approx([step.start for step in found.steps][: len(starts)])


def test_a_schedule_is_scored_as_it_would_run(tmp_path):
    steps = [{"stress": 0.4, "duration": 110}, {"stress": 0.6, "duration": 10}, {"stress": 1.0}]
    path = file_of(tmp_path, STEEP, policy=WEEKDAYS | {"kind": "schedule", "steps": steps})
    assert [step.end for step in plan(path, score=True).steps] == pytest.approx([168, 192, 1500])


def test_a_window_with_no_room_for_a_change_is_refused(tmp_path):
    policy, safety = {"change_window": "Mon 08:00-09:00"}, {"min_dwell": 5}
    with pytest.raises(InputError, match="change_window: it leaves no room"):
        plan(file_of(tmp_path, STEEP, duration=100, policy=policy, safety=safety))


def test_a_dry_run_under_a_window_replays_the_same(cli, tmp_path):
    test = file_of(tmp_path, STEEP, units=6, policy={"change_window": "Mon 08:00-17:00"})
    name = cli("simulate", test, "--json").json["name"]
    assert cli("replay", name, "--json").json["status"] == "same"
