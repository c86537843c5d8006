"""Import, export, refit and pool tests of drift."""

import shlex
from pathlib import Path

import pytest

from controller.api.exporting import export
from controller.core.state.measurement_log import UNKNOWN_UNIT
from controller.store.reading import load_test
from tests.degradation.drifts import drawn
from tests.shortcuts import last_fit_only
from tests.support import ROOT

MODEL = shlex.split("--threshold 10 --relation arrhenius --stress-unit degC --use 55")
DRY_RUN = """
name = "dry"
units = 6
duration = 200
[stress]
unit = "degC"
relation = "arrhenius"
use = 55
levels = [85, 125]
[degradation]
threshold = "-5%"
every = 10
[policy]
kind = "schedule"
steps = [{ stress = 85, duration = 120 }, { stress = 125, duration = 80 }]
[simulation]
truth = [{ stress = 85, life = 6000 }, { stress = 125, life = 500 }]
life = "lognormal"
sigma = 0.4
baseline = 100
measurement_noise = 0.02
reversible = 0.01
noise = 0.2
reading_interval = 2
"""


def write(name, seed=0, *, minutes=False, extra=(), **truth):
    read = drawn(seed, units=8, readings=10, **truth).measurements
    rows = [
        f"{name}{row},{time * 60**minutes},{value},{85 if time <= 600 else 125},,"
        for row, time, value in zip(read.row, read.time, read.value, strict=True)
    ]
    header = f"unit,time ({'min' if minutes else 'h'}),value (Ohm),stress,status,cause"
    Path(f"{name}.csv").write_text("\n".join([header, *rows, *extra]))
    return f"{name}.csv"


def b10(fit):
    return fit["use"]["b10"]["estimate"]


def assert_fits_again(cli, name, output):
    stored = cli("show", name, "--json").json["fit"]
    words = shlex.split(cli("export", name, "-o", output, "--json").json["fit_command"])[1:]
    again = cli(*words, "--json").json
    assert stored["status"] == "ok"
    assert {key: again[key] for key in stored} == stored
    assert "Add --threshold" in cli("fit", words[1]).err


def test_an_import_is_exported_whole(cli):
    extra = ["a0,450,,85,failed,open", "a1,700,,125,withdrawn,", "a2,150,OVLD,85,,", "x,9,,85,ok,"]
    file = write("a", extra=extra)
    imported = cli("import", file, *MODEL, "--exponent", 0.5, "--json").json["fit"]
    assert imported["use"] == cli("fit", file, *MODEL, "--exponent", 0.5, "--json").json["use"]
    left_out = imported["degradation"]["left_out"]
    assert left_out == {"overload": 1, "glitch": 0, "failed": 9, "excluded": 0}
    for output in ("folder", "one.csv", "one.xlsx", "one.json"):
        assert_fits_again(cli, "a", output)


@last_fit_only
def test_a_dry_run_is_exported_whole(cli):
    Path("dry.toml").write_text(DRY_RUN)
    assert cli("simulate", "dry.toml").code == 0
    assert_fits_again(cli, "dry", "folder")
    test = load_test(Path("stepstress.db"), "dry")
    test.ledger.measurements.add(0, [("99", 5.0, 1.5, None, UNKNOWN_UNIT)], None, by_hand=False)
    export(test, Path("more"), None, readings=False, force=False)
    assert Path("more/unknown_units.csv").read_text() == "unit,time,value\n99,5,1.5\n"


def test_a_test_with_no_stress_is_exported_whole(cli):
    write("a", steps=((125, 1000),))
    flags = ["--threshold", 10, "--column", "ignore=stress", "--degradation", "wiener"]
    stored = cli("import", "a.csv", *flags, "--json").json["fit"]
    words = shlex.split(cli("export", "a", "--json").json["fit_command"])[1:]
    assert b10(cli(*words, "--json").json) == pytest.approx(b10(stored))


def test_marks_and_the_bench_are_read_back(cli):
    text = "unit,time,value,stress,mark\n1,0,1,off,\n1,5,9,,glitch\n1,7,,84.5,overload\n1,9,2,,\n"
    Path("a.csv").write_text(text)
    Path("p.csv").write_text("end,stress\n9,85")
    cli("import", "a.csv", "--profile", "p.csv", "--threshold", 5)
    assert load_test(Path("stepstress.db"), "a").history.measurements.mark.tolist() == [0, 2, 1, 0]
    cli("export", "a", "-o", "b.csv")
    assert Path("b.csv").read_text() == text


def test_a_refit_stays_one_of_drift(cli):
    file = write("a")
    cli("import", file, *MODEL)
    refit = cli("compare", "a", "--threshold", 5, "--without", "a3", "--json").json["tests"][1]
    lines = Path(file).read_text().split("\n")
    Path(file).write_text("\n".join(line for line in lines if not line.startswith("a3")))
    direct = cli("fit", file, *MODEL, "--threshold", 5, "--json").json
    assert b10(refit["fit"]) == pytest.approx(b10(direct))
    assert "wiener" in cli("compare", "a", "--degradation", "wiener").out.lower()


def test_pooling_converts_and_tells_lots_apart(cli):
    for file in (write("a"), write("b", 1, minutes=True), write("c", 2, median=100_000)):
        cli("import", file, *MODEL)
    pooled = cli("compare", "a", "b", "--pool", "--json").json
    both = write("a", extra=Path(write("b", 1)).read_text().split("\n")[1:])
    assert b10(pooled["pooled"]) == pytest.approx(b10(cli("fit", both, *MODEL, "--json").json))
    assert pooled["agreement"]["agree"] is True
    assert "The tests disagree" in cli("compare", "a", "c", "--pool").out


def test_what_cannot_be_done_is_refused(cli):
    cli("import", write("a"), *MODEL)
    cli("import", "a.csv", *MODEL, "--name", "copy")
    cli("import", write("a", 1), *MODEL, "--name", "later")
    fish = ROOT / "examples/fish"
    cli("import", fish / "units.csv", "--profile", fish / "profile.csv")
    refusals = {
        "compare a fish --pool": "cannot be pooled",
        "compare a copy --pool": "twice",
        "compare a later --pool --continued": "not joined across tests",
        "compare fish --threshold 5": "has no measurements",
        "compare a --by-cause": "does not take a fit by cause",
        "fit a.csv --threshold 10 --residuals": "--residuals is for lives",
        "fit a.csv --threshold 10 --estimator bayes": "no other --estimator",
        f"plan {ROOT / 'examples/tutorial/lot-7.toml'} --guess-from a": "is a degradation test",
    }
    for command, message in refusals.items():
        outcome = cli(*command.split(), "--json")
        assert (outcome.code, message in str(outcome.json)) == (2, True), (command, outcome)
