"""Results as a script or a notebook meets them."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from plotly.graph_objects import Figure

import stepstress
from tests.shortcuts import few_refits
from tests.specs import oven_file
from tests.support import ROOT

FISH = (ROOT / "examples/fish/units.csv", ROOT / "examples/fish/profile.csv")
MARKUP = "<img src=x onerror=alert(1)>"
GUESS = {"guess": [{"stress": 85, "life": 900}, {"stress": 125, "life": 100}]}
DRIFT = {
    "units": 6,
    "degradation": {"threshold": "10%", "every": 20},
    "simulation": {"reading_interval": 20, "exponent": 0.5},
}


def words(text):
    return " ".join(text.split())


@pytest.fixture
def with_causes(tmp_path):
    stress = np.tile([1, 2, 3], 16)
    time = np.random.default_rng(0).exponential(np.exp(8 - stress))
    cause = np.repeat([MARKUP, "crack"], 24)
    path = tmp_path / "units.csv"
    table = {"time (h)": time, "status": "failed", "stress": stress, "cause": cause}
    pd.DataFrame(table).to_csv(path, index=False)
    return path


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        ("--cause crack", {"cause": "crack"}),
        ("--by-cause --target B1", {"by_cause": True, "targets": ["B1"]}),
    ],
)
def test_a_fit_gives_the_commands_document_and_text(cli, capsys, with_causes, flags, keywords):
    fit = stepstress.fit(with_causes, use=0, **keywords)
    command = ("fit", with_causes, "--use=0", *flags.split())
    assert fit.to_json() == cli(*command, "--json").json
    assert words(cli(*command).out).startswith(words(str(fit)))
    in_full = cli(*command, "--details").out
    fit.print_summary(details=True)
    assert sorted("".join(capsys.readouterr().out.split())) == sorted("".join(in_full.split()))


def test_a_notebook_shows_users_text_as_text(with_causes):
    page = stepstress.fit(with_causes, use=0, by_cause=True, stress_unit="<i>V")._repr_html_()
    assert "&lt;img src=x" in page and "&lt;i&gt;V" in page and "<details>" in page
    assert not any(tag in page for tag in ("<img", "<i>V", "<script"))


def test_a_fit_survives_pickling():
    fit = stepstress.fit(*FISH, use=10)
    assert pickle.loads(pickle.dumps(fit)).to_json() == fit.to_json()


def test_plots_are_the_charts_of_the_report(cli):
    cli("fit", FISH[0], "--profile", FISH[1], "--use=10", "--report", "fit.html")
    scripts = Path("fit.html").read_text(encoding="utf-8").split('<script type="application/json">')
    charts = [json.loads(script.partition("</script>")[0]) for script in scripts[1:]]
    fit = stepstress.fit(*FISH, use=10)
    kinds = ("stress", "probability", "life-stress", "reliability", "residuals")
    for kind, chart in zip(kinds, charts, strict=True):
        assert fit.plot(kind).data == Figure(chart["data"]).data != ()
    assert fit.plot() == fit.plot("life-stress")
    with pytest.raises(stepstress.InputError, match="It has: probability, life-stress"):
        fit.plot("paths")


def test_a_fit_by_cause_says_how_to_plot_each(with_causes):
    fit = stepstress.fit(with_causes, use=0, by_cause=True)
    with pytest.raises(stepstress.InputError, match=r"fit\.parts\["):
        fit.plot("probability")
    assert fit.parts["crack"].plot("probability").data
    assert fit.plot() == fit.plot("reliability")


def test_a_plan_and_a_study_give_the_commands_documents(cli, tmp_path):
    test = oven_file(tmp_path, model=GUESS, name=MARKUP)
    plan = stepstress.plan(test)
    assert plan.to_json() == cli("plan", test, "--json").json
    study = stepstress.study(test, runs=8, seed=3, units=np.array([10, 20]), guess_factor=[(3, 1)])
    flags = "--runs 8 --seed 3 --units 10,20 --guess-factor 3:1 --workers 1 --runs-csv runs.csv"
    document = cli("study", test, *flags.split(), "--json").json
    assert study.to_json() == document
    table = pd.DataFrame(study.results)
    assert list(table.rmse_error) == [case["rmse"]["error"] for case in document["results"]]
    assert pd.DataFrame(study.runs).shape == pd.read_csv("runs.csv").shape == (16, 9)
    assert words(cli("plan", test).out).startswith(words(str(plan)))
    assert "<details>" in plan._repr_html_() and MARKUP in str(study)
    assert "&lt;img" in study._repr_html_() and "<img" not in study._repr_html_()


def test_the_cost_of_a_cap_on_moves_has_columns_of_its_own(tmp_path):
    test = oven_file(tmp_path, model=GUESS, policy={"kind": "lookahead", "max_moves": 1})
    study = stepstress.study(test, runs=4)
    [row], [case] = study.results, study.to_json()["results"]
    assert row["without_max_moves_moves"] == case["without_max_moves"]["moves"]["value"]


@pytest.mark.parametrize(
    "keywords",
    [{"runs": 0}, {"runs": "9"}, {"units": 2.5}, {"policy": "x"}, {"guess_factor": [(1, 2, 3)]}],
    ids=str,
)
def test_a_study_refuses_a_bad_keyword(tmp_path, keywords):
    with pytest.raises(stepstress.InputError, match=next(iter(keywords))):
        stepstress.study(oven_file(tmp_path, model=GUESS), **keywords)


@pytest.mark.parametrize(
    ("tables", "kinds"),
    [
        ({"simulation": {"reading_interval": 20}}, ("life-stress", "stress", "progress")),
        (DRIFT, ("paths", "extrapolation", "probability", "stress")),
    ],
    ids=["life", "drift"],
)
@few_refits
def test_a_dry_run_and_a_loaded_test_are_what_show_gives(cli, tmp_path, tables, kinds):
    test = oven_file(tmp_path, model=GUESS, **tables)
    run = stepstress.simulate(test, seed=1, db="stepstress.db")
    loaded, shown = stepstress.load("oven"), cli("show", "oven", "--json").json
    assert run.to_json() == loaded.to_json() == shown
    assert str(loaded).startswith("oven (dry run, seed 1)") and "<table" in run._repr_html_()
    assert list(pd.DataFrame(loaded.units).time) == [unit["time"] for unit in shown["units"]]
    assert len(pd.DataFrame(loaded.steps)) == len(shown["steps"])
    measurements = pd.DataFrame(loaded.measurements)
    assert list(measurements) == ["unit", "time", "value", "stress", "mark"]
    assert len(measurements) == (shown["measurements"] or 0)
    b10 = shown["fit"]["use"]["b10"]["estimate"]
    assert loaded.refit().at("B10").estimate == pytest.approx(b10)
    Path("stepstress.db").unlink()
    assert all(run.plot(kind).data for kind in kinds)
    assert run.plot() == run.plot(kinds[0])


def test_loading_names_what_is_missing(cli, tmp_path):
    with pytest.raises(stepstress.InputError):
        stepstress.load("fish", tmp_path / "none.db")
    cli("import", FISH[0], "--profile", FISH[1], "--use", "10")
    assert stepstress.load("fish").to_json() == cli("show", "fish", "--json").json
    with pytest.raises(stepstress.InputError, match="Did you mean 'fish'"):
        stepstress.load("fsh")
