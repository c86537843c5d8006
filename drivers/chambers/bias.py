"""The supply beside a thermal chamber, which holds a bias or steps it as the second stress."""

import math
from collections.abc import Iterator
from dataclasses import replace

from drivers.base import Context, SecondStress
from drivers.chambers.polled import Status
from drivers.chambers.scpi_supply import CurrentSource, ScpiSupply, SupplySettings
from drivers.errors import DriverError
from drivers.timing import loop_time
from drivers.units import convertible

_PATIENCE_S = 30.0
"""How long the supply may be out of reach before that is an alarm."""
_TOLERANCE = 0.05
_BASE_UNITS = {"voltage": "V", "current": "A"}


class BiasSettings(SupplySettings):
    voltage: float | None = None
    """The constant bias, or the ceiling for steps of current. Steps of voltage have none."""


def bias_mistakes(
    table: BiasSettings | None, second: SecondStress | None
) -> Iterator[tuple[str, str]]:
    """Each is a key of the test file, and what is wrong with it."""
    if not (second and second.is_electrical):
        if table and table.voltage is None:
            yield "chamber.bias.voltage", "missing. Give the bias in volts."
        return
    units = convertible(_BASE_UNITS[str(second.quantity)])
    if second.unit not in units:
        yield "stress2.unit", f"a supply sets {second.quantity} in {', '.join(units)}. Give one."
    if table is None:
        yield "chamber.bias", f"missing. A supply beside the chamber sets the {second.quantity}."
    elif second.quantity == "voltage":
        if table.voltage is not None:
            yield "chamber.bias.voltage", "[stress2] sets the voltage. Remove this key."
    else:
        yield from _current_mistakes(table)


def _current_mistakes(table: BiasSettings) -> Iterator[tuple[str, str]]:
    if table.voltage is None:
        yield "chamber.bias.voltage", "missing. Give the most volts that may drive the current."
    if table.current_limit is not None:
        yield "chamber.bias.current_limit", "[stress2] sets the current. Remove this key."
    if table.coupling == "parallel":
        yield (
            "chamber.bias.coupling",
            "outputs in parallel may give the units twice the current that is set and read. Step "
            "the current on one output.",
        )
    commands = table.commands
    if commands and not (commands.set_current and commands.measure_current):
        yield "chamber.bias.commands", "steps of current need set_current and measure_current."


class Bias:
    """Losing the supply must not cost the link to the chamber, which has to be made safe."""

    def __init__(self, table: BiasSettings, context: Context) -> None:
        second = context.stress2
        self._stepped = second if second and second.is_electrical else None
        self._voltage = table.voltage or 0.0
        self.supply = self._supply_for(table, replace(context, stress2=None))
        self.name: str | None = None
        """The supply that last answered calls itself this."""
        self._connected = False
        self.wanted: bool | None = None
        """None until this process has switched it."""
        self._started = False
        self._seen_off = False
        """Whether it last read as off, and has not been told to start since."""
        self._lost_at = self._off_mode_since = math.inf

    @property
    def in_reach(self) -> bool:
        return self._lost_at == math.inf

    async def connect(self) -> str:
        description = await self.supply.connect()
        self._connected, self.name = True, self.supply.found.name
        return description

    async def close(self) -> None:
        self._connected = False
        await self.supply.close()

    async def survey(self) -> Status:
        """Its `measured` is in the unit of the second stress, or in volts for a constant bias."""
        try:
            await self._reconnect()
            status = await self._judge(await self.supply.survey())
            if self.supply.context.wants_power and status.output:
                status = replace(status, power=await self.supply.unit_power(status))
        except DriverError:
            await self.close()
            self._lost_at = min(self._lost_at, loop_time())
            text = [f"No contact with {self.supply.link.endpoint}. Check its cable and power."]
            overdue = loop_time() - self._lost_at > _PATIENCE_S
            # Assume the worse: off where it should be on, and on until a stop has read back.
            maybe_on = self.wanted is False and not self._seen_off
            return Status(math.nan, maybe_on, text if overdue else [], text)
        self._lost_at, self._seen_off = math.inf, status.output is False
        return replace(status, measured=self.supply.stress_of(status))

    async def switch(self, on: bool, stress2: float | None = None) -> bool:
        self.wanted, self._started, self._off_mode_since = on, False, math.inf
        if on:
            self._seen_off = False
        await self._reconnect()
        if not on:
            await self.supply.stop()
            return False
        level = stress2 if self._stepped else self._voltage
        assert level is not None, "a test with a second stress always commands it"
        self._started = await self.supply.start(level)
        return self._started

    def _supply_for(self, table: BiasSettings, context: Context) -> ScpiSupply:
        constant = replace(context, stress_unit="V", stress_range=(self._voltage,) * 2)
        if (second := self._stepped) is None:
            return ScpiSupply(table, constant)
        if second.quantity == "current":
            return CurrentSource(table, constant, second)
        return ScpiSupply(
            table, replace(context, stress_unit=second.unit, stress_range=second.range)
        )

    async def _judge(self, status: Status) -> Status:
        if not self._started or status.alarms:
            return status
        if not status.output:
            return replace(status, alarms=["The supply is off."])
        if self._stepped:
            return replace(status, alarms=await self._mode_alarms(status))
        if math.isclose(status.measured, self._voltage, rel_tol=_TOLERANCE, abs_tol=0.01):
            return status
        text = f"Not at {self._voltage:g} V. A shorted unit may hold it at its current limit."
        return replace(status, warnings=[*status.warnings, text])

    async def _mode_alarms(self, status: Status) -> list[str]:
        """The load decides the mode, and its capacitors may hold the wrong one for a moment."""
        if (fault := await self.supply.wrong_mode(status)) is None:
            self._off_mode_since = math.inf
            return []
        self._off_mode_since = min(self._off_mode_since, loop_time())
        lasted = loop_time() - self._off_mode_since
        return [fault] if lasted >= self.supply.settings.confirm_s else []

    async def _reconnect(self) -> None:
        if not self._connected:
            await self.connect()
