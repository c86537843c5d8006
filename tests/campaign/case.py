"""One seeded test: its file, its rig, and what befalls it."""

import asyncio
import math
import random
from collections import Counter
from contextlib import contextmanager
from unittest.mock import patch

from controller.config.scenario import scenario_of
from controller.config.validation import parse_spec
from controller.core import questions
from controller.core.questions import fit_document
from controller.policies.decision import Decision
from controller.store.reading import load_test
from tests.campaign import checks, drifting, operator, orders, slips
from tests.campaign.faults import FAULTS
from tests.campaign.host import DATE, Host, SlowDiskLoop
from tests.campaign.polled import PolledBench
from tests.runtime.flaky import Faults, World
from tests.specs import oven_text

HAPPENINGS = FAULTS | operator.ERRANDS | orders.ORDERS | slips.SLIPS
_STALLED_SECONDS = 6 * 3600
_LOOK_SECONDS = 2.5
"""A polled monitor looks at the stress four times for each reading here, and five by default."""
_REFITS = 3
"""For new measurements. The usual number would take most of the campaign's time."""


class Case:
    """The checks take their settings from here, and not from the product's reading of them."""

    def __init__(self, seed, happenings):
        self.seed, self.happenings = seed, happenings
        self.chance = chance = random.Random(seed)
        self.polled = seed % 2 == 1
        self.drifts = seed % 8 >= 6
        self.restarts_by_itself = chance.random() < 0.5
        self.keeps_log = chance.random() < 0.3
        self.wild = chance.random() < 0.7
        self.duration, self.levels, self.tolerance = 60, (85, 125), 2.0
        self.lives = (150, 40)
        self.max_move, self.min_dwell = 20, 10
        self.ramp_rate = 8 if chance.random() < 0.15 else None
        self.tally = Counter({"tests": 1, "tests with polled instruments": int(self.polled)})
        self.tally["degradation tests"] = int(self.drifts)
        self.false_entries = {}
        self.excused_minutes = 0.0

    def file(self, top, duration):
        keys = ("max_move", "min_dwell", "ramp_rate", "tolerance")
        truth = [{"stress": s, "life": t} for s, t in zip(self.levels, self.lives, strict=True)]
        tables = {"policy": {"kind": "adaptive"}, "simulation": {"truth": truth}}
        tables |= drifting.tables_of_drift(self) if self.drifts else {}
        tables["simulation"] |= {"ramp_rate": 10, "noise": 0.2}
        return oven_text(
            units=12,
            duration=duration,
            stress={"levels": [level for level in (85, 105, 125) if level <= top]},
            **({"monitor": {"driver": "scpi-scanner"}} if self.polled else {}),
            safety={key: value for key in keys if (value := getattr(self, key))} | {"max": top + 8},
            **tables,
        )

    def new_host(self, db, text):
        return Host(db, text, self.bench, self.chance, self.tally)

    def decide_wildly(self, *_):
        stress = self.chance.choice([-1e9, 85, 97.3, 125, 400, math.nan])
        return Decision("step", "At random.", "wild", stress, self.chance.choice([0, 1e-9, 25]))

    async def live_through(self, db):
        text = self.file(self.levels[1], self.duration)
        chance, spec = self.chance, parse_spec(text)
        scenario = scenario_of(spec, self.seed)
        if self.polled:
            self.bench = PolledBench(scenario)
        else:
            faults = Faults(*(chance.uniform(0, most) for most in (0.3, 0.3, 0.3, 0.005, 0.3)))
            self.bench = World(spec.name, scenario, faults, chance, DATE, reading_seconds=10.0)
        self.rig = self.bench.rig
        self.host = self.new_host(db, text)
        work = [self.bench.run(), operator.resume_pauses(self)]
        for happening, odds in self.happenings.items():
            while chance.random() < odds:
                work.append(self._at(chance.uniform(1, 75 * self.duration), happening))
        tasks = [asyncio.create_task(each) for each in work]
        serving = asyncio.create_task(self.host.serve())
        await asyncio.wait([serving], timeout=_STALLED_SECONDS)
        assert serving.done(), "the test never ended"
        for task in (serving, *tasks):
            task.result() if task.done() else task.cancel()
        self.rig.catch_up()
        with patch("controller.runtime.offline.HostClock", lambda: self.host.clock):
            slips.tidy_up(self)
            operator.tidy_up(self)

    async def _at(self, seconds, happening):
        await asyncio.sleep(seconds)
        await happening(self)


def _fit_without_checks(spec, history, **_):
    """The checks of the model would take much of the campaign's time."""
    return fit_document(spec, history, checks=False)


@contextmanager
def campaign_loop():
    with (
        patch.object(questions, "fit_document", _fit_without_checks),
        patch("drivers.monitors.polled._LOOK_EVERY_S", _LOOK_SECONDS),
        patch("controller.web.operation._LOOK_SECONDS", _LOOK_SECONDS),
        patch("controller.core.sequencer._REFITS", _REFITS),
        asyncio.Runner(loop_factory=SlowDiskLoop) as loop,
    ):
        yield loop


def run_case(db, seed, happenings=HAPPENINGS):
    """Raises AssertionError for a broken promise, or counts what was injected and checked.

    `db` must be new.
    """
    case = Case(seed, happenings)
    with (
        patch.object(questions, "decide", case.decide_wildly if case.wild else questions.decide),
        campaign_loop() as loop,
    ):
        loop.run(case.live_through(db))
    return checked(case, db)


def checked(case, db):
    recorded = load_test(db, case.host.spec.name)
    checks.check(case, recorded)
    slips.check(case, recorded)
    if case.drifts:
        drifting.check_measurements(case, recorded)
    return case.tally
