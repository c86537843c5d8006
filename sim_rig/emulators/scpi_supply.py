"""A power supply with one channel, after the Keysight N6700."""

from functools import partial
from typing import Any

from sim_rig.emulators.device import CHAMBER_FAULTS
from sim_rig.emulators.scpi import (
    Handler,
    ScpiDevice,
    ScpiError,
    boolean,
    channel_list,
    numeric,
    only,
    real,
)

_LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"
_MOST_AMPERES = 10.0
_LOAD_OHMS = 1000.0
_OVER_VOLTAGE, _WATCHDOG = 1, 2048


class ScpiSupply(ScpiDevice):
    faults = CHAMBER_FAULTS | {"stuck-on"}
    builds = ("watchdog", "no-watchdog")
    model = "N6700C"

    def reset(self) -> None:
        self._limits = self.bench.limits(0, 60)
        self._programmed = False
        self._amperes = 1.0
        self.watchdog = False
        self._delay = 60.0
        self._tripped = 0
        self._heard = self.bench.rig.now
        self.bench.command(setpoint=0.0, output=False)

    def tables(self, url: str) -> dict[str, dict[str, Any]]:
        return {"chamber": {"driver": "scpi-supply", "url": url}}

    def tick(self) -> None:
        bench = self.bench
        if self.watchdog and bench.rig.now - self._heard > self._delay:
            self._tripped |= _WATCHDOG
        if bench.has("alarm"):
            self._tripped |= _OVER_VOLTAGE
        live = (self._programmed and not self._tripped) or (bench.output and bench.has("stuck-on"))
        if live != bench.output:
            bench.command(output=live)

    def reply(self, line: str) -> str | None:
        self._heard = self.bench.rig.now
        return super().reply(line)

    def commands(self) -> dict[str, Handler]:
        commands: dict[str, Handler] = {
            f"[SOURce:]VOLTage{_LEVEL}": self._set_volts,
            f"[SOURce:]VOLTage{_LEVEL}?": partial(_level, self.bench.setpoint, self._limits),
            f"[SOURce:]CURRent{_LEVEL}": self._set_amperes,
            f"[SOURce:]CURRent{_LEVEL}?": partial(_level, self._amperes, (0, _MOST_AMPERES)),
            "OUTPut[:STATe]": self._switch,
            "OUTPut[:STATe]?": lambda _: str(int(self._programmed)),
            "OUTPut:PROTection:CLEar": self._clear,
            "MEASure[:SCALar]:VOLTage[:DC]?": lambda _: real(self._volts()),
            "MEASure[:SCALar]:CURRent[:DC]?": lambda _: real(self.bench.measured() / _LOAD_OHMS),
            "STATus:QUEStionable:CONDition?": lambda _: f"{self._tripped:+d}",
            "STATus:OPERation:CONDition?": lambda _: f"{self.bench.output:+d}",
            "INSTrument:NSELect": _select,
        }
        if self.build == "watchdog":
            commands |= {
                "OUTPut:PROTection:WDOG[:STATe]": self._set_watchdog,
                "OUTPut:PROTection:WDOG[:STATe]?": lambda _: str(int(self.watchdog)),
                "OUTPut:PROTection:WDOG:DELay": self._set_delay,
                "OUTPut:PROTection:WDOG:DELay?": lambda _: real(self._delay),
            }
        return {header: partial(_on_channel_1, handler) for header, handler in commands.items()}

    def _volts(self) -> float:
        return 9.9e37 if self.bench.has("broken-sensor") else self.bench.measured()

    def _set_volts(self, arguments: list[str]) -> None:
        self.bench.accept_setpoint(numeric(only(arguments), *self._limits), *self._limits)

    def _set_amperes(self, arguments: list[str]) -> None:
        self._amperes = numeric(only(arguments), 0, _MOST_AMPERES)
        self.bench.writes += 1

    def _switch(self, arguments: list[str]) -> None:
        self._programmed = boolean(arguments)
        self.bench.writes += 1
        self.tick()

    def _clear(self, _: list[str]) -> None:
        self._tripped = 0
        self.tick()

    def _set_watchdog(self, arguments: list[str]) -> None:
        self.watchdog = boolean(arguments)

    def _set_delay(self, arguments: list[str]) -> None:
        self._delay = numeric(only(arguments), 1, 3600)


def _level(value: float, limits: tuple[float, float], arguments: list[str]) -> str:
    return real(numeric(only(arguments), *limits) if arguments else value)


def _select(arguments: list[str]) -> None:
    numeric(only(arguments), 1, 1)


def _on_channel_1(handler: Handler, arguments: list[str]) -> str | None:
    if arguments and arguments[-1].startswith("(") and channel_list(arguments.pop()) != [1]:
        raise ScpiError(100, "Too many channels")
    return handler(arguments)
