"""A study of several groups runs the dry runs of their programme, and pools their data."""

from itertools import pairwise

import numpy as np
import pytest

from controller.api.simulating import simulate
from controller.config.first_plans import first_plans
from controller.config.groups import members
from controller.errors import InputError
from controller.files.testfile import load_spec
from controller.store.reading import load_test
from controller.studies.cases import Sweep, cases_of
from controller.studies.runs import run_case, seeds_of
from controller.studies.study import run_study
from controller.studies.yardstick import rated_efficiency
from tests.degradation.steering import DRIFT
from tests.policies.cases import STEEP, file_of, spec_of
from tests.shortcuts import last_fit_only
from tests.studies.groups import BOND, groups

WEIBULL = {"life": "weibull", "shape": 2}
SPARSE = {"units": 10, "degradation": {"every": 62.5}, "policy": {"target": "mean"}}


def case_of(spec, **sweep):
    return cases_of(spec, Sweep(**sweep))[0]


@pytest.mark.parametrize(
    ("base", "changes"),
    [
        (STEEP, {"groups": groups({}, {})}),
        (STEEP, {"groups": groups({}, {"stress": 0.95}, {"levels": [0.3, 0.5]}), "model": WEIBULL}),
        (STEEP, {"groups": groups({}, {}), "stop": {"precision": 6}}),
        (STEEP, {"groups": groups({"stress": 0.4}, {"stress": 0.6}), "stop": {"failures": 15}}),
        # A second steered group would wait its turn, and so see one more sweep in a dry run.
        (DRIFT, {"groups": groups({"units": 6}, {"units": 4, "stress": 85}), **SPARSE}),
    ],
    ids=["steered", "mixed", "precision", "failures", "drift"],
)
@last_fit_only
def test_a_run_is_the_dry_run_of_the_programme(tmp_path, base, changes):
    path, db = file_of(tmp_path, base, **changes), tmp_path / "dry.db"
    spec, dry = load_spec(path), simulate(path, seed=7_000_002, db=db)
    steps = [test.ledger.past_steps() for test in load_test(db, dry.name).members.values()]
    moves = sum(a.stress != b.stress for each in steps for a, b in pairwise(each))
    row, life = run_study(spec, 2, seed=7).rows[0, 1], dry.fit["use"]["mean"]
    assert np.exp(row[:3]) == pytest.approx([life[k] for k in ("estimate", "lower", "upper")], 1e-3)
    end = max(each[-1].end for each in steps)
    assert row[3:] == pytest.approx([end, dry.fit["failures"], moves], rel=1e-5)


def test_two_constant_groups_have_the_variance_of_the_textbook():
    spec = spec_of(
        STEEP, units=600, groups=groups(*({"stress": x, "units": 300} for x in (0.3, 1)))
    )
    low_failures = 300 * -np.expm1(-1500 / np.exp(9 - 6 * 0.3))
    (result,) = run_study(spec, 500).to_json()["results"]
    error = ((1 / low_failures + 0.3**2 / 300) / 0.7**2) ** 0.5
    assert result["rmse"]["value"] == pytest.approx(error, rel=0.1)
    assert result["failures"]["value"] == pytest.approx(300 + low_failures, rel=0.01)
    assert result["moves"]["value"] == 0


def test_the_groups_do_not_share_their_draws():
    spec = spec_of(STEEP, groups=groups(*[{"stress": x, "units": 10} for x in (0.3, 0.3, 1, 1)]))
    one, other, *_ = run_case(case_of(spec), seeds_of(0, 300))
    assert abs(np.corrcoef(one.failures, other.failures)[0, 1]) < 0.2


def test_a_count_of_failures_ends_all_groups_at_once():
    spec = spec_of(STEEP, groups=groups({}, {}), stop={"failures": 25})
    time, failures = run_study(spec, 30).rows[0, :, 3:5].T
    assert set(failures[time < spec.duration * (1 - 1e-9)]) == {25}
    assert failures.max() == 25


def test_a_run_does_not_depend_on_the_others_of_its_batch():
    spec = spec_of(STEEP, groups=groups({}, {}), model=WEIBULL, simulation={"ramp_rate": 0.05})
    assert run_study(spec, 2).rows[0] == pytest.approx(run_study(spec, 9).rows[0, :2], rel=1e-6)


def test_a_dask_cluster_gives_the_rows_of_one_process():
    distributed = pytest.importorskip("distributed")
    spec = spec_of(STEEP, groups=groups({}, {}, {"stress": 1}))
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster:
        study = run_study(spec, 10, scheduler=cluster.scheduler_address)
    np.testing.assert_array_equal(study.rows, run_study(spec, 10).rows)


def test_a_sweep_of_units_keeps_the_shares_and_leaves_no_group_empty():
    spec = spec_of(STEEP, groups=groups({"units": 30}, {"units": 9}, {"units": 1}))
    for units, shares in ((80, [60, 18, 2]), (4, [2, 1, 1])):
        case = case_of(spec, units=[units], policies=["staircase"])
        assert [group.problem.units for group in case.groups] == shares
    with pytest.raises(InputError, match="--units: give at least 3"):
        case_of(spec, units=[2])


def test_a_constant_group_stays_constant_under_every_policy():
    spec = spec_of(STEEP, groups=groups({}, {"stress": 0.95}))
    for case in cases_of(spec, Sweep(["all"])):
        _, constant = run_case(case, seeds_of(0, 3))
        assert (constant.condition == 0.95).all()
        assert not constant.moves.any()


def test_the_bond_is_rated_against_the_constant_plan_of_the_textbook():
    spec = spec_of(BOND, groups=groups({}, {}))
    (result,) = run_study(spec, 20, sweep=Sweep(["fixed"])).to_json()["results"]
    assert result["best_constant_variance"] ** 0.5 == pytest.approx(0.3878, abs=1e-4)
    assert result["best_variance"] ** 0.5 == pytest.approx(0.5915, abs=1e-4)
    assert result["moves"]["value"] == 0
    rated = rated_efficiency(result)["value"]
    assert rated == pytest.approx((0.3878 / result["rmse"]["value"]) ** 2, rel=1e-3)


def test_ageing_units_start_apart_and_seldom_move():
    spec = spec_of(BOND, groups=groups({}, {}))
    assert [plan[0].condition for plan in first_plans(members(spec))] == [(90,), (120,)]
    (result,) = run_study(spec, 30).to_json()["results"]
    assert result["moves"]["value"] < 4
    assert np.log(result["precision"]["value"]) / 3.92 < 0.43


def test_one_visit_to_the_top_serves_all_groups():
    chambers = case_of(spec_of(STEEP, groups=groups(*[{"units": 10}] * 4)))
    starts = [end.history.plateau[0, 0, 0] for end in run_case(chambers, [1])]
    assert starts.count(1.0) == 1


def test_a_constant_group_at_the_middle_level_meets_middle_share():
    def failures_in_the_middle(peer):
        changes = {"stress": {"levels": [0.3, 0.6, 1]}, "policy": {"middle_share": 0.2}}
        spec = spec_of(STEEP, groups=groups({"units": 28}, peer), **changes)
        history = run_case(case_of(spec), seeds_of(0, 20))[0].history
        return (history.by_segment(history.failed) * (history.plateau[..., 0] == 0.6)).sum(1).mean()

    assert failures_in_the_middle({"units": 12, "stress": 0.6}) < 1
    assert failures_in_the_middle({"units": 12, "stress": 1}) > 6


@pytest.mark.parametrize("policy", [{"max_moves": 0}, {"step_down": False}], ids=str)
def test_a_chamber_that_cannot_come_back_still_starts_at_the_top(policy):
    case = case_of(spec_of(BOND, groups=groups({}, {}), policy=policy))
    assert [end.history.plateau[0, 0, 0] for end in run_case(case, [1])] == [90, 120]
