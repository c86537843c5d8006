"""`serve` in a thread of the tests' process, and a rig that does as a test tells it."""

import asyncio
import io
import itertools
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from unittest.mock import patch

import httpx

from controller.cli import daemon
from controller.daemon.logs import logging_to
from controller.store.reading import load_test
from tests.mosquitto import Peer
from tests.specs import oven_text
from tests.support import wait_for

TOKEN = "correct-horse-battery-staple"
ANN = {"by": "ann", "why": "door open"}


class Rig(Peer):
    """It reaches each setpoint at once, and reads back its output."""

    def __init__(self, broker, rig="oven1"):
        super().__init__(broker, rig)
        self.table = {"driver": "mqtt", "url": broker.url, "id": rig}
        self._ids, self._leaving = itertools.count(), threading.Event()
        self._reader = threading.Thread(target=self._read)

    def __enter__(self):
        super().__enter__()
        self._reader.start()
        return self

    def __exit__(self, *details):
        self._leaving.set()
        self._reader.join()
        super().__exit__(*details)

    @property
    def setpoint(self):
        return (self.seen("setpoint") or [{"output": False}])[-1]

    @property
    def is_on(self):
        return self.setpoint["output"]

    def text(self, name="oven", **changes):
        return oven_text(name=name, chamber=self.table, **changes)

    def report(self, kind, name="oven", **details):
        self.publish("event", {"id": str(next(self._ids)), "test": name, "kind": kind, **details})

    def _read(self):
        while not self._leaving.wait(0.2):
            setpoint = self.setpoint
            stress = setpoint["stress"] if setpoint["output"] else 25
            self.publish("reading", {"stress": stress, "output": setpoint["output"]}, wait=False)


class Site:
    """The daemon's own code, with its signals and its log handed to the test."""

    def __init__(self, db, *, port=0, read_only=False):
        self.db, self._port, self._log = db, port, io.StringIO()
        self._main = daemon.serve_read_only if read_only else daemon.serve

    def __enter__(self):
        self._pool = ThreadPoolExecutor(1)
        with (
            patch.object(daemon, "on_stop_signals", self._catch_stop),
            patch.object(daemon, "logging_to", lambda _: logging_to(self._log)),
        ):
            work = self._main(self.db, "127.0.0.1", self._port, as_json=False)
            self._done = self._pool.submit(asyncio.run, work)
            ready = wait_for(
                lambda: self.logged("ready") or (self._done.done() and self._done.result()), "serve"
            )
        self.url = ready[0].get("url")
        self.port = httpx.URL(self.url or "").port
        # It speaks plain HTTP, and certificates are slow to load.
        self.http = httpx.Client(
            base_url=self.url or "", timeout=120, trust_env=False, verify=False
        )
        return self

    def __exit__(self, *_):
        self.stop()
        self.http.close()
        self._pool.shutdown()

    def stop(self):
        """Whether every rig was made safe."""
        if not self._done.done():
            self.loop.call_soon_threadsafe(self._stop, "The process was told to stop.")
        return self._done.result(120)

    @property
    def log(self):
        return self._log.getvalue()

    def logged(self, event):
        lines = map(json.loads, self.log.split("\n")[:-1])
        return [line for line in lines if line.get("event") == event]

    def start(self, text):
        response = self.http.post("/api/tests", content=text, params={"by": "ann"})
        assert response.status_code == 200, response.text
        return response.json()

    def post(self, leaf, name="oven", **fields):
        return self.http.post(f"/api/tests/{name}/{leaf}", json={**ANN, **fields})

    @contextmanager
    def _catch_stop(self, stop):
        self.loop, self._stop = asyncio.get_running_loop(), stop
        yield


def journaled(db, kind, name="oven"):
    return [fact.data for fact in load_test(db, name).facts if fact.kind == kind]
