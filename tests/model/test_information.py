from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate

from controller.design.criteria import loss
from controller.model.information import Wear, expected
from controller.model.parameters import Coding
from controller.model.specification import Model, Target
from controller.model.targets import target_gradient
from tests.stats.reference import SCIPY

X = np.array([0.3, 1.0, 0.6])
REGRESSORS = X[:, None] ** np.arange(2)
DURATIONS = np.array([2.0, 0.3, 0.8])
COEFFICIENTS = np.array([2.0, -2.5])
MODELS = [
    (Model(), 1.0),
    (Model("weibull"), 2.2),
    (Model("weibull"), 0.6),
    (Model("weibull", fixed_shape=3.0), 3.0),
    (Model("weibull", exposure="khamis_higgins"), 1.7),
    (Model("lognormal"), 0.5),
    (Model("lognormal"), 2.0),
    (Model("lognormal", fixed_shape=0.8), 0.8),
    (Model("loglogistic"), 2.5),
    (Model("loglogistic"), 0.7),
]


def life(model, shape):
    return SCIPY[model.life](shape)


def spread(model, shape):
    return model.distribution.spread(shape)


def log_density_and_survival(model, parameters, shape, times):
    """Straight from the definition of each model, with scipy's distributions."""
    shape = model.distribution.shape(np.exp(parameters[2])) if model.estimates_shape else shape
    scales = np.exp(REGRESSORS @ parameters[:2])
    starts = np.cumsum(DURATIONS) - DURATIONS
    spent = np.clip(times[:, None] - starts, 0, DURATIONS)
    now = scales[np.searchsorted(starts, times) - 1]
    if model.exposure == "khamis_higgins":
        hazard = (((starts + spent) / scales) ** shape - (starts / scales) ** shape).sum(axis=1)
        return np.log(shape / now * (times / now) ** (shape - 1)) - hazard, -hazard
    exposure = (spent / scales).sum(axis=1)
    return life(model, shape).logpdf(exposure) - np.log(now), life(model, shape).logsf(exposure)


def variance_of_the_score(model, shape):
    centre = np.append(COEFFICIENTS, [np.log(spread(model, shape))] * model.estimates_shape)

    def outer(times, which):
        def at(parameters):
            return log_density_and_survival(model, parameters, shape, times)[which]

        score = np.array([at(centre + h) - at(centre - h) for h in 1e-5 * np.eye(len(centre))])
        return score[:, None] * score * np.exp(at(centre)) / 4e-10

    edges = np.append(0, np.cumsum(DURATIONS))
    total = outer(edges[-1:], 1)[..., 0]
    for a, b in pairwise(edges):
        total += integrate.fixed_quad(
            lambda u, a=a, b=b: outer(a + (b - a) * u**6, 0) * 6 * u**5 * (b - a), 0.01, 1, n=200
        )[0]
    return total


@pytest.mark.parametrize(("model", "shape"), MODELS)
def test_information_is_the_variance_of_the_score(model, shape):
    result = expected(model, REGRESSORS, REGRESSORS @ COEFFICIENTS, DURATIONS, spread(model, shape))
    assert result.information == pytest.approx(variance_of_the_score(model, shape), 2e-4, 1e-4)


@pytest.mark.parametrize(("model", "shape"), MODELS)
def test_a_sequence_is_its_first_step_and_what_the_survivors_add(model, shape):
    log_scale = REGRESSORS @ COEFFICIENTS
    whole = expected(model, REGRESSORS, log_scale, DURATIONS, spread(model, shape))
    head = expected(model, REGRESSORS[:1], log_scale[:1], DURATIONS[:1], spread(model, shape))
    exposure = np.array(DURATIONS[0] * np.exp(-log_scale[0]))
    wear = Wear(exposure, exposure * REGRESSORS[0], DURATIONS[0])
    tail = expected(model, REGRESSORS[1:], log_scale[1:], DURATIONS[1:], spread(model, shape), wear)
    survivors = 1 - head.failures[0]
    assert head.information + survivors * tail.information == pytest.approx(whole.information)
    assert survivors * tail.failures == pytest.approx(whole.failures[1:])


@pytest.mark.parametrize(("model", "shape"), MODELS)
def test_batches_match_single_cases_and_extremes_stay_finite(model, shape):
    rng = np.random.default_rng(0)
    regressors = rng.random((5, 4, 3, 1)) ** np.arange(2)
    log_scale = rng.normal(0, 1, (5, 4, 3)) * np.array([1, 3, 30, 300, 3000])[:, None, None]
    durations = rng.integers(0, 3, (4, 3)).astype(float)
    shapes = spread(model, shape) * rng.uniform(0.1, 10, (5, 1, 1))
    batch = expected(model, regressors, log_scale, durations, shapes)
    one = expected(model, regressors[1, 2], log_scale[1, 2], durations[2], shapes[1, 0, 0])
    assert np.isfinite(batch.information).all()
    assert batch.information[1, 2] == pytest.approx(one.information)


@pytest.mark.parametrize("size", [2, 3, 4])
def test_criteria_match_linear_algebra(size):
    rng = np.random.default_rng(size)
    root = rng.normal(size=(50, size, size + 2))
    information = np.append(root @ root.swapaxes(1, 2), [np.eye(size)], axis=0)
    gradient, basis = rng.normal(size=size), rng.normal(size=(size, size))
    inverse = np.linalg.inv(information)
    assert loss("C", information, gradient) == pytest.approx(inverse @ gradient @ gradient)
    assert loss("C", information) == pytest.approx(inverse[:, 0, 0])
    for change, wanted in ((None, inverse), (basis, basis @ inverse @ basis.T)):
        assert loss("D", information, basis=change) == pytest.approx(np.linalg.det(wanted))
        assert loss("A", information, basis=change) == pytest.approx(np.einsum("kii->k", wanted))
        largest = np.linalg.eigvalsh(wanted)[:, -1]
        assert loss("E", information, basis=change) == pytest.approx(largest)


@pytest.mark.parametrize("size", [2, 3, 4])
@pytest.mark.parametrize("criterion", "CDAE")
def test_singular_information_scores_infinity(size, criterion):
    rows = np.array([0.3, 1.0, 0.7])[: size - 1, None] ** np.arange(size)
    batch = np.array([0.37 * rows.T @ rows, 0 * np.eye(size), np.full((size, size), np.nan)])
    assert np.isinf(loss(criterion, batch)).all()


@pytest.mark.parametrize("name", ["weibull", "lognormal", "loglogistic"])
@pytest.mark.parametrize("target", ["mean", "B10", "R(3)"])
def test_target_gradients_match_differences(name, target):
    model, target = Model(name), Target.parse(target)
    share = life(model, 1.5).cdf(3 / np.exp(2)) if target.kind == "reliability" else target.value

    def log_life(log_shape):
        unit = life(model, np.exp(log_shape))
        return np.log(unit.mean() if target.kind == "mean" else unit.ppf(share))

    slope = (log_life(np.log(1.5) + 1e-6) - log_life(np.log(1.5) - 1e-6)) / 2e-6
    parameters = np.append(COEFFICIENTS, np.log(spread(model, 1.5)))
    gradient = target_gradient(Coding.between(model, [0], [1]), target, parameters)
    assert gradient == pytest.approx([1, 0, -slope if name != "lognormal" else slope])
