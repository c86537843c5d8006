"""Time whole fits against statsmodels and surpyval, and measure how a fit grows with its data.

Every contender starts from arrays in the form that it takes. Ours ends with the default
likelihood-ratio intervals of mean life and B10 at use; the peers end with their estimates. Times
are the least processor time of several alternating rounds.
"""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")

import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent))

from controller.stats.fit import fit
from controller.stats.history import Profile
from sim_rig.units import Truth
from tests.stats.data import fish, model, steps
from tests.stats.reference import simulated, start_stop_rows

TRUTH = Truth(((15, 250), (30, 55)), life="weibull", shape=2)


def least_times(rounds, *contenders):
    """For each pair of a function and a number of calls, the least seconds per call."""
    best = [np.inf] * len(contenders)
    for _ in range(rounds):
        for index, (function, calls) in enumerate(contenders):
            began = time.process_time()
            for _ in range(calls):
                function()
            best[index] = min(best[index], (time.process_time() - began) / calls)
    return best


def race(name, histories, life, peer_of, target=""):
    """Average the times over the histories. `peer_of` prepares the peer's call for one."""

    def headline(history):
        result = fit(history, model(life), use=0)
        return result.at("mean"), result.at("B10")

    times = [
        least_times(
            5,
            (lambda h=history: headline(h), 3),
            (lambda h=history: fit(h, model(life), use=0).to_json(checks=False), 1),
            (lambda h=history: fit(h, model(life), use=0).to_json(), 1),
            (peer_of(history), 1),
        )
        for history in histories
    ]
    own, whole, checked, theirs = 1e3 * np.mean(times, axis=0)
    ratio = f"{own:9.1f}{theirs:9.1f}{theirs / own:7.1f}{target:>8}"
    print(f"{name:40}{ratio}{whole:15.1f}{checked:12.1f}", flush=True)


def against_statsmodels():
    import statsmodels.api as sm

    history = fish()
    profile = history.profile
    on_test = (np.clip(history.time[:, None], profile.start, profile.end) - profile.start).sum(0)
    failures = np.bincount(profile.end.searchsorted(history.time[history.failed]))
    design = sm.add_constant(profile.stress)

    def peer():
        result = sm.GLM(failures, design, sm.families.Poisson(), exposure=on_test).fit()
        return result.params, result.bse

    np.testing.assert_allclose(-peer()[0], fit(history, model()).coefficients, rtol=1e-6)
    race("Exponential, fish, statsmodels' GLM", [history], "exponential", lambda _: peer)


def against_surpyval():
    from surpyval import WeibullAFT

    def peer_of(history):
        rows = start_stop_rows(history)
        height = -WeibullAFT.fit_tvc(*rows).neg_ll()
        assert fit(history, model("weibull")).log_likelihood > height - 1e-6
        return lambda: WeibullAFT.fit_tvc(*rows)

    race("Weibull, fish, surpyval", [fish()], "weibull", peer_of, "≥ 15")
    for units, tests in ((14, 20), (1000, 5), (10_000, 3)):
        histories = [simulated(TRUTH, fish().profile, units, seed) for seed in range(tests)]
        name = f"Weibull, {tests} tests of {units:,}, surpyval"
        race(name, histories, "weibull", peer_of, "≥ 15")


def measured(units, segments):
    """A four-step test whose stress was read with noise, once for each segment."""
    ends = np.linspace(0, 150, segments + 1)[1:]
    planned = fish().profile
    stress = planned.stress[planned.end.searchsorted(ends)]
    stress += np.random.default_rng(1).normal(0, 0.2, segments)
    return simulated(TRUTH, steps(ends, stress), units, 1)


def growth():
    print(f"\n{'Units':>8}{'Segments':>10}{'Fit, ms':>10}{'Allocated, MB':>15}")
    for units, segments in ((1000, 10_000), (10_000, 10_000), (1000, 100_000), (10_000, 100_000)):
        history = measured(units, segments)
        (seconds,) = least_times(3, (lambda h=history: fit(h, model("weibull")), 1))
        tracemalloc.start()
        fit(history, model("weibull"))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{units:8,}{segments:10,}{seconds * 1e3:10.0f}{peak / 1e6:15.0f}")
    for kind in ("steps", "ramps"):
        subprocess.run([sys.executable, __file__, kind], check=True)


def whole_process(kind):
    from dataclasses import replace

    history = measured(10_000, 100_000)
    if kind == "ramps":
        profile: Profile = history.profile
        ramps = replace(profile, stress_end=np.append(profile.stress[1:], profile.stress[-1]))
        history = replace(history, profile=ramps)
    assert fit(history, model("weibull"), use=0).to_json()["status"] == "ok"
    # Unlike getrusage, this figure does not inherit the parent's peak.
    status = dict(line.split(":") for line in Path("/proc/self/status").read_text().splitlines())
    peak = int(status["VmHWM"].split()[0]) * 1024 / 1e6
    print(f"Process peak, 10,000 units, 100,000 {kind}, with checks: {peak:.0f} MB (target < 500)")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        whole_process(sys.argv[1])
    else:
        print(f"{'':40} Ours, ms Peer, ms  Ratio  Target  All intervals  And checks")
        against_statsmodels()
        against_surpyval()
        growth()
