"""Find a driver by the name that a test file gives."""

from importlib import import_module
from importlib.metadata import entry_points

from drivers.base import Driver

ENTRY_POINT_GROUP = "stepstress.drivers"

_BUILT_IN = {
    "mqtt": "drivers.mqtt:MqttRig",
}


def driver_names() -> list[str]:
    return sorted({*_BUILT_IN, *entry_points(group=ENTRY_POINT_GROUP).names})


def driver_class(name: str) -> type[Driver]:
    """Raises KeyError for a name that `driver_names` does not list."""
    if name not in _BUILT_IN:
        return entry_points(group=ENTRY_POINT_GROUP)[name].load()
    module, attribute = _BUILT_IN[name].split(":")
    return getattr(import_module(module), attribute)
