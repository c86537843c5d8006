"""Worked cases and published values, through the command."""

import math

import pytest

ARRHENIUS = "--relation arrhenius --stress-unit degC"
PLAIN = {"shape": 1.813337, "use.scale": 1728.19, "use.b10": 499.61, "log_likelihood": -58.49847}
AGED = {"shape": 3.635416, "activation_energy": 0.647256, "use.b10": 11_955}
TANTALUM = "tantalum --life weibull --relation arrhenius,power --stress-unit degC --use 85,35"
CASES = {
    "no-stress --life weibull": PLAIN,
    "one-level --life weibull --use 125": PLAIN,
    f"one-level --life weibull {ARRHENIUS} --use 55 --slope 0.7": {
        "use.acceleration_factor": 77.645,
        "use.b10": 38_792,
        "use.mean": 119_288,
    },
    "one-failure --life weibull --shape 2 --use 85": {"use.scale": 2615.79},
    "no-failure --use 125 --side lower --confidence 0.6": {"bounds.mean.lower": 252_103},
    "lots --life weibull --relation arrhenius --use 55 --factor Lot": {
        "activation_energy": 0.63265,
        "shape": 4.15545,
        "log_likelihood": -251.0718,
        "use.b10": 4089,
        "factor.levels.0.use.b10": 16_453,
        "factor.levels.0.life_ratio": 16_453 / 4089,
        "factor.levels.2.use.b10": 19_432,
    },
    "three-stresses --life weibull --relation arrhenius,power,power --use 55,3.3,40": {
        "activation_energy": 0.628413,
        "coefficients.2": -1.727762,
        "coefficients.3": -2.561667,
        "shape": 2.97103,
        "use.b10": 193_172,
    },
    "aged-entry --life weibull --relation arrhenius --use 55 --column age=entry": AGED,
    "aged-start-stop --life weibull --relation arrhenius --use 55": AGED,
    "component-b --life weibull --side lower --shape 1.5": {"bounds.scale.lower": 16_093.6},
    "component-b --life weibull --side lower --shape 2": {"bounds.scale.lower": 10_250.2},
    "component-b --life weibull --side lower --shape 2.5": {"bounds.scale.lower": 7925.22},
    f"{TANTALUM} --target B1": {
        **{f"coefficients.{i}": b for i, b in enumerate((84.4501, 0.326088, -20.0941))},
        "shape": 1 / 2.33263,
        "log_likelihood": -539.628,
        "use.b1": 378_547,
    },
    f"{TANTALUM} --target B1 --interaction": {
        **{f"coefficients.{i}": b for i, b in enumerate((-78.6238, 5.12637, 19.9149, -1.17625))},
        "shape": 1 / 2.33161,
        "log_likelihood": -538.396,
        "use.b1": 172_136,
    },
}


@pytest.fixture
def fit(cli, shared):
    def run(line):
        name, *flags = line.split()
        folders = (shared / "cases/answers", shared / "qualification")
        path = next(path for folder in folders if (path := folder / f"{name}.csv").exists())
        return cli("fit", path, *flags, "--json", "--report", "page.html", "--force").json

    return run


def look_up(document, path):
    for key in path.split("."):
        document = document[int(key) if key.isdigit() else key]
    return document["estimate"] if isinstance(document, dict) else document


@pytest.mark.parametrize("line", CASES)
def test_a_case_is_reproduced(fit, line):
    document = fit(line)
    found = {path: look_up(document, path) for path in CASES[line]}
    assert found == pytest.approx(CASES[line], rel=1e-4)


def test_lots_that_are_pooled_get_a_warning(fit):
    assert "--factor Lot" in fit("lots --life weibull --relation arrhenius")["warnings"][0]


def test_entry_keeps_its_meaning_and_gets_a_warning(fit):
    line = "aged-entry --life weibull --relation arrhenius --use 55"
    document = fit(line)
    assert look_up(document, "use.b10") == pytest.approx(3996, rel=2e-4)
    assert "--column age=entry" in document["warnings"][0]
    assert not fit(f"{line} --column entry=entry")["warnings"]


def test_a_year_of_junction_temperatures(fit, shared):
    year = shared / "qualification/junction-year.csv"
    use = fit(f"one-level {ARRHENIUS} --slope 0.7 --use-profile {year}")["use"]
    hours = sum(float(line.split(",")[1]) for line in year.read_text().splitlines()[1:])
    assert use["stress"] == pytest.approx(98.5172, rel=1e-6)
    assert hours / use["acceleration_factor"]["estimate"] == pytest.approx(1645.91, rel=1e-5)


@pytest.mark.parametrize("method", ["lr", "chi2"])
@pytest.mark.parametrize(
    ("rows", "flags", "expected", "tolerance"),
    [
        ("2000,S,360", "--use 25 --slope 0.4 --confidence 0.6", 25.5, 3e-3),
        ("1000,S,231", "--use 55 --slope 0.7 --confidence 0.6", 51.0864, 1e-5),
        ("1000,S,231", "--use 55 --slope 0.7 --confidence 0.9", 128.377, 1e-5),
        ("1000,S,230/1000,F,1", "--use 55 --slope 0.7 --confidence 0.6", 112.751, 1e-5),
        ("1000,S,230/1000,F,1", "--use 55 --slope 0.7 --confidence 0.9", 216.866, 1e-5),
        ("1000,S,4/1000,F,6", "--use 125 --confidence 0.8", 1e9 / 1101.8816, 1e-5),
    ],
)
def test_fit_by_the_standards(cli, tmp_path, method, rows, flags, expected, tolerance):
    lines = ["time,status,count,stress", *(f"{row},125" for row in rows.split("/"))]
    (tmp_path / "units.csv").write_text("\n".join(lines))
    flags += f" {ARRHENIUS} --target FIT --side lower --interval {method} --json"
    document = cli("fit", "units.csv", *flags.split()).json
    rate = (document["use"] or document["bounds"])["fit"]
    assert rate["upper"] == pytest.approx(expected, rel=tolerance)
    assert rate["lower"] is None
    assert (rate["estimate"] is None) == ("F" not in rows)
    assert math.isclose(
        rate["upper"] * (document["use"] or document["bounds"])["mean"]["lower"], 1e9
    )
