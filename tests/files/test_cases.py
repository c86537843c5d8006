"""Files that were once misread or refused, against values from a separate likelihood."""

import pytest

from stepstress import InputError, ReadOptions, fit


@pytest.fixture
def cases(shared):
    return shared / "cases" / "files"


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("overload.csv", ()),
        ("date-and-clock.csv", ()),
        ("heater-power.csv", ()),
        ("year-first.csv", ()),
        ("benchlink.csv", ("stress=101 (C)",)),
        ("benchlink-milliseconds.csv", ()),
        ("hobo.csv", ()),
        ("labview.lvm", ()),
        ("late-header.csv", ()),
    ],
)
def test_logs(cases, name, columns):
    result = fit(
        cases / "log-units.csv",
        cases / f"log-{name}",
        relation="arrhenius",
        stress_unit="degC",
        use=55,
        read_options=ReadOptions(columns=columns),
    )
    assert result.coefficients[1] == pytest.approx(0.8263, abs=5e-5)
    assert result.at("mean").estimate == pytest.approx(2683, abs=0.5)


def test_thousands_of_cycles(cases):
    result = fit(cases / "thousands-of-cycles.csv", life="lognormal", relation="power", use=250)
    assert result.at("mean").estimate == pytest.approx(52.64e6, rel=1e-4)


def test_a_swing_of_temperature(cases):
    result = fit(cases / "swing.csv", life="weibull", relation="power", stress_unit="K", use=40)
    assert result.at("B10").estimate == pytest.approx(30615, abs=0.5)


def test_aligned_tabs(cases):
    options = ReadOptions(columns=("stress=Centimeters", "ignore=Fahrenheit"))
    assert fit(cases / "aligned-tabs.txt", read_options=options).history.units == 108


def test_alta_headers(cases):
    result = fit(cases / "alta-header.csv", life="lognormal", relation="arrhenius")
    assert result.coefficients[1] == pytest.approx(0.627879, abs=5e-7)


def test_humidity_first(cases):
    with pytest.raises(InputError, match="order of the columns"):
        fit(cases / "humidity-first.csv", relation="arrhenius,power", use=(330, 20))
