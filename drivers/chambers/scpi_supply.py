"""A SCPI power supply, for steps of voltage."""

import math
from contextlib import suppress
from functools import cached_property
from typing import Literal, Self

from pydantic import Field, model_validator

from drivers.chambers.polled import ChamberSettings, Identity, PolledChamber, Status
from drivers.links.lines import number, whole
from drivers.links.link import RefusedError
from drivers.links.scpi import ScpiLink, flag, identity, measurement

_WATCHDOG = 2048
_KEYSIGHT_TRIPS = {
    1: "over-voltage",
    2: "over-current",
    4: "loss of mains",
    16: "over-temperature",
    512: "its inhibit input",
    _WATCHDOG: "its watchdog, as it heard nothing from the controller",
}
_WATCHDOG_FAMILIES = ("N67", "N69", "N79", "RP79")
"""The families whose status bits are those above. Others give the same bits other meanings."""
_LIVE_SHARE = 0.1
"""An output counts as on until it has fallen to this share of the highest level."""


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

    _known_bits = False
    _watchdog: Literal["untried", "armed", "missing"] = "untried"

    @cached_property
    def link(self) -> ScpiLink:
        return ScpiLink(self.settings, "Is it a power supply, and does it need `channel`?")

    @property
    def address(self) -> str:
        return f"{self.link.address} channel {self.settings.channel or 1}"

    async def identify(self) -> Identity:
        name = await self.link.ask("*IDN?", identity)
        self._known_bits = any(f" {family}" in name for family in _WATCHDOG_FAMILIES)
        low = await self.link.ask(self._command("VOLT?", "MIN"), number)
        high = await self.link.ask(self._command("VOLT?", "MAX"), number)
        resolution = 10 ** math.floor(math.log10(max(abs(low), abs(high), 1) / 10_000))
        return Identity(name, "V", low, high, resolution)

    async def read_status(self) -> Status:
        programmed = await self.read_output()
        # A trip leaves the programmed state on. Once that is off, the trip has been dealt with.
        trips = await self._trips() if programmed else []
        volts = await self.link.ask(self._command("MEAS:VOLT?"), measurement)
        top = max(abs(self.to_link(stress)) for stress in self.context.stress_range)
        live = (programmed and not trips) or abs(volts) > _LIVE_SHARE * top
        alarms = [f"The supply was shut down by {_KEYSIGHT_TRIPS[bit]}." for bit in trips]
        warnings = []
        if self._watchdog == "missing":
            warnings.append("The supply has no watchdog: it stays on if the controller dies.")
        return Status(volts, live, alarms, warnings)

    async def read_output(self) -> bool:
        return await self.link.ask(self._command("OUTP?"), flag)

    async def read_setpoint(self) -> float:
        return await self.link.ask(self._command("VOLT?"), number)

    async def write_setpoint(self, value: float) -> None:
        await self.link.tell(self._command("VOLT", f"{value:.9g}"))

    async def hold_second(self) -> None:
        if (limit := self.settings.current_limit) is not None:
            await self.settle(
                "current limit",
                limit,
                lambda: self.link.ask(self._command("CURR?"), number),
                lambda amperes: self.link.tell(self._command("CURR", f"{amperes:.9g}")),
                resolution=limit / 100,
            )
        if self.settings.watchdog_s and self._watchdog != "missing":
            await self._arm_watchdog()

    async def switch(self, on: bool) -> None:
        # Clearing restores the programmed state, which is off here. Other trips are for a person.
        if on and await self._trips() == [_WATCHDOG]:
            await self.link.tell(self._command("OUTP:PROT:CLE"))
        await self.link.tell(self._command("OUTP", str(int(on))))

    async def stop(self) -> None:
        await super().stop()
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

    async def _trips(self) -> list[int]:
        if not self._known_bits:
            return []
        condition = await self.link.ask(self._command("STAT:QUES:COND?"), whole)
        return [bit for bit in _KEYSIGHT_TRIPS if condition & bit]

    def _command(self, header: str, *arguments: str) -> str:
        channel = self.settings.channel
        if channel and self.settings.channel_style == "list":
            arguments += (f"(@{channel})",)
        command = f"{header} {','.join(arguments)}".rstrip()
        if channel and self.settings.channel_style == "select":
            # In one message, so that no other client can select another channel in between.
            return f"INST:NSEL {channel};:{command}"
        return command
