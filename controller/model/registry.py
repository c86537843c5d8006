"""A table of named records, each imported on first use."""

from collections.abc import Iterator, Mapping
from functools import cache
from pkgutil import resolve_name
from typing import Generic, TypeVar, cast

from controller.errors import InputError

Record = TypeVar("Record")
_load = cache(resolve_name)


class Registry(Generic[Record]):
    """`entries` maps each name to its record's place, "module:NAME", relative to `package`."""

    def __init__(self, kind: str, package: str, entries: Mapping[str, str]) -> None:
        self.kind, self.package, self.entries = kind, package, entries

    def __iter__(self) -> Iterator[str]:
        return iter(self.entries)

    def __getitem__(self, name: str) -> Record:
        if not isinstance(name, str) or name not in self.entries:
            raise InputError(f"The {self.kind} {name!r} is unknown. Choose from {', '.join(self)}.")
        return cast(Record, _load(self.package + self.entries[name]))

    def records(self) -> list[Record]:
        return [self[name] for name in self]
