"""What the Python API makes of arguments that are easily given by mistake."""

import numpy as np
import pandas as pd
import pytest

import stepstress
from controller.errors import InputError

UNITS = {"time": [9, 7, 2, 3], "status": [True] * 4, "stress": [1, 1, 2, 2]}
HOURS = pd.Series(pd.to_timedelta(UNITS["time"], unit="h"))


@pytest.mark.parametrize(
    "time", [HOURS, HOURS.to_numpy(), list(HOURS.to_numpy()), HOURS + np.datetime64("2025-03-14")]
)
def test_dates_and_durations_are_not_read_as_nanoseconds(time):
    with pytest.raises(InputError, match="holds dates or durations"):
        stepstress.fit(UNITS | {"time": time})


def test_a_missing_cause_in_a_nullable_column():
    cause = pd.array(["open", None, "open", "open"], dtype="string")
    assert stepstress.fit(UNITS | {"cause": cause}, cause="open").to_json()["failures"] == 3


def test_a_stress_for_a_target_and_a_word_for_a_stress():
    with pytest.raises(InputError, match="'10' is not a target"):
        stepstress.fit(UNITS, use=0).at(10)
    with pytest.raises(InputError, match="without its unit"):
        stepstress.fit(UNITS, use="40 degC")
