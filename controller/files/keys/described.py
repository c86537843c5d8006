"""Describe each key: its help, its default, and the ways in which a file may write its value."""

import logging
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import PydanticUndefined

from controller.files.keys.docstrings import first_paragraph, help_of
from controller.schema import KeyTable, Span
from drivers.base import Chamber, Monitor
from drivers.registry import driver_class, driver_names

ValueKind = Literal["flag", "integer", "number", "time", "text", "list", "table", "map", "any"]

ROLES: dict[str, type] = {"chamber": Chamber, "monitor": Monitor}
"""The tables under these keys take the keys of the driver that they name."""
_KINDS: dict[object, ValueKind] = {bool: "flag", int: "integer", float: "number", str: "text"}
_NUMBER_LIMITS, _LENGTH_LIMITS = ("gt", "ge", "lt", "le"), ("min_length", "max_length")
_, _SPAN_READER = get_args(Span)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ValueType:
    kind: ValueKind
    limits: Mapping[str, float] = field(default_factory=dict)
    """They go by pydantic's names, such as `ge` and `max_length`."""
    choices: tuple[object, ...] = ()
    items: tuple["ValueType", ...] = ()
    """Each value in a list or a map is of one of these types."""
    table: type[BaseModel] | None = None


@dataclass(frozen=True)
class DescribedKey:
    name: str
    help: str
    types: tuple[ValueType, ...]
    is_required: bool
    default: object
    """It is None where there is none, or where the help says what it follows from."""

    @property
    def role(self) -> str | None:
        """The key of an instrument's table has one."""
        is_free = [each.kind for each in self.types] == ["map"]
        return self.name if is_free and self.name in ROLES else None


class DescribedDriver(NamedTuple):
    help: str
    roles: tuple[str, ...]
    settings: type[BaseModel]


@cache
def keys_of(table: type[BaseModel]) -> dict[str, DescribedKey]:
    """A key that exists only to be refused, as a password is, has no type and is left out."""
    keys = (_described(table, name, info) for name, info in table.model_fields.items())
    return {key.name: key for key in keys if key.types}


@cache
def described_drivers() -> dict[str, DescribedDriver]:
    drivers = {}
    for name in driver_names():
        try:
            kind = driver_class(name)
        except Exception as error:  # One broken plug-in must not hide the other drivers.
            log.warning("The driver %s is left out, as it does not load: %r", name, error)
            continue
        roles = tuple(role for role, base in ROLES.items() if issubclass(kind, base))
        about = first_paragraph(sys.modules[kind.__module__].__doc__)
        drivers[name] = DescribedDriver(about, roles, kind.settings_type)
    return drivers


def takes_quoted_numbers(table: type[BaseModel]) -> bool:
    return issubclass(table, KeyTable)


def _described(table: type[BaseModel], name: str, info: FieldInfo) -> DescribedKey:
    # A field's own validator may take other input than the field holds, and then says so.
    validators = [
        each.info
        for each in table.__pydantic_decorators__.field_validators.values()
        if name in each.info.fields
    ]
    types = _types_of(info.annotation, [*info.metadata, *validators])
    default = None if info.is_required() else info.get_default(call_default_factory=True)
    # A default of None that is validated serves only to word the refusal of a missing key.
    is_required = info.is_required() or (default is None and bool(info.validate_default))
    if isinstance(default, BaseModel) or default in ("", [], {}):
        default = None
    tables = (first_paragraph(each.table.__doc__) for each in types if each.table)
    return DescribedKey(name, help_of(table, name) or next(tables, ""), types, is_required, default)


def _types_of(annotation: Any, metadata: Iterable[object] = ()) -> tuple[ValueType, ...]:
    notes = [
        note
        for each in metadata
        for note in (each.metadata if isinstance(each, FieldInfo) else [each])
    ]
    for note in notes:
        written = getattr(note, "json_schema_input_type", PydanticUndefined)
        if written not in (PydanticUndefined, Any):
            return _types_of(written, [other for other in notes if other is not note])
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _types_of(arguments[0], [*arguments[1:], *notes])
    if origin in (Union, UnionType):
        return tuple(each for argument in arguments for each in _types_of(argument, notes))
    if annotation in (None, NoneType):
        return ()
    bare = ValueType("time") if _SPAN_READER in notes else _bare_type(annotation)
    names = _NUMBER_LIMITS if bare.kind in ("integer", "number", "time") else _LENGTH_LIMITS
    limits = {name: getattr(note, name) for note in notes for name in names if hasattr(note, name)}
    return (replace(bare, limits=limits),)


def _bare_type(annotation: Any) -> ValueType:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return ValueType(_KINDS.get(type(arguments[0]), "any"), choices=arguments)
    if origin in (list, dict):
        return ValueType("list" if origin is list else "map", items=_types_of(arguments[-1]))
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return ValueType("table", table=annotation)
    return ValueType(_KINDS.get(annotation, "any"))
