"""Time a failure from its event to its ack: python benchmarks/ack_latency.py [FOLDER]

A real `stepstress run` answers over a real Mosquitto. The yardsticks are measured in turn with it:
a bare sqlite3 commit of the same durability, and a message there and back to a process that only
echoes. The databases lie in FOLDER, which should be on the disk that real tests will use.

It is then done again while a degradation test of a million measurements is refitted over and over.
"""

import json
import multiprocessing
import signal
import socket
import sqlite3
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path

import paho.mqtt.client as paho

sys.path.insert(0, str(Path(__file__).parent.parent))

from benchmarks.long_history import SWEEPS, UNITS, add_history
from tests.mosquitto import Mosquitto
from tests.mqtt.processes import Lab

EVENTS, BURST = 500, 1500
RIG = "stepstress/oven1/"


class Client:
    """A bare client, with no thread between it and its socket."""

    def __init__(self, port: int, *topics: str) -> None:
        self.inbox: dict[str, list[bytes]] = defaultdict(list)
        self.paho = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self.paho.on_message = lambda _c, _d, got: self.inbox[got.topic].append(got.payload)
        self.paho.connect("127.0.0.1", port)
        self.paho.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.paho.subscribe([(topic, 1) for topic in topics])

    def take(self, topic: str, count: int = 1) -> list[bytes]:
        deadline = time.monotonic() + 120
        while len(self.inbox[topic]) < count:
            if self.paho.loop(1) or time.monotonic() > deadline:
                sys.exit(f"No answer came on {topic}.")
        return self.inbox.pop(topic)

    def exchange(self, topic: str, payloads: list[str], reply: str) -> tuple[float, list[bytes]]:
        began = time.perf_counter()
        for payload in payloads:
            self.paho.publish(topic, payload, 1)
        replies = self.take(reply, len(payloads))
        return time.perf_counter() - began, replies


def echo(port: int) -> None:
    client = Client(port, "ping")
    client.paho.publish("ready", "", 1)
    while True:
        for payload in client.take("ping"):
            client.paho.publish("pong", payload, 1)


def event(unit: int, at: datetime | None = None) -> str:
    names = {"id": f"e{unit}", "test": "lot-7", "kind": "failed", "unit": str(unit)}
    return json.dumps({**names, "time": (at or datetime.now(UTC)).isoformat()})


def acknowledged(client: Client, units: range, at: datetime | None = None) -> float:
    events = [event(unit, at) for unit in units]
    seconds, acks = client.exchange(RIG + "event", events, RIG + "ack")
    if not all(json.loads(ack)["accepted"] for ack in acks):
        sys.exit("An event was refused, so the timing would mean nothing.")
    return seconds


def commit(database: sqlite3.Connection, row: str) -> float:
    began = time.perf_counter()
    with database:
        database.execute("INSERT INTO events VALUES (?)", [row])
    return time.perf_counter() - began


def measure(
    client: Client, folder: Path, first: int = 1, at: datetime | None = None, rest: float = 0.005
) -> dict[str, list[float]]:
    times = defaultdict(list)
    with closing(sqlite3.connect(folder / "bare.db")) as database:
        database.executescript(
            "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; CREATE TABLE events (data TEXT)"
        )
        for unit in range(first, first + EVENTS):
            # Each starts from rest, as a real failure does.
            time.sleep(rest)
            times["bare commit"].append(commit(database, event(unit)))
            time.sleep(rest)
            times["broker round trip"].append(client.exchange("ping", [event(unit)], "pong")[0])
            time.sleep(rest)
            times["event to ack"].append(acknowledged(client, range(unit, unit + 1), at))
    return times


def report(times: dict[str, list[float]]) -> bool:
    for name, values in times.items():
        median, slow = statistics.median(values), statistics.quantiles(values, n=20)[-1]
        print(
            f"{name:<18} median {median * 1e3:6.2f} ms, 95th percentile {slow * 1e3:6.2f} ms, "
            f"longest {max(values) * 1e3:6.2f} ms"
        )
    bare, trip, ack = map(statistics.median, times.values())
    print(f"event to ack is {ack / (bare + trip):.2f} × (commit + round trip) (target: at most 3)")
    print(f"event to ack is {ack / (3 * bare + trip):.2f} × (3 commits + round trip) (stretch: 1)")
    return ack <= 3 * (bare + trip)


def at_rest(client: Client, lab: Lab, url: str) -> bool:
    units = EVENTS + BURST + 1
    lab.write_test(url, duration=3600, units=units, more=f"[safety]\nburst_failures = {units}")
    lab.run("--json")
    client.take(RIG + "setpoint")
    met = report(measure(client, lab.folder))
    burst = acknowledged(client, range(EVENTS + 1, units))
    print(f"a burst of {BURST:,} events was acknowledged in {burst:.2f} s")
    return met


def while_refitting(client: Client, lab: Lab, url: str) -> bool:
    """Each failure is dated in an earlier step, and so asks for another refit."""
    units = UNITS + EVENTS
    steps = "[{ stress = 85, duration = 2 }, { stress = 125, duration = 3598 }]"
    more = f"[safety]\nburst_failures = {units}\n[degradation]\nthreshold = 10"
    policy = f'kind = "schedule"\nsteps = {steps}'
    lab.write_test(url, duration=3600, units=units, policy=policy, more=more)
    process = lab.run().once_it_says("Step 2")
    time.sleep(2)
    process.end(signal.SIGTERM)
    add_history(lab.folder / "stepstress.db", "lot-7", SWEEPS)
    lab.run().once_it_says("Resumed")
    early = datetime.fromtimestamp(lab.journal("started")[0]["epoch"] + 1, UTC)
    times = measure(client, lab.folder, UNITS + 1, early, rest=0.03)
    fits = [each["fit"] for each in lab.journal("fit")]
    large = [fit for fit in fits if fit["degradation"]["measurements"] and fit["status"] == "ok"]
    print(f"\nDuring {len(large)} refits of {UNITS * SWEEPS:,} measurements:")
    return report(times) and len(large) > 1


def main(parent: str | None = None) -> int:
    with tempfile.TemporaryDirectory(dir=parent) as name, ExitStack() as stack:
        folder, met = Path(name).resolve(), []
        broker = stack.enter_context(Mosquitto(folder, lines=["max_queued_messages 20000"]))
        client = Client(broker.port, "ready", "pong", RIG + "ack", RIG + "setpoint")
        echoing = multiprocessing.get_context("spawn").Process(target=echo, args=[broker.port])
        echoing.start()
        stack.callback(echoing.kill)
        client.take("ready")
        for case in (at_rest, while_refitting):
            (own := folder / case.__name__).mkdir()
            with Lab(own) as lab:
                met.append(case(client, lab, broker.url))
        return int(not all(met))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
