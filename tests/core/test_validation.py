import tomllib

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from controller.config.spec import Spec
from controller.config.validation import MAX_CHARACTERS, parse_spec
from controller.errors import InputError
from controller.runtime.instruments import parse_live_spec
from tests.specs import oven_spec, oven_text


def mistakes(text, parse=parse_spec):
    with pytest.raises(InputError) as caught:
        parse(text, "t.toml")
    return dict(problem.split(": ", 2)[1:] for problem in caught.value.problems)


def test_all_mistakes_are_reported_together_by_key():
    text = oven_text(
        units=0,
        time_unit="weeks",
        stress={"levles": [1], "use": 130, "unit": "V"},
        policy={"criterion": "Z", "start": 90},
        safety={"max": 100},
        chamber={"driver": "mqt"},
        monitor={"driver": "mqtt", "url": "mqtt://127.0.0.1", "idd": "a"},
    )
    found = mistakes(text, parse_live_spec)
    assert set(found) == {
        *("units", "time_unit", "stress.levles", "stress.use", "stress.unit", "safety.max"),
        *("policy.criterion", "policy.start", "chamber.driver", "monitor.idd", "monitor.id"),
    }
    assert "'levels'" in found["stress.levles"] and "'mqtt'" in found["chamber.driver"]


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        ({"units": True}, "units", "whole number"),
        ({"units": ["a", "a"]}, "units", "more than once"),
        ({"duration": float("inf")}, "duration", "finite"),
        ({"duration": "soon"}, "duration", "not a time"),
        ({"name": "a/b"}, "name", "slash"),
        ({"max_move": 5}, "max_move", "under [safety]"),
        ({"stress": {"duration": 5}}, "stress.duration", "top of the file"),
        ({"stress": {"levels": [85, "hot"]}}, "stress.levels[2]", "number"),
        ({"stress": {"relation": "power", "use": 0}}, "stress.use", "above zero"),
        ({"model": {"shape": 2}}, "model.shape", "Weibull"),
        ({"model": {"guess": [{"stress": 85, "life": 1}]}}, "model.guess", "two or more"),
        ({"policy": {"kind": "lookahead"}}, "model.guess", "needs"),
        ({"policy": {"target": "B100"}}, "policy.target", "B10"),
        ({"stop": {"failures": 21}}, "stop.failures", "only 20"),
        ({"policy": {}, "safety": {"max_move": 5}}, "safety.max_move", "gap of 20"),
    ],
)
def test_a_mistake_names_its_key_and_cause(changes, key, words):
    assert words in mistakes(oven_text(**changes))[key]


@pytest.mark.parametrize("table", [{"password": "hunter2"}, {"url": "mqtt://a:hunter2@host"}])
def test_a_password_is_refused_without_being_repeated(table):
    assert "hunter2" not in str(mistakes(oven_text(chamber={"driver": "mqtt", **table})))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name = “a”", "curly"),
        ("a = " + "[" * 9999, "nested"),
        ("#" * (MAX_CHARACTERS + 1), "limit"),
    ],
    ids=["quotes", "depth", "size"],
)
def test_text_that_is_no_test_file_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        parse_spec(text)


def test_a_time_may_carry_its_own_unit():
    assert oven_spec(duration="10 h", safety={"min_dwell": "90 s"}).limits.min_dwell == 1.5


scalars = st.booleans() | st.integers(-5, 200) | st.floats() | st.sampled_from(["", "h", "power"])
values = scalars | st.lists(scalars, max_size=3) | st.dictionaries(st.just("stress"), scalars)
TABLES = ("stress", "model", "policy", "safety", "stop", "simulation", "inspection")


def keys_of(table):
    annotation = Spec.model_fields[table].annotation
    return list(getattr(annotation, "__args__", [annotation])[0].model_fields)


PLACES = [(None, key) for key in Spec.model_fields] + [(t, k) for t in TABLES for k in keys_of(t)]


@given(st.lists(st.tuples(st.sampled_from(PLACES), values), min_size=3, max_size=8))
def test_any_damage_gives_a_usable_spec_or_sentences(damage):
    data = tomllib.loads(oven_text())
    for (table, key), value in damage:
        home = data.setdefault(table, {}) if table else data
        if isinstance(home, dict):
            home[key] = value
    try:
        assert parse_live_spec(tomli_w.dumps(data), "t", needs_chamber=False).problem.units > 0
    except InputError as error:
        assert all(problem.startswith("t: ") for problem in error.problems)
