"""test-file.md: the tables of a test file and of its drivers, from their pydantic fields."""

from collections.abc import Mapping

from pydantic import BaseModel

from controller.config.spec import Spec
from controller.files.keys.described import DescribedKey, ValueType, described_drivers, keys_of
from docs.tools.reference import markdown
from docs.tools.reference.markdown import Entry, Parts, SaidOnce, code, described, heading, link
from drivers.chambers.climate import BiasedSettings, ClimateSettings
from drivers.links.endpoint import LinkSettings
from drivers.monitors.polled import MonitorSettings

_COLUMNS = ("Key", "Type", "Default", "Meaning")
_KINDS = {"flag": "boolean", "map": "table"}
_BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
_SHARED_BY_DRIVERS: dict[str, type[BaseModel]] = {
    "Connections": LinkSettings,
    "Chambers": BiasedSettings,
    "Climate chambers": ClimateSettings,
    "Monitors": MonitorSettings,
}


def parts() -> Parts:
    return {"tables": _KeyTables().of_the_file(), "drivers": _KeyTables().of_the_drivers()}


class _KeyTables:
    """A table that several keys take is listed under the first of them."""

    def __init__(self) -> None:
        self._said = SaidOnce(_COLUMNS)
        self._titles: dict[type[BaseModel], str] = {}
        self._waiting: list[type[BaseModel]] = []

    def of_the_file(self) -> list[str]:
        title = "Top level"
        entries = self._entries(Spec, "")
        return [heading(2, title), *self._said.table(title, entries), *self._inner_sections(2)]

    def of_the_drivers(self) -> list[str]:
        blocks = []
        for title, settings in _SHARED_BY_DRIVERS.items():
            blocks += [
                heading(3, title),
                *self._said.shared_table(title, self._entries(settings, "")),
            ]
            blocks += self._inner_sections(4)
        for name, driver in described_drivers().items():
            title = code(name)
            roles = markdown.in_words((code(f"[{role}]") for role in driver.roles), "or")
            about = f"For {roles}. {described(f'The driver {name}', driver.help)}"
            entries = self._entries(driver.settings, "")
            blocks += [heading(3, title), markdown.paragraph(about)]
            blocks += [*self._said.table(title, entries), *self._inner_sections(4)]
        return blocks

    def _inner_sections(self, level: int) -> list[str]:
        """Give a section to each table that the latest entries were the first to mention."""
        blocks = []
        waiting, self._waiting = self._waiting, []
        for table in waiting:
            title = self._titles[table]
            entries = self._entries(table, f"{title.strip('`')}.")
            blocks += [heading(level, title), *self._said.table(title, entries)]
            blocks += self._inner_sections(min(level + 1, 4))
        return blocks

    def _entries(self, table: type[BaseModel], prefix: str) -> list[Entry]:
        entries = []
        for key in keys_of(table).values():
            path = prefix + key.name
            types = (self._type(value, path) for value in key.types)
            cells = (
                code(key.name),
                link("Drivers", "table") if key.role else markdown.in_words(types, "or"),
                _default(key),
                described(f"The key {path} of {table.__name__}", key.help),
            )
            entries.append(Entry(key.name, cells))
        return entries

    def _type(self, value: ValueType, path: str) -> str:
        if value.choices:
            return markdown.choices(value.choices)
        if value.kind == "list":
            items = markdown.in_words((self._item(each, path) for each in value.items), "or")
            return f"list of {_count(value.limits)}{items}"
        if value.kind == "text" and "max_length" in value.limits:
            return f"text ({value.limits['max_length']:,})"
        if inner := value.table or next((each.table for each in value.items if each.table), None):
            return link(self._title_of(inner, path), "table")
        return _KINDS.get(value.kind, value.kind) + _range(value.limits)

    def _item(self, value: ValueType, path: str) -> str:
        if value.table:
            return link(self._title_of(value.table, path), "tables")
        return markdown.choices(value.choices) if value.choices else f"{value.kind}s"

    def _title_of(self, table: type[BaseModel], path: str) -> str:
        if table not in self._titles:
            self._titles[table] = code(path)
            self._waiting.append(table)
        return self._titles[table]


def _default(key: DescribedKey) -> str:
    if key.is_required:
        return "required"
    return "" if key.default is None else code(markdown.literal(key.default))


def _count(limits: Mapping[str, float]) -> str:
    most = limits.get("max_length")
    if most is None:
        return ""
    return f"{most:,} " if limits.get("min_length") == most else f"≤{most:,} "


def _range(limits: Mapping[str, float]) -> str:
    bounds = [f"{sign}{limits[name]:,.12g}" for name, sign in _BOUNDS.items() if name in limits]
    return f" {', '.join(bounds)}" if bounds else ""
