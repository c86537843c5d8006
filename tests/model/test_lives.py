"""Each life's record against scipy, and against differences of its own values."""

import numpy as np
import pytest
from scipy import stats

from controller.model.information import time_to_hazard
from controller.model.likelihood import log_between
from controller.model.lives import LIVES
from controller.model.lives.base import Life
from controller.model.specification import Model, Target
from controller.model.targets import log_ratio
from tests.stats.reference import SCIPY

TIMES = np.geomspace(0.05, 4, 12).reshape(2, 2, 3)
each_life = pytest.mark.parametrize("name", list(LIVES))


def assert_derivatives(function, at):
    _, first, second = function(at)
    up, down = function(at + 1e-5), function(at - 1e-5)
    assert first == pytest.approx((up[0] - down[0]) / 2e-5, rel=1e-6, abs=1e-8)
    assert second == pytest.approx((up[1] - down[1]) / 2e-5, rel=1e-6, abs=1e-8)


@each_life
@pytest.mark.parametrize("shape", [1.3, 2.5])
def test_a_life_agrees_with_scipy(name, shape):
    life, peer = LIVES[name], SCIPY[name](shape)
    spread = life.spread(shape)
    z = np.log(TIMES) / spread
    assert life.name == name
    assert life.log_density(z)[0] - np.log(spread * TIMES) == pytest.approx(peer.logpdf(TIMES))
    assert life.log_survival(z)[0] == pytest.approx(peer.logsf(TIMES))
    assert life.log_cdf(z) == pytest.approx(peer.logcdf(TIMES))
    between = np.log(peer.sf(TIMES) - peer.sf(1.2 * TIMES))
    assert log_between(life, z, z + np.log(1.2) / spread) == pytest.approx(between)
    assert np.exp(log_ratio(life, Target(), spread)[0]) == pytest.approx(peer.mean())
    assert np.exp(log_ratio(life, Target.parse("B10"), spread)[0]) == pytest.approx(peer.ppf(0.1))
    more = time_to_hazard(Model(name), np.array(0.7), np.array(0.0), spread, TIMES, TIMES)
    assert peer.logsf(TIMES) - peer.logsf(TIMES + more) == pytest.approx(0.7)


@each_life
def test_derivatives_and_quick_forms(name):
    life, z = LIVES[name], np.linspace(-6, 3, 10)
    assert_derivatives(life.log_density, z)
    assert_derivatives(life.log_survival, z)
    assert_derivatives(lambda log_spread: life.log_mean(np.exp(log_spread)), np.log([0.1, 0.8]))
    hazard = life.cumulative_hazard(z)
    assert hazard == pytest.approx(Life.cumulative_hazard(life, z))
    assert life.z_at_hazard(hazard) == pytest.approx(z)
    assert life.log_hazard_slope(z, hazard) == pytest.approx(Life.log_hazard_slope(life, z, hazard))
    general = Life.log_likelihood(life, z, 2.0, 3.0)
    assert np.array(life.log_likelihood(z, 2.0, 3.0)) == pytest.approx(np.array(general))


def test_a_log_logistic_mean_is_infinite_at_a_shape_of_one_or_less():
    life = LIVES["loglogistic"]
    log_mean = life.log_mean(life.spread([0.3, 1.0, 1.001]))[0]
    assert log_mean.tolist() == [np.inf, np.inf, pytest.approx(np.log(stats.fisk(1.001).mean()))]
