"""What `plan` and `study` say of a middle level and of an unknown life, against simulation."""

import math

import numpy as np
import pytest

from controller.api.planning import plan
from controller.design.middle_level import middle_level_of
from controller.stats.checks.relation import check_relation
from controller.stats.fit import fit
from controller.studies.study import run_study
from tests.policies.cases import STEEP, file_of, lives, spec_of
from tests.policies.test_lookahead import ends_of
from tests.shortcuts import no_rehearsal, no_sensitivity


def steps_of(planned):
    steps = [{"stress": step.stress, "duration": step.end - step.start} for step in planned.steps]
    return {"kind": "schedule", "steps": steps}


@no_rehearsal
@no_sensitivity
def test_the_cost_is_that_of_the_plan_with_three_levels(tmp_path):
    best = plan(file_of(tmp_path, STEEP))
    middle = best.middle_level
    assert middle.stresses in ((0.3, 0.6, 1.0), (0.3, 0.7, 1.0))
    three = plan(file_of(tmp_path, STEEP, stress={"levels": middle.stresses}), min_share=0.2)
    assert middle.ratio == pytest.approx(three.variance / best.variance) and middle.ratio > 1.1


def test_the_check_misses_most_smaller_bends_and_finds_most_larger_ones():
    middle = middle_level_of(spec_of(STEEP, units=100).problem)
    stresses = np.array(middle.stresses)

    def log_lives(power):
        return 9 - 6 * stresses + np.array([0, power * math.log(middle.bend), 0])

    def found(power):
        points = lives(*zip(middle.stresses, np.exp(log_lives(power)).tolist(), strict=True))
        changes = {"stress": {"levels": middle.stresses}, "policy": {"middle_share": 0.2}}
        truth = {"relation": "quadratic", "truth": points}
        spec = spec_of(STEEP, units=100, simulation=truth, **changes)
        history = ends_of(spec, runs=12).history
        fits = (fit(history.single(run), spec.life_model) for run in range(12))
        return np.mean([check_relation(each).verdict == "failed" for each in fits])

    assert found(0.6) + found(-0.6) < 2 * 0.35 and found(1.5) + found(-1.5) > 2 * 0.65
    at_use = np.polyval(np.polyfit(stresses, log_lives(1), 2), 0)
    assert abs(at_use - 9) == pytest.approx(math.log(middle.bend_at_use))


@pytest.mark.parametrize("command", [["plan"], ["study", "--runs", "5"]])
@no_rehearsal
@no_sensitivity
def test_both_commands_tell_of_it_where_there_is_a_middle_level(cli, tmp_path, command):
    path = file_of(tmp_path, STEEP)
    assert "Two levels cannot show that the relation bends" in cli(*command, path, "--details").out
    assert cli(*command, path, "--json").json["middle_level"]["bend"] > 2
    for stress in ({"levels": [0.3, 1]}, {"relation": "quadratic"}):
        path = file_of(tmp_path, STEEP, stress=stress)
        assert cli(*command, path, "--json").json["middle_level"] is None


@no_rehearsal
@no_sensitivity
def test_a_plan_for_an_unknown_life_expects_the_interval_that_its_runs_get(tmp_path):
    planned = plan(file_of(tmp_path, STEEP, model={"life": "auto"}))
    told = plan(file_of(tmp_path, STEEP, model={"life": "weibull"}))
    spec = spec_of(STEEP, model={"life": "auto"}, policy=steps_of(planned))
    found = run_study(spec, 200, workers=1).to_json()["results"][0]["precision"]["value"]
    assert math.log(planned.precision) == pytest.approx(math.log(found), rel=0.2)
    assert math.log(planned.precision) > 1.15 * math.log(told.precision)


@pytest.mark.parametrize("method", ["failure-step", "bayes"])
def test_methods_for_a_constant_hazard_say_what_they_make_of_an_unknown_life(tmp_path, method):
    planned = plan(file_of(tmp_path, STEEP, model={"life": "auto"}), method=method)
    assert planned.steps == plan(file_of(tmp_path, STEEP), method=method).steps
    assert any("unknown life to be exponential" in warning for warning in planned.warnings)
