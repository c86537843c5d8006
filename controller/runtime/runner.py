"""The loop of one test: feed the machine, commit, and only then act."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Coroutine, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractAsyncContextManager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Protocol

from controller.config.spec import Spec
from controller.core.effects import Effects
from controller.core.gate import rehearsal_calendar
from controller.core.inputs import Action, Anchor, Answer, Consulted, Fault, Input, Interrupt, Tick
from controller.core.machine import Machine
from controller.core.peers import PeerStanding
from controller.core.questions import Question, answer
from controller.core.rig.delivery import RigStatus
from controller.core.state.facts import Fact, Role, SafeOutcome, Sample
from controller.core.state.ledger import Ledger
from controller.errors import InputError, RigError, StepstressError, StorageError
from controller.narration import SAFE_OUTCOMES
from controller.programme.coordinator import Coordinator
from controller.runtime.clocks import HostClock, RunClock
from controller.runtime.failsafe import LEAVING_SECONDS, force_safe, make_safe
from controller.runtime.inbox import Arrival, Inbox
from controller.runtime.instruments import build_drivers, context_of, polls
from controller.runtime.link import Link
from controller.runtime.local_hours import local_calendar
from controller.runtime.sleep import SleepWatch
from controller.runtime.wiring import Wiring
from controller.store.database import Database
from controller.store.faults import clear_fault, keep_fault, pending_fault
from controller.store.journal import VERSION, Journal, Mode
from controller.store.reading import load_test
from controller.store.recorded import RecordedTest
from drivers.base import Context, Driver

_MOST_UNSAVED_READINGS = 2000
_TURNS_TO_SEND = 4
_FIT_POOL = ThreadPoolExecutor(2, thread_name_prefix="fit")
"""Apart from the default pool, where a stalled connection could keep a decision waiting."""

log = logging.getLogger(__name__)


class JustStoppedError(InputError):
    """The runner left before it came to a request, so nothing of that was recorded."""

    def __init__(self, name: str) -> None:
        super().__init__(f"{name} has just stopped. Try again.")


class Listener(Protocol):
    """Told of what is already committed. It must return at once."""

    def committed(self, name: str, ledger: Ledger, facts: Sequence[Fact]) -> None: ...

    def failed(self, name: str, message: str) -> None:
        """The test stopped on a fault, which the journal may not hold."""


@dataclass(frozen=True)
class Launch:
    """How to run one test. The defaults are those of a live test."""

    spec: Spec
    text: str
    mode: Mode = "live"
    seed: int | None = None
    host: HostClock = field(default_factory=HostClock)
    drivers: Callable[[Spec, Context], dict[Role, Driver]] = build_drivers
    save_readings_every: float = 2.0
    """In seconds. Readings are also saved with every fact."""
    coordinator: Coordinator | None = None
    """A group of a test shares it with the others."""


class Runner:
    """Await `start`, then `run`. However `run` ends, the chamber is told to be safe."""

    def __init__(
        self,
        database: Database,
        launch: Launch,
        recorded: RecordedTest | None = None,
        listeners: Sequence[Listener] = (),
    ) -> None:
        self.name = launch.spec.name
        self.latest: Sample | None = None
        self._database, self._launch, self._listeners = database, launch, listeners
        self._coordinator = launch.coordinator
        dry_run = launch.mode == "simulated"
        self.ledger = recorded.fold() if recorded else Ledger(launch.spec, dry_run=dry_run)
        self.clock = RunClock(launch.host, launch.spec.seconds)
        self._inbox = Inbox(self.clock, launch.spec.seconds)
        self._wiring = Wiring(self._drivers(self.ledger.spec), self._inbox.put_with_backpressure)
        self._machine: Machine = Machine(
            self.ledger,
            recorded.unsealed if recorded else (),
            self.links,
            heartbeats=self._wiring.heartbeats,
            calendar=rehearsal_calendar if dry_run else local_calendar,
            peers=self._standing_of_peers,
        )
        self._journal: Journal | None = None
        self._tasks: set[asyncio.Task[None]] = set()
        self._replies: list[asyncio.Future[None]] = []
        self._unsaved: list[Sample] = []
        self._saved_at = -math.inf
        self._commanded = False
        """The first reading after a command is saved at once: it shows where the chamber went."""
        self._closed = self._connected = False

    @property
    def links(self) -> dict[Role, Link]:
        return self._wiring.links

    @property
    def address(self) -> str:
        return self.links["chamber"].driver.address

    @property
    def status(self) -> RigStatus:
        return self._machine.status

    @property
    def now(self) -> float:
        return self.clock.now()

    @property
    def in_touch(self) -> bool:
        return self._machine.in_touch

    async def connect(self) -> None:
        """Reach a new test's rig and command nothing. `start` does so too. Raises RigError."""
        if not self._connected:
            await self._wiring.connect()
            self._connected = True

    async def start(self) -> None:
        """A new test is stored, and its first step commanded, only once its rig has answered."""
        try:
            # A group that is resumed may be under stress, so it waits for no other.
            async with nullcontext() if self.ledger.seq else self._turn():
                await (self._take_over() if self.ledger.seq else self._begin())
                await self._perform(self._machine.take_effects())
                if self._coordinator:
                    self._coordinator.join(self)
            if self._launch.mode == "live":
                await self._store(clear_fault, self._database.path, self.name)
        except BaseException:
            await self.close()
            raise

    async def run(self) -> None:
        sleep = SleepWatch(self.clock, self._launch.spec.seconds, self._inbox, self._wiring)
        self._spawn(sleep.run())
        try:
            while not self._machine.done:
                self._inbox.wake_by(self._machine.wake_at)
                self._feed(sleep.screen(await self._inbox.batch()))
                await self._perform(self._machine.take_effects())
            await self._save()
            await self._wiring.flush()
        except BaseException as error:
            await self._fail(error)
        finally:
            await self.close()

    def interrupt(self, reason: str) -> None:
        """Make the rig safe and leave the test so that it can be resumed."""
        self._inbox.put(Interrupt(reason))

    async def act(self, action: Action) -> None:
        """Returns once the action is committed. Raises InputError if it is refused."""
        if action.revises_data:
            self._database.require_latest_format(f"this {action.kind}")
        await self._commit(action)

    async def bring_up_to_date(self) -> None:
        await self._commit(Consulted())

    def wake(self) -> None:
        self._inbox.put(Tick())

    async def _commit(self, item: Input) -> None:
        if self._closed:
            raise JustStoppedError(self.name)
        reply = asyncio.get_running_loop().create_future()
        self._inbox.put(item, reply)
        await reply

    async def amend(self, action: Action, spec: Spec) -> None:
        """A chamber that is left is made safe before the commit, so that no crash can skip that."""
        assert action.settings is not None
        drivers, left = self._drivers(spec), self.links["chamber"].driver
        outcome: SafeOutcome | None = None
        address = drivers["chamber"].address
        async with self._wiring.exchanging(self.ledger.spec, spec, drivers):
            if address != left.address:
                outcome = "confirmed"
                if self.ledger.may_be_on:
                    outcome = await make_safe(left, self._machine.safe_setpoint(), LEAVING_SECONDS)
            polled = polls(drivers.values())
            settings = replace(action.settings, chamber=address, old_chamber=outcome, polled=polled)
            await self.act(replace(action, settings=settings))

    async def _take_over(self) -> None:
        self._journal = await self._store(Journal.reopen, self._database, self.name)
        if fault := pending_fault(self._database.path, self.name):
            self._machine.recover(fault)
        self.clock.carry_on(self.ledger, not_before=self._machine.now)
        self._machine.handle(self.clock.now(), self._anchor())
        self._wiring.run()

    async def _begin(self) -> None:
        if self._coordinator:
            self._database.require_latest_format("a test with groups")
            self.name = self._coordinator.name_for(self.ledger.spec)
        if self.ledger.spec.response.takes_measurements:
            self._database.require_latest_format()
        if self.ledger.spec.self_heating:
            self._database.require_latest_format("a test with self-heating")
        if self.ledger.spec.stress2 or "humidity" in (self.ledger.spec.chamber or {}):
            self._database.require_latest_format("a test with humidity or a second stress")
        # The first decision is taken before the clock starts, so that the first step begins at 0.
        question = Question(0, self.ledger.situation(), decide=True)
        first = await self._answer(self.ledger.spec, question)
        if first.decision is None:
            raise InputError(f"The policy cannot choose a first step: {first.error}")
        await self.connect()
        self._machine.start(self.clock.start(), self.address)
        self._feed([Arrival(0.0, self._anchor()), *self._inbox.drain()])
        if asked := self._machine.take_question():
            if asked.situation.openings is not None:  # They depend on the moment of the start.
                first = await self._answer(self.ledger.spec, asked)
            self._machine.handle(0.0, replace(first, as_of=asked.as_of))

    def _drivers(self, spec: Spec) -> dict[Role, Driver]:
        ledger = self.ledger
        context = context_of(
            spec,
            running=ledger.loaded_units,
            applied=lambda: self._machine.stress_applied,
            finishing=lambda: ledger.control.finishing is not None,
            unheard=lambda: self._machine.stress_unheard,
            applied_at=lambda: ledger.epoch + self._machine.stress_seen_at * spec.seconds,
            applied_since=lambda: ledger.epoch + self._machine.stress_back_at * spec.seconds,
            memory=ledger.memory,
            clock=self.clock.posix,
            links=self._coordinator.links if self._coordinator else {},
        )
        return self._launch.drivers(spec, context)

    def _anchor(self) -> Anchor:
        return Anchor("process", {**self.clock.readings(), "version": VERSION})

    def _feed(self, entries: Sequence[Arrival]) -> None:
        if self.clock.stepped():
            self._machine.handle(entries[0].time, Anchor("host_clock_step", self.clock.readings()))
        for now, item, reply in entries:
            if reply is None:
                self._machine.handle(now, item)
            elif not reply.cancelled():
                self._handle_request(now, item, reply)

    def _handle_request(self, now: float, item: Input, reply: asyncio.Future[None]) -> None:
        self._replies.append(reply)
        try:
            self._machine.handle(now, item)
        except InputError as refusal:
            reply.set_exception(refusal)

    async def _perform(self, effects: Effects) -> None:
        setpoint, chamber = effects.setpoint, self.links["chamber"]
        # The safe state does not wait for a disk that may be slow.
        if setpoint and not setpoint.output:
            chamber.send(setpoint)
        if effects.samples:
            self._unsaved += effects.samples
            self.latest = effects.samples[-1]
        overdue = self._launch.host.uptime() - self._saved_at >= self._launch.save_readings_every
        answered = bool(effects.samples) and self._commanded
        self._commanded = setpoint is not None or (self._commanded and not answered)
        if effects.facts or overdue or answered or len(self._unsaved) >= _MOST_UNSAVED_READINGS:
            await self._save(effects.facts)
        if setpoint and setpoint.output:
            chamber.send(setpoint)
        for ack in effects.acks:
            if link := self.links.get(ack.role):
                link.acknowledge(ack)
        self._answer_requests(None)
        # Printing and logging can wait until the acknowledgements have reached their socket.
        for _ in range(_TURNS_TO_SEND if effects.acks else 0):
            await asyncio.sleep(0)
        if effects.question:
            self._spawn(self._think(self.ledger.spec, effects.question))
        if self._coordinator:
            self._coordinator.tell(effects.facts)
        if effects.facts:
            self._tell(lambda listener: listener.committed(self.name, self.ledger, effects.facts))

    async def _save(self, facts: Sequence[Fact] = ()) -> None:
        launch, samples = self._launch, self._unsaved
        if not facts and not samples:
            return
        self._saved_at = launch.host.uptime()
        if self._journal:
            await self._store(self._journal.append, facts, samples, time.time())
        else:
            joins = launch.mode == "live" or bool(self._coordinator and self._coordinator.stored_as)
            create = partial(
                Journal.create,
                wall=time.time(),
                test_file=launch.text,
                seed=launch.seed,
                joins=joins,
            )
            journal = await self._store(
                create, self._database, self.name, launch.mode, facts, samples
            )
            self._journal, self.name = journal, journal.name
        self._unsaved = []

    async def _store(self, function: Callable[..., Any], *arguments: Any) -> Any:
        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(self._database.executor, function, *arguments)

    async def _think(self, spec: Spec, question: Question) -> None:
        async with self._turn():
            result = await self._answer(spec, question)
            with suppress(StepstressError):  # The runner is leaving, and says why.
                await self._commit(result)

    def _turn(self) -> AbstractAsyncContextManager[None]:
        return self._coordinator.turn(self.ledger.spec) if self._coordinator else nullcontext()

    async def _answer(self, spec: Spec, question: Question) -> Answer:
        """`spec` holds the settings of the moment of asking, however late the turn comes."""
        loop = asyncio.get_running_loop()
        if self._coordinator:
            question = await self._coordinator.with_peers(spec, question)
        return await loop.run_in_executor(_FIT_POOL, answer, spec, question)

    def _standing_of_peers(self) -> PeerStanding:
        coordinator = self._coordinator
        return coordinator.standing_beside(self.ledger.spec) if coordinator else PeerStanding()

    async def _fail(self, error: BaseException) -> None:
        """The machine may be ahead of the journal, or broken, so it has no part in this."""
        expected = isinstance(error, StepstressError)
        cause = str(error) if expected else f"The process failed with {error!r}."
        if not isinstance(error, Exception):
            cause = "The process was stopped."
        self._answer_requests(StorageError(f"It may not have been recorded. {cause}"))
        self._inbox.stop_timer()
        setpoint, now = self._machine.safe_setpoint(), self.clock.now()
        outcome = await force_safe(self.links["chamber"], self._inbox, setpoint)
        fault = Fault(cause, outcome, now, setpoint.seq, tuple(self._unsaved))
        with suppress(Exception):
            await self._store(self._record_failure, fault)
        message = f"{cause} {SAFE_OUTCOMES[outcome]} Nothing unsaved was acknowledged."
        self._tell(lambda listener: listener.failed(self.name, message))
        if isinstance(error, StorageError):
            raise StorageError(message) from error
        if isinstance(error, Exception) and not expected:
            log.error("Test %s failed", self.name, exc_info=error)
            raise StepstressError(message) from error
        raise error

    def _record_failure(self, fault: Fault) -> None:
        if self._journal is None:
            return
        db = self._database.path
        keep_fault(db, self.name, fault)
        recorded = load_test(db, self.name)
        machine = Machine(recorded.fold(), recorded.unsealed)
        machine.recover(fault)
        effects = machine.take_effects()
        Journal.reopen(self._database, self.name).append(
            effects.facts, effects.samples, time.time()
        )
        clear_fault(db, self.name)

    def _answer_requests(self, error: Exception | None) -> None:
        while self._replies:
            if not (reply := self._replies.pop()).done():
                reply.set_result(None) if error is None else reply.set_exception(error)

    def _tell(self, call: Callable[[Listener], None]) -> None:
        for listener in self._listeners:
            try:
                call(listener)
            except Exception:
                log.exception("A listener of %s failed", self.name)

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def close(self) -> None:
        """Drop the links and command nothing. `run` does this itself."""
        self._closed = True
        if self._coordinator:
            self._coordinator.leave(self)
        self._inbox.stop_timer()
        self._replies += [entry.reply for entry in self._inbox.drain() if entry.reply]
        self._answer_requests(JustStoppedError(self.name))
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self._wiring.close()


async def connect_groups(runners: Sequence[Runner]) -> None:
    """Reach the rig of each new group. The error names every one that cannot be used."""
    new = [runner for runner in runners if runner.ledger.spec.group and not runner.ledger.seq]
    outcomes = await asyncio.gather(*(runner.connect() for runner in new), return_exceptions=True)
    problems = []
    for runner, outcome in zip(new, outcomes, strict=True):
        if isinstance(outcome, RigError):
            problems.append(f"Group {runner.ledger.spec.group}: {outcome}")
        elif outcome is not None:
            raise outcome
    if problems:
        raise RigError("\n".join([*problems, "No group was started, and no chamber switched on."]))
