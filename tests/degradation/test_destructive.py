"""Specimens that are each measured once."""

import shlex

import numpy as np
import pytest
from scipy import optimize, stats

from stepstress import InputError, fit
from tests.degradation.specimens import ARRHENIUS, BOLTZMANN, USE, median_life, specimens

WEEK = 168
ROOT_OF_TIME = {"destructive": True, "path": "exponential", "exponent": 0.5}
FALL = {"threshold": "-30%", **ARRHENIUS}
FLAGS = ("--threshold", "-30%", "--relation", "arrhenius", "--use", 40)


def bonds(shared, **asked):
    file = shared / "references/adhesive-bond-b.csv"
    return fit(file, relation="arrhenius", interval="lr-uncorrected", **ROOT_OF_TIME, **asked)


def test_the_parameters_of_the_adhesive_bond(shared):
    document = bonds(shared, limit=40, use=50).to_json(checks=False)
    parameters = document["destructive"]["parameters"]
    published = {
        "baseline": (np.exp(4.471291), 0.03864),
        "rate": (0.1024816 / WEEK**0.5, 0.1337),
        "rate_energy": (0.636422, 0.05489),
        "scatter": (0.157969, 0.0781),
    }
    for name, (estimate, error) in published.items():
        assert parameters[name]["estimate"] == pytest.approx(estimate, rel=1e-5)
        assert parameters[name]["standard_error"] == pytest.approx(error, rel=1e-3)
    assert document["log_likelihood"] == pytest.approx(-288.84276, abs=1e-4)


def test_the_lives_of_the_adhesive_bond(shared):
    result = bonds(shared, limit=40, use=25)
    published = {
        "B1": (757.10, 301.2, 2161.0),
        "B10": (1479.21, 595.8, 4519.7),
        "B50": (2692.11, 1068.5, 8754.5),
    }
    for target, weeks in published.items():
        life = result.at(target)
        assert (life.estimate, life.lower, life.upper) == pytest.approx(
            np.multiply(weeks, WEEK), rel=3e-4
        )
    assert result.at(f"R({1479.21 * WEEK})").estimate == pytest.approx(0.9, abs=1e-4)


def test_the_thermal_index_of_the_adhesive_bond_by_each_method(shared):
    result = bonds(shared, threshold="-30%")
    indices = result.to_json(checks=False)["destructive"]["thermal_indices"]
    by_method = {each["method"]: each["estimate"] for each in indices if each["hours"] == 1e5}
    published = {"path": 24.627, "two-step": 21.566, "sigmoid": 25.621}
    assert by_method == pytest.approx(published, abs=0.003)
    # At the index's lower limit, it is the median's lower limit that reaches 100,000 h.
    assert result.at("B50", result.thermal_index.lower).lower == pytest.approx(1e5, rel=1e-3)


def test_a_rising_saturating_path_against_brute_force():
    columns = specimens("saturating", 1)
    columns["value"] = 60 - columns["value"]
    result = fit(columns, limit=25, destructive=True, path="saturating", **ARRHENIUS)
    coldness = (1 / (columns["stress"] + 273.15) - 1 / (USE + 273.15)) / BOLTZMANN

    def value(_, start, rise, log_time, energy, exponent):
        age = columns["time"] / np.exp(log_time + energy * coldness)
        return start + rise * -np.expm1(-(age**exponent))

    best = optimize.curve_fit(value, None, columns["value"], (10, 30, 12, 0.9, 1))[0]
    start, rise, log_time, energy, exponent = best
    scatter = np.std(columns["value"] - value(None, *best))
    left = 25 - start + scatter * stats.norm.ppf(0.1)
    b10 = np.exp(log_time) * (-np.log1p(-left / rise)) ** (1 / exponent)
    assert result.at("B10").estimate == pytest.approx(b10, rel=1e-3)
    assert result.activation_energy.estimate == pytest.approx(energy, rel=1e-3)


def test_auto_finds_the_bend_and_a_wrong_one_fails_its_check():
    columns = specimens("saturating", 2, scatter=0.005)
    chosen = fit(columns, destructive=True, path="auto", **FALL)
    assert chosen.leader.model.path.bends
    assert chosen.at("B50").lower < median_life(USE) < chosen.at("B50").upper
    check = fit(columns, destructive=True, **FALL).checks[0]
    assert (check.verdict, check.advice) == ("failed", "Refit with --path auto.")


def test_an_error_that_a_pull_shares_widens_the_interval():
    columns = specimens("power", 3, scatter=0.01, of_pull=0.03)
    wide, plain = (
        fit(columns, destructive=True, interval=method, **FALL).at("B50")
        for method in ("lr", "lr-uncorrected")
    )
    assert np.log(wide.upper / wide.lower) > 1.8 * np.log(plain.upper / plain.lower)


def test_a_wild_specimen_is_named():
    columns = specimens("power", 4)
    columns["value"][20] /= 2
    check = fit(columns, destructive=True, **FALL).checks[1]
    assert check.verdict == "failed" and "row 20" in check.text


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"threshold": 35}, "give --limit 35"),
        ({"limit": 60}, "away from the limit of 60"),
        ({"limit": -1, "path": "exponential"}, "must be above 0"),
        ({"limit": 5, "path": "saturating"}, "level off"),
    ],
)
def test_there_is_no_estimate_of_what_never_happens(asked, words):
    columns = specimens("saturating", 5, scatter=0.005)
    result = fit(columns, destructive=True, **ARRHENIUS, **asked)
    assert words in result.reason and result.to_json()["use"] is None


@pytest.mark.parametrize("asked", [{"sigma": 1}, {"degradation": "gamma"}, {"path": "run-in"}])
def test_settings_of_repeated_measurements_are_refused(asked):
    with pytest.raises(InputError, match="--destructive"):
        fit(specimens("power", 0), destructive=True, **FALL, **asked)


COLUMNS = specimens("exponential", 6, each=3)
ROWS = list(zip(*COLUMNS.values(), strict=True))
LAYOUTS = {
    "plain": ["Temp (C),Hours,Strength", *(f"{c},{h},{v}" for c, h, v in ROWS)],
    "named": [
        "Specimen,Lot,Temp (C),Hours,Strength (MPa)",
        *(f"S{i},{i % 2},{c if h else 'RT'},{h},{v}" for i, (c, h, v) in enumerate(ROWS)),
    ],
    "replicates": [
        "Temp (C),Hours,A,B,C",
        *(
            f"{ROWS[i][0]},{ROWS[i][1]},{ROWS[i][2]},{ROWS[i + 1][2]},{ROWS[i + 2][2]}"
            for i in range(0, len(ROWS), 3)
        ),
    ],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_is_read_alike_and_gets_the_advice(layout, tmp_path):
    (file := tmp_path / "specimens.csv").write_text("\n".join(LAYOUTS[layout]))
    expected = fit(COLUMNS, **FALL, **ROOT_OF_TIME).coefficients
    assert fit(file, **FALL, **ROOT_OF_TIME).coefficients == pytest.approx(expected, rel=1e-5)
    try:
        advice = fit(file, **FALL).reason
    except InputError as error:
        advice = str(error)
    assert "add --destructive" in advice


def test_an_import_is_reported_and_exported(tmp_path, cli):
    (file := tmp_path / "bonds.csv").write_text("\n".join(LAYOUTS["plain"]))
    db = ("--db", tmp_path / "tests.db")
    stored = cli("import", file, *FLAGS, "--destructive", "--exponent", 0.5, *db).out
    (line,) = (line for line in stored.splitlines() if line.startswith("B10 life at 40 °C:"))
    cli("report", "bonds", "--output", tmp_path / "bonds.html", *db)
    page = (tmp_path / "bonds.html").read_text(encoding="utf-8")
    assert "Thermal index" in page and "Each point is one specimen" in page
    printed = cli("export", "bonds", "--output", tmp_path / "out", *db).out
    command = printed[printed.index("stepstress fit") :].splitlines()[0]
    assert line in cli(*shlex.split(command)[1:]).out


def written(tmp_path, lines):
    (file := tmp_path / "specimens.csv").write_text("\n".join(lines), encoding="utf-8")
    return file


def test_imported_specimens_did_not_survive_and_each_energy_is_named(tmp_path, cli):
    file = written(tmp_path, LAYOUTS["plain"])
    text = cli("import", file, *FLAGS, "--destructive", "--db", tmp_path / "tests.db").out
    assert "Units: 39 measured" in text
    assert "– (39 specimens)" in cli("list", "--db", tmp_path / "tests.db").out
    assert "Activation energy of life" in text and "Activation energy of the rate" in text


@pytest.mark.parametrize("header", ["{} C", "Strength at {}°C (MPa)"])
def test_a_column_for_each_temperature(header, tmp_path):
    lines = [",".join(["Hours", *(header.format(c) for c in (70, 80, 90))])]
    lines += [f"0,{v},," for _, _, v in ROWS[:3]]
    lines += [
        f"{ROWS[i][1]},{ROWS[i][2]},{ROWS[i + 12][2]},{ROWS[i + 24][2]}" for i in range(3, 15)
    ]
    expected = fit(COLUMNS, **FALL, **ROOT_OF_TIME).coefficients
    result = fit(file := written(tmp_path, lines), **FALL, **ROOT_OF_TIME)
    assert result.coefficients == pytest.approx(expected, rel=1e-5)
    with pytest.raises(InputError, match="add --destructive"):
        fit(file, **FALL)


def test_replicates_at_several_temperatures_are_not_merged_into_units(tmp_path):
    header, unaged, *aged = LAYOUTS["replicates"]
    file = written(tmp_path, [header, unaged.removeprefix("60.0"), *aged])
    with pytest.raises(InputError, match="add --destructive"):
        fit(file, **FALL)


@pytest.mark.parametrize(("of_unit", "is_advised"), [(0.0, True), (3.0, False)])
def test_numbered_replicates_are_told_from_units_that_keep_their_differences(of_unit, is_advised):
    random = np.random.default_rng(0)
    stress, time, number = (
        grid.ravel() for grid in np.meshgrid([70, 90], [0, 300, 700, 1200, 2000], range(4))
    )
    unit = (stress == 90) * 4 + number
    value = 50 - 15 * np.sqrt(time / median_life(stress)) + random.normal(0, 1, time.size)
    value += random.normal(0, of_unit, 8)[unit]
    columns = {"unit": unit, "time": time, "stress": stress, "value": value}
    warnings = fit(columns, **FALL).warnings
    assert any("add --destructive" in warning for warning in warnings) == is_advised


def test_the_advice_for_specimens_comes_at_once(tmp_path):
    with pytest.raises(InputError, match=r"Add --threshold.*add --destructive"):
        fit(written(tmp_path, LAYOUTS["plain"]), **ARRHENIUS)


@pytest.mark.parametrize(("slowness", "verdict"), [(1, "passed"), (2, "failed")])
def test_materials_that_age_differently_are_named_first(slowness, verdict, tmp_path):
    other = zip(*specimens("exponential", 7, each=3).values(), strict=True)
    lines = ["Material,Temp (C),Hours,Strength", *(f"PA6,{c},{h},{v}" for c, h, v in ROWS)]
    for c, h, v in other:
        kept = 0.7 ** (np.sqrt(h / slowness / median_life(c)) - np.sqrt(h / median_life(c)))
        lines.append(f"PA66,{c},{h},{v * kept}")
    check = fit(written(tmp_path, lines), **FALL, **ROOT_OF_TIME).checks[0]
    assert check.verdict == verdict and "Material" in check.text


def test_a_verdict_on_each_specimen_is_no_lot(tmp_path):
    lines = ["Temp (C),Hours,Strength,Remark"]
    lines += [f"{c},{h},{v},{'fine' if v > 38 else 'poor'}" for c, h, v in ROWS]
    checks = fit(written(tmp_path, lines), **FALL, **ROOT_OF_TIME).checks
    assert [check.name for check in checks] == ["path", "scatter", "relation"]


def test_specimens_too_weak_to_measure_make_the_fit_doubtful(tmp_path, cli):
    file = written(tmp_path, [*LAYOUTS["plain"], "90,2000,<20"])
    text = cli("fit", file, *FLAGS, "--destructive", "--path", "exponential").out
    assert "Verdict: doubtful" in text and "shorter than reported" in " ".join(text.split())


def test_means_are_not_taken_for_specimens_without_a_word():
    means = fit(specimens("exponential", 6, each=1), **FALL, **ROOT_OF_TIME)
    assert any("mean of several specimens" in warning for warning in means.warnings)
    assert not any("mean of" in each for each in fit(COLUMNS, **FALL, **ROOT_OF_TIME).warnings)
