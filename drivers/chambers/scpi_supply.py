"""A power supply that takes text, for steps of voltage."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Literal, Self

from pydantic import Field, model_validator

from drivers.chambers.polled import ChamberSettings, Identity, PolledChamber, Status
from drivers.chambers.supplies.described import Commands, DescribedDialect
from drivers.chambers.supplies.dialect import Dialect
from drivers.chambers.supplies.models import highest_volts, ready_commands
from drivers.chambers.supplies.scpi import ChannelStyle, ScpiDialect
from drivers.errors import SetupError
from drivers.links.lines import words
from drivers.links.link import RefusedError
from drivers.links.scpi import ScpiLink, identity

_LIVE_SHARE = 0.1
"""Of its level. An output under this is dead, whatever the supply says."""
_SAG_SHARE = 0.05
"""Of the highest level. A greater fall is a trip, unless the current limit explains it."""
_LIMITING_SHARE = 0.5
"""Of the current limit. A supply that has tripped delivers next to nothing."""
_NOISE_V = 0.01
_GONE = (
    "The voltage is gone, though the output is switched on. Look for a trip at the panel, and for "
    "a shorted unit."
)


def check_watchdog(key: str, watchdog_s: int, poll_s: float) -> None:
    if 0 < watchdog_s < 2 * poll_s:
        raise ValueError(f"{key} must be at least twice poll_s, or 0 for no watchdog.")


class SupplySettings(ChamberSettings):
    channel: int | None = Field(None, ge=1, le=99)
    channel_style: ChannelStyle = "list"
    current_limit: float | None = Field(None, gt=0)
    watchdog_s: int = Field(60, ge=0, le=3600)
    max: float | None = Field(None, gt=0)
    commands: Commands | None = None

    @model_validator(mode="after")
    def _is_fully_described(self) -> Self:
        if self.commands and self.max is None:
            raise ValueError("with `commands`, give `max`, the supply's highest voltage.")
        if self.commands and self.current_limit and not self.commands.set_current:
            raise ValueError("current_limit needs commands.set_current and commands.read_current.")
        return self

    @model_validator(mode="after")
    def _polls_feed_the_watchdog(self) -> Self:
        check_watchdog("watchdog_s", self.watchdog_s, self.poll_s)
        return self


class ScpiSupply(PolledChamber):
    settings_type = SupplySettings
    settings: SupplySettings

    _dialect: Dialect
    _target = 0.0
    _highest = 0.0
    """The most that the output has reached of its setpoint, so that a rise is not a sag."""
    _watchdog: Literal["untried", "armed", "missing"] = "untried"

    @cached_property
    def link(self) -> ScpiLink:
        return ScpiLink(
            self.settings,
            "Is it a power supply, and does it need `channel`, `first_commands` or `commands`?",
        )

    @property
    def address(self) -> str:
        return f"{self.link.address} channel {self.settings.channel or 1}"

    async def identify(self) -> Identity:
        self._dialect = await self._choose_dialect()
        found = await self._dialect.identify()
        return replace(found, high=min(found.high, self.settings.max or math.inf))

    async def read_status(self) -> Status:
        programmed = await self.read_output()
        # A trip leaves the programmed state on. Once that is off, the trip has been dealt with.
        trips = await self._dialect.trips() if programmed else []
        alarms = [f"The supply was shut down by {cause}." for cause in trips]
        wanted = abs(await self._wanted()) if programmed else 0.0
        volts = await self._dialect.measure_voltage()
        if not alarms and await self._is_gone(abs(volts), wanted):
            volts = await self._dialect.measure_voltage()  # A single reading may be noise.
            alarms = [_GONE] if await self._is_gone(abs(volts), wanted) else []
        self._highest = min(max(self._highest, abs(volts)), wanted)
        if self.started or alarms:
            live = programmed and not alarms
        else:
            live = wanted > 0 or abs(volts) > _LIVE_SHARE * max(self._levels)
        warnings = []
        if self._watchdog == "missing":
            warnings.append("The supply has no watchdog: it stays on if the controller dies.")
        return Status(volts, live, alarms, warnings)

    async def read_output(self) -> bool:
        return await self._dialect.read_output()

    async def read_setpoint(self) -> float:
        return await self._dialect.read_voltage()

    async def write_setpoint(self, value: float) -> None:
        await self._dialect.set_voltage(value)

    async def hold_second(self) -> None:
        dialect, settings = self._dialect, self.settings
        if (limit := settings.current_limit) is not None:
            read, write = dialect.read_current, dialect.set_current
            await self.settle("current limit", limit, read, write, resolution=limit / 100)
        if settings.watchdog_s and self._watchdog != "missing":
            before = self._watchdog == "armed"
            armed = await dialect.arm_watchdog(settings.watchdog_s, armed_before=before)
            self._watchdog = "armed" if armed else "missing"

    async def switch(self, on: bool) -> None:
        if on:
            await self._refuse_to_start_others()
        await self._dialect.switch(on)

    async def start(self, stress: float) -> bool:
        if not await super().start(stress):
            return False
        self._target = self.to_link(stress)
        # No reading may show the output as on before its voltage is there.
        await self._wait_for(self._has_risen, True, 0)
        return True

    async def stop(self) -> None:
        self.started, self._highest = False, 0.0
        if not await self._leaves_the_switch_on():
            await super().stop()
            # A switch that is shared unknown to us would bring back a voltage that is left set.
            if self.settings.channel is not None:
                with suppress(RefusedError, SetupError):
                    await self._program_zero()
        if self._watchdog == "armed":
            self._watchdog = "untried"
            await self._dialect.disarm_watchdog()

    async def _choose_dialect(self) -> Dialect:
        settings, channel = self.settings, self.settings.channel or 1
        if commands := settings.commands:
            query = commands.identify.replace("{channel}", str(channel))
            name = await self.link.ask(query, words)
        else:
            name = await self.link.ask("*IDN?", identity)
            commands = ready_commands(name, channel)
        if commands is None:
            return ScpiDialect(self.link, name, settings.channel, settings.channel_style)
        if (high := settings.max or highest_volts(name)) is None:
            raise self.wrong(
                f"the range of {name} is not known. Give its highest voltage as `max`."
            )
        found = Identity(name, "V", 0.0, high, 10.0**-commands.decimals)
        return DescribedDialect(self.link, commands, found, channel)

    async def _rehearse(self) -> None:
        await super()._rehearse()
        await self._dialect.rehearse(self.settings.current_limit)
        if not await self.read_output():
            await self._refuse_to_start_others()

    async def _refuse_to_start_others(self) -> None:
        if others := await self._dialect.others_on_the_switch():
            raise self.wrong(
                f"one switch serves all its outputs, and would also turn on channel {others[0]}. "
                "Set that to 0 V, or switch the supply on at the panel."
            )

    @property
    def _levels(self) -> list[float]:
        return [abs(self.to_link(stress)) for stress in self.context.stress_range]

    async def _wanted(self) -> float:
        return self._target if self.started else await self.read_setpoint()

    async def _has_risen(self) -> bool:
        return not self._is_dead(abs(await self._dialect.measure_voltage()), abs(self._target))

    def _is_dead(self, volts: float, wanted: float) -> bool:
        """Far below the test's levels, as at the foot of a ramp, noise could pass for a trip."""
        return wanted >= min(self._levels) / 2 and volts < _LIVE_SHARE * wanted

    async def _is_gone(self, volts: float, wanted: float) -> bool:
        if self._is_dead(volts, wanted):
            return True
        # After a trip the voltage may take seconds to die away, and the units stop long before.
        if not min(self._highest, wanted) - volts > _SAG_SHARE * max(self._levels) + _NOISE_V:
            return False
        amperes, limit = await self._dialect.measure_current(), await self._dialect.read_current()
        return not abs(amperes) >= _LIMITING_SHARE * abs(limit)

    async def _program_zero(self) -> None:
        zero = min(max(0.0, self.found.low), self.found.high)
        await self.settle("setpoint", zero, self.read_setpoint, self.write_setpoint)

    async def _leaves_the_switch_on(self) -> bool:
        """Where another channel needs the switch, the safe state is 0 V."""
        with suppress(RefusedError, SetupError):
            if await self._dialect.others_on_the_switch():
                await self._program_zero()
                return True
        return False
