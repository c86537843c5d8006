"""One seeded test under crashes, drops, repeats and delays, checked against the rig's record."""

import asyncio
import math
import random
from collections import Counter
from contextlib import suppress
from itertools import pairwise
from unittest.mock import patch

from controller.config.scenario import scenario_of
from controller.config.validation import parse_spec
from controller.core import questions
from controller.core.rig.exposure import seal
from controller.errors import StepstressError
from controller.policies.decision import Decision
from controller.runtime.recovery import earlier_run, needs_process
from controller.runtime.runner import Launch, Runner
from controller.runtime.virtual import VirtualHost, VirtualLoop
from controller.store.reading import load_test, read_samples
from tests.runtime.flaky import Faults, FlakyDriver, KilledError, MortalDatabase, World
from tests.specs import oven_text

DATE = 1.8e9
MAX_MOVE, MIN_DWELL, RAMP_RATE = 20, 10, 8


def run_case(db, seed):
    """Raises AssertionError for a broken promise, and otherwise returns what was injected."""
    chance = random.Random(seed)
    ramped = chance.random() < 0.3
    text = oven_text(
        name=f"case-{seed}",
        units=12,
        duration=120,
        policy={"kind": "adaptive"},
        safety={"max_move": MAX_MOVE, "min_dwell": MIN_DWELL}
        | ({"ramp_rate": RAMP_RATE} if ramped else {}),
        simulation={
            "truth": [{"stress": 85, "life": 200}, {"stress": 125, "life": 60}],
            "ramp_rate": 10,
            "noise": 0.2,
        },
    )

    def wild(*_):
        stress = chance.choice([-1e9, 85, 97.3, 125, 400, math.nan])
        return Decision("step", "At random.", "wild", stress, chance.choice([0, 1e-9, 25]))

    policy = wild if chance.random() < 0.5 else questions.decide
    with (
        patch.object(questions, "decide", policy),
        asyncio.Runner(loop_factory=VirtualLoop) as loop,
    ):
        world, crashes = loop.run(_live_through(db, text, seed, chance))
    recorded = load_test(db, f"case-{seed}")
    tally = _check_events(recorded, world)
    _check_commands(recorded, world, ramped)
    _check_readings(recorded)
    outages = sum(fact.kind == "link" and not fact.data["up"] for fact in recorded.facts)
    return tally + Counter(tests=1, crashes=crashes, outages=outages, commands=len(world.commands))


async def _live_through(db, text, seed, chance):
    spec, host = parse_spec(text), VirtualHost(DATE)
    faults = Faults(*(chance.uniform(0, most) for most in (0.3, 0.3, 0.3, 0.02, 0.3)))
    world = World(spec.name, scenario_of(spec, seed), faults, chance, DATE)
    physics = asyncio.create_task(world.run())
    for crashes in range(1000):
        with MortalDatabase(db, dies=lambda: chance.random() < 0.01) as database:
            recorded = earlier_run(db, spec.name, text, "case")
            if recorded and not needs_process(recorded):
                physics.cancel()
                return world, crashes - 1
            await _one_process(database, text, recorded, world, host, chance)
        await asyncio.sleep(chance.expovariate(1 / 120))
        if chance.random() < 0.3:
            host.boot = f"boot {crashes}"
    raise AssertionError("the test never ended")


async def _one_process(database, text, recorded, world, host, chance):
    def drivers(_, context):
        return {"chamber": FlakyDriver(world, context, alive=lambda: not database.dead)}

    def die():
        database.dead = True

    spec = parse_spec(text)
    launch = Launch(spec, text, host=host, drivers=drivers, save_readings_every=100)
    runner = Runner(database, launch, recorded)
    death = world.loop.call_later(chance.expovariate(1 / 4000), die)
    with suppress(KilledError, StepstressError):
        await runner.start()
        # A hold would wait for ever, and none is due here.
        stall = world.loop.call_later(24 * 3600, runner.interrupt, "Stalled.")
        try:
            await runner.run()
        finally:
            stall.cancel()
        assert runner.ledger.ended, runner.ledger.reason
    death.cancel()


def _check_events(recorded, world):
    ledger, tally = recorded.ledger, Counter()
    assert ledger.state == "finished", ledger.reason
    stored = Counter((f.data["id"], f.kind == "failed") for f in recorded.facts if "id" in f.data)
    assert set(stored.values()) <= {1}, "an event was doubled"
    for report_id, answers in world.acks.items():
        assert len(answers) == 1 and (report_id, *answers) in stored, "an event was lost"
    began = ledger.epoch - DATE
    for unit, seconds in world.rig.failures.items():
        true_time, exit = (seconds - began) / 60, ledger.exits.get(unit)
        if true_time > ledger.ended_at:
            continue
        tally["failures"] += 1
        if exit is None:
            assert any(r.unit == unit for r in world.unacknowledged.values()), "wrongly refused"
            tally["still unsent at the end"] += 1
        elif exit.since is None:
            assert abs(exit.time - true_time) < 1e-6, "the test's clock is wrong"
        else:
            tally["intervals"] += 1
            tally["intervals that miss"] += not exit.since <= true_time <= exit.time + 1e-6
    return tally + Counter(acknowledged=len(world.acks))


def _check_commands(recorded, world, ramped):
    steps = recorded.ledger.past_steps()
    numbers = [fact.data["step"] for fact in recorded.facts if fact.kind == "decision"]
    assert numbers == list(range(1, len(numbers) + 1)), "a step was decided twice"
    for before, after in pairwise(steps):
        assert abs(after.stress - before.stress) <= MAX_MOVE + 1e-9
        assert before.end - before.start >= MIN_DWELL - 1e-9
    journaled = {f.data["seq"]: f for f in recorded.facts if f.kind == "command"}
    for _, command in world.commands:
        assert (0 if ramped else 85) <= command.stress <= 125
        assert not command.output or journaled[command.seq].data["stress"] == command.stress
    for before, after in pairwise(journaled.values()) if ramped else ():
        between = {fact.kind for fact in recorded.facts[before.seq : after.seq]}
        if before.data["output"] and after.data["output"] and "link" not in between:
            move = abs(after.data["stress"] - before.data["stress"])
            assert move <= RAMP_RATE * (after.time - before.time) + 1e-6
    assert not world.rig.chamber.output, "the rig was left on"


def _check_readings(recorded):
    samples, covered = read_samples(recorded.db, recorded.name), 0.0
    for segment in (fact.data for fact in recorded.facts if fact.kind == "segment"):
        assert segment["start"] == covered, "the profile has a hole"
        covered = segment["end"]
        mine = [next(samples) for _ in range(segment["readings"])]
        assert segment.get("seal") == (seal(mine) if mine else None)
    assert next(samples, None) is None and covered >= recorded.ledger.ended_at
