"""Run any number of live tests from one database. One test's fault does not touch another."""

import asyncio
import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from controller.config.changes import changes_between
from controller.config.groups import is_member_text, member_name, whole_text
from controller.config.spec import Spec
from controller.core.inputs import Action, NewSettings
from controller.core.limits import SafetyLimits
from controller.core.state.facts import UNSAFE
from controller.errors import InputError, StepstressError, StorageError
from controller.programme.coordinator import Coordinators
from controller.programme.starting import groups_to_run
from controller.runtime.amending import amend_offline, amended_spec
from controller.runtime.awake import KeepAwake
from controller.runtime.instruments import context_of, parse_live_spec
from controller.runtime.offline import act_offline, live_ledger
from controller.runtime.recovery import (
    earlier_run,
    mark_safe,
    mark_under_stress,
    needs_process,
    secure_orphans,
)
from controller.runtime.runner import JustStoppedError, Launch, Listener, Runner, connect_groups
from controller.store.database import Database
from controller.store.locks import BusyError, hold_chamber, hold_test, is_running
from controller.store.names import whole_in
from controller.store.programme import RecordedProgramme
from controller.store.reading import list_names, load_test, occupant

MOST_TESTS = 500

log = logging.getLogger(__name__)


class Supervisor:
    """Use with `async with`. Leaving it makes every rig safe and leaves the tests resumable."""

    def __init__(
        self, db: Path, listeners: Sequence[Listener] = (), *, retry_seconds: float | None = None
    ) -> None:
        """With `retry_seconds`, a test that stopped on a fault is tried again that often."""
        self.db = db
        self.runners: dict[str, Runner] = {}
        self.faults: dict[str, str] = {}
        """Why each test that should be running is not."""
        self.starts: dict[str, asyncio.Event] = {}
        """Each test whose groups are being started has an event, which is set afterwards."""
        self._listeners, self._retry_seconds = listeners, retry_seconds
        self._database: Database | None = None
        self._opening, self._amending = asyncio.Lock(), asyncio.Lock()
        self._coordinators = Coordinators(db)
        self._chamber_locks: dict[str, ExitStack] = {}
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._retries: dict[str, asyncio.Task[None]] = {}
        self._stop_reason: str | None = None
        self._awake = KeepAwake()

    async def __aenter__(self) -> "Supervisor":
        return self

    async def __aexit__(self, *_: object) -> None:
        self.interrupt("The process was stopped.")
        await asyncio.gather(*self._retries.values(), *self._tasks.values(), return_exceptions=True)
        if self._database:
            self._database.close()

    async def open(self) -> Database:
        """Create or migrate the database. `start` does so too."""
        async with self._opening:
            if self._database is None:
                self._database = await asyncio.to_thread(Database, self.db, create=True)
        return self._database

    async def start(self, text: str, source: str = "test file", group: str | None = None) -> str:
        """Start the test in this file or resume it, and return its name once it is in the journal.

        A test that has ended with its rig safe is left alone, and gets no runner. Of the groups
        that have not begun, `group` is the only one to start.
        """
        text = whole_text(text) if is_member_text(text) else text
        spec = await asyncio.to_thread(parse_live_spec, text, source, stored=True)
        if spec.groups or group is not None:
            await self._start_groups(spec, text, source, group)
        else:
            await self._start_together([Launch(spec, text)], source)
        return spec.name

    async def start_stored(self, texts: Sequence[str], source: str) -> None:
        """Start or resume from files as they are stored: of a test, or of some of its groups."""
        specs = [await asyncio.to_thread(parse_live_spec, t, source, stored=True) for t in texts]
        await self._start_together(list(map(Launch, specs, texts)), source)

    def runners_of(self, name: str) -> list[Runner]:
        """Find the runner of a test, or those of its groups."""
        runners = list(self.runners.values())
        return [each for each in runners if name in (each.name, each.ledger.spec.whole.name)]

    async def resume_all(self) -> None:
        """Resume every live test that has not ended safely. Failures go to `faults`."""
        try:
            await self.open()
            names = await asyncio.to_thread(list_names, self.db, "live")
        except StorageError as error:
            raise await secure_orphans(self.db, error) from error
        await asyncio.gather(*map(self._try_resume, names))

    async def wait(self, name: str) -> None:
        """Until the test's runner has left, or those of all its groups. Raises what one raised."""
        waited = {name}
        while runners := self.runners_of(name):
            waited |= {runner.name for runner in runners}
            await asyncio.wait([self._tasks[runner.name] for runner in runners])
        for each in sorted(waited & self._tasks.keys()):
            await self._tasks[each]

    async def act(self, name: str, action: Action) -> None:
        """Journal an operator's action, whether or not the test has a runner here.

        Raises BusyError if another process runs the test, and InputError if it is refused.
        """
        if action.settings:
            async with self._amending:
                await self._amend(name, action, action.settings)
        elif name in self.runners:
            running = self._tasks[name]
            try:
                await self.runners[name].act(action)
            except JustStoppedError:
                # Once the runner has let go of the test, the action can be journaled without it.
                await asyncio.wait([running])
                await self.act(name, action)
        elif action.kind == "resume" and name in self.faults:
            await self._resume(name)
            await self.act(
                name, Action("note", action.by, f"Restarted after a fault. {action.why}")
            )
        else:
            await asyncio.to_thread(act_offline, self.db, name, action)
            if coordinator := self._coordinators.get(whole_in(name)):
                await coordinator.look_at_resting(whole_in(name))
            if action.kind in ("pause", "abort", "finish"):
                # The rig may still be at the stress that a dead process left it at.
                await self._resume(name)

    def interrupt(self, reason: str) -> None:
        """Make every rig safe and let every runner leave."""
        self._stop_reason = self._stop_reason or reason
        for task in self._retries.values():
            task.cancel()
        for runner in self.runners.values():
            runner.interrupt(self._stop_reason)

    async def _start_groups(self, whole: Spec, text: str, source: str, group: str | None) -> None:
        if not whole.groups:
            raise InputError(f"{whole.name} has no groups. Leave out --group.")
        try:
            await self.open()
            recorded = await asyncio.to_thread(earlier_run, self.db, whole.name, text, source)
        except StorageError as error:
            names = [member_name(whole.name, each.name) for each in whole.groups]
            raise await secure_orphans(self.db, error, *names) from error
        assert recorded is None or isinstance(recorded, RecordedProgramme)
        stored, new = await asyncio.to_thread(groups_to_run, whole, text, recorded, group)
        running = self.runners_of(whole.name)
        with self._coordinators.holding(whole.name):
            await asyncio.gather(*(self._try_resume(n) for n in stored if n not in self.runners))
            if new:
                await asyncio.to_thread(parse_live_spec, text, source)
                await self.start_stored(new, source)
            elif running and running == self.runners_of(whole.name):
                raise BusyError(f"{whole.name} is already running.")
        faults = [self.faults[name] for name in stored if name in self.faults]
        if faults and not self.runners_of(whole.name):
            raise StepstressError("\n".join(faults))

    async def _start_together(self, launches: Sequence[Launch], source: str) -> None:
        """No chamber is commanded unless all of them have answered."""
        for launch in launches:
            self._require_room_for(launch.spec, len(launches))
        ready: list[tuple[Runner, Launch, ExitStack]] = []
        with self._starting(launches[0].spec.whole.name), ExitStack() as all_locks:
            try:
                for launch in launches:
                    locks = all_locks.enter_context(ExitStack())
                    if runner := await self._prepare(launch, source, locks):
                        ready.append((runner, launch, locks))
                    else:
                        self.faults.pop(launch.spec.name, None)
                await connect_groups([runner for runner, _, _ in ready])
                for runner, launch, locks in ready:
                    await runner.start()
                    self._hand_over(runner, launch, locks.pop_all())
            except BaseException as error:
                await asyncio.gather(*(self._give_up(runner) for runner, _, _ in ready))
                if not isinstance(error, StorageError):
                    raise
                all_locks.close()
                names = [launch.spec.name for launch in launches]
                raise await secure_orphans(self.db, error, *names) from error

    @contextmanager
    def _starting(self, name: str) -> Iterator[None]:
        self.starts[name] = over = asyncio.Event()
        try:
            yield
        finally:
            over.set()
            if self.starts.get(name) is over:
                del self.starts[name]

    def _require_room_for(self, spec: Spec, newcomers: int) -> None:
        if spec.name in self.runners:
            edited = changes_between(self.runners[spec.name].ledger.spec, spec)
            cure = " To apply the changes in this file, use `stepstress amend`." if edited else ""
            raise BusyError(f"{spec.name} is already running.{cure}")
        if len(self.runners) + newcomers > MOST_TESTS:
            raise InputError(f"One process runs at most {MOST_TESTS} tests. Start another.")

    async def _give_up(self, runner: Runner) -> None:
        if self.runners.get(runner.name) is runner:
            runner.interrupt("Another group could not be started.")
        else:
            await runner.close()

    async def _prepare(self, launch: Launch, source: str, locks: ExitStack) -> Runner | None:
        spec, text, database = launch.spec, launch.text, await self.open()
        try:
            locks.enter_context(hold_test(self.db, spec.name))
        except BusyError:
            # An edited file is pointed to `amend`, which is more use than "stop that process".
            await asyncio.to_thread(earlier_run, self.db, spec.name, text, source, attended=True)
            raise
        recorded = await asyncio.to_thread(earlier_run, self.db, spec.name, text, source)
        if recorded and not needs_process(recorded):
            return None
        if not recorded:
            await asyncio.to_thread(parse_live_spec, text, source)  # A new test has stricter rules.
        if spec.group is not None:
            coordinator = locks.enter_context(self._coordinators.holding(spec.whole.name))
            if coordinator.stored_as is None:
                await coordinator.look_at_resting(spec.whole.name)
            launch = replace(launch, coordinator=coordinator)
        runner = Runner(database, launch, recorded, self._listeners)
        chamber = self._chamber_locks[spec.name] = locks.enter_context(ExitStack())
        chamber.enter_context(hold_chamber(runner.address))
        if not recorded:
            await self._require_empty(runner.address)
        return runner

    def _hand_over(self, runner: Runner, launch: Launch, locks: ExitStack) -> None:
        mark_under_stress(self.db, runner.name, launch.text)
        if self._stop_reason:
            runner.interrupt(self._stop_reason)
        self.faults.pop(runner.name, None)
        self.runners[runner.name] = runner
        task = asyncio.create_task(self._run(runner, locks))
        # Its error is in `faults`, whether or not anyone waits for it.
        task.add_done_callback(lambda done: done.cancelled() or done.exception())
        self._tasks[runner.name] = task

    async def _require_empty(self, chamber: str) -> None:
        if other := await asyncio.to_thread(occupant, self.db, chamber):
            raise BusyError(
                f"The units of {other} are still in the chamber at {chamber}. End that test "
                "first, with `finish` or `abort`."
            )

    async def _amend(self, name: str, action: Action, settings: NewSettings) -> None:
        runner = self.runners.get(name)
        ledger = runner.ledger if runner else await asyncio.to_thread(live_ledger, self.db, name)
        spec = await asyncio.to_thread(amended_spec, ledger, settings)
        launch = Launch(spec, settings.text)
        address = launch.drivers(spec, context_of(spec))["chamber"].address
        moves = address != ledger.chamber
        with ExitStack() as lock:
            if moves:
                lock.enter_context(hold_chamber(address))
                await self._require_empty(address)
            if runner is None:
                await amend_offline(self.db, ledger, launch, action)
            else:
                await runner.amend(action, spec)
                if moves and name in self.runners:
                    self._chamber_locks[name].close()
                    self._chamber_locks[name].enter_context(lock.pop_all())
        if runner or ledger.may_be_on:
            mark_under_stress(self.db, name, settings.text)
        too_high = SafetyLimits.of(spec).exceeds(ledger.last_setpoint)
        if runner is None and ledger.may_be_on and (moves or too_high):
            # The rig may still be at the stress that a dead process left it at.
            await self._resume(name)

    async def _run(self, runner: Runner, locks: ExitStack) -> None:
        try:
            with locks, self._awake.held():
                await runner.run()
                if runner.ledger.safe not in UNSAFE:
                    mark_safe(self.db, runner.name)
        except StepstressError as error:
            self._note_fault(runner.name, error)
            raise
        finally:
            del self.runners[runner.name]

    async def _resume(self, name: str) -> None:
        recorded = await asyncio.to_thread(load_test, self.db, name)
        if recorded.test_file and needs_process(recorded):
            await self.start_stored([recorded.test_file], f"the stored test file of {name}")

    async def _try_resume(self, name: str) -> None:
        try:
            await self._resume(name)
        except Exception as error:
            # A test that another process runs is not this one's concern.
            if name in self.runners or is_running(self.db, name):
                return
            if self.faults.get(name) != str(error):
                log.error("Cannot resume %s: %s", name, error)
                for listener in self._listeners:
                    listener.failed(name, str(error))
            self._note_fault(name, error)

    def _note_fault(self, name: str, error: Exception) -> None:
        self.faults[name] = str(error)
        waiting = self._retries.get(name)
        idle = waiting is None or waiting.done() or waiting is asyncio.current_task()
        if self._retry_seconds is not None and self._stop_reason is None and idle:
            self._retries[name] = asyncio.create_task(self._retry(name, self._retry_seconds))

    async def _retry(self, name: str, seconds: float) -> None:
        await asyncio.sleep(seconds)
        await self._try_resume(name)
