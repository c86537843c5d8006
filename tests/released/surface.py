"""Describe all that users' programs can rely on, as lines of `subject: item item ...`.

At a release, keep the description beside this file:
    python -m tests.released.surface > tests/released/VERSION.txt
"""

import dataclasses
import inspect
import io
import json
import re
import tempfile
from collections import defaultdict
from contextlib import chdir, redirect_stderr, redirect_stdout, suppress
from pathlib import Path

from pydantic import BaseModel
from typer.main import get_command

import stepstress
import stepstress.drivers
from controller.cli.main import build_app, main
from controller.config.spec import Spec
from docs.tools.reference.documents import DOCUMENTS, documents_in, keys_in
from docs.tools.reference.python_names import FOR_OTHER_LAYERS
from drivers.registry import driver_class, driver_names
from tests.mosquitto import Mosquitto
from tests.support import ROOT, wait_for
from tests.web.harness import Rig, Site

_TEST = ROOT / "examples/tutorial/lot-7.toml"
_FISH = f"{ROOT}/examples/fish/units.csv --profile {ROOT}/examples/fish/profile.csv --use 10"
_RUNS = (
    "init",
    "check TEST --offline",
    "plan TEST",
    "plan TEST --method failure-step",
    "plan TEST --method bayes",
    "simulate TEST --seed 1",
    "study TEST --runs 8 --workers 1",
    "fit FISH",
    "fit FISH --life weibull --compare",
    "fit FISH --estimator bayes --guess 15=400 --guess 30=20",
    "import FISH",
    "demo",
    "list",
    "show lot-7",
    "replay lot-7",
    "replay lot-7 --at 500",
    "replay lot-7 --policy adaptive",
    "report lot-7",
    "export lot-7",
    "next TEST lot-7-export/units.csv --profile lot-7-export/profile.csv",
    "simulate TEST --seed 2",
    "compare lot-7 lot-7-dry1 --pool",
    "backup",
    "show nothing",
)
_AS_SHOW = ("demo", "simulate", "import")
"""These print the document of `show`, whose inner keys are listed once."""


def commands():
    """Each flag with its default and its choices. An argument is known by its place."""
    for name, command in get_command(build_app()).commands.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        for parameter in command.params:
            is_flag = parameter not in arguments
            for label in parameter.opts if is_flag else [f"#{arguments.index(parameter) + 1}"]:
                yield f"command {name}", label
                if not parameter.required:
                    yield f"command {name}", f"{label}={_brief(parameter.default)}"
        for flag, choices in re.findall(r"(--[\w-]+) \W?([\w|-]+\|[\w-]+)", _output(name, "-h")):
            yield from ((f"command {name}", f"{flag}:{choice}") for choice in choices.split("|"))


def file_keys():
    yield from _schema_keys("test file", Spec.model_json_schema())
    for name in driver_names():
        schema = driver_class(name).settings_type.model_json_schema()
        yield "drivers", name
        yield from _schema_keys(f"driver {name}", schema)


def python_names():
    for module in (stepstress, stepstress.drivers):
        for name in module.__all__:
            thing = getattr(module, name)
            yield f"python {module.__name__}", name
            if inspect.isclass(thing):
                yield from _class_members(name, thing)
            else:
                yield from _parameters(name, thing)


def documents():
    """The JSON of the commands that need no rig. It writes into the current folder."""
    for run in _RUNS:
        words = run.replace("TEST", str(_TEST)).replace("FISH", _FISH).split()
        yield from _json_keys(f"json `{run}`", _run(*words), 1 if words[0] in _AS_SHOW else 9)


def declared_keys():
    """Every JSON key that the documents' types declare, also where no run above shows it."""
    for title, document in DOCUMENTS.items():
        yield from _declared_keys(f"json {title}", document)


def live_interfaces():
    """The HTTP routes, the MQTT topics, and the JSON of the commands that steer a live test."""
    db = Path("live.db").resolve()
    with Mosquitto(db.parent) as broker, Rig(broker) as rig, Site(db) as site:
        api = site.http.get("/openapi.json").json()
        for path, methods in api["paths"].items():
            for method, route in methods.items():
                yield f"route {path}", method
                yield from ((f"route {path}", p["name"]) for p in route.get("parameters", ()))
                body = route.get("requestBody", {}).get("content", {}).get("application/json")
                if body:
                    yield from _schema_keys(f"route {path} body", body["schema"], api)
        Path("oven.toml").write_text(rig.text(), encoding="utf-8")
        yield from _json_keys("json `check`", _run("check", "oven.toml"))
        yield from _json_keys("json `start`", _run("start", "oven.toml", "--db", db), depth=1)
        wait_for(lambda: rig.is_on, "the stress")
        rig.report("failed", unit="1")
        rig.report("failed", unit="no such unit")
        wait_for(lambda: len(rig.seen("ack")) == 2, "the acknowledgements")
        for command, *more in (["record", "note"], ["pause"], ["resume"], ["abort"]):
            document = _run(command, "oven", *more, "--why", "a trial", "--db", db)
            yield from _json_keys(f"json `{command}`", document, depth=1)
        for topic in ("setpoint", "ack", "status"):
            yield from _json_keys(f"topic {topic}", rig.seen(topic))


PARTS = (commands, file_keys, python_names, documents, declared_keys, live_interfaces)


def _output(*arguments):
    out = io.StringIO()
    with redirect_stdout(out), redirect_stderr(io.StringIO()), suppress(SystemExit):
        main(list(map(str, arguments)))
    return out.getvalue()


def _run(*arguments):
    return json.loads(_output(*arguments, "--json"))


def _brief(value):
    return json.dumps(value, default=str, separators=(",", ":")).replace(" ", "_")


def _json_keys(subject, value, depth=9):
    if isinstance(value, list):
        for item in value:
            yield from _json_keys(subject, item, depth)
    elif isinstance(value, dict) and depth:
        for key, item in value.items():
            yield subject, key
            yield from _json_keys(f"{subject} {key}", item, depth - 1)


def _declared_keys(subject, document, outer=()):
    """An inner document that has a title of its own is listed only there."""
    for key in keys_in(document).values():
        yield subject, key.name
        for inner in documents_in(key.annotation):
            if inner not in (*DOCUMENTS.values(), *outer):
                yield from _declared_keys(f"{subject} {key.name}", inner, (*outer, inner))


def _schema_keys(subject, schema, root=None):
    root = root or schema
    for part in _alternatives(schema, root):
        for key, field in part.get("properties", {}).items():
            yield subject, key
            if key not in part.get("required", ()):
                default = field.get("default")
                yield subject, f"{key}?"
                if default is not None:
                    yield subject, f"{key}={_brief(default)}"
            for option in _alternatives(field, root):
                for choice in option.get("enum", [option["const"]] if "const" in option else []):
                    yield subject, f"{key}:{choice}"
            yield from _schema_keys(f"{subject} {key}", field, root)


def _alternatives(schema, root):
    if "$ref" in schema:
        steps, schema = schema["$ref"].split("/")[1:], root
        for step in steps:
            schema = schema[step]
    yield schema
    inner = [*schema.get("anyOf", ()), *schema.get("oneOf", ()), schema.get("items")]
    for part in filter(None, inner):
        yield from _alternatives(part, root)


def _class_members(name, kind):
    ours = [c for c in kind.__mro__ if c.__module__.startswith(("controller", "drivers"))]
    members = {key for c in ours for key in (*vars(c), *inspect.get_annotations(c))}
    if issubclass(kind, BaseModel):
        members = set(kind.model_fields)
    for member in sorted(key for key in members if not key.startswith("_")):
        yield f"python {name}", member
        if inspect.isfunction(method := getattr(kind, member, None)):
            yield from _parameters(f"{name}.{member}", method)
    # A subclass of the user's own breaks on a new abstract method, so they count as one item.
    if abstract := getattr(kind, "__abstractmethods__", None):
        yield f"python {name}", f"abstract({','.join(sorted(abstract))})"
    for base in kind.__mro__[1:-1]:
        if base.__module__ == "builtins" or hasattr(stepstress, base.__name__):
            yield f"python {name}", f"is({base.__name__})"
    is_result = name in ("Fit", "Plan", "Simulation")
    if not is_result and (dataclasses.is_dataclass(kind) or "__init__" in members):
        yield from _parameters(name, kind)


def _parameters(name, function):
    """Each with its place, if it may be given by place, and its default."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, parameter in enumerate(parameters, 1):
        by_place = parameter.kind is not parameter.KEYWORD_ONLY
        yield f"python {name}()", f"{parameter.name}#{place}" if by_place else parameter.name
        default = parameter.default
        if default is not parameter.empty:
            plain = default is None or isinstance(default, str | int | float | tuple)
            yield f"python {name}()", parameter.name + (f"={_brief(default)}" if plain else "?")


def _is_offered(subject, item):
    """A release does not promise the members that its manual leaves out, nor a Fit's subclasses."""
    for kind, names in FOR_OTHER_LAYERS.items():
        owner, unlisted = f"python {kind.__name__}", [*names.split(), "abstract"]
        if subject in (owner, f"{owner}()") and re.match(r"\w+", item)[0] in unlisted:
            return False
        if subject in (f"{owner}.{name}()" for name in unlisted):
            return False
    return True


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for part in PARTS:
            lines = defaultdict(dict)
            for subject, item in part():
                if _is_offered(subject, item):
                    lines[subject][item] = None
            print(f"[{part.__name__}]")
            for subject, items in lines.items():
                # `--seed=0` says that there is a `--seed`, and that it may be left out.
                implied = {re.split("[=?]", item)[0] for item in items if re.search("[=?]", item)}
                implied |= {item.split("=")[0] + "?" for item in items if "=" in item}
                print(f"{subject}: {' '.join(item for item in items if item not in implied)}")
