"""A test with groups on the simulated rig: what is stored, shown, replayed and exported."""

import shlex
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from controller.core.peers import peer_of
from controller.core.state.ledger import Ledger
from controller.review.programme_replay import replay_whole
from controller.runtime.dryrun import DryRun
from controller.store.reading import list_tests, load_test
from tests.programme.files import COOL, GUESS, HOT, STEPPED, groups_text
from tests.shortcuts import few_refits
from tests.specs import oven_text


def simulated(folder, text, seed=1):
    db = folder / "stepstress.db"
    return load_test(db, DryRun(text, "test", db, seed).run())


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    return simulated(tmp_path_factory.mktemp("three"), groups_text())


def test_each_group_runs_its_own_course_under_one_name(three):
    shown = three.summary()
    courses = {g["name"]: sorted({s["stress"] for s in g["steps"]}) for g in shown["groups"]}
    assert courses == {"A": [85], "B": [125], "C": [85, 125]}
    assert (shown["state"], shown["safe"], shown["unit_count"]) == ("finished", "confirmed", 20)
    assert shown["fit"]["failures"] == sum(group["failures"] for group in shown["groups"]) > 8
    assert [(row["name"], row["failures"]) for row in list_tests(three.db)] == [
        ("oven", shown["failures"])
    ]


def test_the_export_gives_the_pooled_fit_again(three, cli):
    exported = cli("export", "oven", "--db", three.db, "--readings", "--json").json
    again = cli(*shlex.split(exported["fit_command"])[1:], "--json").json
    assert again["log_likelihood"] == pytest.approx(three.fit["log_likelihood"], rel=1e-9)
    assert Path("oven-export/steps.csv").read_text("utf-8-sig").startswith("group,start,")
    assert "B,9" in Path("oven-export/groups.csv").read_text("utf-8-sig").splitlines()


def test_a_decision_names_the_journals_that_it_saw(three):
    first, second = (f.data for f in three.members["C"].facts if f.kind == "decision")
    assert [mark["test"] for mark in second["peers"]] == ["oven.A", "oven.B"]
    assert second["peers"][0]["seq"] > first["peers"][0]["seq"] > 0
    cool = three.members["A"]
    seen = peer_of(Ledger(cool.first_spec, cool.facts[: second["peers"][0]["seq"]]))
    assert seen.history.profile.end[-1] == pytest.approx(400, abs=1e-3)
    assert not seen.history.profile.assumed.any()
    assert {stay.condition for stay in seen.plan} == {(85,)}
    assert sum(stay.duration for stay in seen.plan) == pytest.approx(200, abs=1e-3)


def test_it_replays_whole_and_at_a_time(three):
    replayed = replay_whole(three.db, "oven", at="300")
    assert (replayed["status"], len(replayed["groups"])) == ("same", 3)
    assert replayed["at"]["failures"] == (three.history.time[three.history.failed] <= 300).sum()
    assert replay_whole(three.db, "oven", digest=replayed["digest"])["status"] == "same"
    assert replay_whole(three.db, "oven", digest="0" * 16)["status"] == "altered"


@pytest.mark.parametrize(
    "edit",
    [
        "UPDATE events SET time = 1 WHERE seq = 2 AND test_id = 2",
        "DELETE FROM tests WHERE name = 'oven.B'",
    ],
)
def test_an_edit_of_one_group_shows_in_the_replay_of_another(three, tmp_path, edit):
    copy = tmp_path / "copy.db"
    with closing(sqlite3.connect(three.db)) as source:
        source.execute("VACUUM INTO ?", [str(copy)])
    with closing(sqlite3.connect(copy)) as database, database:
        triggers = database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'")
        for (trigger,) in triggers.fetchall():
            database.execute(f"DROP TRIGGER {trigger}")
        database.execute(edit)
    replayed = replay_whole(copy, "oven.A")
    assert replayed["status"] == "altered"
    assert "group b" in replayed["difference"]["message"].lower()


def test_a_count_of_failures_is_pooled_and_ends_every_group(tmp_path):
    test = simulated(tmp_path, groups_text(stop={"failures": 7}))
    assert test.history.failures == 7
    assert max(ledger.failures for ledger in test.ledgers.values()) < 7
    for ledger in test.ledgers.values():
        assert ledger.ended_at <= test.history.time[test.history.failed].max() + 1e-3


def test_a_precision_is_judged_on_the_pooled_fit(tmp_path):
    groups = [COOL | {"units": 60}, HOT | {"units": 40}]
    model = GUESS | {"life": "exponential"}
    text = groups_text(groups, units=100, duration=3000, model=model, stop={"precision": 9})
    test = simulated(tmp_path, text)
    life = test.fit["use"]["mean"]
    assert life["upper"] / life["lower"] <= 9
    assert "as asked" in test.ledgers["A"].reason
    assert test.ledgers["A"].ended_at < 1500


def test_a_requirement_counts_the_exposure_of_all_groups(tmp_path):
    """Twenty units in two chambers at one stress show it as soon as twenty in one."""
    keys = {
        "model": {"life": "exponential", "slope": 0.7},
        "requirement": {"demonstrate": "mean=200000"},
        "stop": {"requirement": True},
        "policy": {"kind": "lookahead"},
        "simulation": {"truth": [{"stress": 125, "life": 1e9}], "reading_interval": 10},
    }
    halves = [HOT | {"name": name, "units": 10} for name in "AB"]
    two = simulated(tmp_path, groups_text(halves, **keys))
    one = simulated(tmp_path, oven_text(**keys))
    assert two.requirement["verdict"] == "shown"
    assert one.ledger.ended_at < 300
    for ledger in two.ledgers.values():
        assert ledger.ended_at == pytest.approx(one.ledger.ended_at, rel=0.02)
    assert [row["name"] for row in list_tests(one.db)] == ["oven", "oven-dry1"]


def test_a_second_dry_run_gets_the_next_name_for_all_its_groups(tmp_path):
    text = groups_text([COOL | {"units": 14}, STEPPED], duration=20)
    names = [simulated(tmp_path, text).members["C"].name for _ in range(2)]
    assert names == ["oven.C", "oven-dry1.C"]
    assert replay_whole(tmp_path / "stepstress.db", "oven-dry1")["status"] == "same"


@few_refits
def test_a_degradation_test_runs_in_two_chambers(tmp_path):
    text = groups_text(
        [{"name": "A", "units": 4}, HOT | {"units": 4}],
        units=8,
        model=GUESS,
        policy={"kind": "lookahead"},
        safety={"min_dwell": 200},
        degradation={"threshold": "-10%", "every": 100},
    )
    test = simulated(tmp_path, text)
    assert (test.state, test.fit["status"], test.fit["units"]) == ("finished", "ok", 8)
    assert test.summary()["measurements"] >= 8 * 6
    assert replay_whole(test.db, "oven")["status"] == "same"


def test_counts_and_limits_are_those_of_each_group(cli):
    two = [{"name": "A", "units": 10, "safety": {"max": 90}}, {"name": "B", "units": 10}]
    policy = {"kind": "lookahead", "steps": []}
    Path("a.toml").write_text(groups_text(two, model=GUESS, policy=policy | {"withdraw": [12]}))
    assert "takes all of the 10 units" in cli("check", "a.toml", "--offline").err
    Path("a.toml").write_text(groups_text(two, model=GUESS, policy=policy))
    assert "this file has groups" in cli("plan", "a.toml", "--method", "failure-step").err
    warnings = cli("plan", "a.toml", "--method", "time-step", "--json").json["warnings"]
    assert warnings[0].startswith("Group A cannot run at 125 °C")


def test_a_group_is_shown_as_only_a_part(cli, three):
    assert "this group's data alone" in cli("show", "oven", "--group", "B", "--db", three.db).out
