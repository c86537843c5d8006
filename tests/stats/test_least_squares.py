import re

import numpy as np
import pytest

from controller.errors import InputError
from controller.stats.fit import fit
from tests.stats.data import EXAMPLES, fish, load, model, stepped

QUADRATIC = model(relations="quadratic")


def least_squares(history, chosen=QUADRATIC):
    return fit(history, chosen, use=0, estimator="least_squares")


def from_spacings(spacings, counts, levels):
    """A failure-step test that runs until every unit has failed."""
    time = np.cumsum(spacings / np.arange(len(spacings), 0, -1))
    return stepped(time[np.cumsum(counts) - 1], levels, time)


def test_the_papers_spacings(shared):
    text = (shared / "papers/failure-step-least-squares.txt").read_text()
    table = text[text.index("Table 3.2 The computed") : text.index("From these results")]
    spacings = np.array(re.findall(r"\d\.\d{4,5}", table), dtype=float)
    history = from_spacings(spacings, [17, 15, 8], [0.3, 0.65, 1])
    assert least_squares(history).coefficients == pytest.approx(
        (1.0902, -2.5036, -5.1878), abs=1e-4
    )
    assert fit(history, QUADRATIC).coefficients == pytest.approx(
        (1.1535, -3.3877, -3.8576), abs=1e-4
    )


def test_the_variance_is_that_of_an_extreme_value():
    levels, counts = [0.3, 0.65, 1], [17, 15, 8]
    rows = np.vander(np.repeat(levels, counts), 3, increasing=True)
    result = least_squares(from_spacings(np.ones(40), counts, levels))
    expected = np.diag(np.linalg.inv(rows.T @ rows)) * np.pi**2 / 6
    assert np.square(result.standard_errors) == pytest.approx(expected)


def test_tied_failures_share_one_spacing():
    result = least_squares(stepped([1, 2], [0, 1], [1, 1, 2]), model())
    # The first spacing, 3, is the sum of two exponentials, whose logarithm has mean ψ(2).
    assert result.coefficients[0] == pytest.approx(np.log(3) - 1 + np.euler_gamma)
    assert least_squares(load(EXAMPLES / "failure_step")).status == "ok"


@pytest.mark.parametrize(
    "history, chosen, words",
    [(fish(), model(), "changes only at a failure"), (fish(), model("weibull"), "exponential")],
)
def test_other_tests_are_refused(history, chosen, words):
    with pytest.raises(InputError, match=words):
        least_squares(history, chosen)
