"""An unknown life and several causes: a study, a dry run and `fit` agree."""

import numpy as np
import pytest

from controller.api.simulating import simulate
from controller.files.testfile import load_spec
from controller.policies.aim import estimator_of
from controller.policies.registry import POLICIES
from controller.policies.rules import ConstrainedPolicy
from controller.studies.runs import run_batch, seeds_of
from controller.studies.study import run_study
from controller.studies.world import world_of
from tests.policies.cases import STEEP, file_of, lives, spec_of
from tests.shortcuts import last_fit_only
from tests.studies.test_agreement import BY_FAILURES, SCHEDULE

AUTO, BY_CAUSE = {"life": "auto"}, {"by_cause": True}
TWO_CAUSES = {
    "truth": [],
    "causes": [
        {"name": "rust", "truth": lives((0.3, 1500), (1.0, 200))},
        {"name": "melt", "truth": lives((0.3, 26000), (1.0, 20))},
    ],
}
EYRING = {"relation": "eyring", "unit": "degC", "use": -20}


def ends_of(spec, runs):
    policy = ConstrainedPolicy(spec.problem, spec.policy)
    return run_batch(spec.problem, world_of(spec), seeds_of(0, runs), policy)


@pytest.mark.parametrize(
    ("runs", "changes"),
    [
        (6, {"model": AUTO}),
        (4, {"model": AUTO, "simulation": {"life": "loglogistic", "shape": 4}}),
        (6, {"model": AUTO, "policy": {"target": "B10"}, "units": 15, "stress": EYRING}),
        (24, {"model": BY_CAUSE, "simulation": TWO_CAUSES, "units": 14}),
        (3, {"model": AUTO | BY_CAUSE, "simulation": TWO_CAUSES, "policy": {"target": "B10"}}),
    ],
    ids=["auto", "heavy tail", "few units", "by cause", "both"],
)
def test_the_estimates_of_a_batch_are_those_of_fit(runs, changes):
    spec = spec_of(STEEP, **changes)
    history, estimator = ends_of(spec, runs).history, estimator_of(spec.problem)
    found = estimator.intervals(history)
    expected = [estimator.interval(history.single(run)) for run in range(runs)]
    assert np.isfinite(found[:, 0]).mean() > 0.5
    assert found == pytest.approx(np.array(expected), abs=2e-3, nan_ok=True)


@pytest.mark.parametrize(
    ("kind", "model"), [*((kind, AUTO) for kind in POLICIES), ("lookahead", BY_CAUSE)]
)
@last_fit_only
def test_a_run_of_a_study_is_a_dry_run(tmp_path, kind, model):
    policy = {"kind": kind, "steps": BY_FAILURES if POLICIES[kind].by_failures else SCHEDULE}
    truth = TWO_CAUSES if model is BY_CAUSE else {"life": "lognormal", "sigma": 0.7}
    changes = {"model": model, "policy": policy, "simulation": truth}
    path = file_of(tmp_path, STEEP, **changes, safety={"min_dwell": 5 if model is BY_CAUSE else 30})
    dry, row = simulate(path, seed=2), run_study(load_spec(path), 3).rows[0, 1]
    mean = dry.fit["use"]["mean"]
    assert row[3:5] == pytest.approx([dry.steps[-1]["end"], dry.fit["failures"]], rel=1e-5)
    assert np.exp(row[:3]) == pytest.approx([mean[k] for k in ("estimate", "lower", "upper")], 2e-3)
