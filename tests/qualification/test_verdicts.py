import math
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from controller.cli.views.progress import Narrator
from controller.config.validation import parse_spec
from controller.core.requirement import requirement_document
from controller.errors import InputError
from controller.narration import late_changes
from controller.stats.history import History, Profile
from tests.core.bench import Bench
from tests.qualification.lots import TOP, Trial
from tests.specs import oven_text

FACTOR = math.exp(0.7 / 8.617333262e-5 * (1 / 313.15 - 1 / 398.15))
# 20 units show this mean in 400 minutes at 125 °C, with no failure.
MEAN = 20 * 400 * FACTOR / math.log(10)
KEYS = {
    "model": {"slope": 0.7},
    "stress": {"levels": [125]},
    "policy": {"kind": "schedule", "steps": [{"stress": 125}]},
    "requirement": {"demonstrate": f"mean={MEAN:.10g}", "confidence": 0.9},
}


def bench(**changes):
    return Bench(**KEYS | changes)


def standing(test):
    return requirement_document(test.ledger, test.facts)


@pytest.mark.parametrize(
    "trial", [Trial("lognormal", 1, 0.7, meddling=True), Trial("weibull", 0, 0.7, slope_sd=0.3)]
)
def test_no_choice_of_the_end_passes_a_poor_lot_too_often(trial):
    random = np.random.default_rng(0)
    share = np.mean([trial.ever("shown", random) for _ in range(200)])
    assert share == pytest.approx(0.3, abs=2.5 * math.sqrt(0.3 * 0.7 / 200))


def test_a_good_lot_is_seldom_refuted_and_a_bad_one_nearly_always():
    random, trial = np.random.default_rng(0), Trial("exponential")
    assert sum(trial.ever("refuted", random) for _ in range(30)) <= 3
    assert all(replace(trial, ratio=0.05).ever("refuted", random) for _ in range(10))


def twelve(end, failures=(), **keys):
    time = np.append(failures, [end] * (12 - len(failures)))
    return History.build(Profile.build(0, end, TOP), time, time < end, **keys)


@pytest.mark.parametrize("early", [1e-6, 0.5, 0.999])
def test_with_no_meddling_the_test_is_the_binomial_one(early):
    share = stats.beta.ppf(0.9, 3, 10)
    needed = 100 * math.log1p(-share) / math.log(0.9) / math.exp(3)
    trial, failures = Trial("exponential", allowed=2), [early * needed] * 2
    assert trial.standing(twelve(needed * 1.0001, failures)).verdict == "shown"
    short = trial.standing(twelve(needed * 0.9999, failures))
    assert (short.verdict, short.progress) == ("not shown", pytest.approx(0.9999))


def test_what_is_unknown_counts_against_the_lot():
    trial, needed = Trial("exponential"), 100 * math.log(0.1) / math.log(0.9) / 12 / math.exp(3)
    late = twelve(3 * needed, [2 * needed])
    assert trial.standing(late).verdict == "shown"
    found = replace(late, time_from=np.where(late.failed, needed / 2, np.nan))
    assert trial.standing(found).verdict == "not shown"
    unread = Profile.build([0, needed / 2], [needed / 2, 9 * needed], [TOP, np.nan], at_most=TOP)
    history = replace(twelve(9 * needed), profile=unread)
    assert trial.standing(history).progress == pytest.approx(0.5)


def test_many_late_failures_take_the_verdict_back():
    needed = 100 * math.log(0.1) / math.log(0.9) / 12 / math.exp(3)
    history = twelve(1.2 * needed, [1.1 * needed] * 11)
    assert Trial("exponential").standing(history).verdict == "refuted"


def test_the_test_ends_when_it_is_shown_even_after_a_restart():
    test = bench(stop={"requirement": True}).run_to(200)
    assert standing(test)["progress"] == pytest.approx(0.5, abs=0.1)
    test.restart(200.01)
    test.run_to(600)
    assert test.ledger.state == "finished" and 400 <= test.ledger.ended_at < 402
    assert standing(test)["verdict"] == "shown" and not test.on


def test_the_terminal_tells_the_bound_that_the_verdict_rests_on(capsys):
    test = bench(stop={"requirement": True}).run_to(600)
    Narrator(stderr=False, every_failure=True).committed("oven", test.ledger, test.facts)
    told = re.findall(
        r"Requirement: shown. So far it shows a mean life of at least ([\d,]+) min, with 90% conf",
        capsys.readouterr().out,
    )
    assert float(told[-1].replace(",", "")) == pytest.approx(MEAN, rel=0.01)


def test_a_chamber_that_runs_low_takes_longer():
    test = bench(stop={"requirement": True})
    test.sensor = lambda: replace(test.obedient(), stress=124) if test.on else test.obedient()
    slower = math.exp(0.7 / 8.617333262e-5 * (1 / 397.15 - 1 / 398.15))
    assert test.run_to(600).ledger.ended_at == pytest.approx(400 * slower, abs=2)


def test_finishing_early_shows_only_what_the_exposure_supports():
    test = bench().run_to(300)
    test.act("finish", why="the chamber is needed")
    found = standing(test.run_to(310))
    assert (found["verdict"], found["bound"]) == ("not shown", pytest.approx(0.75 * MEAN, rel=0.01))


def test_more_time_cannot_make_up_for_a_failure_too_many():
    test = bench(stop={"requirement": True}).run_to(350)
    test.report("3")
    test.amend(duration=1500)
    found = standing(test.run_to(1600, every=4))
    assert (found["verdict"], found["progress"], test.ledger.ended_at) == ("not shown", None, 1500)


def test_failures_that_refute_it_end_the_test():
    test = bench(stop={"requirement": True})
    for unit in range(1, 6):
        test.run_to(2 * unit).report(str(unit))
    assert test.run_to(600).ledger.ended_at < 70 and standing(test)["verdict"] == "refuted"


@pytest.mark.parametrize("fails", [False, True])
def test_an_amended_requirement_is_flagged(fails):
    test = bench().run_to(100)
    if fails:
        test.report("3")
    test.amend(requirement=KEYS["requirement"] | {"allow_failures": 1})
    assert test.kinds("amended")[0]["after_failures"] == fails
    assert "in view of the data" in next(late_changes(test.facts, "min"))


def test_a_steeper_slope_is_flagged_though_nothing_has_failed():
    test = bench().run_to(100)
    test.amend(stop={"requirement": True})
    assert not list(late_changes(test.facts, "min"))
    test.amend(model={"slope": 1.0})
    assert "(model.slope)" in next(late_changes(test.facts, "min"))


def test_a_stricter_requirement_is_not_ended_by_the_answer_to_the_old_one():
    held = []
    test = bench(stop={"requirement": True}).run_to(399)
    think, test.think = test.think, lambda spec, question: held.append(think(spec, question))
    test.run_to(405)
    test.amend(requirement={"demonstrate": f"mean={2 * MEAN}"})
    test.think, test.spec = think, test.ledger.spec
    test.send(held[0])
    assert held[0].standing.verdict == "shown" and not test.run_to(500).ledger.reason


def test_units_that_nobody_has_looked_at_show_nothing():
    test = bench(inspection={"every": 500}).run_to(499)
    assert standing(test)["progress"] == 0
    test.run_to(501).act("resume")
    assert standing(test.run_to(510))["verdict"] == "shown"


def fitted(required, *, finish=False):
    test = Bench(requirement={"demonstrate": f"mean={required}", "confidence": 0.9})
    for unit, time in enumerate([50, 150, 250, 350, *range(410, 530, 10)], 1):
        test.run_to(time).report(str(unit))
    assert standing(test)["verdict"] == "not shown"
    if finish:
        test.act("finish", why="it looks good")
    return standing(test.run_to(610))


def test_with_no_known_slope_the_fit_decides_at_the_planned_end():
    assert (found := fitted(1000))["verdict"] == "shown" and found["basis"] == "fit"
    assert fitted(1.01 * found["bound"])["verdict"] == "not shown"
    assert fitted(1e9)["verdict"] == "refuted"
    assert fitted(1000, finish=True)["verdict"] == "not shown"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"requirement": {"demonstrate": "FIT"}}, "requirement.demonstrate: 'FIT' is not"),
        ({"requirement": {"demonstrate": "FIT=5", "allow_failures": 20}}, "only 20 units"),
        ({"model": {"slope": 1, "life": "weibull"}, "stop": {"requirement": True}}, "fix_shape"),
        ({"inspection": {"every": 9}, "stop": {"requirement": True}}, "checked by hand"),
    ],
)
def test_mistakes_in_a_requirement(changes, words):
    with pytest.raises(InputError, match=words):
        parse_spec(oven_text(**KEYS | changes))
