"""Supervisors on the virtual clock, with rigs that outlive them."""

import asyncio
import random
from dataclasses import replace

from controller.config.scenario import scenario_of
from controller.config.validation import parse_spec
from controller.runtime import supervisor
from controller.runtime.runner import Launch
from controller.runtime.virtual import VirtualHost
from tests.runtime.flaky import Faults, FlakyDriver, World
from tests.specs import oven_text

DATE = 1.8e9


class Lab:
    def __init__(self, folder, monkeypatch):
        self.db, self.folder = folder / "lab.db", folder
        self.host = VirtualHost(DATE)
        self.worlds, self._physics = {}, []
        monkeypatch.setattr(supervisor, "Launch", self._launch)
        monkeypatch.setattr("controller.runtime.recovery.build_drivers", self._drivers)
        monkeypatch.setattr("controller.runtime.offline.HostClock", lambda: self.host)

    def text(self, name="oven", rig=None, **changes):
        """A test file, whose rig exists from now on."""
        chamber = {"driver": "mqtt", "url": "mqtt://127.0.0.1:1", "id": rig or name}
        text = oven_text(name=name, chamber=chamber, **changes)
        if chamber["id"] not in self.worlds:
            scenario = scenario_of(parse_spec(text), seed=1)
            world = World(name, scenario, Faults(), random.Random(0), DATE)
            self.worlds[chamber["id"]] = world
            self._physics.append(asyncio.create_task(world.run()))
        return text

    def is_on(self, rig="oven"):
        return self.worlds[rig].rig.chamber.output

    def _drivers(self, spec, context):
        driver = FlakyDriver(self.worlds[spec.chamber["id"]], context)
        driver.address = f"{self.folder}/{spec.chamber['id']}"
        return {"chamber": driver}

    def _launch(self, *arguments):
        launch = Launch(*arguments, host=self.host, drivers=self._drivers)
        return replace(launch, save_readings_every=1800)
