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


ARRHENIUS = {"relation": "arrhenius"}
WEIBULL = {"life": "weibull"}
SPECIMENS = {"destructive": True, **ARRHENIUS}


@pytest.mark.parametrize(
    ("name", "asked", "target", "life", "slopes"),
    [
        ("unit-column", {"threshold": -0.5}, "B10", 7352, []),
        ("battery-id", {"threshold": "-20%"}, "B10", 378, []),
        ("batch-by-temperature", {"threshold": -5, "use": 25, **ARRHENIUS}, "B50", 17.4, [0.708]),
        ("limit", {"limit": 95}, "B10", 17.8, []),
        (
            "destructive",
            {"threshold": "-30%", "use": 30, **SPECIMENS, "path": "exponential", "exponent": 0.5},
            "B50",
            99600,
            [0.854],
        ),
        (
            "value-column",
            {"threshold": -10, "use": 25, "exponent": 1, **SPECIMENS},
            "B50",
            430,
            [0.643],
        ),
        ("minus-one", {"use": 85, **WEIBULL, **ARRHENIUS}, "B10", 35930, [0.852]),
        ("two-lists", WEIBULL, "B10", 477.8, []),
        (
            "second-stress",
            {"relation": "arrhenius,power", "use": (20, 40), **WEIBULL},
            "B10",
            5649,
            [0.440, -2.194],
        ),
        ("tmin-tmax", {"relation": "power", "use": 60, **WEIBULL}, "B10", 7704, [-1.964]),
    ],
)
def test_files_from_the_field(shared, name, asked, target, life, slopes):
    result = fit(shared / "cases" / "field" / f"{name}.csv", **asked)
    assert result.at(target).estimate == pytest.approx(life, rel=3e-3)
    assert result.coefficients[1 : 1 + len(slopes)] == pytest.approx(slopes, abs=6e-4)


@pytest.mark.parametrize(
    ("name", "asked", "median", "energy"),
    [
        ("value-column", {"threshold": -10, "use": 25}, 430, 0.643),
        (
            "readouts-in-columns",
            {"threshold": 5, "use": 50, "baseline": 0, "noise": "proportional"},
            2.26e6,
            0.738,
        ),
    ],
)
def test_files_from_the_field_against_least_squares(shared, name, asked, median, energy):
    """Least squares has no scatter between units, so it agrees only roughly."""
    result = fit(shared / "cases" / "field" / f"{name}.csv", **asked, **ARRHENIUS)
    assert result.at("B50").estimate == pytest.approx(median, rel=0.02)
    assert result.coefficients[1] == pytest.approx(energy, abs=0.005)


@pytest.mark.parametrize(
    ("name", "asked", "advice"),
    [
        ("limit", {"threshold": 95}, "give --limit 95."),
        ("no-time-zero", {"threshold": "-40%"}, "Give --baseline"),
        ("value-column", {"threshold": -10, "use": 25, **ARRHENIUS}, "add --destructive"),
    ],
)
def test_files_from_the_field_that_need_a_flag(shared, name, asked, advice):
    result = fit(shared / "cases" / "field" / f"{name}.csv", **asked)
    assert advice in (result.reason or result.warnings[0])


def test_specimens_are_not_taken_for_units(shared):
    with pytest.raises(InputError, match="add --destructive"):
        fit(shared / "cases/field/destructive.csv", threshold="-30%", use=30, **ARRHENIUS)


def test_no_time_zero_with_its_baseline(shared):
    result = fit(shared / "cases/field/no-time-zero.csv", threshold="-40%", baseline=1)
    life = result.at("B10")
    assert all("--path auto" in each.advice for each in result.checks if each.verdict == "failed")
    assert any(each.verdict == "failed" for each in result.checks)
    assert life.lower < 18000 < life.upper
    assert life.estimate == pytest.approx(18370, rel=3e-3)


def test_a_spreadsheets_error(shared):
    with pytest.raises(InputError, match="line 2: 'hours' is '#DIV/0!'"):
        fit(shared / "cases/field/spreadsheet-error.csv", read_options=ReadOptions(failed=("1",)))


def test_a_bend_towards_longer_life_does_not_lead_away_from_the_cautious_fit(shared):
    file = shared / "cases/field/destructive.csv"
    result = fit(file, threshold="-30%", use=30, destructive=True, **ARRHENIUS)
    (check,) = (each for each in result.checks if each.verdict == "failed")
    assert check.advice.startswith("Quote this fit")


def test_units_that_crossed_the_threshold_rule_out_a_plateau_short_of_it(shared):
    result = fit(shared / "cases/field/crossed.csv", threshold=2, path="auto")
    assert result.at("B10").upper < 100_000  # Most had crossed by then.
    assert not any("level off" in warning for warning in result.warnings)


def test_crossings_as_measured_and_as_fitted(shared, cli):
    printed = cli("fit", shared / "cases/field/crossed.csv", "--threshold", 2).out
    assert "7 of 8 have crossed it as measured, and 6 as fitted." in " ".join(printed.split())
    assert "refit with --path auto" in printed
