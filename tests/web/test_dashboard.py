"""The dashboard in Chromium. The `page` fixture fails on a console error or a foreign request."""

import re
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect

from controller.runtime.dryrun import DryRun
from controller.store.reading import load_test, read_samples
from tests.browser import DESKTOP, PHONE, overflows
from tests.policies.cases import lives
from tests.specs import oven_text
from tests.support import STEPSTRESS, wait_for
from tests.web.harness import TOKEN, Site, journaled

MARKUP = "<img src=x onerror=alert(1)>"

expect.set_options(timeout=60_000)


def rehearse(text, db):
    """Playwright holds this thread's event loop."""
    with ThreadPoolExecutor(1) as thread:
        thread.submit(DryRun(text, "test file", db, 1).run).result()


def trace(page, name, chart="stress"):
    find = "([chart, name]) => document.getElementById(chart).data?.find(t => t.name === name)"
    return page.wait_for_function(find, arg=[chart, name], polling=100).json_value()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def tab_to(page, selector):
    for _ in range(20):
        page.keyboard.press("Tab")
        if page.locator(selector).evaluate("element => element === document.activeElement"):
            return
    pytest.fail(f"Tab does not reach {selector}")


def forgive(page, *expected):
    assert page.problems and all(any(e in problem for e in expected) for problem in page.problems)
    page.problems.clear()


def test_a_running_test_is_watched_and_operated(page, live, rig):
    page.goto(live.url)
    expect(page.locator("#verdict")).to_have_text("1 test running. Nothing needs attention.")
    page.get_by_role("link", name="oven").click()
    expect(page.locator("#answer")).to_contain_text("No estimate of life yet.")
    expect(page.locator("#tiles")).to_contain_text("Set to 85 °C")

    tab_to(page, "#pause")
    rig.report("failed", unit="7", cause=MARKUP)
    expect(page.locator("#units .failed")).to_have_text(re.compile(f"^7.*{re.escape(MARKUP)}"))
    expect(page.locator("#events")).to_contain_text("Unit 7 failed")
    assert len(trace(page, "Failure")["x"]) == 1

    # The update has not taken the focus away, and Escape sends nothing.
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog", name="Pause oven?")).to_be_visible()
    page.keyboard.press("Escape")
    assert rig.is_on
    page.keyboard.press("Enter")
    page.keyboard.type("door open")
    page.keyboard.press("Tab")
    page.keyboard.type("ann\n")
    expect(page.locator("#receipt")).to_contain_text("The rig reads back as safe.")
    expect(page.locator("#attention")).to_contain_text("Paused by ann: door open")
    assert not rig.is_on

    press(page, "Record…")
    page.get_by_label("What happened").select_option("correction")
    page.get_by_label("Unit", exact=True).fill("8")
    page.get_by_label("Why", exact=True).fill("loose cable")
    press(page, "Record")
    expect(page.locator("#order-error")).to_contain_text("Unit 8 has no failure")
    forgive(page, "400")
    page.get_by_label("Unit", exact=True).fill("7")
    press(page, "Record")
    expect(page.locator("#tally")).to_have_text("20 running")

    expect(page.locator("#tiles")).to_contain_text("Confirmed off")
    press(page, "Resume…")
    press(page, "Resume")
    expect(page.locator("#order")).to_be_hidden()
    wait_for(lambda: rig.is_on, "the stress")
    rig.report("alarm", cause="smoke")
    expect(page.locator("#standing")).to_contain_text("1 alarm")
    expect(page).to_have_title(re.compile(r"^\(!\) oven"))
    expect(page.locator("#standing .alarm")).to_have_text("1 alarm")
    live.post("resume")
    expect(page.locator("#standing")).to_have_text("running1 alarm, over")
    expect(page.locator("#events li", has_text="Alarm from the rig")).to_contain_text("over at")

    press(page, "Abort…")
    page.get_by_label("Why", exact=True).fill("smoke")
    press(page, "Abort")
    expect(page.locator("#standing")).to_contain_text("Aborted by ann: smoke")
    expect(page.locator("#abort")).to_be_hidden()
    assert journaled(live.db, "retracted") == [{"unit": "7", "by": "ann", "why": "loose cable"}]


def test_a_lost_connection_is_shown_until_it_is_back(page, site):
    page.goto(site.url)
    expect(page.locator("#verdict")).to_have_text("This database holds no tests yet.")
    site.stop()
    expect(page.locator("#link")).to_have_text("Connection lost")
    expect(page.get_by_role("alert")).to_contain_text("This page shows the state of")
    with Site(site.db, port=site.port):
        expect(page.locator("#outage")).to_be_hidden()
        page.goto("about:blank")
    forgive(page, "net::ERR_")


def test_a_file_is_checked_rehearsed_and_started_under_a_token(page, rig, db, monkeypatch):
    def choose(text):
        file = {"name": "lot.toml", "mimeType": "text/plain", "buffer": text.encode()}
        page.get_by_label("Test file").set_input_files(file)

    monkeypatch.setenv("STEPSTRESS_TOKEN", TOKEN)
    with Site(db) as site:
        page.goto(site.url)
        page.get_by_label("Token", exact=True).fill("a-guess")
        press(page, "Sign in")
        expect(page.locator("#sign-in-error")).to_contain_text("not accepted")
        page.get_by_label("Token", exact=True).fill(TOKEN)
        press(page, "Sign in")
        expect(page.locator("#link")).to_have_text("Connected")

        choose(rig.text(durration=5))
        press(page, "Check")
        expect(page.locator("#findings")).to_contain_text("Did you mean 'duration'?")
        choose(rig.text())
        press(page, "Check")
        expect(page.locator("#findings")).to_contain_text("The chamber answers")
        press(page, "Dry run")
        expect(page.locator("#standing")).to_contain_text("finishedDry run")
        with page.expect_download() as download:
            page.get_by_role("link", name="Report").click()
        assert "DRY RUN" in download.value.path().read_text(encoding="utf-8")
        assert not rig.is_on

        page.get_by_role("link", name="All tests").click()
        expect(page.locator("#upload")).to_be_visible()
        choose(rig.text())
        press(page, "Start…")
        page.get_by_label("Your name").fill("ann")
        press(page, "Start")
        expect(page.locator("#events")).to_contain_text("Note by ann: Started the test.")
        wait_for(lambda: rig.is_on, "the stress")
        page.goto("about:blank")
    forgive(page, "401", "400")


def test_a_recorded_database_is_reviewed_on_a_desktop_and_a_phone(page, db):
    tables = {"policy": {"kind": "adaptive"}, "safety": {"min_dwell": 120}}
    rehearse(oven_text(name="crowd", units=500, simulation={"noise": 0.3}, **tables), db)
    tough = {"truth": [{"stress": 85, "life": 1e9}, {"stress": 125, "life": 1e8}]}
    rehearse(oven_text(name=MARKUP, units=[MARKUP, "x" * 100], simulation=tough), db)
    with Site(db, read_only=True) as site:
        page.set_viewport_size(PHONE)
        page.goto(site.url)
        expect(page.locator(".card")).to_have_count(2)
        expect(page.locator("#upload")).to_be_hidden()
        assert not overflows(page)
        page.get_by_role("link", name=MARKUP).click()
        expect(page.locator("#answer")).to_contain_text("The data give no estimate of life.")
        expect(page.locator("#units")).to_contain_text(MARKUP)
        assert trace(page, "Setpoint") and not overflows(page)

        page.goto(f"{site.url}/?test=crowd")
        expect(page.locator("#units li")).to_have_count(500)
        expect(page.locator("#record")).to_be_hidden()
        assert trace(page, "Chosen", "criterion") and trace(page, "Estimate", "life")
        page.locator("#decisions summary").first.click()
        expect(page.locator("#decisions details[open]")).to_contain_text("✓ chosen")
        assert not overflows(page)
        page.locator("#events .earlier").click()
        expect(page.locator("#events li[data-key]:not([data-key=earlier])")).to_have_count(250)
        expect(page.locator("#decisions details[open]")).to_have_count(1)

        page.set_viewport_size(DESKTOP)
        press(page, "Last hour")
        since = load_test(db, "crowd").ledger.covered - 60
        expected = [sample.stress for sample in read_samples(db, "crowd") if sample.time >= since]
        assert trace(page, "Readings")["y"] == expected

        page.get_by_role("link", name="Report").click()
        expect(page.locator("body")).to_have_attribute("data-drawn", "yes")
        expect(page.get_by_role("heading", name="Conclusion")).to_be_visible()


def test_demo_web_unfolds_and_takes_a_pause(page, lab):
    process = lab.start(*STEPSTRESS, "demo", "--web", "--json")
    page.goto(wait_for(lambda: re.search(r"http://\S+", process.text), "the address")[0])
    expect(page.locator("#forecast")).to_contain_text("The 95% limits should lie")
    expect(page.locator("#units .failed").first).to_be_visible()
    press(page, "Pause…")
    page.get_by_label("Your name").fill("ann")
    press(page, "Pause")
    expect(page.locator("#attention")).to_contain_text("Paused by ann")
    page.goto("about:blank")
    process.end(signal.SIGINT)
    assert process.json["state"] == "aborted"


def order(page, button, confirm, why=None):
    press(page, button)
    page.get_by_label("Your name").fill("ann")
    if why:
        page.get_by_label("Why", exact=True).fill(why)
    if confirm:
        press(page, confirm)


def test_a_test_is_approved_steered_amended_and_finished(page, rig, site):
    steps = [{"stress": 85, "duration": 0.01}, {"stress": 125, "duration": 599.99}]
    policy = {"kind": "schedule", "steps": steps, "approval": True}
    site.start(rig.text(policy=policy))
    page.goto(f"{site.url}/?test=oven")
    expect(page.locator("#proposal")).to_contain_text("A change to 125 °C waits for approval")
    order(page, "Approve…", "Approve")
    expect(page.locator("#tiles")).to_contain_text("Set to 125 °C")

    order(page, "Steer…", None, MARKUP)
    page.get_by_label("Stress, 85 to 125 °C").fill("90")
    press(page, "Preview")
    expect(page.locator("#order-preview")).to_contain_text("The planned end stays")
    # A preview holds only for what it was made from.
    page.get_by_label("Stress, 85 to 125 °C").fill("100")
    press(page, "Preview")
    assert not journaled(site.db, "steered")
    press(page, "Steer")
    expect(page.locator("#steering")).to_contain_text(
        f"Manual override at 100 °C. By ann: {MARKUP}"
    )

    rig.report("failed", unit="7")
    expect(page.locator("#tally")).to_contain_text("1 failed")
    press(page, "Amend…")
    units = page.get_by_label("Units", exact=True)
    units.fill("5")
    order(page, "Amend…", "Preview", "more time")
    expect(units).to_have_accessible_description(re.compile("Leaves out 6"))
    forgive(page, "400")
    units.fill("22")
    page.get_by_label("Duration (min)").first.fill("900")
    page.get_by_label("Distribution of life").select_option("weibull")
    expect(page.locator("#differences")).to_contain_text("duration: 600 → 900")
    order(page, "Amend…", "Preview", "more time")
    expect(page.locator("#order-preview")).to_contain_text("duration: 600 → 900")
    assert not journaled(site.db, "amended")
    press(page, "Amend")
    page.get_by_role("link", name="Go to the test").click()
    expect(page.locator("#changes")).to_contain_text("Made after failures were seen")
    expect(page.locator("#events")).to_contain_text("Started with 20 units")
    page.set_viewport_size(PHONE)
    page.reload()
    expect(page.locator("#changes")).to_be_visible()
    assert not overflows(page)

    order(page, "Give control back…", "Give back")
    expect(page.locator("#steering")).to_be_hidden()
    order(page, "Finish…", "Finish", "enough")
    expect(page.locator("#standing")).to_contain_text("Finished by ann: enough")
    expect(page.locator("#receipt")).to_contain_text("The rig reads back as safe.")


def test_a_readout_records_the_ticked_units_and_resumes(page, rig, site):
    site.start(rig.text(inspection={"every": "2 s"}))
    page.set_viewport_size(PHONE)
    page.goto(f"{site.url}/?test=oven")
    expect(page.locator("#attention")).to_contain_text("Inspect the units")
    order(page, "Readout…", None)
    for unit in ("3", "12"):
        page.get_by_role("checkbox", name=unit, exact=True).check()
    press(page, "Record and resume")
    expect(page.locator("#events")).to_contain_text("Resumed by ann")
    inspected = load_test(site.db, "oven").ledger.inspections[0]
    failed = [(each["unit"], each["since"], each["at"]) for each in journaled(site.db, "failed")]
    assert failed == [("3", 0, inspected), ("12", 0, inspected)]


def test_a_cause_is_entered_after_the_end_and_a_failed_check_stands_by_the_answer(
    page, live, rig, cli
):
    rig.report("failed", unit="7")
    wait_for(lambda: journaled(live.db, "failed"), "the failure")
    live.post("abort", why="enough")
    page.goto(f"{live.url}/?test=oven")
    page.locator("#record").click()
    page.get_by_label("What happened").select_option("cause")
    page.get_by_label("Unit", exact=True).fill("7")
    page.get_by_label("Failure mode").fill(MARKUP)
    page.get_by_label("Your name").fill("ann")
    page.locator("#order-confirm").click()
    expect(page.locator("#units .failed")).to_contain_text(MARKUP)
    assert "unit 7 failed of open" in cli("record", "oven", "cause", "7", "--cause", "open").out
    expect(page.locator("#events")).to_contain_text("The cause of unit 7's failure is open.")

    wearing = {"life": "weibull", "shape": 6, "truth": lives((85, 450), (125, 100))}
    rehearse(oven_text(name="worn", units=60, simulation=wearing), live.db)
    page.goto(live.url)
    expect(page.locator(".card[data-key=worn]")).to_contain_text(
        "The check of the life distribution failed."
    )
    page.get_by_role("link", name="worn").click()
    expect(page.locator("#answer .trust + .failed-check")).to_contain_text('With life "auto"')


def test_entries_are_listed_as_text_with_their_retractions(live, page):
    live.post("records", kind="failure", unit="3")
    entries = live.post("records", kind="cause", unit="3", cause=MARKUP).json()["entries"]
    live.post("records", kind="retraction", id=entries[-1]["id"], why="another unit's")
    page.goto(f"{live.url}/?test=oven")
    items = page.locator("#entries > li")
    expect(items).to_have_count(2)
    expect(items.first.locator("s")).to_contain_text(f"cause: {MARKUP} in unit 3")
    expect(items.first).to_contain_text("by ann: another unit's")
    expect(items.last).to_contain_text(f"Entry {entries[0]['id']}, failure: unit 3 failed at")
