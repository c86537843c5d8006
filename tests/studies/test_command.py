"""`stepstress study`: its output, its refusals and where it runs."""

import csv
import math
import subprocess
import sys

import numpy as np
import pytest

from controller.studies.cases import Sweep
from controller.studies.study import run_study
from tests.policies.cases import PAPER, STEEP, file_of, spec_of
from tests.support import STEPSTRESS, free_port


def read_rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_the_runs_file_holds_what_the_summary_sums_up(cli, tmp_path):
    flags = ("--runs", 60, "--policy", "fixed,adaptive", "--runs-csv", "runs.csv", "--json")
    document, rows = (
        cli("study", file_of(tmp_path, PAPER), *flags).json,
        read_rows(tmp_path / "runs.csv"),
    )
    assert list(rows[0]) == ["policy", "run", "log_life_use", "lower", "upper"]
    assert [(r["policy"], int(r["run"])) for r in rows] == [
        (policy, run) for policy in ("fixed", "adaptive") for run in range(1, 61)
    ]
    assert document["true_life"] == pytest.approx(math.exp(2))
    fixed, result = rows[:60], document["results"][0]
    found = np.array([list(row.values())[2:] for row in fixed if row["log_life_use"]], float) - 2
    assert 0 < len(found) < 60
    assert all(row["lower"] == row["upper"] == "" for row in fixed if not row["log_life_use"])
    assert result["no_estimate"]["value"] == pytest.approx(1 - len(found) / 60)
    assert result["rmse"]["value"] == pytest.approx(math.sqrt(np.mean(found[:, 0] ** 2)))
    assert result["coverage"]["value"] == pytest.approx(np.mean(found[:, 1] * found[:, 2] < 0))


def test_a_sweep_shows_what_more_units_buy(cli, tmp_path):
    test = file_of(tmp_path, STEEP)
    flags = ("--runs", 50, "--policy", "fixed", "--units", "40,160", "--duration", "1000,2000")
    results = cli("study", test, *flags, "--runs-csv", "runs.csv", "--json").json["results"]
    width = {(r["units"], r["duration"]): math.log(r["precision"]["value"]) for r in results}
    assert width[160, 1000] == pytest.approx(width[40, 1000] / 2, rel=0.1)
    assert width[40, 2000] < width[40, 1000]
    assert read_rows(tmp_path / "runs.csv")[-1]["units"] == "160"
    text = cli("study", test, *flags, "--guess-factor", "1,3:0.5").out
    assert "160    2,000 h   3:0.5    fixed" in text


def test_a_wrong_guess_leaves_the_truth_alone_even_if_that_is_the_guess(cli, tmp_path):
    test = file_of(tmp_path, {key: value for key, value in STEEP.items() if key != "simulation"})
    document = cli("study", test, "--runs", 1, "--guess-factor", "10", "--json").json
    assert document["true_life"] == pytest.approx(math.exp(9))
    assert "taken for the truth" in document["warnings"][0]


def test_a_test_in_which_nothing_fails_is_summed_up_too(cli, tmp_path):
    outcome = cli("study", file_of(tmp_path, STEEP, duration=1e-4), "--runs", 5, "--policy", "all")
    assert outcome.code == 0
    assert outcome.out.count("100") >= 4


def test_only_an_earlier_runs_file_is_replaced_unasked(cli, tmp_path):
    arguments = ("study", file_of(tmp_path, PAPER), "--runs", 2, "--runs-csv", "runs.csv")
    assert [cli(*arguments).code for _ in range(2)] == [0, 0]
    (tmp_path / "runs.csv").write_text("mine")
    assert cli(*arguments).code == 2
    assert (tmp_path / "runs.csv").read_text() == "mine"
    assert cli(*arguments, "--force").code == 0


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (("--runs", 0), "--runs: give a whole number from 1"),
        (("--runs", 10**7), "--runs: give a whole number from 1"),
        (("--seed", -1), "--seed: give"),
        (("--workers", 0), "--workers: give"),
        (("--policy", "best"), "'best' is not known"),
        (("--policy", "schedule"), "--policy schedule: policy.steps"),
        (("--policy", "lookahead"), "--policy lookahead: model.guess"),
        (("--policy", "fixed"), "--policy fixed: model.guess"),
        (("--units", "4,x"), "--units: cannot read"),
        (("--units", "0"), "--units: give counts"),
        (("--duration", "nan"), "--duration: give times"),
        (("--guess-factor", "0"), "--guess-factor: give factors"),
        (("--guess-factor", "2"), "no model.guess to multiply"),
        (("--units", ",".join(map(str, range(1, 600)))), "the limit is 500"),
        (("--runs-csv", "nowhere/runs.csv"), "there is no folder"),
    ],
)
def test_a_wrong_request_is_refused(cli, tmp_path, flags, complaint):
    outcome = cli("study", file_of(tmp_path, PAPER, model={"guess": []}), *flags)
    assert outcome.code == 2
    assert complaint in outcome.err


def test_a_study_needs_a_truth(cli, tmp_path):
    outcome = cli("study", file_of(tmp_path, PAPER, model={"guess": []}, simulation={"truth": []}))
    assert outcome.code == 2
    assert "simulation.truth" in outcome.err


def test_seeds_share_no_run():
    first, second = (run_study(spec_of(STEEP), 5, seed).rows[0, :, 0] for seed in (1, 2))
    assert len({*first, *second}) == 10


@pytest.fixture(scope="module")
def alone():
    return run_study(spec_of(PAPER), 1010, sweep=Sweep(["lookahead", "staircase"]), workers=1)


def test_several_workers_give_the_rows_of_one(alone, tmp_path):
    flags = ["--runs", "1010", "--policy", "lookahead,staircase", "--workers", "2"]
    command = [*STEPSTRESS, "study", file_of(tmp_path, PAPER), *flags, "--runs-csv", "runs.csv"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    assert not done.stderr
    found = [float(row["upper"] or "nan") for row in read_rows(tmp_path / "runs.csv")]
    np.testing.assert_array_equal(found, alone.rows[..., 2].ravel())


def test_a_dask_cluster_gives_the_rows_of_one_process(alone):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, processes=False, **local
    ) as cluster:
        sweep, address = Sweep(["lookahead", "staircase"]), cluster.scheduler_address
        study = run_study(spec_of(PAPER), 1010, sweep=sweep, scheduler=address)
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) == 4
    np.testing.assert_array_equal(study.rows, alone.rows)


def test_a_scheduler_without_dask_says_how_to_get_it(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = cli("study", file_of(tmp_path, PAPER), "--scheduler", f"127.0.0.1:{free_port()}")
    assert outcome.code == 2
    assert "stepstress[dask]" in outcome.err


def test_the_report_names_each_case_of_a_sweep(cli, tmp_path):
    test = file_of(tmp_path, PAPER)
    flags = ("--runs", 5, "--policy", "staircase", "--units", "10,30")
    assert cli("study", test, *flags, "--report", "study.html").code == 0
    assert "staircase (units 30)" in (tmp_path / "study.html").read_text(encoding="utf-8")
    assert cli("study", test, *flags, "--report", test, "--force").code == 2
