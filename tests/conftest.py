import gc
import json
import os
import sys
import zlib
from dataclasses import dataclass
from itertools import cycle, groupby, islice
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

from controller.cli.main import main
from tests.support import ROOT, missing

# With the tests in Chromium, these make up `make test-end-to-end`.
END_TO_END = (
    "tests/campaign/",
    "tests/drivers/test_two_stress_runs.py",
    "tests/drivers/test_whole_tests.py",
    "tests/manual/test_examples.py::test_a_page_runs_as_printed",
    "tests/mqtt/test_live_run.py",
    "tests/programme/test_live_run.py",
    "tests/web/test_changed_rig.py",
)
FOLDERS_THAT_WAIT = ("drivers", "manual", "mqtt", "programme", "released", "store", "web")

# Tests run side by side, where BLAS threads would only compete.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Without a cache of byte code, every process would compile the modules again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# At its usual pace the garbage collector takes a seventh of the time of collecting the tests.
gc.set_threshold(20_000)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    """Workers take turns at each file, so that the first compiles it for the others."""
    is_worker = hasattr(collector.config, "workerinput")
    if not (is_worker and isinstance(collector, pytest.Module | pytest.Directory)):
        return (yield)
    shared_folder = Path(collector.config.option.basetemp).parent
    lock = FileLock(shared_folder / f"collecting-{zlib.crc32(collector.nodeid.encode())}")
    with lock.acquire(poll_interval=0.02):
        return (yield)


def pytest_itemcollected(item):
    if "browser" in item.fixturenames or item.nodeid.startswith(END_TO_END):
        item.add_marker("end_to_end")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """A page closes before its server does, or its next poll might fail and count as a problem."""
    try:
        return (yield)
    finally:
        if "browser" in item.fixturenames and "page" in item.funcargs:
            item.funcargs["page"].context.close()


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    """Begin with the long tests that wait on sockets, while the first worker keeps a core busy.

    `--dist worksteal` gives each an equal run of the list, and an idle one the end of another's.
    """
    workers = getattr(config, "workerinput", {}).get("workercount", 1)
    shares, computing = [[] for _ in range(workers)], []
    turns = cycle(shares[1:] or shares)
    for path, tests in groupby(items, key=lambda item: item.path):
        (next(turns) if path.parent.name in FOLDERS_THAT_WAIT else computing).extend(tests)
    ordered, rest = [], iter(computing)
    for place, share in enumerate(shares, 1):
        ordered += share
        ordered += islice(rest, max(len(items) * place // workers - len(ordered), 0))
    items[:] = ordered


def pytest_collection_finish():
    """What has been imported stays to the end, so the garbage collector need not look at it."""
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """The folder of published data sets, which is kept outside the repository."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        missing("the published data sets are not in ../shared")
    return folder


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
