"""Test files for tests."""

import tomli_w

from controller.config.validation import parse_spec

OVEN = {
    "name": "oven",
    "units": 20,
    "time_unit": "min",
    "duration": 600,
    "stress": {"unit": "degC", "relation": "arrhenius", "use": 40, "levels": [85, 105, 125]},
    "policy": {
        "kind": "schedule",
        "steps": [{"stress": 85, "duration": 400}, {"stress": 125, "duration": 200}],
    },
    "simulation": {"truth": [{"stress": 85, "life": 900}, {"stress": 125, "life": 100}]},
}


def oven_text(**changes):
    """Tables are merged key by key, except [policy], which is replaced."""
    data = dict(OVEN)
    for key, value in changes.items():
        merge = isinstance(value, dict) and key != "policy"
        data[key] = {**data.get(key, {}), **value} if merge else value
    return tomli_w.dumps(data)


def oven_spec(**changes):
    return parse_spec(oven_text(**changes))


def oven_file(folder, **changes):
    path = folder / "oven.toml"
    path.write_text(oven_text(**changes), encoding="utf-8")
    return path
