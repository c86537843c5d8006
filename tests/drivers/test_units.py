import pytest

from drivers.units import convert


@pytest.mark.parametrize(
    "same",
    [
        {"degC": 0, "degF": 32, "K": 273.15},
        {"degC": 100, "degF": 212, "K": 373.15},
        {"degC": -40, "degF": -40, "K": 233.15},
        {"V": 12.5, "mV": 12_500, "kV": 0.0125},
    ],
)
def test_conversions_against_known_values(same):
    for source, value in same.items():
        assert {unit: convert(value, source, unit) for unit in same} == pytest.approx(
            same, abs=1e-8
        )
