"""The same seeded units take the same steps, and leave alike, in a dry run and in the stepper."""

import numpy as np
import pytest

from controller.api.simulating import simulate
from controller.files.testfile import load_spec
from controller.store.reading import load_test
from controller.studies.world import world_of
from tests.degradation.steering import DRIFT, lives
from tests.policies.cases import STEEP, file_of
from tests.shortcuts import last_fit_only
from tests.stepping.watching import watched_run

SEED = 5
LIVES = STEEP | {"units": 20}
DRIFTS = DRIFT | {"units": 8, "degradation": {"threshold": 10, "every": 47, "exponent": 0.5}}
DRIFTS["simulation"] = DRIFT["simulation"] | {"reading_interval": 10}
CRACKS = {"causes": [{"name": "crack", "truth": lives(3000, 150)}]}
WINDOW = "Mon-Fri 08:00-17:00"


def plan(kind, *rows):
    """Each row is a stress, a duration or a count of failures, and the units to withdraw."""
    key = "duration" if kind == "schedule" else "failures"
    return {"kind": kind, "steps": [{"stress": s, key: n, "withdraw": w} for s, n, w in rows]}


LIFE_PLAN = plan("schedule", (0.4, 300, 3), (0.8, 30, 2), (0.6, 200, 0))
DRIFT_PLAN = plan("schedule", (95, 300, 1), (125, 80, 1), (105, 200, 0))
BY_FAILURES = plan("failure_step", (0.5, 2, 1), (0.7, 1, 0), (0.9, 3, 0))


def both(folder, base, changes):
    path = file_of(folder, base, **changes)
    spec = load_spec(path)
    steps, end = watched_run(spec.problem, spec.policy, world_of(spec), SEED)
    return simulate(path, seed=SEED, db=folder / "dry.db"), steps, end


def why_it_ended(folder, dry):
    return load_test(folder / "dry.db", dry.name).ledger.reason


def assert_alike(dry, steps, end, hours=1e-6):
    assert [step.stress for step in steps] == [step["stress"] for step in dry.steps]
    assert [step.end for step in steps] == pytest.approx([s["end"] for s in dry.steps], abs=hours)
    history = end.history.single(0)
    for failed in (True, False):
        exits = [unit["time"] for unit in dry.units if (unit["status"] == "failed") == failed]
        assert np.sort(history.time[history.failed == failed]) == pytest.approx(
            sorted(exits), abs=hours
        )
    assert end.running[0] == sum(unit["status"] == "survived" for unit in dry.units)
    if end.evidence is not None:
        measured = end.evidence_of(0).pooled.measurements
        assert measured.time.size == dry.fit["degradation"]["measurements"]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"policy": LIFE_PLAN}, "last planned step"),
        ({"policy": LIFE_PLAN, "duration": 330}, "duration is over"),
        ({"policy": LIFE_PLAN, "stop": {"failures": 3}}, "3 failures"),
        ({"policy": plan("schedule", (0.5, 100, 2), (1.0, 900, 0))}, "No unit"),
        ({"policy": plan("schedule", (0.6, 300, 15), (1.0, 900, 0))}, "No unit"),
        ({"units": 40, "stop": {"precision": 12}}, "95% limit"),
        ({"policy": BY_FAILURES, "safety": {"min_dwell": 60}}, ""),
        ({"policy": BY_FAILURES | {"change_window": "Sun 08:00-09:00"}}, ""),
        ({"policy": LIFE_PLAN | {"change_window": "Mon"}, "stop": {"failures": 7}}, "7 failures"),
        ({"policy": {"withdraw": [1, 2], "change_window": WINDOW}, "safety": {"min_dwell": 9}}, ""),
    ],
    ids=[
        "plan done",
        "time over as a withdrawal is due",
        "failures",
        "all failed",
        "all withdrawn",
        "precision",
        "dwell",
        "window",
        "failures while waiting",
        "lookahead",
    ],
)
@last_fit_only
def test_lives(tmp_path, changes, reason):
    dry, steps, end = both(tmp_path, LIVES, changes)
    assert reason in why_it_ended(tmp_path, dry)
    assert_alike(dry, steps, end)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"policy": DRIFT_PLAN}, "last planned step"),
        ({"policy": DRIFT_PLAN, "duration": 380}, "duration is over"),
        ({"policy": DRIFT_PLAN, "simulation": CRACKS, "stop": {"failures": 2}}, "2 failures"),
        ({"policy": plan("schedule", (95, 50, 1), (125, 950, 0)), "simulation": CRACKS}, "No unit"),
        ({"stop": {"precision": 4}}, "95% limit"),
        ({"policy": DRIFT_PLAN | {"change_window": "Mon"}, "simulation": CRACKS}, ""),
        ({"policy": {"withdraw": [1], "change_window": WINDOW}, "safety": {"min_dwell": 150}}, ""),
    ],
    ids=["plan done", "time over", "failures", "all failed", "precision", "window", "dwell"],
)
@last_fit_only
def test_drift(tmp_path, changes, reason):
    dry, steps, end = both(tmp_path, DRIFTS, changes)
    assert reason in why_it_ended(tmp_path, dry)
    assert_alike(dry, steps, end)


@pytest.mark.parametrize("ramped_by", ["simulation", "safety"])
@pytest.mark.parametrize(
    ("base", "changes", "rate"),
    [
        (LIVES, {"policy": LIFE_PLAN}, 0.02),
        (DRIFTS, {"policy": DRIFT_PLAN, "simulation": CRACKS}, 1.5),
    ],
    ids=["lives", "drift"],
)
@last_fit_only
def test_ramps(tmp_path, base, changes, rate, ramped_by):
    """Each ramp takes 10 to 20 h. The core ramps a setpoint in increments, which lag a little."""
    ramped = changes | {"safety": {"settle_time": 100}}
    ramped[ramped_by] = ramped.get(ramped_by, {}) | {"ramp_rate": rate}
    dry, steps, end = both(tmp_path, base, ramped)
    assert_alike(dry, steps, end, hours=1.0)
    spec = load_spec(file_of(tmp_path, base, **changes))
    _, unramped = watched_run(spec.problem, spec.policy, world_of(spec), SEED)
    with pytest.raises(AssertionError):
        assert_alike(dry, steps, unramped, hours=1.0)
