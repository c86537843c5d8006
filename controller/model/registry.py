"""A table of named records, each imported on first use."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Generic, TypeVar, cast

from controller.errors import InputError

Record = TypeVar("Record")


class Registry(Generic[Record]):
    """`entries` maps each name to its record's place, "module:NAME", relative to `package`."""

    def __init__(self, kind: str, package: str, entries: Mapping[str, str]) -> None:
        self.kind, self.package, self.entries = kind, package, dict(entries)
        self._loaded: dict[str, Record] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self.entries)

    def __getitem__(self, name: str) -> Record:
        if not isinstance(name, str) or name not in self.entries:
            raise InputError(f"{name!r} is not a known {self.kind}. Use one of: {', '.join(self)}.")
        place = self.entries[name]
        if place not in self._loaded:
            module, attribute = place.split(":")
            record = getattr(import_module(module, self.package), attribute)
            self._loaded[place] = cast(Record, record)
        return self._loaded[place]

    def records(self) -> list[Record]:
        return [self[name] for name in self]
