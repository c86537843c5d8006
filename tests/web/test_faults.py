"""During a fault the dashboard shows no green "running", no frozen clock and no ageless reading."""

import re
import time

import pytest
from playwright.sync_api import expect

from controller.core.inputs import Fault
from controller.errors import StorageError
from controller.store.faults import keep_fault
from controller.store.journal import Journal
from controller.web.dashboard import cards
from tests.browser import PHONE, overflows
from tests.core import bench
from tests.report.recordings import store
from tests.support import wait_for
from tests.web.harness import Site
from tests.web.test_dashboard import trace


def assert_shows_trouble(page, url, badge):
    page.goto(url)
    expect(page.locator(".card .badge.trouble")).to_have_text(badge)
    expect(page.locator(".card .stale")).to_have_text(re.compile(r"^85 °C, \d+ (s|min) ago$"))
    assert page.locator(".badge.running").count() == 0
    page.get_by_role("link", name="oven").click()
    expect(page.locator("#standing")).to_have_text(badge)
    assert badge in page.title()
    expect(page.locator("#test .running")).to_have_count(0)
    expect(page.locator("#tiles .stale")).to_contain_text("ago")
    expect(page.locator("#tiles")).not_to_contain_text("Ends by")
    clock = page.locator('[data-key="Time"] .value')
    expect(clock).not_to_have_text(clock.inner_text())
    assert trace(page, "No readings")["x"]
    page.set_viewport_size(PHONE)
    wait_for(lambda: not overflows(page), "the page to fit a phone")


def wait_for_readings(site):
    def read():
        [card] = site.http.get("/ui/tests").json()["tests"]
        return card["stress"] == "85 °C" and card["trouble"] is None

    wait_for(read, "a stored reading")


def test_a_link_that_is_down(page, live, broker):
    wait_for_readings(live)
    broker.stop()
    assert_shows_trouble(page, live.url, "link down")
    broker.start()
    expect(page.locator("#standing")).to_have_text("running")
    expect(page.locator("#tiles .stale")).to_have_count(0)
    expect(page.locator("#tally")).to_have_text("20 running")


def test_readings_that_stop_on_a_link_that_is_up(page, live, rig, monkeypatch):
    wait_for_readings(live)
    monkeypatch.setattr(rig, "publish", lambda *_, **__: None)
    monkeypatch.setattr(cards, "_STORING_SECONDS", 2)
    assert_shows_trouble(page, live.url, "no readings")
    monkeypatch.delattr(rig, "publish")
    expect(page.locator("#standing")).to_have_text("running")


def test_a_full_disk_under_serve(page, live, rig, monkeypatch):
    def full(*_):
        raise StorageError("The disk is full.")

    wait_for_readings(live)
    monkeypatch.setattr(Journal, "append", full)
    assert_shows_trouble(page, live.url, "stopped on a fault")
    expect(page.locator("#attention")).to_contain_text("The disk is full.")
    expect(page.locator("#tiles")).to_contain_text("Confirmed off")
    assert not rig.is_on


@pytest.mark.parametrize("fault", [None, Fault("The disk is full.", "confirmed")])
def test_a_test_whose_process_is_gone(page, db, monkeypatch, fault):
    monkeypatch.setattr(bench, "EPOCH", time.time() - 60 * 9)
    store(db, bench.Bench().run_to(5))
    if fault:
        db.with_name(f"{db.name}.locks").mkdir(exist_ok=True)
        keep_fault(db, "oven", fault)
    with Site(db, read_only=True) as site:
        assert_shows_trouble(page, site.url, "stopped on a fault" if fault else "no process")
        expect(page.locator("#tiles")).to_contain_text("85 °C, 4 min ago")
        expect(page.locator("#tiles")).to_contain_text("Confirmed off" if fault else "Set to 85")
        cause = "The disk is full." if fault else "may still be under stress"
        expect(page.locator("#attention")).to_contain_text(cause)
