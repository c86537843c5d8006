"""The processor time of a daemon with many rigs: python benchmarks/many_rigs.py [RIGS [SECONDS]]

A real `stepstress serve` runs one test for each rig, over a real Mosquitto. Each rig sends one
noisy reading a second, spread evenly over the second. It reads /proc, so it needs Linux.
"""

import json
import os
import random
import sqlite3
import sys
import tempfile
import time
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import httpx
import paho.mqtt.client as paho

sys.path.insert(0, str(Path(__file__).parent.parent))

from tests.mosquitto import Mosquitto
from tests.mqtt.processes import Lab, file_text
from tests.support import wait_for

TARGET = 0.5
SETTLE_SECONDS = 5


def processor_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def resident_megabytes(pid: int) -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def send_reading(client: paho.Client, rig: int) -> None:
    reading = {"stress": random.gauss(85, 0.1), "time": datetime.now(UTC).isoformat()}
    client.publish(f"stepstress/oven{rig}/reading", json.dumps({**reading, "output": True}), 1)


def play(client: paho.Client, rigs: int, seconds: int) -> None:
    began = time.monotonic()
    for turn in range(rigs * seconds):
        time.sleep(max(0.0, began + turn / rigs - time.monotonic()))
        send_reading(client, turn % rigs)


def start_tests(api: str, broker: Mosquitto, client: paho.Client, rigs: int) -> None:
    def greet(_client: object, _data: object, status: paho.MQTTMessage) -> None:
        send_reading(client, int(status.topic.split("/")[1].removeprefix("oven")))

    client.on_message = greet
    client.subscribe("stepstress/+/status")
    with httpx.Client(base_url=api, timeout=120, trust_env=False) as http:
        for rig in range(rigs):
            text = file_text(broker.url, duration=3e6, name=f"lot-{rig}", rig=f"oven{rig}")
            headers = {"content-type": "application/toml"}
            http.post("/api/tests?by=benchmark", content=text, headers=headers).raise_for_status()
            time.sleep(0.1)  # the API's limit on commands


def count(db: Path, query: str) -> int:
    with closing(sqlite3.connect(db)) as database:
        return database.execute(query).fetchone()[0]


def main(rigs: int = 100, seconds: int = 30) -> int:
    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto(Path(folder)) as broker,
        Lab(Path(folder)) as lab,
    ):
        client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.connect("127.0.0.1", broker.port)
        client.loop_start()
        lab.callback(client.loop_stop)
        daemon, api = lab.serve()
        start_tests(api, broker, client, rigs)
        db, pid = lab.folder / "stepstress.db", daemon.popen.pid
        play(client, rigs, SETTLE_SECONDS)
        began, used, since = time.monotonic(), processor_seconds(pid), rigs * (SETTLE_SECONDS + 1)
        play(client, rigs, seconds)
        share = (processor_seconds(pid) - used) / (time.monotonic() - began)
        memory = resident_megabytes(pid)
        # The figure counts only if the daemon did the work.
        play(client, rigs, SETTLE_SECONDS)
        readings = "SELECT count(*) FROM readings"
        wait_for(lambda: count(db, readings) >= since + rigs * seconds, "every reading's commit")
        if lab.journal("paused"):
            sys.exit("A test was paused, so the figure would mean nothing.")
    print(f"{rigs} rigs at one reading a second use {share:.2f} of a core (target: under {TARGET})")
    print(f"resident memory: {memory:.0f} MB")
    return int(share >= TARGET)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
