"""Real processes round a real broker: the controller, and a rig."""

import json
import sqlite3
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path

from tests.forking import forked
from tests.support import STEPSTRESS, free_port, wait_for

TEST_FILE = """\
name = "{name}"
units = {units}
time_unit = "s"
duration = {duration}

[stress]
unit = "degC"
relation = "arrhenius"
use = 40
levels = [85, 105, 125]

[policy]
{policy}

[simulation]
truth = [{{ stress = 85, life = {life} }}, {{ stress = 125, life = {life_at_top} }}]

[chamber]
driver = "mqtt"
url = "{url}"
id = "{rig}"
{more}
"""


def file_text(url, *, duration, life=6.0, policy=None, more="", **names):
    """By default one step, at 85 °C. `more` continues the [chamber] table."""
    policy = policy or f'kind = "schedule"\nsteps = [{{ stress = 85, duration = {duration} }}]'
    keys = {"duration": duration, "life": life, "life_at_top": life / 8, "policy": policy}
    names = {"name": "lot-7", "rig": "oven1", "units": 40} | names
    return TEST_FILE.format(url=url, more=more, **keys, **names)


class Process:
    def __init__(self, command, log, popen):
        self._out, self._err = log.with_suffix(".out"), log.with_suffix(".err")
        with self._out.open("w") as out, self._err.open("w") as err:
            self.popen = popen(
                command, cwd=log.parent, stdin=subprocess.PIPE, stdout=out, stderr=err, bufsize=0
            )

    @property
    def text(self):
        return self._out.read_text() + self._err.read_text()

    @property
    def json(self):
        return json.loads(self._out.read_text())

    def once_it_says(self, words):
        wait_for(lambda: words in self.text or self.popen.poll() is not None, repr(words))
        assert self.popen.poll() is None, self.text
        return self

    def end(self, signal=None):
        """The exit code."""
        if signal:
            self.popen.send_signal(signal)
        self.popen.stdin.close()
        code = self.popen.wait(90)
        assert "Traceback" not in self.text, self.text
        return code


class Lab(ExitStack):
    """A folder with a test file, whose processes are killed on leaving."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.processes = folder, []

    def write_test(self, url, **keys):
        (self.folder / "test.toml").write_text(file_text(url, **keys), encoding="utf-8")

    def start(self, *command, fresh=False):
        """A command of stepstress is forked, unless it is to have a `fresh` interpreter."""
        popen = forked if list(command[:3]) == STEPSTRESS and not fresh else subprocess.Popen
        log = self.folder / f"process-{len(self.processes)}"
        process = Process([str(part) for part in command], log, popen)
        self.processes.append(process)
        self.callback(lambda: process.end(signal=9))
        return process

    def run(self, *options, fresh=False):
        return self.start(*STEPSTRESS, "run", "test.toml", *options, fresh=fresh)

    def serve(self):
        """The daemon, and the address of its API."""
        port = free_port()
        process, api = self.start(*STEPSTRESS, "serve", "--port", port), f"http://127.0.0.1:{port}"
        return process.once_it_says(api), api

    def emulator(self):
        process = self.start(*STEPSTRESS, "emulate", "mqtt", "test.toml", "--seed", 1)
        return process.once_it_says("Emulating")

    def plain_rig(self, broker):
        """Returns a function that makes a unit fail."""
        process = self.start(sys.executable, Path(__file__).with_name("plain_rig.py"), broker.port)
        return lambda unit: process.popen.stdin.write(f"{unit}\n".encode())

    def journal(self, kind):
        """The committed events of one kind, read as a user would."""
        address = f"{(self.folder / 'stepstress.db').as_uri()}?mode=ro"
        with closing(sqlite3.connect(address, uri=True)) as database:
            rows = database.execute("SELECT data FROM events WHERE kind = ? ORDER BY seq", [kind])
            return [json.loads(data) for (data,) in rows]
