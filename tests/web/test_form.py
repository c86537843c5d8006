"""The page /new: its routes, and the jobs that are done with it in Chromium."""

import json
import re
import subprocess
import tomllib
import webbrowser
from contextlib import contextmanager
from functools import partial

import pytest
from playwright.sync_api import expect

from controller.api.form_jobs import plan_for_form
from controller.cli import daemon
from controller.errors import InputError
from controller.store.reading import list_names, load_test
from controller.web.uploads import Upload
from tests.browser import PHONE, overflows, serious_findings
from tests.forking import forked
from tests.specs import oven_text
from tests.support import STEPSTRESS, free_ports_in_a_row, wait_for
from tests.web.harness import Site
from tests.web.test_dashboard import MARKUP, press

GUESS = [{"stress": 85, "life": 900}, {"stress": 125, "life": 100}]


def enter(place, fields):
    for label, text in fields.items():
        control = place.get_by_label(label, exact=True).locator("visible=true")
        if control.evaluate("control => control.matches('select')"):
            control.select_option(label=text)
        else:
            control.fill(text)


def has(text):
    return re.compile(re.escape(text))


def within(page, name):
    return page.get_by_role("group", name=name, exact=True)


def saved_file(page):
    with page.expect_download() as download:
        press(page, "Save the test file")
    return download.value.path()


@contextmanager
def emulated_ovens(path, port):
    ports = ["--port", str(port), "--scanner-port", str(port + 2)]
    command = [*STEPSTRESS, "emulate", "f4t", str(path), *ports]
    with forked(command, stdout=subprocess.PIPE) as emulator:
        try:
            assert emulator.stdout.readline()
            yield
        finally:
            emulator.terminate()


def test_two_chambers_go_from_the_empty_form_to_the_report(page, site):
    port = free_ports_in_a_row(3)
    page.goto(site.url)
    page.get_by_role("link", name="Set up a test").click()
    enter(page, {"Name of the test": "pair", "Product": MARKUP, "Time unit": "seconds"})
    enter(page, {"Distribution of life": "exponential", "Units": "20", "Duration (s)": "4"})
    enter(page, {"Stress in use (°C)": "130", "Levels under test (°C)": "85, 125"})
    use = page.get_by_label("Stress in use")
    expect(use).to_have_accessible_description(has("must lie below the highest level, 125"))
    use.fill("55")

    page.get_by_role("radio", name="One chamber").focus()
    page.keyboard.press("ArrowDown")
    enter(within(page, "Group 1"), {"Units": "10", "Stress (°C)": "85"})
    enter(within(page, "Group 2"), {"Units": "10", "Stress (°C)": "125"})
    enter(page, {"Chamber's driver": "Watlow F4T", "Monitor's driver": "SCPI scanner"})
    enter(page, {"Monitor's address": f"tcp://127.0.0.1:{port + 2}", "Failed below": "2.5"})
    for index, (name, channels) in enumerate([("A", "101:110"), ("B", "111:120")]):
        wiring = {"Chamber's address": f"tcp://127.0.0.1:{port + index}", "Channels": channels}
        enter(within(page, f"Group {name}"), wiring)
    for fold, fields in {
        "More settings of the chamber": {"Poll (s)": "0.2"},
        "More settings of the monitor": {"Poll (s)": "0.2", "Settle (s)": "0.2", "Debounce": "1"},
        "Safety limits and interlocks": {"Burst failures": "30"},
    }.items():
        page.get_by_text(fold).click()
        enter(page.locator("details", has_text=fold), fields)
    for row, (stress, life) in enumerate([("85", "24"), ("125", "12")], 1):
        enter(within(page, f"Guessed lives, row {row}"), {"Stress (°C)": stress, "Life (s)": life})
    expect(page.locator("#plan")).to_contain_text("10 at 85 °C, 10 at 125 °C")
    expect(page.locator("#plan")).to_contain_text("95% confidence interval")
    expect(page.locator("#plan .js-plotly-plot")).to_be_visible()

    # A reload loses nothing, and the one mistake that is left takes the focus.
    page.reload()
    press(page, "Start…")
    expect(page.get_by_label("Build", exact=True).first).to_be_focused()
    page.set_viewport_size(PHONE)
    assert not overflows(page) and not serious_findings(page)
    page.keyboard.type("t")

    with emulated_ovens(saved_file(page), port):
        press(page, "Try the instruments")
        expect(page.locator("#findings")).to_contain_text("The chamber of group B answers")
        press(page, "Rehearse")
        expect(page.locator("#rehearsal")).to_contain_text("of 20 units failed")
        assert not list_names(site.db)
        press(page, "Start…")
        page.get_by_label("Your name").fill("ann")
        press(page, "Start")
        expect(page.locator("#standing")).to_contain_text("finished")
    test = load_test(site.db, "pair")
    assert (test.mode, list(test.members)) == ("live", ["A", "B"]) and test.history.failures
    page.get_by_role("link", name="Report", exact=True).click()
    expect(page.locator("body")).to_contain_text(f"{test.history.failures} of 20 units failed")
    expect(page.locator("body")).to_contain_text(MARKUP)


def test_an_opened_file_loses_no_key_and_an_answer_can_be_changed_back(page, site):
    # Its mistake keeps a plan from being made, which this test has no need of.
    text = "# Ours\n" + oven_text(
        colour="red",
        degradation={"threshold": "5%"},
        simulation={"baseline": 1000},
        chamber={"driver": "espec", "url": "tcp://127.0.0.1:1", "write_termination": "\r"},
        monitor={"driver": "manual"},
    )
    page.goto(f"{site.url}/new")
    expect(page.get_by_label("Name of the test")).to_be_visible()
    file = {"name": "ours.toml", "mimeType": "text/plain", "buffer": text.encode()}
    page.get_by_label("Test file", exact=True).set_input_files(file)
    expect(page.get_by_label("Colour")).to_have_accessible_description(has("No test has this key"))

    for label in ("They fail", "Several chambers", "Show a requirement"):
        page.get_by_role("radio", name=label).check()
    press(page, "Add a second stress")
    enter(page, {"Chamber's driver": "MQTT rig"})
    changed = tomllib.loads(saved_file(page).read_text(encoding="utf-8"))
    assert "degradation" not in changed and "write_termination" not in changed["chamber"]
    enter(page, {"Chamber's driver": "Espec P300 or SCP-220"})
    press(page, "Remove the second stress")
    for label in ("They drift", "One chamber", "Estimate life"):
        page.get_by_role("radio", name=label).check()
    assert saved_file(page).read_text(encoding="utf-8") == text

    press(page, "Start again")
    expect(page.get_by_label("Name of the test")).to_have_value("")
    press(page, "Undo")
    assert saved_file(page).read_text(encoding="utf-8") == text


def test_an_answer_to_an_older_form_starts_nothing(page, site):
    text = oven_text(chamber={"driver": "mqtt", "url": "mqtt://127.0.0.1:1"})
    page.route("**/ui/form/plans?*", lambda _: None)
    page.goto(f"{site.url}/new")
    expect(page.locator("#to-do")).to_contain_text("Name of the test")
    file = {"name": "ours.toml", "mimeType": "text/plain", "buffer": text.encode()}
    page.get_by_label("Test file", exact=True).set_input_files(file)
    expect(page.locator("#text")).to_contain_text("mqtt")
    # The edit follows the press before the server can answer.
    page.get_by_label("Levels under test").evaluate(
        """levels => {
          document.getElementById("start").click();
          levels.value = "85, 105";
          levels.dispatchEvent(new Event("input", { bubbles: true }));
        }"""
    )
    expect(page.locator("#findings")).to_contain_text("The form changed")
    expect(page.locator("#order")).to_be_hidden()


def test_an_amendment_does_not_undo_one_that_was_made_meanwhile(page, live, rig):
    page.goto(f"{live.url}/new?amend=oven")
    page.get_by_label("Duration (min)").first.fill("900")
    order = {"by": "ben", "why": "solder", "test_file": rig.text(safety={"max": 128})}
    assert live.http.post("/api/tests/oven/amend", json=order).status_code == 200
    press(page, "Amend…")
    enter(page, {"Why": "more time", "Your name": "ann"})
    press(page, "Preview")
    expect(page.locator("#order-error")).to_contain_text("amended since this form was opened")
    press(page, "Cancel")
    press(page, "Start again")
    expect(page.get_by_label("Make safe above")).to_have_value("128")
    expect(page.locator("#differences")).to_have_text("Nothing yet.")


def test_serve_opens_the_browser_on_a_new_database(db, monkeypatch):
    opened = []
    monkeypatch.setenv("BROWSER", "any")
    monkeypatch.setattr(webbrowser, "open", opened.append)
    monkeypatch.setattr(daemon, "serve", partial(daemon.serve, open_browser=True))
    with Site(db) as site:
        assert wait_for(lambda: opened, "the browser") == [site.url]
        for kind in ("life", "degradation", "qualification"):
            example = site.http.get("/ui/form/examples", params={"kind": kind}).json()
            assert site.http.post("/ui/form/file", json=example).json()["problems"] == []


def test_no_file_on_the_server_is_read_or_named(site, tmp_path):
    profile = tmp_path / "mission.csv"
    profile.write_text("stress,share\n40,0.5\n61.25,0.5\n")
    text = oven_text(stress={"use_profile": str(profile)}, model={"guess": GUESS})
    opened = site.http.post("/ui/form/entries", content=text).json()
    written = site.http.post("/ui/form/file", json=opened).json()
    assert written["text"] == text
    assert "stress.use_profile: only a command can read a file" in written["problems"][0]
    assert site.db.name not in site.http.get("/ui/form/tests/other").text
    with pytest.raises(InputError, match="only a command can read a file"):
        plan_for_form(lambda *_: None, Upload(text, "test file"))


@pytest.mark.parametrize("entries", [{"units": 5}, {"groups": ["A"]}, {"name": "\ud800"}, []])
def test_a_form_that_is_not_text_is_refused(site, entries):
    body = json.dumps({"entries": entries})
    headers = {"content-type": "application/json"}
    assert site.http.post("/ui/form/file", content=body, headers=headers).status_code == 400


def test_a_file_with_its_own_steps_is_assessed_as_it_stands():
    result = plan_for_form(lambda *_: None, Upload(oven_text(model={"guess": GUESS}), "test file"))
    assert "85 °C for 400 min, then at 125 °C for 200 min" in result.document["blocks"][0]["text"]
    assert "planned.toml" not in result.files


def test_a_plan_gives_no_advice_for_a_terminal_and_can_be_taken_up():
    text = oven_text(policy={"kind": "adaptive"}, model={"guess": GUESS})
    result = plan_for_form(lambda *_: None, Upload(text, "test file"))
    (verdict,) = (block for block in result.document["blocks"] if block["kind"] == "verdict")
    assert "life at use" in verdict["text"] and "--" not in verdict["text"]
    assert not any("--" in block.get("text", "") for block in result.document["blocks"])
    assert tomllib.loads(result.files["planned.toml"].decode())["policy"]["kind"] == "schedule"


def test_a_missing_guess_is_asked_for_in_the_words_of_the_form():
    with pytest.raises(InputError, match=r"^a plan needs [^{]* under “Guessed lives”\.$"):
        plan_for_form(lambda *_: None, Upload(oven_text(), "test file"))


def test_a_demonstration_says_whether_the_test_follows_it():
    def is_followed(text):
        result = plan_for_form(lambda *_: None, Upload(text, "test file"))
        return "only if you use it" not in str(result.document), result.files["planned.toml"]

    before, planned = is_followed(
        oven_text(model={"slope": 0.7}, requirement={"demonstrate": "B5=1 year"})
    )
    assert not before and is_followed(planned.decode())[0]
