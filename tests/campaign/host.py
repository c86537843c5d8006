"""A host whose commits take time, whose disk can fill, and whose process can die at any moment."""

import asyncio
from contextlib import contextmanager, suppress
from dataclasses import replace

from controller.config.validation import parse_spec
from controller.errors import RigError, StepstressError, StorageError
from controller.runtime.offline import act_offline
from controller.runtime.recovery import needs_process
from controller.runtime.runner import Launch, Runner
from controller.runtime.virtual import VirtualHost, VirtualLoop
from controller.store.database import Database
from controller.store.locks import hold_test
from controller.store.reading import list_names, load_test

DATE = 1.8e9
_DEATHS_PER_COMMIT = 0.004
_HEAD = "SELECT seq FROM heads JOIN tests ON id = test_id WHERE name = ?"


class KilledError(Exception):
    pass


class SlowDiskLoop(VirtualLoop):
    """Other tasks run while the database works, as they do beside its thread."""

    def run_in_executor(self, executor, func, *args):
        if isinstance(executor, MortalDatabase):
            return self.create_task(executor.work(func, *args))
        return super().run_in_executor(executor, func, *args)


class MortalDatabase(Database):
    """Once dead it writes nothing more, as after SIGKILL. It may die either side of a commit."""

    def __init__(self, host):
        self.host, self.dead, self._at_work = host, False, False
        super().__init__(host.db, create=True)
        # Its deaths are staged, so no commit needs to wait for the real disk.
        self._raw.execute("PRAGMA synchronous = OFF")

    @contextmanager
    def as_own_executor(self):
        thread, self.executor = self.executor, self
        try:
            yield
        finally:
            self.executor = thread

    async def work(self, func, *args):
        chance = self.host.chance
        await asyncio.sleep(chance.uniform(0.002, 0.5 if chance.random() < 0.05 else 0.03))
        if self.dead:
            raise KilledError
        self._at_work = True
        try:
            return func(*args)
        finally:
            self._at_work = False

    @contextmanager
    def transaction(self):
        host = self.host
        with super().transaction() as connection:
            changes = self._raw.total_changes
            yield connection
            if not self._at_work or self._raw.total_changes == changes:
                return
            if host.loop.time() < host.full_until:
                raise StorageError("The disk is full.")
            self._maybe_die()
            (facts,) = self._raw.execute(_HEAD, [host.spec.name]).fetchone()
        host.committed_at += [host.loop.time()] * (facts - len(host.committed_at))
        self._maybe_die()

    def _maybe_die(self):
        if self.host.chance.random() < _DEATHS_PER_COMMIT:
            self.dead = True
            self.host.tally["crashes at a commit"] += 1
            raise KilledError


class Host:
    """Starts one process after another until the test needs none."""

    def __init__(self, db, text, bench, chance, tally):
        self.db, self.text, self.bench, self.chance, self.tally = db, text, bench, chance, tally
        self.spec, self.clock = parse_spec(text), VirtualHost(DATE)
        self.loop = asyncio.get_running_loop()
        self.runner = self._database = self._process = None
        self.off_until = self.full_until = 0.0
        self.committed_at = []
        """When each fact reached the disk."""
        self.disk_faults = set()
        """The spells of a full disk that stopped a test under way, by their ends."""

    async def serve(self):
        with hold_test(self.db, self.spec.name):
            await self._serve()

    async def _serve(self):
        while True:
            while (wait := self.off_until - self.loop.time()) > 1e-6:
                await asyncio.sleep(wait)
            with MortalDatabase(self) as self._database, self._database.as_own_executor():
                stored = self.spec.name in list_names(self.db)
                recorded = load_test(self.db, self.spec.name) if stored else None
                if recorded and not needs_process(recorded):
                    return
                self._process = asyncio.create_task(self._run(self._database, recorded))
                await asyncio.wait([self._process])
                self.runner = None
                if not self._process.cancelled():
                    self._process.result()
            await asyncio.sleep(self.chance.expovariate(1 / 90))

    def kill(self, seconds, *, reboot):
        self.off_until = max(self.off_until, self.loop.time() + seconds)
        if reboot:
            self.clock.boot = f"boot at {self.off_until}"
        if self._process and not self._database.dead:
            self._database.dead = True
            self._process.cancel()

    def fill_disk(self, seconds):
        self.full_until = max(self.full_until, self.loop.time() + seconds)

    async def act(self, action):
        """Whether the action is known to have been taken."""
        with suppress(StepstressError):
            if self.runner and not self._database.dead:
                await self.runner.act(action)
                return True
        return False

    def act_after_the_end(self, action):
        act_offline(self.db, self.spec.name, action)

    async def coordinator(self):
        """A test without groups has none."""

    async def _run(self, database, recorded):
        def drivers(_, context):
            return self.bench.drivers(context, alive=lambda: not database.dead)

        launch = Launch(
            self.spec, self.text, host=self.clock, drivers=drivers, save_readings_every=100
        )
        runner = Runner(database, replace(launch, coordinator=await self.coordinator()), recorded)
        try:
            await runner.start()
        except (KilledError, StorageError):
            return
        except RigError as error:
            causes = ("does not answer", "unreachable", "dropped the link")
            assert any(cause in str(error) for cause in causes), error
            return
        ledger, self.runner = runner.ledger, runner
        if recorded and not ledger.ended and runner.clock.now() > ledger.end:
            self.tally["restarts after the planned end"] += 1
        try:
            await runner.run()
        except StepstressError as error:
            if database.dead:
                return
            assert isinstance(error, StorageError), f"the process failed: {error}"
            if not ledger.ended:
                self.disk_faults.add(self.full_until)
