import asyncio
import sqlite3
from contextlib import closing
from functools import partial

import pytest

from controller.core.inputs import Action, NewSettings
from controller.core.machine import Machine
from controller.errors import InputError, RigError, StepstressError, StorageError
from controller.runtime.dryrun import DryRun
from controller.runtime.supervisor import Supervisor
from controller.runtime.virtual import VirtualLoop
from controller.store.locks import BusyError
from controller.store.reading import list_names, load_test
from tests.runtime.lab import DATE, Lab
from tests.specs import oven_text

HOUR = 3600


@pytest.fixture
def in_lab(tmp_path, monkeypatch):
    """Decorate a coroutine function of the lab to run it at once on the virtual clock."""
    monkeypatch.setattr("controller.store.database.BUSY_SECONDS", 0.05)

    async def enter(scene):
        await scene(Lab(tmp_path, monkeypatch))

    def run(scene):
        with asyncio.Runner(loop_factory=VirtualLoop) as loop:
            loop.run(enter(scene))

    return run


async def run_to_end(lab, text):
    async with Supervisor(lab.db) as supervisor:
        name = await supervisor.start(text)
        await supervisor.wait(name)
    return load_test(lab.db, name)


def assert_true_times(lab, recorded):
    began = recorded.ledger.epoch - DATE
    truth = {u: (t - began) / 60 for u, t in lab.worlds["oven"].rig.failures.items()}
    truth = {unit: time for unit, time in truth.items() if time <= recorded.ledger.ended_at}
    assert len(truth) > 5
    assert {unit: e.time for unit, e in recorded.ledger.exits.items()} == pytest.approx(truth)


async def kill(supervisor, lab):
    """Leave the journal and the rig as a dead process would."""
    lab.worlds["oven"].listener, lab.worlds["oven"].down_until = None, lab.host.uptime() + 60
    runner = supervisor.runners["oven"]
    runner._record_failure = None
    runner._inbox.put(None)
    runner._machine.handle = None
    with pytest.raises(StepstressError):
        await supervisor.wait("oven")
    await asyncio.sleep(60)
    assert lab.is_on()


def test_leaving_makes_the_rig_safe_and_the_same_file_resumes(in_lab):
    @in_lab
    async def _(lab):
        async with Supervisor(lab.db) as supervisor:
            await supervisor.start(lab.text())
            await asyncio.sleep(HOUR)
            assert lab.is_on()
        assert not lab.is_on() and load_test(lab.db, "oven").state == "paused"
        await asyncio.sleep(2 * HOUR)
        recorded = await run_to_end(lab, "# A new comment.\n" + lab.text())
        assert recorded.ledger.ended_at == pytest.approx(600 + 120, abs=1)
        assert_true_times(lab, recorded)
        commands = len(lab.worlds["oven"].commands)
        assert (await run_to_end(lab, lab.text())).facts == recorded.facts
        assert len(lab.worlds["oven"].commands) == commands


def test_an_entry_that_meets_a_runner_as_it_leaves_is_recorded(in_lab):
    @in_lab
    async def _(lab):
        async with Supervisor(lab.db) as supervisor:
            await supervisor.start(lab.text())
            wiring, closing_links = supervisor.runners["oven"]._wiring, asyncio.Event()
            close = wiring.close

            async def close_slowly():
                closing_links.set()
                await asyncio.sleep(5)
                await close()

            wiring.close = close_slowly
            await supervisor.act("oven", Action("abort", "tester", "enough"))
            await closing_links.wait()
            await supervisor.act("oven", Action("note", "tester", "door opened"))
        bodies = [fact.body for fact in load_test(lab.db, "oven").facts if fact.kind == "note"]
        assert [body.why for body in bodies] == ["door opened"]


@pytest.mark.parametrize("step", [HOUR, -HOUR])
def test_a_step_of_the_hosts_clock_changes_no_time(in_lab, step):
    @in_lab
    async def _(lab):
        async with Supervisor(lab.db) as supervisor:
            await supervisor.start(lab.text())
            await asyncio.sleep(2 * HOUR)
            lab.host.date += step
            await asyncio.sleep(HOUR)
        lab.host.boot = "rebooted"
        recorded = await run_to_end(lab, lab.text())
        assert recorded.ledger.paused_total < 1
        assert_true_times(lab, recorded)


def test_a_changed_file_a_second_process_and_a_taken_chamber_are_refused(in_lab):
    @in_lab
    async def _(lab):
        async with Supervisor(lab.db) as first, Supervisor(lab.db) as second:
            await first.start(lab.text())
            with pytest.raises(BusyError, match="already running oven"):
                await second.start(lab.text())
            with pytest.raises(BusyError, match="already using the chamber"):
                await second.start(lab.text("other", rig="oven"))
        with pytest.raises(InputError, match=r"(?s)-units = 20.*\+units = 21"):
            await run_to_end(lab, lab.text(units=21))
        with pytest.raises(BusyError, match="units of oven are still in the chamber"):
            await run_to_end(lab, lab.text("other", rig="oven"))
        assert list_names(lab.db) == ["oven"]


def test_a_rig_that_does_not_answer_leaves_no_test_behind(in_lab):
    @in_lab
    async def _(lab):
        text = lab.text()
        lab.worlds["oven"].down_until = HOUR
        with pytest.raises(RigError, match="unreachable"):
            await run_to_end(lab, text)
        assert list_names(lab.db) == []


def test_an_exception_makes_that_rig_safe_and_leaves_the_others_running(in_lab, monkeypatch):
    handle = Machine.handle

    def faulty(machine, now, item):
        if machine.ledger.spec.name == "oven" and now > 100:
            raise ZeroDivisionError
        handle(machine, now, item)

    monkeypatch.setattr(Machine, "handle", faulty)

    @in_lab
    async def _(lab):
        async with Supervisor(lab.db) as supervisor:
            for name in ("oven", "other"):
                await supervisor.start(lab.text(name))
            with pytest.raises(StepstressError, match=r"ZeroDivisionError.*reads back as safe"):
                await supervisor.wait("oven")
            assert (lab.is_on(), lab.is_on("other")) == (False, True)
            await supervisor.wait("other")
        assert [load_test(lab.db, n).state for n in ("oven", "other")] == ["paused", "finished"]


def test_a_locked_database_makes_the_rig_safe_and_the_daemon_goes_on_later(in_lab):
    @in_lab
    async def _(lab):
        async with Supervisor(lab.db, retry_seconds=HOUR) as supervisor:
            await supervisor.start(lab.text())
            with closing(sqlite3.connect(lab.db, isolation_level=None)) as intruder:
                intruder.execute("BEGIN IMMEDIATE")
                with pytest.raises(StorageError, match=r"holds it locked.*reads back as safe"):
                    await supervisor.wait("oven")
                await asyncio.sleep(1.5 * HOUR)
                assert not lab.is_on() and not lab.worlds["oven"].acks
            await asyncio.sleep(HOUR)
            assert lab.is_on() and not supervisor.faults
            await supervisor.wait("oven")
        assert_true_times(lab, load_test(lab.db, "oven"))


def test_a_full_disk_makes_the_rig_safe_with_nothing_unsaved_acknowledged(in_lab):
    @in_lab
    async def _(lab):
        async with Supervisor(lab.db) as supervisor:
            await supervisor.start(lab.text())
            with (await supervisor.open()).transaction() as connection:
                pages = connection.exec_driver_sql("PRAGMA page_count").scalar()
                connection.exec_driver_sql(f"PRAGMA max_page_count = {pages + 4}")
            with pytest.raises(StorageError, match="the disk is full"):
                await supervisor.wait("oven")
        stored = {f.data["id"] for f in load_test(lab.db, "oven").facts if f.kind == "failed"}
        assert not lab.is_on() and stored >= set(lab.worlds["oven"].acks) != set()


def test_a_fault_that_could_not_be_journaled_is_journaled_afterwards_and_costs_no_time(in_lab):
    @in_lab
    async def _(lab):
        async with Supervisor(lab.db) as supervisor:
            await supervisor.start(lab.text())
            await asyncio.sleep(HOUR)
            with closing(sqlite3.connect(lab.db, isolation_level=None)) as intruder:
                intruder.execute("BEGIN IMMEDIATE")
                with pytest.raises(StorageError):
                    await supervisor.wait("oven")
        assert "holds it locked" in load_test(lab.db, "oven").summary()["warnings"][-1]
        await asyncio.sleep(20 * HOUR)
        recorded = await run_to_end(lab, lab.text())
        faults = [text for text in recorded.summary()["warnings"] if "holds it locked" in text]
        profile = recorded.history.profile
        assert len(faults) == 1 and not (profile.at_most > 0).any()
        assert (profile.end - profile.start)[profile.stress > 80].sum() == pytest.approx(600, abs=1)
        assert_true_times(lab, recorded)


@pytest.mark.parametrize("pattern", ["lab.db", "lab.db-wal", "lab.db-*"])
def test_a_database_deleted_during_a_run_is_rescued_and_the_rig_made_safe(in_lab, pattern):
    @in_lab
    async def _(lab):
        async with Supervisor(lab.db) as supervisor:
            await supervisor.start(lab.text())
            await asyncio.sleep(5 * HOUR)
            for path in lab.folder.glob(pattern):
                path.unlink()
            with pytest.raises(StorageError, match=r"deleted or replaced.*is saved in"):
                await supervisor.wait("oven")
        [copy] = lab.folder.glob("lab-rescued-*.db")
        stored = {f.data["id"] for f in load_test(copy, "oven").facts if f.kind == "failed"}
        assert not lab.is_on() and stored >= set(lab.worlds["oven"].acks) != set()


def test_the_rig_of_a_dead_process_is_made_safe_even_if_the_database_is_destroyed(in_lab):
    @in_lab
    async def _(lab):
        async with Supervisor(lab.db) as supervisor:
            await supervisor.start(lab.text())
            await asyncio.sleep(HOUR)
            await kill(supervisor, lab)
        lab.db.write_bytes(b"rubbish" * 1000)
        async with Supervisor(lab.db) as supervisor:
            with pytest.raises(StorageError, match=r"damaged.*oven: The rig reads back as safe"):
                await supervisor.resume_all()
        assert not lab.is_on()


def test_an_operator_can_abort_and_correct_a_test_that_no_process_runs(in_lab):
    @in_lab
    async def _(lab):
        async with Supervisor(lab.db) as supervisor:
            await supervisor.start(lab.text())
            await asyncio.sleep(5 * HOUR)
            await kill(supervisor, lab)
        before = load_test(lab.db, "oven").ledger
        async with Supervisor(lab.db) as supervisor:
            await supervisor.act("oven", Action("abort", "tester", "wrong lot"))
            await supervisor.wait("oven")
            unit = next(iter(before.exits))
            await supervisor.act("oven", Action("correction", "tester", "loose probe", unit))
        ledger = load_test(lab.db, "oven").ledger
        assert (ledger.state, ledger.safe, lab.is_on()) == ("aborted", "confirmed", False)
        assert unit in ledger.running and ledger.current_fit["failures"] == ledger.failures


def amendment(text):
    return Action("amend", "tester", "moved", settings=NewSettings(text, "oven.toml"))


@pytest.mark.parametrize("old_answers", [True, False])
@pytest.mark.parametrize("running", [True, False])
def test_a_move_takes_the_new_chamber_and_makes_the_old_one_safe(in_lab, running, old_answers):
    @in_lab
    async def _(lab):
        text = partial(lab.text, duration=180)
        async with Supervisor(lab.db) as supervisor:
            await supervisor.start(text())
            await asyncio.sleep(HOUR)
            if not running:
                await kill(supervisor, lab)
            if not old_answers:
                lab.worlds["oven"].listener, lab.worlds["oven"].down_until = None, 99 * HOUR
            await supervisor.act("oven", amendment(text(rig="spare")))
            await asyncio.sleep(HOUR)
            assert (lab.is_on(), lab.is_on("spare")) == (not old_answers, True)
            warnings = " ".join(load_test(lab.db, "oven").summary()["warnings"])
            assert ("switch it off yourself" in warnings) is not old_answers
            with pytest.raises(BusyError, match="already using"):
                await supervisor.start(text("other", rig="spare"))
            if old_answers:
                await supervisor.start(text("other", rig="oven"))
        with pytest.raises(BusyError, match="units of oven are still"):
            await run_to_end(lab, text("third", rig="spare"))
        with pytest.raises(InputError, match="stepstress amend"):
            await run_to_end(lab, text())
        assert (await run_to_end(lab, text(rig="spare"))).state == "finished"


def test_a_move_to_a_chamber_that_is_taken_or_silent_changes_nothing(in_lab):
    @in_lab
    async def _(lab):
        async with Supervisor(lab.db) as supervisor:
            for name in ("oven", "other"):
                await supervisor.start(lab.text(name))
            with pytest.raises(BusyError, match="already using"):
                await supervisor.act("oven", amendment(lab.text(rig="other")))
            text = lab.text(rig="typo")
            lab.worlds["typo"].down_until = 99 * HOUR
            with pytest.raises(InputError, match=r"chamber: .*unreachable.*Nothing was changed"):
                await supervisor.act("oven", amendment(text))
            await asyncio.sleep(HOUR)
            assert lab.is_on() and not load_test(lab.db, "oven").ledger.amendment


def test_a_limit_lowered_with_no_process_reaches_the_rig_that_was_left_on(in_lab):
    @in_lab
    async def _(lab):
        async with Supervisor(lab.db) as supervisor:
            await supervisor.start(lab.text())
            await asyncio.sleep(7 * HOUR)
            await kill(supervisor, lab)
        policy = {"kind": "schedule", "steps": [{"stress": 85}]}
        cooler = lab.text(stress={"levels": [85, 105]}, safety={"max": 110}, policy=policy)
        async with Supervisor(lab.db) as supervisor:
            await supervisor.act("oven", amendment(cooler))
        assert not lab.is_on()


def test_a_live_test_takes_its_name_from_a_dry_run(in_lab, tmp_path):
    DryRun(oven_text(), "oven.toml", tmp_path / "lab.db", 0).run()

    @in_lab
    async def _(lab):
        assert (await run_to_end(lab, lab.text())).mode == "live"
        assert list_names(lab.db) == ["oven-dry1", "oven"]
