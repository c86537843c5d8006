import csv
import json
import shlex
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from controller.files.tables.histories import read_history
from controller.store.reading import load_test
from tests.support import ROOT

FISH = (ROOT / "examples/fish/units.csv", "--profile", ROOT / "examples/fish/profile.csv")
NAMES = ["=1+1", "<script>", "'=2", "007", 'a,"b"', "#N/A", "-5", "Total", "\x1b[1m", "печь"]
NOISY = """
name = "noisy"
units = 12
duration = 60
[stress]
unit = "degC"
relation = "arrhenius"
use = 40
levels = [85, 125]
[model]
life = "weibull"
shape = 1.5
fix_shape = true
[policy]
kind = "schedule"
target = "R(100)"
steps = [{ stress = 85, duration = 40 }, { stress = 125, duration = 20 }]
[simulation]
truth = [{ stress = 85, life = 70 }, { stress = 125, life = 12 }]
ambient = 25
ramp_rate = 60
noise = 0.2
reading_interval = 0.5
"""


def write_awkward_history():
    """Everything that a history can hold, at times that need all 17 digits."""
    times = np.random.default_rng(3).uniform(12, 100, len(NAMES)).tolist()
    with Path("u.csv").open("w", newline="", encoding="utf-8") as file:
        rows = csv.writer(file)
        rows.writerow(["unit", "time", "status", "time_from", "entry", "cause", "count", "profile"])
        for i, (name, time) in enumerate(zip(NAMES, times, strict=True)):
            fate = ["survived", ""] if i > 7 else ["failed", time - 5 if i % 3 == 0 else ""]
            guarded = "'" * (name[0] == "'") + name
            rows.writerow(
                [guarded, time, *fate, i % 2, "@open" if i < 4 else "short", 1 + i % 3, "ab"[i % 2]]
            )
    Path("p.csv").write_text(
        "profile,start,end,stress,stress_end,stress2,assumed,resolution\n"
        "a,0,10,-20,,3,0,0.3\na,10,11,off,,,1\na,11,100,60,95.1,3,0\n"
        "b,0,50,60,,5,1\nb,50,100,95,,5,0\n"
    )


def assert_same(first, second):
    for name, value in vars(first).items():
        if name == "profile":
            assert_same(value, second.profile)
        else:
            np.testing.assert_array_equal(value, getattr(second, name), err_msg=name)


def assert_fit_is_the_stored_one(cli, name, *outs):
    stored = cli("show", name, "--json").json["fit"]
    assert stored["status"] == "ok"
    expected = {key: value for key, value in stored.items() if key not in ("notes", "time_unit")}
    for out in outs:
        command = cli("export", name, "--output", out, "--json").json["fit_command"]
        again = cli(*shlex.split(command)[1:], "--json").json
        assert {key: again[key] for key in expected} == expected, out


def test_import_stores_the_history_and_its_fit(cli):
    imported = cli("import", *FISH, "--use", "0", "--time-unit", "min", "--json").json
    assert (imported["name"], imported["state"], len(imported["units"])) == ("fish", "finished", 14)
    assert imported["fit"]["coefficients"] == pytest.approx([9.184586, -0.216240], rel=1e-5)
    assert cli("show", "fish", "--json").json == imported
    again = cli("import", *FISH)
    assert (again.code, "already holds" in again.err) == (2, True)


@pytest.mark.parametrize(
    "flags", [("--relation", "arrhenius"), ("--use", "1,2"), ("--name", "a/b")]
)
def test_a_refused_import_stores_nothing(cli, flags):
    assert cli("import", *FISH, *flags).code == 2
    assert not Path("stepstress.db").exists()


def test_each_kind_of_export_reads_back_exactly(cli):
    write_awkward_history()
    assert cli("import", "u.csv", "--profile", "p.csv", "--use", "-30,1").code == 0
    files = {
        "folder": ["folder/units.csv", "folder/profile.csv"],
        "one.csv": ["one.csv", "one-profile.csv"],
        "book.xlsx": ["book.xlsx"],
        "all.json": ["all.json"],
    }
    assert_fit_is_the_stored_one(cli, "u", *files)
    for paths in files.values():
        history = read_history(*paths).history
        assert history.names == tuple(NAMES), paths
        assert_same(history, read_history("u.csv", "p.csv").history)


def test_names_stay_text(cli):
    write_awkward_history()
    cli("import", "u.csv", "--profile", "p.csv")
    for out in ("folder", "a.xlsx", "a.json"):
        cli("export", "u", "--output", out)
    for name in ("units", "start_stop"):
        with Path(f"folder/{name}.csv").open(encoding="utf-8") as file:
            assert not any(row[0].startswith(("=", "-")) for row in csv.reader(file))
        cells = openpyxl.load_workbook("a.xlsx")[name]["A"]
        assert (cells[1].value, {cell.data_type for cell in cells}) == ("=1+1", {"s"})
    assert [row["unit"] for row in json.loads(Path("a.json").read_text())["units"]] == NAMES


def test_a_measured_run(cli):
    Path("test.toml").write_text(NOISY)
    assert cli("simulate", "test.toml", "--seed", "1").code == 0
    history = load_test(Path("stepstress.db"), "noisy").history
    assert history.resolution > 0
    for out in ("folder", "a.xlsx", "a.json"):
        assert_fit_is_the_stored_one(cli, "noisy", out)
    assert_same(read_history("a.xlsx").history, history)
    assert cli("export", "noisy", "--readings").code == 0
    assert len(Path("noisy-export/readings.csv").read_text().splitlines()) > 100
    assert "failed at" in Path("noisy-export/events.csv").read_text(encoding="utf-8")


def start_stop(cli, name):
    notes = cli("export", name, "--json").json["notes"]
    path = f"{name}-export/start_stop.csv"
    return np.genfromtxt(path, delimiter=",", names=True, encoding="utf-8"), notes


def test_surpyval_fits_the_start_stop_table_as_we_do(cli):
    Path("u.csv").write_text(FISH[0].read_text().replace("83.5", "43.5"))
    Path("p.csv").write_text("end,stress\n60,15\n70,off\n90,15\n110,20\n130,25\n150,30\n")
    ours = cli("import", "u.csv", "--profile", "p.csv", "--life", "weibull", "--json").json["fit"]
    rows, notes = start_stop(cli, "u")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from surpyval import WeibullAFT

        columns = (rows[name] for name in ("unit", "start", "stop", "censored"))
        theirs = WeibullAFT.fit_tvc(*columns, rows["stress"][:, None])
    assert -theirs.neg_ll() == pytest.approx(ours["log_likelihood"], abs=1e-5)
    assert theirs.params[1] == pytest.approx(ours["shape"], rel=1e-3)
    assert notes == ["The start-stop table stops a unit's clock while the stress is off."]
    again = cli("fit", "u-export/start_stop.csv", "--life", "weibull", "--json").json
    assert again["coefficients"] == pytest.approx(ours["coefficients"], rel=1e-6)


def test_start_stop_says_what_it_cannot_hold(cli):
    Path("u.csv").write_text("time,status,time_from,entry\n80,F,40,10\n0,S,,0\n")
    Path("p.csv").write_text("start,end,stress,stress_end\n0,100,0,10\n")
    cli("import", "u.csv", "--profile", "p.csv")
    rows, notes = start_stop(cli, "u")
    assert (rows["start"][0], rows["stop"][-1], rows["event"].sum()) == (0, 50, 1)
    assert np.sum((rows["stop"] - rows["start"]) * rows["stress"]) == pytest.approx(50 * 3.5)
    assert len(notes) == 4


def test_an_export_overwrites_nothing_unasked(cli):
    cli("import", *FISH)
    Path("out").mkdir()
    Path("out/profile.csv").write_text("mine")
    refused = cli("export", "fish", "--output", "out")
    assert (refused.code, "--force" in refused.err) == (2, True)
    assert [path.read_text() for path in Path("out").iterdir()] == ["mine"]
    assert "stepstress fit out/units.csv" in cli("export", "fish", "--output", "out", "--force").out
    assert cli("export", "fish", "--output", "a.json", "--format", "xlsx").code == 2
    assert cli("export", "fosh").code == 2


@pytest.mark.parametrize("trend", ["estimated", "0.5"])
def test_a_shape_trend_is_imported_and_exported(cli, trend):
    model = ("--life", "weibull", "--exposure", "khamis_higgins", "--shape-trend", trend)
    stored = cli("import", *FISH, *model, "--use", "0", "--json").json["fit"]
    command = shlex.split(cli("export", "fish", "--json").json["fit_command"])
    assert len(stored["shapes"]) == 2
    assert cli(*command[1:], "--json").json["shapes"] == stored["shapes"]
