import shutil

import pytest

from controller.runtime.dryrun import DryRun
from tests.browser import browser, page  # noqa: F401
from tests.report.recordings import EVENTFUL, eventful, store
from tests.specs import oven_text


@pytest.fixture(scope="session")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("journals")
    for name, until in (("finished", 1000), ("paused", 120), ("new", 0)):
        store(folder / f"{name}.db", eventful(until), **EVENTFUL)
    guess = [{"stress": 85, "life": 900}, {"stress": 125, "life": 100}]
    text = oven_text(model={"guess": guess}, simulation={"reading_interval": 20}, units=40)
    for seed in (1, 2):
        DryRun(text, "oven.toml", folder / "dry.db", seed).run()
    return folder


@pytest.fixture
def journal(originals, tmp_path):
    """Copy a database to where `cli` looks for it. Each holds a test named oven."""
    return lambda name: shutil.copy(originals / f"{name}.db", tmp_path / "stepstress.db")
