"""A whole driver, for an imaginary oven that answers each line of text with one line."""

from functools import cached_property

from stepstress.drivers import Identity, LineLink, PolledChamber, SetupError, Status


def accepted(reply: str) -> None:
    if reply != "OK":
        raise ValueError("the oven did not accept it")


class AcmeOven(PolledChamber):
    @cached_property
    def link(self) -> LineLink:
        return LineLink(self.settings, usual_ports=[4001], ending="\r\n")

    async def identify(self) -> Identity:
        name = await self.link.ask("ID?", str)
        if not name.startswith("ACME"):
            raise SetupError(f"{self.address} is {name!r}, not an Acme oven. Check the address.")
        high = await self.link.ask("MAX?", float)
        return Identity(name, unit="degC", low=0, high=high, resolution=0.1)

    async def read_status(self) -> Status:
        door_open = await self.link.ask("DOOR?", int)
        return Status(
            measured=await self.link.ask("TEMP?", float),
            output=await self.link.ask("RUN?", int) == 1,
            alarms=["The door is open."] if door_open else [],
        )

    async def read_setpoint(self) -> float:
        return await self.link.ask("SET?", float)

    async def write_setpoint(self, value: float) -> None:
        await self.link.ask(f"SET {value:.1f}", accepted)

    async def switch(self, on: bool) -> None:
        await self.link.ask(f"RUN {on:d}", accepted)
