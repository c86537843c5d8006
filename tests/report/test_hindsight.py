from datetime import datetime, timedelta, timezone

import pytest

from tests.core.bench import stamp


def failed(then):
    return {unit["unit"]: unit["time"] for unit in then["units"] if unit["status"] == "failed"}


def test_at_shows_what_show_would_have_shown(cli, journal):
    journal("paused")
    shown = cli("show", "oven", "--json").json
    journal("finished")
    then = cli("replay", "oven", "--at", "2 h", "--json").json["at"]
    assert then.pop("decision")["step"] == len(shown["steps"])
    assert then | {"active": False} == shown


def test_at_knows_nothing_that_was_reported_later(cli, journal):
    journal("finished")
    before, after = (cli("replay", "oven", "--at", t, "--json").json["at"] for t in (199, 225))
    assert "4" not in failed(before)
    assert failed(after)["4"] == pytest.approx(150)
    # The false failure of unit 5 was corrected only at 230.
    assert "5" in failed(after)


def test_at_takes_a_date_for_a_live_test(cli, journal):
    journal("paused")
    date = datetime.fromtimestamp(stamp(70.5), timezone(timedelta(hours=2))).isoformat()
    outcome = cli("replay", "oven", "--at", date)
    assert "running at 70 min" in outcome.out
    assert "No process" not in outcome.out
    journal("dry")
    assert "no calendar" in cli("replay", "oven", "--at", date).err


@pytest.mark.parametrize("time", ["-1", "nan", "noon", "", "5 weeks"])
def test_a_bad_time_is_refused(cli, journal, time):
    journal("new")
    outcome = cli("replay", "oven", "--at", time)
    assert outcome.code == 2
    assert "--at" in outcome.err


def test_the_tests_own_policy_agrees_with_itself(cli, journal):
    journal("paused")
    steps = cli("replay", "oven", "--policy", "adaptive", "--json").json["policy"]["steps"]
    assert len(steps) == 3
    assert all(step["same_stress"] and step["recorded"] == step["alternative"] for step in steps)


def test_another_policy_is_shown_with_its_caveat(cli, journal):
    journal("dry")
    steps = cli("replay", "oven", "--policy", "adaptive", "--json").json["policy"]["steps"]
    chosen = [(step["recorded"]["stress"], step["alternative"]["stress"]) for step in steps[:2]]
    assert chosen == [(85, 85), (125, 105)]
    out = cli("replay", "oven", "--policy", "lookahead", "--at", "100").out
    assert "of 1 step." in out
    assert "not what would have happened" in out


def test_a_policy_that_the_test_file_cannot_feed_is_refused(cli, journal):
    journal("new")
    outcome = cli("replay", "oven", "--policy", "lookahead")
    assert outcome.code == 2
    assert "model.guess" in outcome.err
