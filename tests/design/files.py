"""Small test files for `plan`."""

from pathlib import Path

import tomli_w


def write_test(levels, guess, *, use=0, relation="linear", name="t.toml", model=None, **keys):
    """Write it into the current folder. `keys` are further top-level keys and tables."""
    points = [{"stress": stress, "life": life} for stress, life in guess]
    document = {
        "name": "lot",
        "units": 40,
        "duration": 1500,
        "stress": {"relation": relation, "use": use, "levels": levels},
        "model": {"guess": points, **(model or {})},
    }
    Path(name).write_text(tomli_w.dumps(document | keys), encoding="utf-8")
    return name


def steep(**keys):
    return write_test([0.3, 0.6, 1.0], [(0.3, 1339.43), (1.0, 20.0855)], **keys)


def quadratic(levels=(0.3, 0.65, 1.0), **keys):
    guess = [(0.3, 0.9512), (0.65, 0.0896), (1.0, 0.002479)]
    return write_test(list(levels), guess, relation="quadratic", **{"duration": 3, **keys})


def bayes(**keys):
    """Failure rates of 0.5, 1 and 1.5, the first at use."""
    keys = {"use": 1, "relation": "power", "duration": 3, **keys}
    return write_test([1, 2, 3], [(1, 2), (2, 1)], **keys)
