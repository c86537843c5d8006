"""How much hotter than the air powered units run."""

from typing import Any, Literal, NamedTuple, TypedDict

from controller.errors import InputError

MOST_RISE = 300.0
HeatingRole = Literal["humidity", "bias"]
"""A humidity is lower at a warm unit. With a bias of 0, a unit is as warm as the air."""


class SelfHeatingDocument(TypedDict):
    test: float
    """The rise above the air under test, in kelvin."""
    use: float
    """The rise in use."""
    thermal_resistance: float | None
    """In K/W, if the rise comes from measured power."""
    dries: bool
    """Whether one of the stresses is a humidity, which the rise lowers."""


class SelfHeating(NamedTuple):
    """The rises are in kelvin."""

    test: float
    use: float
    thermal_resistance: float | None = None
    """With this, in K/W, a live test restates its measured rise in terms of `test`."""

    @classmethod
    def parse(cls, given: Any) -> "SelfHeating":
        """Read one number or two, as such or as text such as "15,5"."""
        parts = given.split(",") if isinstance(given, str) else given
        try:
            parts = list(parts) if hasattr(parts, "__len__") else [parts]
            rises = [] if any(type(part) is bool for part in parts) else list(map(float, parts))
        except (TypeError, ValueError, OverflowError):
            rises = []
        if len(rises) not in (1, 2) or not all(0 <= rise <= MOST_RISE for rise in rises):
            raise InputError(
                f"The self-heating is {given!r}. Give the kelvin by which units run above the air, "
                f"from 0 to {MOST_RISE:g}: one number, or one under test and one in use."
            )
        return cls(rises[0], rises[-1])

    def document(self, *, dries: bool) -> SelfHeatingDocument:
        return {
            "test": self.test,
            "use": self.use,
            "thermal_resistance": self.thermal_resistance,
            "dries": dries,
        }
