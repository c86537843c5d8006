"""The operator's commands, and the processes that they reach."""

import getpass
import signal
import socket
import subprocess
import sys

import httpx
import pytest

from controller.store.reading import load_test
from controller.web.access import announced
from tests.support import STEPSTRESS, wait_for
from tests.web.harness import ANN, TOKEN, Site, journaled


@pytest.fixture
def taken_port():
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        yield squatter.getsockname()[1]


def test_commands_find_serve_by_its_database_its_port_or_its_url(rig, site, cli, tmp_path):
    name = "lot 7?#%"
    (tmp_path / "test.toml").write_text(rig.text(name), encoding="utf-16")
    assert f"{name} is running" in cli("start", "test.toml", "--why", "new lot").out
    paused = cli("pause", name, "--why", "door", "--port", site.port, "--db", "none.db")
    assert (paused.code, "reads back as safe" in paused.out, rig.is_on) == (0, True, False)
    resumed = cli("resume", name, "--by", "bob", "--url", f"{site.url}/?test=x", "--json")
    assert resumed.json["state"] == "running"
    failed = cli("record", name, "failure", 3, "--since", 0, "--cause", "open")
    assert "unit 3 failed between 0 min and" in failed.out
    assert "back on test" in cli("record", name, "correction", 3, "--why", "cable").out
    assert cli("record", name, "note", "--why", "=1+1").out == "Noted.\n"
    assert cli("abort", name, "--why", "done").code == 0
    signed = [fact.data["by"] for fact in load_test(site.db, name).facts if "by" in fact.data]
    me = getpass.getuser()
    assert signed == [me, me, "bob", me, me, me, me]


def test_mistakes_get_a_sentence_and_the_right_exit_code(live, cli):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        nobody = cli("pause", "oven", "--port", closed.getsockname()[1])
    assert (nobody.code, "nothing was done" in nobody.err) == (3, True)
    live.db.with_name("t.toml").write_text("")
    cases = [
        (["pause", "ovn"], "Did you mean 'oven'?"),
        (["pause", "../oven"], "No test is named"),
        (["resume", "oven"], "it is running"),
        (["abort", "oven", "--why", ""], "Say why"),
        (["pause", "oven", "--by", ""], "by:"),
        (["pause", "oven", "--db", "none.db"], "There is no database"),
        (["pause", "oven", "--url", "lab:8470"], "--url"),
        (["pause", "oven", "--url", live.url, "--port", 1], "not both"),
        (["record", "oven", "failure", 1, "--time", "noon"], "neither a number"),
        (["record", "oven", "failure", 1, "--time", "nan"], "time: Give a number"),
        (["record", "oven", "failure", 1, "--time", "2001-02-03 04:05"], "must lie after 0"),
        (["start", "t.toml"], "t.toml: name: missing"),
        (["start", "t.toml", "--db", "none.db"], "No `stepstress serve`"),
        (["serve", "--port", 0], "Another `stepstress serve`"),
    ]
    for arguments, words in cases:
        outcome = cli(*arguments, "--json")
        assert (outcome.code, words in outcome.json["error"]) == (2, True), outcome.out
    assert load_test(live.db, "oven").state == "running"


def test_a_token_is_needed_by_port_but_not_by_the_owner_of_the_database(db, rig, cli, monkeypatch):
    db.with_name("test.toml").write_text(rig.text())
    monkeypatch.setenv("STEPSTRESS_TOKEN", TOKEN)
    with Site(db) as site:
        assert cli("start", "test.toml", "--port", site.port).code == 0
        monkeypatch.delenv("STEPSTRESS_TOKEN")
        refused = cli("pause", "oven", "--port", site.port)
        assert (refused.code, "STEPSTRESS_TOKEN" in refused.err) == (2, True)
        assert cli("pause", "oven").code == 0
    assert TOKEN.encode() not in db.read_bytes()


def test_run_is_reached_despite_a_busy_port_and_abort_secures_a_killed_one(
    lab, rig, cli, db, taken_port
):
    db.with_name("test.toml").write_text(rig.text())
    process = lab.run("--port", taken_port)
    address = wait_for(lambda: announced(db, "oven"), "run's address")
    assert "A free port" in process.text
    assert cli("record", "oven", "failure", 5).code == 0
    other = httpx.post(f"{address.url}/api/tests?by=ann", content=rig.text("b"), trust_env=False)
    assert (other.status_code, "Use `serve`" in other.text) == (409, True)
    wait_for(lambda: rig.is_on, "the stress")
    process.end(signal.SIGKILL)

    assert announced(db, "oven") is None
    assert "No process is running" in cli("resume", "oven").err
    assert rig.is_on
    paused = cli("pause", "oven", "--json")
    assert (paused.code, paused.json["safe"], rig.is_on) == (0, "confirmed", False)

    process = lab.run("--json")
    wait_for(lambda: announced(db, "oven"), "run's address")
    aborted = cli("abort", "oven", "--why", "wrong lot", "--json")
    assert (aborted.code, aborted.json["state"]) == (0, "aborted")
    assert (process.end(), process.json["state"]) == (3, "aborted")
    assert cli("record", "oven", "correction", 5, "--why", "cable", "--json").json["failures"] == 0


def test_a_busy_port_stops_serve_only_when_no_test_is_at_stake(db, rig, cli, taken_port):
    refused = cli("serve", "--port", taken_port)
    assert (refused.code, "another --port" in refused.err) == (2, True)
    with Site(db) as site:
        site.start(rig.text())
    with Site(db, port=taken_port) as site:
        assert site.port != taken_port
        assert cli("abort", "oven", "--why", "found you").code == 0


def test_a_fault_in_the_web_part_leaves_the_test_running(live, rig, monkeypatch):
    monkeypatch.setattr("controller.web.api.list_tests", lambda db: 1 / 0)
    broken = live.http.get("/api/tests")
    assert (broken.status_code, "Tests go on" in broken.json()["error"]) == (500, True)
    live.stop()
    monkeypatch.setattr("controller.web.server.build_app", lambda *_: 1 / 0)
    with Site(live.db) as blind:
        assert blind.url is None
        wait_for(lambda: rig.is_on, "the test to resume")
        rig.report("failed", unit="1")
        wait_for(lambda: journaled(live.db, "failed"), "the failure")


def test_serve_tells_systemd_and_stops_safely_on_sigterm(lab, rig, db, monkeypatch, tmp_path):
    # The path of a socket is short, so it is relative.
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NOTIFY_SOCKET", "notify")
    monkeypatch.setenv("WATCHDOG_USEC", "1500000")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("notify")
        systemd.settimeout(90)
        states = iter(lambda: systemd.recv(100), None)
        process = lab.start(*STEPSTRESS, "serve", "--port", 0, "--json", fresh=True)
        assert b"READY=1" in states
        with httpx.Client(base_url=process.json["url"], trust_env=False, timeout=90) as http:
            assert http.post("/api/tests", content=rig.text(), params=ANN).is_success
        wait_for(lambda: rig.is_on, "the stress")
        systemd.setblocking(False)
        with pytest.raises(BlockingIOError):
            list(states)
        systemd.settimeout(90)
        assert [next(states), next(states)] == [b"WATCHDOG=1"] * 2
        process.popen.send_signal(signal.SIGTERM)
        assert b"STOPPING=1" in states
    assert (process.end(), rig.is_on, load_test(db, "oven").state) == (0, False, "paused")


def test_a_command_is_sent_before_the_mathematics_loads():
    script = "import sys, controller.cli.client; print({'numpy', 'sqlalchemy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
