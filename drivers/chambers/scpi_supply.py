"""A SCPI power supply, for steps of voltage."""

import math
from contextlib import suppress
from functools import cached_property
from typing import Literal, Self

from pydantic import Field, model_validator

from drivers.chambers import keysight
from drivers.chambers.polled import ChamberSettings, Identity, PolledChamber, Status
from drivers.errors import SetupError
from drivers.links.lines import number, whole
from drivers.links.link import RefusedError
from drivers.links.scpi import ScpiLink, flag, identity, measurement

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
    channel_style: Literal["list", "select"] = "list"
    current_limit: float | None = Field(None, gt=0)
    watchdog_s: int = Field(60, ge=0, le=3600)

    @model_validator(mode="after")
    def _polls_feed_the_watchdog(self) -> Self:
        check_watchdog("watchdog_s", self.watchdog_s, self.poll_s)
        return self


class ScpiSupply(PolledChamber):
    settings_type = SupplySettings
    settings: SupplySettings

    _target = 0.0
    _highest = 0.0
    """The most that the output has reached of its setpoint, so that a rise is not a sag."""
    _watchdog: Literal["untried", "armed", "missing"] = "untried"

    @cached_property
    def link(self) -> ScpiLink:
        return ScpiLink(self.settings, "Is it a power supply, and does it need `channel`?")

    @property
    def address(self) -> str:
        return f"{self.link.address} channel {self.settings.channel or 1}"

    async def identify(self) -> Identity:
        name = await self.link.ask("*IDN?", identity)
        # The MAX of a negative output is its lowest voltage.
        low, high = sorted([await self._number("VOLT?", end) for end in ("MIN", "MAX")])
        resolution = 10 ** math.floor(math.log10(max(abs(low), abs(high), 1) / 10_000))
        return Identity(name, "V", low, high, resolution)

    async def read_status(self) -> Status:
        programmed = await self.read_output()
        # A trip leaves the programmed state on. Once that is off, the trip has been dealt with.
        trips = await self._trips() if programmed else []
        alarms = [f"The supply was shut down by {cause}." for cause in trips]
        wanted = abs(await self._wanted()) if programmed else 0.0
        volts = await self._measure()
        if not alarms and await self._is_gone(abs(volts), wanted):
            volts = await self._measure()  # A single reading may be noise.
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
        return await self.link.ask(self._command("OUTP?"), flag)

    async def read_setpoint(self) -> float:
        return await self._number("VOLT?")

    async def write_setpoint(self, value: float) -> None:
        await self.link.tell(self._command("VOLT", f"{value:.9g}"))

    async def hold_second(self) -> None:
        if (limit := self.settings.current_limit) is not None:
            await self.settle(
                "current limit",
                limit,
                lambda: self._number("CURR?"),
                lambda amperes: self.link.tell(self._command("CURR", f"{amperes:.9g}")),
                resolution=limit / 100,
            )
        if self.settings.watchdog_s and self._watchdog != "missing":
            await self._arm_watchdog()

    async def switch(self, on: bool) -> None:
        if on and (others := await self._others_on_the_switch()):
            raise self.wrong(
                f"one switch serves all its outputs, and would also turn on channel {others[0]}. "
                "Set that to 0 V, or switch the supply on at the panel."
            )
        # Clearing restores the programmed state, which is off here. Other trips are for a person.
        if on and await self._trips() == [keysight.TRIPS[keysight.WATCHDOG]]:
            await self.link.tell(self._command("OUTP:PROT:CLE"))
        await self.link.tell(self._command("OUTP", str(int(on))))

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
                await self._program_zero()
        if self._watchdog == "armed":
            self._watchdog = "untried"
            # The channels of a mainframe share one watchdog, which another test may rely on.
            if self.settings.channel is None:
                with suppress(RefusedError):
                    await self.link.tell("OUTP:PROT:WDOG OFF")

    async def _arm_watchdog(self) -> None:
        # A supply without one would not answer the query, so a setting has to come first.
        if self._watchdog == "armed" and await self.link.ask("OUTP:PROT:WDOG?", flag):
            return
        try:
            await self.link.tell(f"OUTP:PROT:WDOG:DEL {self.settings.watchdog_s}")
            await self.link.tell("OUTP:PROT:WDOG ON")
        except RefusedError:
            self._watchdog = "missing"
        else:
            armed = await self.link.ask("OUTP:PROT:WDOG?", flag)
            self._watchdog = "armed" if armed else "missing"

    @property
    def _levels(self) -> list[float]:
        return [abs(self.to_link(stress)) for stress in self.context.stress_range]

    async def _wanted(self) -> float:
        return self._target if self.started else await self.read_setpoint()

    async def _measure(self) -> float:
        return await self.link.ask(self._command("MEAS:VOLT?"), measurement)

    async def _has_risen(self) -> bool:
        return not self._is_dead(abs(await self._measure()), abs(self._target))

    def _is_dead(self, volts: float, wanted: float) -> bool:
        """Far below the test's levels, as at the foot of a ramp, noise could pass for a trip."""
        return wanted >= min(self._levels) / 2 and volts < _LIVE_SHARE * wanted

    async def _is_gone(self, volts: float, wanted: float) -> bool:
        if self._is_dead(volts, wanted):
            return True
        # After a trip the voltage may take seconds to die away, and the units stop long before.
        if not min(self._highest, wanted) - volts > _SAG_SHARE * max(self._levels) + _NOISE_V:
            return False
        amperes = await self.link.ask(self._command("MEAS:CURR?"), measurement)
        return abs(amperes) < _LIMITING_SHARE * abs(await self._number("CURR?"))

    async def _program_zero(self) -> None:
        zero = min(max(0.0, self.found.low), self.found.high)
        await self.settle("setpoint", zero, self.read_setpoint, self.write_setpoint)

    async def _others_on_the_switch(self) -> list[int]:
        """The other channels that have a voltage set, where one switch serves them all."""
        own, count = self.settings.channel, keysight.outputs_on_one_switch(self.found.name)
        others = [n for n in range(1, count + 1) if n != own] if own and count > 1 else []
        return [n for n in others if await self._number("VOLT?", channel=n)]

    async def _leaves_the_switch_on(self) -> bool:
        """Where another channel needs the switch, the safe state is 0 V."""
        with suppress(RefusedError, SetupError):
            if await self._others_on_the_switch():
                await self._program_zero()
                return True
        return False

    async def _trips(self) -> list[str]:
        name = self.found.name
        if not keysight.reports_trips(name):
            return []
        condition = await self.link.ask(self._command("STAT:QUES:COND?"), whole)
        causes = dict(keysight.TRIPS)
        if keysight.is_mainframe(name) and condition & keysight.WATCHDOG:
            if tripped := await self._tripped_channels():
                causes[keysight.WATCHDOG] = f"a trip of channel {tripped[0]}"
        elif keysight.is_mainframe(name):
            condition &= ~keysight.POWER_LIMITS
        return [cause for bit, cause in causes.items() if condition & bit]

    async def _tripped_channels(self) -> list[int]:
        own_trips = sum(keysight.TRIPS) - keysight.WATCHDOG
        channels = range(1, min(await self.link.ask("SYST:CHAN?", whole), 4) + 1)
        return [
            n for n in channels if own_trips & int(await self._number("STAT:QUES:COND?", channel=n))
        ]

    async def _number(self, header: str, *arguments: str, channel: int | None = None) -> float:
        return await self.link.ask(self._command(header, *arguments, channel=channel), number)

    def _command(self, header: str, *arguments: str, channel: int | None = None) -> str:
        channel = channel or self.settings.channel
        if channel and self.settings.channel_style == "list":
            arguments += (f"(@{channel})",)
        command = f"{header} {','.join(arguments)}".rstrip()
        if channel and self.settings.channel_style == "select":
            # In one message, so that no other client can select another channel in between.
            return f"INST:NSEL {channel};:{command}"
        return command
