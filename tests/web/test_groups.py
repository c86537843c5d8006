"""A test with groups is one test on the dashboard and in the report."""

import json
import re

import pytest
from playwright.sync_api import expect

from controller.report.pages.recorded import report_html
from controller.report.text.changes import differences
from controller.review.programme_replay import joint_digest
from controller.store.audit import audit
from controller.store.reading import load_test
from controller.web.reader import read_heads
from tests.browser import PHONE, overflows
from tests.degradation.steering import drift_text
from tests.design.test_constant import BOND, with_groups
from tests.shortcuts import few_refits
from tests.specs import oven_text
from tests.support import wait_for
from tests.web.harness import Rig, Site
from tests.web.test_dashboard import press, rehearse, trace

STEPS = 'kind = "schedule"\nsteps = [{ stress = 100, duration = 100 }, { stress = 120 }]'
THREE_OVENS = with_groups(
    "stress = 95\nunits = 40\nchamber = { driver = 'espec', host = 'oven.lab.invalid' }",
    "stress = 120\nunits = 10",
    "units = 10",
    head=BOND.replace("units = 300", "units = 60").replace('kind = "lookahead"', STEPS)
    + "[simulation]\nreading_interval = 2\n",
)


@pytest.fixture(scope="module")
def rehearsed(tmp_path_factory):
    db = tmp_path_factory.mktemp("groups") / "stepstress.db"
    rehearse(THREE_OVENS, db)
    return db


def figures_in(html):
    scripts = re.findall(r'<script type="application/json">(.*?)</script>', html, re.DOTALL)
    return [json.loads(script) for script in scripts]


def marks_by_level(html):
    (figure,) = (each for each in figures_in(html) if "legendgroup" in each["data"][0])
    return {each["name"]: each["x"] for each in figure["data"] if each["mode"] == "markers"}


def test_the_groups_have_one_head_and_each_its_own(rehearsed):
    (whole,) = read_heads(rehearsed)
    assert (whole.name, len(whole.members)) == ("bond", 3)
    assert read_heads(rehearsed, "bond") == [whole]
    assert read_heads(rehearsed, "bond.B")[0].whole == "bond"


def test_the_report_is_of_one_test_and_names_no_address(rehearsed):
    test = load_test(rehearsed, "bond")
    html = report_html(test)
    heads = {group: audit(rehearsed, f"bond.{group}").digests[-1] for group in "ABC"}
    assert joint_digest(heads) in html
    assert f"{test.history.failures} of 60 units failed" in html
    assert "C: 100 °C for 100 d, 120 °C for 83 d" in html
    assert "error cannot be told from the effect of its stress" in html
    assert "differ from those in the journal" not in html
    assert "oven.lab.invalid" not in html
    # At a constant level, the points stand at the very times of the failures.
    hot = test.members["B"].history
    assert marks_by_level(html)["120 °C"] == pytest.approx(sorted(hot.time[hot.failed]), rel=1e-4)


def test_the_report_of_one_group_says_that_it_is_not_the_answer(rehearsed):
    assert "data of group C alone" in report_html(load_test(rehearsed, "bond", "C"))


def test_an_amendment_of_a_group_s_address_is_withheld():
    keys = ("groups.A.chamber.host", "test.groups.B.monitor.url", "test.chamber.host")
    changes = [{"key": key, "old": "old.invalid", "new": "new.invalid"} for key in keys]
    assert differences(changes, public=True) == [
        f"{key.rpartition('.')[0]}: its settings changed" for key in keys
    ]


@few_refits
def test_drift_has_a_probability_plot_for_each_level(db):
    text = drift_text(units=8, degradation={"every": 100}, simulation={"reading_interval": 50})
    rehearse(with_groups("stress = 85\nunits = 3", "stress = 125\nunits = 5", head=text), db)
    marks = marks_by_level(report_html(load_test(db, "drift")))
    assert {level: len(lives) for level, lives in marks.items()} == {"85 °C": 3, "125 °C": 5}
    # The true medians are 60,000 h and 5,000 h.
    assert 20_000 < marks["85 °C"][1] < 180_000
    assert 2000 < marks["125 °C"][2] < 12_000


def test_every_page_of_the_test_has_the_pooled_answer(page, rehearsed):
    with Site(rehearsed, read_only=True) as site:
        page.goto(site.url)
        expect(page.locator(".card h3:visible")).to_have_text(["bond"])
        page.get_by_role("link", name="bond").click()
        expect(page.locator("#members h3")).to_have_text(["Group A", "Group B", "Group C"])
        assert set(trace(page, "Group C")["y"]) == {100, 120}
        assert trace(page, "95 °C", "by-level")["x"]
        answer = page.locator(".headline").inner_text()
        page.locator("#scope").get_by_role("link", name="Group B").click()
        expect(page.locator("#name")).to_have_text("bond, group B")
        expect(page.locator(".headline")).to_have_text(answer)
        expect(page.locator("#units li")).to_have_count(10)
        page.set_viewport_size(PHONE)
        wait_for(lambda: not overflows(page), "the charts to shrink")


def confirm(page):
    page.get_by_label("Your name").fill("ann")
    page.locator("#order-confirm").click()
    expect(page.locator("#order")).to_be_hidden()


def test_the_controls_take_one_group_or_all(page, broker, db):
    with Rig(broker, "cool") as cool, Rig(broker, "hot") as hot, Site(db) as site:
        groups = [
            {"name": "A", "stress": 85, "chamber": cool.table},
            {"name": "B", "stress": 125, "chamber": hot.table},
        ]
        site.start(oven_text(groups=groups))
        wait_for(lambda: cool.is_on and hot.is_on, "the stress")
        page.goto(f"{site.url}?test=oven.B")
        press(page, "Pause…")
        expect(page.get_by_role("dialog", name="Pause group B of oven?")).to_be_visible()
        confirm(page)
        assert (cool.is_on, hot.is_on) == (True, False)

        page.get_by_role("link", name="All groups").click()
        expect(page.locator("#attention")).to_contain_text("Group B: Paused by ann")
        expect(page.locator("#steer")).to_be_hidden()
        press(page, "Pause…")
        expect(page.get_by_role("dialog", name="Pause all groups of oven?")).to_be_visible()
        confirm(page)
        assert (cool.is_on, hot.is_on) == (False, False)
        press(page, "Resume…")
        confirm(page)
        wait_for(lambda: cool.is_on and hot.is_on, "the stress")
        expect(page.locator("#members")).to_contain_text("Set to 125 °C")
