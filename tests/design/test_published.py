"""The values of docs/methods/published-values.md."""

import math
from dataclasses import replace

import numpy as np
import pytest

from controller.design.evaluation.lives import LifeScorer
from controller.design.failure_step.allocation import information_of
from controller.design.time_step.optimum import best_schedule
from controller.files.tables.histories import read_history
from controller.model.relations import Relation
from controller.model.specification import Model, Target
from controller.stats.fit import fit
from tests.design.files import bayes, quadratic, write_test
from tests.design.reference import hunt_and_xu, one_stress
from tests.shortcuts import no_sensitivity
from tests.support import ROOT

# By criterion: A's value; B's change and value; C's change and end; D's step and value; E's
# change and value.
HAN_AND_BAI = {
    "C": (19.6626, (134.268, 15.6252), (100.504, 111.840), (68.173, 26.2165), (241.207, 10.6591)),
    "D": (27.0973, (110.744, 39.4657), (69.526, 99.290), (44.540, 20.9417), (133.913, 44.5779)),
    "A": (19.6954, (134.245, 15.6499), (100.470, 111.821), (68.072, 26.2678), (240.816, 10.6861)),
}


@pytest.mark.parametrize("criterion", HAN_AND_BAI)
@no_sensitivity
def test_the_five_designs_of_han_and_bai(cli, criterion):
    fish = ROOT / "examples" / "fish"
    b0, b1 = fit(
        read_history(fish / "units.csv", fish / "profile.csv").history, Model()
    ).coefficients
    steps = [{"stress": s, "duration": d} for s, d in [(15, 90), (20, 20), (25, 20), (30, 20)]]
    test = write_test(
        [15, 20, 25, 30],
        [(stress, math.exp(b0 + b1 * stress)) for stress in (15, 30)],
        units=14,
        duration=150,
        policy={"kind": "schedule", "steps": steps},
    )

    def design(stresses, *flags):
        plan = cli("plan", test, "--criterion", criterion, "--coding", "raw", "--json", *flags).json
        assert [step["stress"] for step in plan["steps"]] == stresses
        return plan["steps"][0]["end"], plan["value"], plan["steps"][-1]["end"]

    a = design([15, 20, 25, 30], "--score")
    b = design([15, 30])
    c = design([15, 30], "--match", a[1])
    d = design([15, 20, 25, 30], "--uniform")
    e = design([15, 30], "--duration", d[2])
    value, *pairs = HAN_AND_BAI[criterion]
    assert (a[1], c[1]) == pytest.approx((value, value), abs=6e-5)
    assert np.array([b[:2], c[::2], d[:2], e[:2]]) == pytest.approx(np.array(pairs), rel=1.2e-5)


@pytest.mark.parametrize(
    ("gamma", "change"), [(0, 755.5), (0.1, 745.1), (0.5, 710.1), (1, 675.8), (5, 525.1)]
)
def test_hunt_and_xu(gamma, change):
    assert best_schedule(hunt_and_xu(gamma)).durations[0] == pytest.approx(change, abs=0.05)


@pytest.mark.parametrize(("known", "change"), [(2.2, 631.64), (None, 796.33)])
def test_hunt_and_xus_inputs_under_cumulative_exposure(known, change):
    model = Model("weibull", fixed_shape=known)
    problem = replace(hunt_and_xu(), model=model, target=Target.parse("R(2000)"))
    assert best_schedule(problem).durations[0] == pytest.approx(change, abs=0.005)


def test_the_failure_step_allocations(cli):
    plan = cli("plan", quadratic(), "--allocation", "17,15,8", "--json").json
    others = {other["name"]: other for other in plan["alternatives"]}
    assert others["best"]["failures"] == [18, 17, 5]
    assert others["4:2:1"]["failures"] == [22, 11, 7]
    assert others["compound linear"]["failures"] == [14, 18, 8]
    assert 1 / others["4:2:1"]["ratio"] == pytest.approx(0.93449, abs=5e-6)


@pytest.mark.parametrize(
    ("levels", "counts", "ratio"),
    [
        ((0.2, 0.55, 1.0), (18, 14, 8), 1.01758),
        ((0.25, 0.7, 1.0), (18, 16, 6), 0.93335),
        ((0.45, 0.75, 1.0), (16, 17, 7), 0.84172),
    ],
)
def test_the_variance_ratios_of_table_3_3(levels, counts, ratio):
    model, guess = Model(relations=(Relation("quadratic"),)), ((0.0, 2.0), (1.0, 1.0))
    scorer = LifeScorer(one_stress(model, levels, 0.0, 40, 1.0, guess))
    losses = scorer.loss(
        information_of(scorer, scorer.problem.table.values, np.array([counts, (22, 11, 7)]))
    )
    assert losses[0] / losses[1] == pytest.approx(ratio, abs=1e-5)


def test_the_bayesian_comparison(cli):
    plan = cli("plan", bayes(), "--method", "bayes", "--json").json
    comparison = plan["bayes"]
    assert comparison["prior_mean"] == pytest.approx(0.60653, abs=5e-6)
    assert comparison["prior_variance"] == pytest.approx(0.039775, abs=5e-7)
    patterns = {"".join(f"{s:g}" for s in p["stresses"]): p for p in comparison["patterns"]}
    for name, (mean, variance, score) in {
        "213": (0.60345, 0.035307, 5.321),
        "222": (0.60232, 0.036416, 5.239),
        "123": (0.60473, 0.032036, 5.587),
    }.items():
        assert patterns[name]["posterior_mean"] == pytest.approx(mean, abs=6e-6)
        assert patterns[name]["posterior_variance"] == pytest.approx(variance, abs=6e-7)
        assert patterns[name]["score"] == pytest.approx(score, abs=5e-4)
    # The paper's ranking. Testing at use is best, but takes twice the time that there is.
    ranked = [name for name in patterns if name in ("111", "123", "213", "222", "321", "333")]
    assert ranked == ["111", "123", "213", "222", "321", "333"]
    assert (patterns["111"]["duration"], patterns["111"]["allowed"]) == (pytest.approx(6), False)
    assert [step["stress"] for step in plan["steps"]] == [1, 2, 3]
