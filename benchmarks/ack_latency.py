"""Time a failure from its event to its ack: python benchmarks/ack_latency.py [FOLDER]

A real `stepstress run` answers over a real Mosquitto. The yardsticks are measured in turn with it:
a bare sqlite3 commit of the same durability, and a message there and back to a process that only
echoes. The databases lie in FOLDER, which should be on the disk that real tests will use.
"""

import json
import multiprocessing
import socket
import sqlite3
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import paho.mqtt.client as paho

sys.path.insert(0, str(Path(__file__).parent.parent))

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


def event(unit: int) -> str:
    names = {"id": f"e{unit}", "test": "lot-7", "kind": "failed", "unit": str(unit)}
    return json.dumps({**names, "time": datetime.now(UTC).isoformat()})


def acknowledged(client: Client, units: range) -> float:
    seconds, acks = client.exchange(RIG + "event", [event(unit) for unit in units], RIG + "ack")
    if not all(json.loads(ack)["accepted"] for ack in acks):
        sys.exit("An event was refused, so the timing would mean nothing.")
    return seconds


def commit(database: sqlite3.Connection, row: str) -> float:
    began = time.perf_counter()
    with database:
        database.execute("INSERT INTO events VALUES (?)", [row])
    return time.perf_counter() - began


def measure(client: Client, folder: Path) -> dict[str, list[float]]:
    times = defaultdict(list)
    with closing(sqlite3.connect(folder / "bare.db")) as database:
        database.executescript(
            "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; CREATE TABLE events (data TEXT)"
        )
        for unit in range(1, EVENTS + 1):
            # Each starts from rest, as a real failure does.
            time.sleep(0.005)
            times["bare commit"].append(commit(database, event(unit)))
            time.sleep(0.005)
            times["broker round trip"].append(client.exchange("ping", [event(unit)], "pong")[0])
            time.sleep(0.005)
            times["event to ack"].append(acknowledged(client, range(unit, unit + 1)))
    return times


def report(times: dict[str, list[float]], burst: float) -> bool:
    for name, values in times.items():
        median, slow = statistics.median(values), statistics.quantiles(values, n=20)[-1]
        print(f"{name:<18} median {median * 1e3:6.2f} ms, 95th percentile {slow * 1e3:6.2f} ms")
    bare, trip, ack = map(statistics.median, times.values())
    print(f"event to ack is {ack / (bare + trip):.2f} × (commit + round trip) (target: at most 3)")
    print(f"event to ack is {ack / (3 * bare + trip):.2f} × (3 commits + round trip) (stretch: 1)")
    print(f"a burst of {BURST:,} events was acknowledged in {burst:.2f} s")
    return ack <= 3 * (bare + trip)


def main(parent: str | None = None) -> int:
    with (
        tempfile.TemporaryDirectory(dir=parent) as folder,
        Mosquitto(Path(folder).resolve(), lines=["max_queued_messages 20000"]) as broker,
        Lab(Path(folder).resolve()) as lab,
    ):
        client = Client(broker.port, "ready", "pong", RIG + "ack", RIG + "setpoint")
        echoing = multiprocessing.get_context("spawn").Process(target=echo, args=[broker.port])
        echoing.start()
        lab.callback(echoing.kill)
        units = EVENTS + BURST + 1
        no_hold = f"[safety]\nburst_failures = {units}"
        lab.write_test(broker.url, duration=3600, units=units, more=no_hold)
        lab.run("--json")
        client.take("ready")
        client.take(RIG + "setpoint")
        times = measure(client, lab.folder)
        return int(not report(times, acknowledged(client, range(EVENTS + 1, units))))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
