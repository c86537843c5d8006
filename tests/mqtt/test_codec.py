import json
from dataclasses import astuple

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.events import Malformed, Reading, Report
from drivers.mqtt.codec import MAX_BYTES, MAX_CAUSE, parse_event, parse_reading
from tests.mqtt.support import failure

NOON = 1_772_366_400.0  # date -ud 2026-03-01T12:00Z +%s


def encode(document):
    return json.dumps(document).encode()


def event(**keys):
    return parse_event(encode(failure("e1") | keys))[0]


def test_an_event_with_every_key():
    parsed = event(
        time="2026-03-01T13:00:00+01:00", since="2026-03-01T11:59:00.5Z", cause="open", seq=4
    )
    assert parsed == Report("e1", "failed", "1", NOON, NOON - 59.5, "open", 4, "lot-7")


@pytest.mark.parametrize(
    ("keys", "field", "expected"),
    [
        ({"unit": 7}, "unit", "7"),
        ({"unit": 7.0}, "unit", "7"),
        ({"id": 0}, "id", "0"),
        ({"time": "2026-03-01T12:00:00"}, "time", None),
        ({"time": None}, "time", None),
        ({"time": "2026-03-01t12:00:00.000000000z"}, "time", NOON),
        ({"humidity": float("nan"), "more": {"a": [1]}}, "unit", "1"),
        ({"cause": "é" * 2000}, "cause", "é" * MAX_CAUSE),
        ({"kind": "alarm", "unit": None, "test": None}, "kind", "alarm"),
    ],
)
def test_harmless_liberties_are_accepted(keys, field, expected):
    parsed = event(**keys)
    assert isinstance(parsed, Report)
    assert getattr(parsed, field) == expected


def test_a_byte_order_mark_and_a_closing_zero_are_ignored():
    assert parse_reading(b'\xef\xbb\xbf{"stress": -40}\0') == Reading(-40.0)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"kind": "exploded"}, "kind"),
        ({"kind": ["failed"]}, "kind"),
        ({"unit": None}, "unit is missing"),
        ({"unit": True}, "unit must be"),
        ({"unit": 1.5}, "unit must be"),
        ({"unit": float("nan")}, "unit must be"),
        ({"unit": "x" * 201}, "longer than"),
        ({"test": None}, "test is missing"),
        ({"seq": True}, "seq"),
        ({"seq": -1}, "seq"),
        ({"seq": 2**63}, "seq"),
        ({"time": "yesterday"}, "ISO 8601"),
        ({"since": NOON}, "ISO 8601"),
        ({"cause": "\ud800"}, "Unicode"),
        ({"pad": "x" * MAX_BYTES}, "over the limit"),
        ({"pad": json.loads("[" * 16 + "]" * 16)}, "nested"),
    ],
)
def test_a_bad_event_keeps_its_id(keys, reason):
    parsed = event(**keys)
    assert isinstance(parsed, Malformed)
    assert reason in parsed.reason
    assert parsed.id == "e1"


@pytest.mark.parametrize(
    ("payload", "reason", "name"),
    [
        (b"", "not JSON", None),
        (b"[1]", "not a JSON object", None),
        (b'{"kind": "alarm"}', "id is missing", None),
        (b'{"id": "\\udc00", "kind": "alarm"}', "Unicode", None),
        (b'{"cause": "\xb0C", "id": "e1"}', "not UTF-8", "e1"),
        (b'{"id": "e1", "kind": "fai', "not JSON", "e1"),
        (b'{"last": {"id": "e0", "kind": "fai', "not JSON", None),
        (b'{"id": 5, "pad": ' + b"[" * 9000, "nested", "5"),
        (b'{"id": "e1", "seq": ' + b"9" * 9000 + b"}", "too long", "e1"),
        (b'{"id": "e1", "pad": "' + b"x" * 2_000_000 + b'"}', "over the limit", "e1"),
    ],
    ids=range(10),
)
def test_an_unreadable_event(payload, reason, name):
    parsed, _ = parse_event(payload)
    assert reason in parsed.reason
    assert parsed.id == name
    assert len(parsed.payload) < 1000


def test_a_retained_alarm_must_name_its_test():
    assert isinstance(parse_event(b'{"id": "a", "kind": "alarm"}', retained=True)[0], Malformed)


def test_a_reading_with_every_key():
    document = {"stress": 85, "time": "2026-03-01T12:00:00Z", "output": False, "stress2": 40.5}
    assert parse_reading(encode(document)) == Reading(85.0, NOON, False, 40.5)


@pytest.mark.parametrize("stress", [None, True, "85", [85], float("nan"), -9.9e37, 1e999, 10**400])
def test_a_reading_needs_a_plausible_number(stress):
    parsed = parse_reading(encode({"id": "r1", "stress": stress}))
    assert isinstance(parsed, Malformed)
    assert parsed.id is None


def test_output_is_not_guessed_from_text():
    assert isinstance(parse_reading(b'{"stress": 85, "output": "off"}'), Malformed)


KEYS = ["id", "test", "kind", "unit", "time", "since", "cause", "seq", "stress", "output"]
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters()), st.lists
)
CHANGES = st.dictionaries(st.sampled_from(KEYS), VALUES, max_size=2)


@given(st.binary() | CHANGES.map(lambda keys: encode(failure("e1", stress=85) | keys)))
def test_whatever_comes_can_be_journaled(payload):
    for parsed in (parse_event(payload)[0], parse_reading(payload)):
        assert json.dumps(astuple(parsed), allow_nan=False, ensure_ascii=False).encode()
