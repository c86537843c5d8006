import hashlib
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta, timezone

import pytest
from prometheus_client.parser import text_string_to_metric_families

from controller.runtime.dryrun import DryRun
from controller.store.locks import hold_chamber
from controller.store.reading import load_test
from tests.specs import oven_text
from tests.support import free_port, wait_for
from tests.web.harness import Rig, Site, journaled


def test_a_missing_database_is_created_and_served_empty(site):
    assert site.db.exists()
    assert site.http.get("/healthz").json() == {"status": "ok"}
    assert site.http.get("/api/tests").json() == []
    unknown = site.http.get("/api/tests/nope")
    assert (unknown.status_code, unknown.json()["problems"]) == (404, [unknown.json()["error"]])
    assert site.post("pause", "nope").status_code == 404
    assert "/openapi.json" in site.http.get("/docs").json()["error"]
    routes = site.http.get("/openapi.json").json()["paths"]
    assert "/api/tests/{name}/records" in routes
    assert not [route for route in routes if route.startswith("/ui")]


def test_the_api_gives_the_documents_of_list_and_show(db, cli):
    name = "é <b>&?#% 1"
    DryRun(oven_text(name=name), "oven", db, 1).run()
    with Site(db) as site:
        assert site.http.get("/api/tests").json() == cli("list", "--json").json
        shown = site.http.get("/api/tests/%C3%A9%20%3Cb%3E%26%3F%23%25%201")
        assert shown.json() == cli("show", name, "--json").json


def test_each_action_reaches_the_rig_and_is_journaled_with_who_and_why(live, rig):
    paused = live.post("pause").json()
    assert (paused["state"], paused["safe"], rig.is_on) == ("paused", "confirmed", False)
    assert live.post("resume", why="door shut").json()["state"] == "running"
    wait_for(lambda: rig.is_on, "the stress")
    assert "it is running" in live.post("resume").json()["error"]
    assert live.post("records", kind="failure", unit="3", cause="open").json()["failures"] == 1
    assert live.post("records", kind="correction", unit="3", why="cable").json()["failures"] == 0
    assert live.post("records", kind="withdrawal", unit="4").is_success
    aborted = live.post("abort", by="bob").json()
    assert (aborted["state"], aborted["safe"], rig.is_on) == ("aborted", "confirmed", False)
    signed = [f for f in load_test(live.db, "oven").facts if "by" in f.data]
    assert [(f.kind, f.data["by"], f.data["why"]) for f in signed] == [
        ("note", "ann", "Started the test."),
        ("paused", "ann", "door open"),
        ("resumed", "ann", "door shut"),
        ("failed", "ann", "door open"),
        ("retracted", "ann", "cable"),
        ("withdrawn", "ann", "door open"),
        ("ended", "bob", "door open"),
    ]
    [logged] = wait_for(lambda: live.logged("ended"), "the log")
    assert (logged["test"], logged["by"], logged["level"]) == ("oven", "bob", "warning")


def test_a_bad_order_is_refused_in_words_and_leaves_no_trace(live):
    cases = [
        ("pause", {"by": " "}, "by:"),
        ("pause", {"why": "x" * 2001}, "2000"),
        ("pause", {"force": True}, "force:"),
        ("abort", {"why": " "}, "Say why"),
        ("records", {"kind": "explosion"}, "'failure'"),
        ("records", {"kind": "failure"}, "needs the name of a unit"),
        ("records", {"kind": "failure", "unit": "99"}, "not in this test"),
        ("records", {"kind": "failure", "unit": "1", "time": 1e9}, "The time must lie"),
        ("records", {"kind": "failure", "unit": "1", "time": True}, "time: Give a number"),
        ("records", {"kind": "failure", "unit": "1", "time": "2030-01-01T00:00"}, "UTC offset"),
        ("records", {"kind": "note", "time": 0.001}, "takes no time"),
    ]
    for leaf, fields, words in cases:
        response = live.post(leaf, **fields)
        assert response.status_code == 400, fields
        assert words in response.json()["error"]
    bodies = [
        b"",
        b"[1]",
        b"\xff",
        b"[" * 20_000,
        b'{"by": "\\ud800", "kind": "failure", "unit": "1"}',
        b'{"by": "ann", "kind": "failure", "unit": "1", "time": NaN}',
    ]
    for body in bodies:
        headers = {"content-type": "application/json"}
        response = live.http.post("/api/tests/oven/records", content=body, headers=headers)
        assert (response.status_code, "error" in response.json()) == (400, True), body[:50]
    test = load_test(live.db, "oven")
    assert (test.state, sum("by" in fact.data for fact in test.facts)) == ("running", 1)


def test_a_date_is_placed_on_the_clock_of_the_test(live):
    began = datetime.fromtimestamp(journaled(live.db, "started")[0]["epoch"], UTC)
    wait_for(lambda: datetime.now(UTC) - began > timedelta(seconds=0.7), "time to pass")
    date = (began + timedelta(seconds=0.6)).astimezone(timezone(timedelta(hours=5, minutes=30)))
    assert live.post("records", kind="failure", unit="1", time=date.isoformat()).is_success
    assert journaled(live.db, "failed")[0]["at"] == pytest.approx(0.01, abs=0.002)


def test_stopping_makes_every_rig_safe_and_starting_resumes_them(live, rig, broker):
    with Rig(broker, "oven2") as second:
        live.start(second.text("other"))
        wait_for(lambda: second.is_on, "the second rig")
        for text, words in [(rig.text(), "already running"), (rig.text("third"), "already using")]:
            refused = live.http.post("/api/tests?by=ann", content=text)
            assert (refused.status_code, words in refused.text) == (409, True)
        assert live.stop() is True
        assert not rig.is_on and not second.is_on
        with closing(sqlite3.connect(live.db)) as raw, raw:
            raw.execute("DELETE FROM events WHERE test_id = 2 AND seq = 2")
        with Site(live.db) as again:
            wait_for(lambda: rig.is_on, "the sound test to resume")
            states = {
                test["name"]: test["state"] for test in again.http.get("/ui/tests").json()["tests"]
            }
            assert states == {"oven": "running", "other": "damaged"}
            assert 'stepstress_test_fault{test="other"} 1.0' in again.http.get("/metrics").text


def test_metrics_follow_the_test(live, rig):
    rig.report("failed", unit="2")

    def scrape():
        families = text_string_to_metric_families(live.http.get("/metrics").text)
        return {
            (sample.name.removeprefix("stepstress_"), *sorted(sample.labels.values())): sample.value
            for family in families
            for sample in family.samples
        }

    wait_for(lambda: scrape().get(("events_total", "failed", "oven")) == 1, "the failure")
    wait_for(lambda: scrape().get(("stress", "oven")) == 85, "a reading")
    values = scrape()
    assert values["units", "failed", "oven"] == values["link_up", "chamber", "oven"] == 1
    assert (values["units", "oven", "running"], values["setpoint", "oven"]) == (19, 85)
    assert values["test_end_seconds", "oven"] == 600 * 60
    live.post("pause")
    values = scrape()
    assert (values["test_state", "oven", "paused"], ("setpoint", "oven") in values) == (1, False)


def test_an_upload_is_checked_as_the_command_does(rig, site, cli):
    path = site.db.with_name("oven.toml")
    path.write_text(rig.text(), encoding="utf-16")
    checked = site.http.post("/api/checks", content=path.read_bytes()).json()
    assert checked == cli("check", path, "--json").json
    assert (checked["ok"], checked["instruments"][0]["stress"], rig.seen("setpoint")) == (
        True,
        25,
        [],
    )
    wrong = site.http.post("/api/checks?source=a.toml", content=oven_text(durration=1, units=0))
    assert [problem.split(":")[0] for problem in wrong.json()["problems"]] == ["a.toml"] * 2
    site.start(rig.text())
    [chamber] = site.http.post("/api/checks", content=rig.text()).json()["instruments"]
    assert chamber["ok"] and "is running on it" in chamber["found"]


def test_no_check_connects_to_a_wired_chamber_that_is_in_use(site, cli):
    path, url = site.db.with_name("oven.toml"), f"tcp://127.0.0.1:{free_port()}"
    text = oven_text(chamber={"driver": "espec", "url": url}, monitor={"driver": "manual"})
    path.write_text(text)
    [free, _] = cli("check", path, "--json").json["instruments"]
    with hold_chamber(free["address"]):
        busy = cli("check", path, "--json")
        assert site.http.post("/api/checks", content=text).json() == busy.json
    assert "refused" in free["found"]
    assert busy.code == 3 and "already using" in busy.json["instruments"][0]["found"]


def test_an_uploaded_dry_run_is_the_one_that_simulate_makes(site, tmp_path):
    assert site.http.post("/api/dry-runs?seed=4", content=oven_text()).status_code == 202
    wait_for(lambda: site.http.get("/api/tests/oven").json()["state"] == "finished", "its end")
    DryRun(oven_text(), "oven", tmp_path / "own.db", 4).run()
    expected = load_test(tmp_path / "own.db", "oven").summary()["units"]
    assert site.http.get("/api/tests/oven").json()["units"] == expected
    huge = site.http.post(
        "/api/dry-runs", content=oven_text(simulation={"reading_interval": 0.001})
    )
    assert (huge.status_code, "100,000 readings" in huge.text) == (400, True)


def test_a_rig_that_does_not_answer_starts_no_test(site, broker, rig):
    text = rig.text()
    broker.stop()
    response = site.http.post("/api/tests?by=ann", content=text)
    assert (response.status_code, site.http.get("/api/tests").json()) == (502, [])


def test_read_only_shows_a_test_without_resuming_it_or_writing(live, rig):
    live.stop()
    before, commands = hashlib.sha256(live.db.read_bytes()).digest(), len(rig.seen("setpoint"))
    with Site(live.db, read_only=True) as site:
        [test] = site.http.get("/ui/tests").json()["tests"]
        assert "No process is running" in test["problems"][0] and not test["commands"]
        assert site.http.get("/ui/tests/oven").is_success
        assert site.post("abort").status_code == 403
        for route in ("tests", "checks", "dry-runs"):
            assert site.http.post(f"/api/{route}?by=ann", content=rig.text()).status_code == 403
    assert hashlib.sha256(live.db.read_bytes()).digest() == before
    assert len(rig.seen("setpoint")) == commands
