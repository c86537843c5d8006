"""`stepstress run` as a process of its own, over a real Mosquitto, against a rig in another."""

import signal
from datetime import datetime

import pytest

from tests.mosquitto import Mosquitto, Peer, retained
from tests.mqtt.support import failure
from tests.support import wait_for

PASSWORD = "correct-horse-battery"


def failures_in(summary):
    return {unit["unit"]: unit for unit in summary["units"] if unit["status"] == "failed"}


def assert_recorded_as_sent(lab, summary, events):
    """Each failure that the rig saw before the end is there once, at the rig's time."""
    [started] = lab.journal("started")
    times = {
        event["unit"]: datetime.fromisoformat(event["time"]).timestamp() - started["epoch"]
        for event in events
    }
    sent = {unit: time for unit, time in times.items() if time <= summary["steps"][-1]["end"]}
    recorded = {name: unit["time"] for name, unit in failures_in(summary).items()}
    assert recorded == pytest.approx(sent, abs=0.01)
    assert sorted(fact["unit"] for fact in lab.journal("failed")) == sorted(sent)


def test_an_adaptive_test_runs_to_its_end_over_tls_and_reads_back(lab, cli, monkeypatch):
    monkeypatch.setenv("STEPSTRESS_MQTT_PASSWORD", PASSWORD)
    with Mosquitto(lab.folder, logins={"lab": PASSWORD}, tls=True) as broker, Peer(broker) as peer:
        login = 'username = "lab"\nca_file = "mosquitto/ca.crt"'
        lab.write_test(broker.url, duration=6, policy='kind = "adaptive"', more=login)
        lab.emulator()
        assert cli("check", "test.toml", "--json").json["instruments"][0]["stress"] == 25
        run = lab.run("--json", fresh=True)
        assert run.end() == 0
        peer.catch_up()
    summary = cli("show", "lot-7", "--json").json
    assert summary == run.json
    assert (summary["state"], summary["safe"]) == ("finished", "confirmed")
    assert summary["fit"]["status"] == "ok"
    *applied, last = peer.seen("setpoint")
    assert {s["stress"] for s in applied} == {step["stress"] for step in summary["steps"]} != {85}
    assert last["output"] is False
    assert peer.seen("status")[-1] == {"online": False}
    assert_recorded_as_sent(lab, summary, peer.seen("event"))
    written = [path for path in lab.folder.rglob("*") if path.is_file()]
    assert lab.folder / "stepstress.db" in written
    assert not [path for path in written if PASSWORD.encode() in path.read_bytes()]


def test_no_event_is_lost_or_doubled_when_the_daemon_and_the_broker_are_killed(
    lab, broker, peer, cli
):
    lab.write_test(broker.url, duration=3600, life=25, more="[safety]\nburst_failures = 99")
    rig, run = lab.emulator(), lab.run()

    def wait_for_failures(more):
        wanted = min(rig.text.count(" failed") + more, 40)
        wait_for(lambda: rig.text.count(" failed") >= wanted, "more failures")
        return wanted

    wait_for(lambda: peer.seen("ack"), "an ack")
    run.end(signal.SIGKILL)
    assert {ack["id"] for ack in peer.seen("ack")} <= {f["id"] for f in lab.journal("failed")}
    wait_for(lambda: peer.seen("status")[-1] == {"online": False}, "the will")
    wait_for_failures(2)
    run = lab.run()
    wait_for(lambda: peer.seen("status")[-1]["online"], "the test to resume")
    broker.stop()
    wanted = wait_for_failures(2)
    broker.start()
    wait_for(lambda: retained(broker, "setpoint"), "the setpoint to be sent again")
    wait_for(lambda: len(lab.journal("failed")) >= wanted, "the failures to be resent")
    run.end(signal.SIGTERM)

    facts, [started] = lab.journal("failed"), lab.journal("started")
    assert sorted(fact["rig_seq"] for fact in facts) == list(range(1, len(facts) + 1))
    assert len(lab.journal("decision")) == 1
    # The test's clock ran on through both outages if every failure lies at the rig's own time.
    times = {n: u["time"] for n, u in failures_in(cli("show", "lot-7", "--json").json).items()}
    stamps = {fact["unit"]: fact["stamp"] - started["epoch"] for fact in facts}
    assert times == pytest.approx(stamps, abs=0.01)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=lambda stop: stop.name)
def test_a_signal_commands_the_safe_state(lab, broker, peer, cli, stop):
    lab.write_test(broker.url, duration=3600)
    lab.plain_rig(broker)
    peer.publish("setpoint", {"test": "old", "seq": 9, "stress": 85, "output": False}, retain=True)
    run = lab.run()
    wait_for(lambda: {"stress": 85} in peer.seen("reading"), "the stress")
    run.end(stop)
    assert retained(broker, "setpoint")["output"] is False
    assert retained(broker, "status") == {"online": False}
    assert cli("show", "lot-7", "--json").json["state"] == "paused"


def test_a_plain_rig_with_noise_on_its_topics_and_rivals_at_the_door(lab, broker, peer, cli):
    lab.write_test(broker.url, duration=100, more="[stop]\nfailures = 2")
    fail, run = lab.plain_rig(broker), lab.run("--json")
    wait_for(lambda: peer.seen("reading"), "the rig to speak")
    fail(3)
    wait_for(lambda: peer.seen("ack"), "an ack")

    for rival in (cli("run", "test.toml"), cli("run", "test.toml", "--db", "other.db")):
        assert (rival.code, "already" in rival.err) == (2, True)
    assert len(peer.seen("status")) == 1

    noise = [b"\xff", b"[" * 9000, failure("a", unit=None), failure("b", unit="41")]
    noise += [failure("c", unit="3"), failure("d", test="lot-6"), failure("e", cause="\ud800")]
    for payload in noise:
        peer.publish("event", payload)
    peer.publish("reading", b'{"stress": NaN}')
    wait_for(lambda: len(lab.journal("rejected")) == len(noise) + 1, "the rejections")
    fail(5)
    assert run.end() == 0
    peer.catch_up()
    answers = {ack["id"]: ack["accepted"] for ack in peer.seen("ack")}
    assert answers == {"e0": True, "e1": True} | dict.fromkeys("abcde", False)
    failed = failures_in(run.json)
    assert failed.keys() == {"3", "5"}
    assert all(unit["time_from"] < unit["time"] for unit in failed.values())
    assert retained(broker, "setpoint")["output"] is False

    lab.write_test(broker.url, duration=90, more="[stop]\nfailures = 2")
    changed = cli("run", "test.toml")
    assert changed.code == 2
    assert "-duration = 100\n+duration = 90" in changed.err


def test_a_killed_serve_resumes_its_test_unasked(lab, broker, peer, cli):
    lab.write_test(broker.url, duration=3600)
    fail, (daemon, _) = lab.plain_rig(broker), lab.serve()
    assert cli("start", "test.toml").code == 0
    wait_for(lambda: peer.seen("reading"), "the rig to speak")
    daemon.end(signal.SIGKILL)
    fail(7)
    daemon, _ = lab.serve()
    wait_for(lambda: peer.seen("ack"), "the ack")
    assert daemon.end(signal.SIGTERM) == 0
    assert retained(broker, "setpoint")["output"] is False
    assert failures_in(cli("show", "lot-7", "--json").json).keys() == {"7"}


@pytest.mark.parametrize("command", ["run", "check", "simulate"])
def test_a_password_in_the_file_is_neither_stored_nor_shown(lab, cli, broker, command):
    lab.write_test(broker.url.replace("//", f"//lab:{PASSWORD}@"), duration=5)
    outcome = cli(command, "test.toml", "--json")
    assert (outcome.code, "environment" in outcome.err) == (2, True)
    assert PASSWORD not in outcome.out + outcome.err
    assert not (lab.folder / "stepstress.db").exists()


def test_a_refused_login_starts_no_test(lab, cli):
    with Mosquitto(lab.folder, logins={"lab": PASSWORD}) as broker:
        lab.write_test(broker.url, duration=5)
        outcome = cli("run", "test.toml")
    assert (outcome.code, "refused the login" in outcome.err) == (3, True)
    assert cli("show", "lot-7").code == 2
