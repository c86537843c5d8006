"""How a driver fails. The text names the place, the likely cause and the cure."""


class DriverError(Exception):
    """The exchange failed. The controller closes the driver, waits and connects again."""


class SetupError(DriverError):
    """The wrong device, unit, word order, range or login. Trying again will not help."""
