"""What an operator's command prints."""

from controller.cli.views.receipts import standing


def test_the_first_moments_of_a_test_are_given_without_an_exponent():
    test = {"name": "a", "state": "running", "time": 1.1243e-05, "time_unit": "h", "reason": None}
    assert standing(test) == "a is running at 0 h."
    assert standing(test | {"time": 412.5}) == "a is running at 412.5 h."
