"""How often `compare --pool` says that two lots disagree: when they are alike, and when not."""

import argparse

import numpy as np

from controller.model.specification import Model
from controller.review.analysis import Analysis
from controller.review.pooling import LEVEL, agreement
from controller.stats.history import History, Profile

STRESSES, ENDS = np.array([0.3, 1.0]), np.array([600.0, 660.0])
SCALES = np.array([1000.0, 50.0])


def lot(random: np.random.Generator, life: str, units: int, factor: float) -> Analysis:
    """A two-step test under cumulative exposure, whose lives are `factor` times the usual."""
    endurance = random.weibull(2.0 if life == "weibull" else 1.0, units) * factor
    used = np.append(0.0, np.cumsum(np.diff(ENDS, prepend=0.0) / SCALES))
    time = np.interp(endurance, used, [0.0, *ENDS])
    history = History.build(Profile.build([0.0, ENDS[0]], ENDS, STRESSES), time, time < ENDS[-1])
    return Analysis("lot", history, Model(life), None, "h")


def share_apart(life: str, units: int, factor: float, pairs: int) -> float:
    random = np.random.default_rng(0)
    verdicts = [
        agreement([lot(random, life, units, 1.0), lot(random, life, units, factor)])["agree"]
        for _ in range(pairs)
    ]
    return verdicts.count(False) / (pairs - verdicts.count(None))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=600)
    pairs = parser.parse_args().pairs
    error = np.sqrt(LEVEL * (1 - LEVEL) / pairs)
    print(f"Share of {pairs} pairs found to disagree. Target when alike: {LEVEL:.0%} ± {error:.1%}")
    lives: tuple[str, ...] = ("exponential", "weibull")
    for life in lives:
        for units in (15, 40):
            alike, unlike = (share_apart(life, units, factor, pairs) for factor in (1.0, 0.5))
            print(f"{life:12} {units} units each: alike {alike:.1%}, half the life {unlike:.1%}")


if __name__ == "__main__":
    main()
