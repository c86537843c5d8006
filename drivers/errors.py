"""How a driver fails. The text names the place, the likely cause and the cure."""

from importlib import import_module
from types import ModuleType


class DriverError(Exception):
    """The exchange failed. The controller closes the driver, waits and connects again."""


class SetupError(DriverError):
    """The wrong device, unit, word order, range or login. Trying again will not help."""


def require(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise SetupError(
            f"This driver needs the {extra} extra. Run: pip install 'stepstress[{extra}]'"
        ) from None
