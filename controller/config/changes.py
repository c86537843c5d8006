"""How two versions of a test file differ in meaning, whatever their layout."""

from collections.abc import Iterator, Mapping
from typing import Any, TypedDict

from controller.config.spec import Spec

ELSEWHERE = "test"


class KeyChange(TypedDict):
    key: str
    """The key of the test file."""
    old: Any
    """Its old value, or null if it was not given."""
    new: Any
    """Its new value, or null if it is not given."""


def changes_between(old: Spec, new: Spec) -> list[KeyChange]:
    """For a group, what else has changed in the whole test follows, under `ELSEWHERE`."""
    changes = list(_differences("", _keys(old), _keys(new)))
    if old.group is None:
        return changes
    listed = {change["key"] for change in changes}
    for change in changes_between(old.whole, new.whole):
        if change["key"].removeprefix(f"groups.{old.group}.") not in listed:
            changes.append(change | {"key": f"{ELSEWHERE}.{change['key']}"})
    return changes


def _keys(spec: Spec) -> dict[str, Any]:
    """A group is known by its name, and not by its place in the file."""
    keys = spec.model_dump()
    return keys | {"groups": {group["name"]: group for group in keys["groups"]}}


def touches(changes: list[KeyChange], *keys: str) -> bool:
    """Tell whether any of these keys or tables has changed."""
    return any(f"{change['key']}.".startswith(f"{key}.") for change in changes for key in keys)


def _differences(key: str, old: Any, new: Any) -> Iterator[KeyChange]:
    if all(isinstance(each, Mapping | None) for each in (old, new)):
        old, new = old or {}, new or {}
        for name in {**old, **new}:
            yield from _differences(f"{key}.{name}".lstrip("."), old.get(name), new.get(name))
    elif old != new:
        yield KeyChange(key=key, old=old, new=new)
