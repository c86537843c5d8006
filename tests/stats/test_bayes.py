"""The ordered Dirichlet model: the paper's values, sampling, and the closed forms."""

import numpy as np
import pytest

from controller.errors import InputError
from controller.model.relations import Relation
from controller.stats.bayes.dirichlet import OrderedDirichlet, guessed_lives
from controller.stats.bayes.posterior import Posterior
from controller.stats.fitting import checked_fit
from controller.stats.request import FitRequest
from tests.stats.data import fish, model, stepped


def bayes_document(history, model, *, use, guess):
    return checked_fit(FitRequest(history, model, (use,), estimator="bayes", guess=guess)).to_json()


PAPER = OrderedDirichlet.from_lives([2, 1, 2 / 3])


def test_the_papers_prior():
    single = np.eye(3)
    mean = PAPER.moment(single)
    covariance = PAPER.moment(single[:, None] + single) - np.outer(mean, mean)
    correlation = covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2))
    assert (mean[0], covariance[0, 0]) == pytest.approx((0.60653, 0.039775), abs=1e-6)
    assert correlation[np.triu_indices(3, 1)] == pytest.approx([0.6144, 0.4317, 0.7025], abs=1e-4)


@pytest.mark.parametrize(
    "pattern, expected",
    [
        ((1, 0, 2), (0.60345, 0.035307)),
        ((1, 1, 1), (0.60232, 0.036416)),
        ((0, 1, 2), (0.60473, 0.032036)),
    ],
)
def test_the_mean_posterior_of_the_papers_patterns(pattern, expected):
    time = (np.arange(3000) + 0.5) / 1000
    spent = np.clip(np.append(time, 3)[:, None] - np.arange(3), 0, 1) @ np.eye(3)[list(pattern)]
    level = np.append(np.array(pattern)[time.astype(int)], -1)
    chance = np.exp(-spent @ PAPER.rates) * np.where(level < 0, 1, PAPER.rates[level] / 1000)
    assert np.array(PAPER.after_one_unit(spent, level)) @ chance == pytest.approx(
        expected, rel=2e-5
    )


@pytest.mark.parametrize("prior", [PAPER, OrderedDirichlet.from_lives([9000, 300, 20], strength=2)])
@pytest.mark.parametrize("level", [-1, 0, 1, 2])
def test_one_unit_gives_the_closed_forms(prior, level):
    exposure = np.array([0.3, 1, 0.6]) * prior.time
    posterior = Posterior(prior, exposure, np.arange(3) == level)
    mean = posterior.reliability_moment(1)
    variance = posterior.reliability_moment(2) - mean**2
    assert (mean, variance) == pytest.approx(prior.after_one_unit(exposure, level), rel=1e-8)


@pytest.mark.parametrize(
    "prior, exposure, failures",
    [
        (PAPER, [9, 6, 4], [3, 7, 5]),
        (OrderedDirichlet.from_lives([50, 1, 0.5]), [0, 6, 4], [0, 4, 9]),
    ],
)
def test_many_units_agree_with_importance_sampling(prior, exposure, failures):
    rates = prior.sample(np.random.default_rng(0), 400_000)
    weight = np.exp(-rates @ exposure) * (rates**failures).prod(axis=1)
    weight /= weight.sum()
    posterior = Posterior(prior, exposure, failures)
    mean, deviation = posterior.rate_moments()
    assert mean == pytest.approx(weight @ rates, rel=0.02)
    assert deviation == pytest.approx(np.sqrt(weight @ (rates - mean) ** 2), rel=0.02)
    shares = [0.025, 0.5, 0.975]
    below = rates[:, :1] < np.exp(posterior.log_rate_quantiles(shares))
    assert weight @ below == pytest.approx(shares, abs=0.005)


def test_plenty_of_data_overrule_the_prior():
    mean, _ = Posterior(PAPER, [2000, 100, 20], [200, 200, 200]).rate_moments()
    assert mean == pytest.approx([0.1, 2, 10], rel=0.07)


def test_guesses_are_joined_along_the_relation():
    lives = guessed_lives(Relation("power"), [(4, 10), (2, 40)], [1, 3, 8])
    assert lives == pytest.approx([160, 160 / 9, 2.5])


def test_the_time_unit_changes_nothing_but_the_unit():
    def b10(factor):
        history = stepped(np.array([9, 12]) * factor, [1, 2], np.array([4, 10, 11]) * factor, 2)
        guess = [(1, 30 * factor), (2, 5 * factor)]
        found = bayes_document(history, model(), use=1, guess=guess)["use"]["b10"]
        return np.array(list(found.values())) / factor

    assert b10(3600) == pytest.approx(b10(1))


@pytest.mark.parametrize(
    "use, guess, words",
    [
        (20, [(15, 900), (30, 20)], "lowest level"),
        (0, [(15, 20), (30, 900)], "fall as the stress rises"),
        (0, [(15, 900), (15, 20)], "different stresses"),
    ],
)
def test_bad_priors(use, guess, words):
    with pytest.raises(InputError, match=words):
        bayes_document(fish(), model(), use=use, guess=guess)


def test_advice_to_refit_names_the_estimator_that_can_follow_it():
    document = bayes_document(fish(), model(), use=15, guess=((15, 1000), (30, 20)))
    advice = {check["name"]: check["advice"] for check in document["checks"]}
    assert advice["life"] == "Refit by maximum likelihood, with --life auto."
