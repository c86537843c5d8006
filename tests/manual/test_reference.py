"""The generated reference says what the code does, and the code describes all that it offers."""

import re
from typing import get_args, get_origin

import pytest
from fastapi import APIRouter
from pydantic import BaseModel

import stepstress
from controller.cli.fit_page.document_types import AnswerView
from controller.cli.main import build_app
from controller.design.document_types import PlanDocument
from controller.stats.document_types import FitDocument
from docs.tools.reference import commands, documents, file_keys, python_names, routes
from docs.tools.reference.markdown import Entry, SaidOnce, UndescribedError, filled
from docs.tools.reference.pages import FOLDER, PAGES, current_text
from tests.support import ROOT


def page(name):
    return (FOLDER / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", PAGES)
def test_the_page_is_what_the_code_gives(name):
    is_current = page(name) == current_text(name)
    assert is_current, f"{name} is out of date. Run: python -m docs.tools.reference"


def test_a_key_with_no_description_is_refused(monkeypatch):
    class Bare(BaseModel):
        colour: str

    monkeypatch.setattr(file_keys, "Spec", Bare)
    with pytest.raises(UndescribedError, match="colour"):
        file_keys.parts()


def test_a_flag_with_no_description_is_refused(monkeypatch):
    app = build_app("list")

    @app.command("paint")
    def paint(colour: str = "red"):
        """Paint it."""

    monkeypatch.setattr(commands, "build_app", lambda: app)
    with pytest.raises(UndescribedError, match="--colour"):
        commands.parts()


def test_a_json_key_with_no_description_is_refused(monkeypatch):
    monkeypatch.setattr(AnswerView, "__doc__", "A page's own document.")
    monkeypatch.setattr(documents, "DOCUMENTS", {"Answer": AnswerView})
    with pytest.raises(UndescribedError, match="blocks of AnswerView"):
        documents.parts()


def test_a_route_with_no_description_is_refused(monkeypatch):
    router = APIRouter()
    router.add_api_route("/paint", lambda: None)
    monkeypatch.setattr(routes.api, "router", router)
    with pytest.raises(UndescribedError, match="GET /paint"):
        routes.parts()


def test_a_python_name_with_no_description_is_refused(monkeypatch):
    monkeypatch.setattr(stepstress.Fit.at, "__doc__", None)
    with pytest.raises(UndescribedError, match=r"Fit\.at"):
        python_names.parts()


def test_a_page_must_have_a_place_for_each_part():
    text = "Before\n<!-- begin a -->\nold\n<!-- end -->\nAfter"
    assert filled(text, {"a": ["new"]}) == text.replace("old", "\nnew\n")
    with pytest.raises(ValueError, match="markers"):
        filled(text, {"a": ["new"], "b": ["lost"]})


def test_a_link_stands_only_for_rows_that_are_the_same():
    said = SaidOnce(["Key", "Default"])
    said.shared_table("Links", [Entry("url", ("url", "")), Entry("baud", ("baud", "9600"))])
    table, sentence = said.table("Oven", [Entry("url", ("url", "")), Entry("baud", ("baud", "1"))])
    assert "| baud | 1 |" in table and "url" not in table and "(#links)" in sentence


def test_every_command_has_its_document():
    introductions = " ".join(document.__doc__ for document in documents.DOCUMENTS.values())
    names = {command.name for command in build_app().registered_commands} - {"schema"}
    assert names <= set(re.findall(r"`(\w+)`", introductions))


def undescribed_keys(value, annotation):
    inner = next(documents.documents_in(annotation), None)
    is_map = dict in map(get_origin, (annotation, *get_args(annotation)))
    if isinstance(value, list):
        return {key for item in value for key in undescribed_keys(item, inner)}
    if not (isinstance(value, dict) and inner):
        return set()
    if is_map:
        return undescribed_keys(list(value.values()), inner)
    keys = documents.keys_in(inner)
    required = {name for name, key in keys.items() if not key.may_be_absent}
    assert required <= set(value)
    below = (undescribed_keys(value[name], keys[name].annotation) for name in keys.keys() & value)
    return set(value).difference(keys).union(*below)


def test_real_documents_have_the_keys_that_are_described(cli):
    fish = ROOT / "examples/fish"
    flags = ("--use", 10, "--target", "B1", "--residuals", "--json")
    fit = cli("fit", fish / "units.csv", "--profile", fish / "profile.csv", *flags).json
    assert undescribed_keys(fit, FitDocument) == {"b1"}
    # The sections of a plan are untyped, and are described by the fields of their dataclasses.
    plan = cli(
        "plan", ROOT / "examples/qualification/htol.toml", "--demonstrate", "R(250)=0.99", "--json"
    ).json
    assert plan["demonstration"] and not undescribed_keys(plan, PlanDocument)


def test_every_environment_variable_is_listed():
    sources = [*(ROOT / "controller").rglob("*.py"), *(ROOT / "drivers").rglob("*.py")]
    source = "".join(path.read_text(encoding="utf-8") for path in sources)
    listed = re.findall(r"^\| `(STEPSTRESS_\w+)`", page("commands.md"), re.M)
    assert set(listed) == set(re.findall(r'"(STEPSTRESS_\w+[A-Z])"', source))
