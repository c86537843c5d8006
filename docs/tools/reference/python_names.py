"""python.md: the public names, from their signatures and docstrings."""

import dataclasses
import inspect
import textwrap
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import stepstress
import stepstress.drivers
from controller.design.document_types import PlanDocument
from controller.files.keys.docstrings import field_docstrings
from controller.model.specification import Target
from controller.stats.document_types import FitDocument
from controller.store.document_types import SummaryDocument
from docs.tools.reference import documents, markdown
from docs.tools.reference.markdown import Parts, code, described, heading, link

_DOCUMENTS: dict[type, tuple[str, type]] = {
    stepstress.Fit: ("`fit`", FitDocument),
    stepstress.Plan: ("`plan`", PlanDocument),
    stepstress.StoredTest: ("`show`", SummaryDocument),
}
"""An attribute with no docstring may leave its meaning to the key of its name in this document."""

FOR_OTHER_LAYERS: dict[type, str] = {
    stepstress.Bounds: "on_side restated",
    stepstress.Fit: "answers completion equivalent_use estimate estimate_or_bound headline_target "
    "highest_stress history model outcome refit request requested require_defined steady_use "
    "target_limits targets typical_target use with_rule",
    stepstress.Plan: "in_words",
    stepstress.ReadOptions: "destructive reference_units relations",
}
"""These members take or give the package's own types, or are set by it, and so are not listed."""

_WIDTH = 100


def parts() -> Parts:
    functions = [name for name in stepstress.__all__ if name.islower()]
    # A class comes after its bases, whose members it then need not repeat.
    classes = sorted(set(stepstress.__all__) - set(functions), key=_family)
    blocks = [block for name in functions for block in _function_section(name)]
    blocks += [block for name in classes for block in _class_section(name)]
    rows = map(_driver_row, stepstress.drivers.__all__)
    return {"names": blocks, "drivers": [markdown.table(("Name", "Meaning"), rows)]}


def _family(name: str) -> tuple[bool, list[str]]:
    kind = getattr(stepstress, name)
    return issubclass(kind, Exception), _public_bases(kind)


def _public_bases(kind: type) -> list[str]:
    """The class itself comes last."""
    names = (base.__name__ for base in reversed(kind.__mro__))
    return [name for name in names if name in stepstress.__all__]


def _function_section(name: str) -> list[str]:
    function = getattr(stepstress, name)
    call = textwrap.fill(
        f"stepstress.{_call(name, function)}",
        _WIDTH,
        subsequent_indent="    ",
        break_on_hyphens=False,
    )
    about = markdown.paragraphs(f"stepstress.{name}", function.__doc__)
    return [heading(3, code(f"stepstress.{name}")), f"```text\n{call}\n```", *about]


def _class_section(name: str) -> list[str]:
    kind, title = getattr(stepstress, name), code(name)
    blocks = [heading(3, title), *markdown.paragraphs(f"stepstress.{name}", _docstring(kind))]
    if issubclass(kind, Exception):
        return blocks
    section, document = _DOCUMENTS.get(kind, ("", None))
    rows, as_in_json = [], []
    for member, written, text in _members(kind):
        if not text and document and member in documents.keys_in(document):
            as_in_json.append(code(member))
        else:
            rows.append((code(written), described(f"{name}.{member}", text)))
    if rows:
        blocks.append(markdown.table(("Member", "Meaning"), rows))
    if as_in_json:
        where = link(section, f"the JSON of {section}", "json.md")
        sentence = f"{markdown.in_words(as_in_json)} mean what they do in {where}."
        blocks.append(markdown.paragraph(sentence))
    return blocks


def _members(kind: type) -> Iterator[tuple[str, str, str]]:
    """Yield each member's name, the way to write it, and its docstring."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("controller.")]
    names = (name for base in ours for name in (*inspect.get_annotations(base), *vars(base)))
    unlisted = FOR_OTHER_LAYERS.get(kind, "").split()
    for base in _public_bases(kind)[:-1]:
        unlisted += [name for name, _, _ in _members(getattr(stepstress, base))]
    for name in dict.fromkeys(names):
        if name.startswith("_") or name in unlisted:
            continue
        member = inspect.getattr_static(kind, name, None)
        if inspect.isfunction(member):
            yield name, _call(name, member), member.__doc__ or ""
        elif isinstance(member, property | cached_property):
            yield name, name, member.__doc__ or ""
        else:
            yield name, name, field_docstrings(kind.__module__).get((kind.__name__, name), "")


def _driver_row(name: str) -> tuple[str, str]:
    thing = getattr(stepstress.drivers, name)
    is_called = inspect.isfunction(thing) or dataclasses.is_dataclass(thing)
    meaning = described(f"stepstress.drivers.{name}", _docstring(thing))
    return code(_call(name, thing, defaults=False) if is_called else name), meaning


def _docstring(thing: Any) -> str | None:
    """A dataclass with no docstring is given its signature as one."""
    text = thing.__doc__
    return None if text and text.startswith(f"{thing.__name__}(") else text


def _call(name: str, function: Callable[..., Any], *, defaults: bool = True) -> str:
    """Types are left out, since each release of Python writes them in its own way."""
    written = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in written:
            written.append("*")
        if defaults and parameter.default is not parameter.empty:
            written.append(f"{parameter.name}={_value(parameter.default)}")
        elif parameter.name != "self":
            written.append(parameter.name)
    return f"{name}({', '.join(written)})"


def _value(default: object) -> str:
    if isinstance(default, Target):
        default = default.key
    return markdown.literal(default) if isinstance(default, str) else repr(default)
