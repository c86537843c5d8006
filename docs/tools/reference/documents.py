"""json.md: the keys of each command's JSON document, from the documents' types."""

import ast
import dataclasses
import inspect
import sys
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import chain
from types import NoneType, UnionType
from typing import (
    Any,
    Literal,
    NamedTuple,
    Union,
    get_args,
    get_origin,
    get_type_hints,
    is_typeddict,
)

from controller.api.exporting import Export
from controller.cli import document_types as cli
from controller.config.changes import KeyChange
from controller.design.document_types import (
    PlanDocument,
    SectionDocument,
)
from controller.design.plan import Lot, Plan
from controller.files.keys.docstrings import field_docstrings
from controller.model.self_heating import SelfHeatingDocument
from controller.review.document_types import (
    ChoiceDocument,
    CompareDocument,
    NextStepDocument,
    OutlookDocument,
    ReceiptDocument,
    ReplayDocument,
)
from controller.runtime.document_types import FileCheckDocument
from controller.stats.document_types import (
    BoundsAtStress,
    BoundsDocument,
    ExposureCaseDocument,
    FitDocument,
    HypothesisDocument,
)
from controller.stats.mle.intervals import Bounds
from controller.store.document_types import GroupDocument, OverviewDocument, SummaryDocument
from controller.studies.document_types import ScoreDocument, StudyDocument
from docs.tools.reference import markdown
from docs.tools.reference.markdown import Entry, Parts, SaidOnce, code, described, heading, link

DOCUMENTS: dict[str, type] = {
    "Errors": cli.FailureDocument,
    "Bounds": BoundsDocument,
    "`fit`": FitDocument,
    "`list`": OverviewDocument,
    "`show`": SummaryDocument,
    "Orders": ReceiptDocument,
    "`check`": FileCheckDocument,
    "`plan`": PlanDocument,
    "`study`": StudyDocument,
    "`next`": NextStepDocument,
    "`compare`": CompareDocument,
    "`replay`": ReplayDocument,
    "`init`": cli.InitDocument,
    "`emulate`": cli.EmulatorDocument,
    "`serve`": cli.ServerDocument,
    "`report`": cli.ReportDocument,
    "`export`": Export,
    "`backup`": cli.BackupDocument,
}
"""By the title of their section. A document comes after those whose keys it repeats."""

_TITLES_OF_PARTS: dict[type, str] = {
    BoundsAtStress: "Bounds at a stress",
    ChoiceDocument: "Choice of a step",
    ExposureCaseDocument: "Fit under another exposure",
    HypothesisDocument: "Likelihood-ratio test",
    KeyChange: "Changed key",
    Lot: "Chance of passing",
    OutlookDocument: "Forecast",
    ScoreDocument: "Score",
    SelfHeatingDocument: "Self-heating",
}
"""Any other part is called by the first key that holds it, which would mislead for these."""

_COLUMNS = ("Key", "Type", "Meaning")
_MOST_KEYS_INLINE = 5
_KINDS = {bool: "boolean", int: "integer", float: "number", str: "text"}
_CONTAINERS = {list: "list", tuple: "list", Sequence: "list", dict: "map"}


class JsonKey(NamedTuple):
    name: str
    annotation: Any
    may_be_absent: bool
    help: str


def parts() -> Parts:
    return {"documents": _Sections().blocks()}


@cache
def keys_in(document: type) -> dict[str, JsonKey]:
    """A document is a TypedDict, or a dataclass that is printed field by field."""
    optional = getattr(document, "__optional_keys__", ())
    docstrings = _docstrings_of(document)
    # A TypedDict inherits a forward reference without the module that defines the name.
    hints = get_type_hints(document, localns={GroupDocument.__name__: GroupDocument})
    return {
        name: JsonKey(name, _resolved(name, annotation), name in optional, docstrings.get(name, ""))
        for name, annotation in hints.items()
    }


def documents_in(annotation: Any) -> Iterator[type]:
    if annotation is Bounds:
        yield BoundsDocument
    elif is_typeddict(annotation) or dataclasses.is_dataclass(annotation):
        yield annotation
    else:
        for argument in get_args(annotation):
            yield from documents_in(argument)


def _resolved(name: str, annotation: Any) -> Any:
    """A section of a plan has the keys of the dataclass that the `Plan` holds under its name."""
    is_section = annotation == SectionDocument | None
    return get_type_hints(Plan).get(name, annotation) if is_section else annotation


def _docstrings_of(document: type) -> dict[str, str]:
    """Its own replace those of its bases. A type that is not a class has them as `Annotated`."""
    names = vars(sys.modules[document.__module__])
    docstrings: dict[str, str] = {}
    for base in _bases_in(document.__module__).get(document.__name__, ()):
        if is_typeddict(names.get(base)):
            docstrings |= _docstrings_of(names[base])
    for key, annotation in document.__annotations__.items():
        for text in getattr(annotation, "__metadata__", ()):
            docstrings[key] = text
    written = field_docstrings(document.__module__).items()
    return docstrings | {key: text for (owner, key), text in written if owner == document.__name__}


@cache
def _bases_in(module: str) -> dict[str, list[str]]:
    """Before Python 3.12, only the source tells what a TypedDict inherits from."""
    statements = ast.parse(inspect.getsource(sys.modules[module])).body
    classes = (node for node in statements if isinstance(node, ast.ClassDef))
    return {node.name: [ast.unparse(base) for base in node.bases] for node in classes}


def _collect_holders(document: type, holders: dict[type, set[tuple[str, str]]]) -> None:
    """Find the keys that hold each inner document. A key that is inherited counts once."""
    for key in keys_in(document).values():
        for inner in documents_in(key.annotation):
            is_new = inner not in holders
            holders.setdefault(inner, set()).add((key.name, key.help))
            if is_new:
                _collect_holders(inner, holders)


class _Sections:
    """A small object stands in its parent's table. Any other gets a section of its own."""

    def __init__(self) -> None:
        self._said = SaidOnce(_COLUMNS)
        self._titles = {document: title for title, document in DOCUMENTS.items()}
        self._waiting: list[type] = []
        self._holders: dict[type, set[tuple[str, str]]] = {}
        for document in DOCUMENTS.values():
            _collect_holders(document, self._holders)

    def blocks(self) -> list[str]:
        return [block for document in DOCUMENTS.values() for block in self._section(document, 2)]

    def _section(self, document: type, level: int) -> list[str]:
        title = self._titles[document]
        blocks = [heading(level, title)]
        if level == 2:
            blocks += markdown.paragraphs(f"The document {document.__name__}", document.__doc__)
        path = title.strip("`").lower()
        table = self._said.shared_table if document is BoundsDocument else self._said.table
        blocks += table(title, list(self._entries(document, path, "")))
        waiting, self._waiting = self._waiting, []
        return blocks + [block for inner in waiting for block in self._section(inner, 3)]

    def _entries(self, document: type, section: str, prefix: str) -> Iterator[Entry]:
        for key in keys_in(document).values():
            name = prefix + key.name
            inner = next(documents_in(key.annotation), None)
            is_inline = inner is not None and self._fits_inline(inner)
            if inner and not is_inline and inner not in self._titles:
                self._titles[inner] = _TITLES_OF_PARTS.get(inner) or code(f"{section}.{name}")
                self._waiting.append(inner)
            meaning = described(f"The key {key.name} of {document.__name__}", key.help)
            written = code(name) + ("?" if key.may_be_absent else "")
            types = markdown.in_words(self._types(key.annotation), "or")
            yield Entry(name, (written, types, meaning))
            if inner and is_inline:
                yield from self._entries(inner, section, f"{name}.")

    def _fits_inline(self, document: type) -> bool:
        keys = keys_in(document).keys()
        has_bounds = keys >= keys_in(BoundsDocument).keys()
        is_small = len(keys) <= _MOST_KEYS_INLINE and not has_bounds
        has_title = document in self._titles or document in _TITLES_OF_PARTS
        return is_small and len(self._holders[document]) == 1 and not has_title

    def _types(self, annotation: Any) -> list[str]:
        origin, arguments = get_origin(annotation), get_args(annotation)
        if origin in (Union, UnionType):
            # Python caches unions, so their order depends on what was imported first.
            options = sorted(self._types(each) for each in arguments if each is not NoneType)
            # The page says once that any number may be null.
            null = ["null"] if NoneType in arguments and float not in arguments else []
            return [*chain(*options), *null]
        if origin is Literal:
            return list(map(code, arguments))
        inner = next(documents_in(annotation), None)
        if origin in _CONTAINERS:
            return [self._linked(inner, _CONTAINERS[origin])]
        if inner:
            return [self._linked(inner, "bounds" if inner is BoundsDocument else "object")]
        return [_KINDS.get(annotation, "any")]

    def _linked(self, document: type | None, word: str) -> str:
        return link(self._titles[document], word) if document in self._titles else word
