"""Find a driver by the name that a test file gives."""

from importlib import import_module
from importlib.metadata import entry_points

from drivers.base import Driver

ENTRY_POINT_GROUP = "stepstress.drivers"

_BUILT_IN = {
    "espec": "drivers.espec:Espec",
    "f4": "drivers.f4:F4",
    "f4t": "drivers.f4t:F4T",
    "manual": "drivers.manual:Manual",
    "modbus": "drivers.modbus_chamber:ModbusChamber",
    "modbus-inputs": "drivers.modbus_inputs:ModbusInputs",
    "mqtt": "drivers.mqtt:MqttRig",
    "scpi-scanner": "drivers.scpi_scanner:ScpiScanner",
    "scpi-supply": "drivers.scpi_supply:ScpiSupply",
    "simserv": "drivers.simserv:SimServ",
}


def driver_names() -> list[str]:
    return sorted({*_BUILT_IN, *entry_points(group=ENTRY_POINT_GROUP).names})


def driver_class(name: str) -> type[Driver]:
    """Raises KeyError for a name that `driver_names` does not list."""
    if name not in _BUILT_IN:
        return entry_points(group=ENTRY_POINT_GROUP)[name].load()
    module, attribute = _BUILT_IN[name].split(":")
    return getattr(import_module(module), attribute)
