"""A test with groups: each has a rig and mishaps of its own, and a crash takes them all."""

import asyncio
import tomllib
from collections import Counter

import tomli_w

from controller.config.groups import member_text
from controller.programme.coordinator import Coordinator
from controller.review.programme_replay import replay_whole
from tests.campaign.case import HAPPENINGS, Case, campaign_loop, checked
from tests.campaign.host import Host

_UNITS = 12
_LATEST_START_SECONDS = 1800


class Programme:
    def __init__(self, db, seed, happenings):
        self.db, self.coordinator = db, Coordinator(db)
        self.cases = [GroupCase(self, seed, place, happenings) for place in range(2 + seed % 2)]

    def groups(self):
        """A third group is constant."""
        for case in self.cases:
            monitor = {"monitor": {"driver": "scpi-scanner"}} if case.polled else {}
            stress = {"stress": 105} if case.place == 2 else {}
            yield {"name": case.group, "units": _UNITS, **monitor, **stress}

    def kill(self, seconds, *, reboot):
        self.coordinator = Coordinator(self.db)
        for case in self.cases:
            Host.kill(case.host, seconds, reboot=reboot)

    async def live_through(self):
        await asyncio.gather(*(case.live_through(self.db) for case in self.cases))


class GroupCase(Case):
    def __init__(self, programme, seed, place, happenings):
        # Crashes add up over the groups, so each has fewer of all mishaps.
        super().__init__(3 * seed + place, {what: odds * 0.7 for what, odds in happenings.items()})
        self.programme, self.place, self.group = programme, place, "ABC"[place]
        self.drifts, self.ramp_rate = seed % 8 >= 6, 8 if seed % 7 == 3 else None
        self.tally["degradation tests"] = int(self.drifts)

    def file(self, top, duration):
        data = tomllib.loads(super().file(top, duration))
        groups = list(self.programme.groups())
        data.pop("monitor", None)
        text = tomli_w.dumps(data | {"units": _UNITS * len(groups), "groups": groups})
        return member_text(text, self.group, [_UNITS] * len(groups))

    def new_host(self, db, text):
        host = GroupHost(db, text, self.bench, self.chance, self.tally)
        host.programme = self.programme
        if self.place and self.chance.random() < 0.3:
            host.off_until = self.chance.uniform(0, _LATEST_START_SECONDS)
            self.tally["groups that started late"] += 1
        return host


class GroupHost(Host):
    """A full disk, or a death at a commit, stops one group while the others go on."""

    def kill(self, seconds, *, reboot):
        self.programme.kill(seconds, reboot=reboot)

    async def coordinator(self):
        coordinator = self.programme.coordinator
        await coordinator.look_at_resting(self.spec.whole.name)
        return coordinator


def run_programme(db, seed, happenings=HAPPENINGS):
    """Each group must keep the promises of a test alone, and the whole must replay."""
    programme = Programme(db, seed, happenings)
    with campaign_loop() as loop:
        loop.run(programme.live_through())
    tally = sum((checked(case, db) for case in programme.cases), Counter({"tests with groups": 1}))
    replayed = replay_whole(db, programme.cases[0].host.spec.whole.name)
    assert replayed["status"] == "same", replayed["difference"]
    tally["decisions replayed beside their peers"] += replayed["decisions"]
    return tally
