"""Simulated lots with weak units, in sim_rig, dry runs and studies."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from controller.config.scenario import scenario_of
from controller.config.validation import parse_spec
from controller.errors import InputError
from controller.model.specification import Target
from controller.responses.failures.true_life import true_life
from controller.studies.study import run_study
from sim_rig.units import endurances_by_cause

TEST = """
name = "lot"
units = 120
duration = 700
[stress]
unit = "degC"
relation = "arrhenius"
use = 55
levels = [85, 105, 125]
[policy]
kind = "schedule"
target = "B10"
steps = [
  { stress = 85, duration = 400 },
  { stress = 105, duration = 200 },
  { stress = 125, duration = 100 }
]
[model]
life = "weibull"
shape = 2
population = "mixed"
[simulation]
truth = [{ stress = 85, life = 3000 }, { stress = 125, life = 120 }]
reading_interval = 10
[simulation.weak]
share = 0.2
truth = [{ stress = 85, life = 100 }, { stress = 125, life = 4 }]
shape = 1.5
"""


def test_the_weak_have_their_own_life_and_the_rest_keep_their_draws():
    causes = scenario_of(parse_spec(TEST), 0).causes
    rest, weak = endurances_by_cause(causes, 7, 20_000)
    is_weak = np.isfinite(weak)
    assert is_weak.mean() == pytest.approx(0.2, abs=0.01) and np.isinf(rest[is_weak]).all()
    assert (rest == endurances_by_cause(causes[:1], 7, 20_000)[0])[~is_weak].all()
    assert stats.kstest(weak[is_weak], stats.weibull_min(1.5).cdf).pvalue > 0.01


@pytest.mark.parametrize("target", ["mean", "B10", "B50"])
def test_the_true_life_is_that_of_the_mixed_lot(target):
    causes, wanted = scenario_of(parse_spec(TEST), 0).causes, Target.parse(target)
    scales = np.array([[cause.scale(55)] for cause in causes])
    lives = (endurances_by_cause(causes, 1, 400_000) * scales).min(axis=0)
    drawn = lives.mean() if wanted == Target() else np.quantile(lives, wanted.value)
    assert math.exp(true_life(causes, (55.0,), wanted).log_life) == pytest.approx(drawn, rel=0.015)
    loglogistic = [replace(cause, life="loglogistic", shape=0.9) for cause in causes]
    assert true_life(loglogistic, (55.0,), Target()).target.key == "b50"


def test_a_study_fits_with_the_population_and_warns_without_it():
    aware = run_study(parse_spec(TEST), 4, workers=1).to_json()
    blind = run_study(parse_spec(TEST.replace('"mixed"', '"uniform"')), 4, workers=1).to_json()
    assert aware["results"][0]["coverage"]["value"] > blind["results"][0]["coverage"]["value"]
    assert any("model.population" in warning for warning in blind["warnings"])


def test_a_dry_run_is_fitted_with_the_population_and_replays(cli, tmp_path):
    (tmp_path / "lot.toml").write_text(TEST)
    cli("simulate", "lot.toml", "--db", "lot.db")
    share = cli("show", "lot", "--db", "lot.db", "--json").json["fit"]["share"]
    assert 0.05 < share["lower"] < 0.2 < share["upper"] < 0.4
    assert cli("replay", "lot", "--db", "lot.db", "--json").json["status"] == "same"


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ("share = 0.2", "share = 20", "simulation.weak.share"),
        (", { stress = 125, life = 4 }", "", "simulation.weak.truth"),
        ("shape = 1.5", "sigma = 1.5", "simulation.weak.sigma"),
        ("[model]", "[stop]\nprecision = 3\n[model]", "stop.precision"),
        ("[model]", "[model]\nby_cause = true", "model.by_cause"),
        ("[model]", "[degradation]\nthreshold = 5\n[model]", "model.population"),
    ],
)
def test_mistakes_are_named(old, new, key):
    with pytest.raises(InputError, match=key):
        parse_spec(TEST.replace(old, new))
