"""The emulators by name, and how to put one or two of them on a bench."""

from sim_rig.emulators.bench import TEMPERATURES, VOLTAGES, Bench
from sim_rig.emulators.device import Device
from sim_rig.emulators.espec import Espec
from sim_rig.emulators.f4 import F4
from sim_rig.emulators.f4t import F4T
from sim_rig.emulators.faults import LINK_FAULTS
from sim_rig.emulators.plc import Plc
from sim_rig.emulators.scpi_scanner import ScpiScanner
from sim_rig.emulators.scpi_supply import ScpiSupply
from sim_rig.emulators.simserv import SimServ

KINDS: dict[str, type[Device]] = {
    "f4t": F4T,
    "f4": F4,
    "espec": Espec,
    "simserv": SimServ,
    "scpi-supply": ScpiSupply,
    "scpi-scanner": ScpiScanner,
    "modbus": Plc,
}
_SCANNER_PREFIX = "scanner-"


def build_device(
    kind: str, bench: Bench, build: str | None = None, *, serial: bool = False
) -> Device:
    """Raises ValueError where the test does not suit the instrument."""
    device = KINDS[kind]
    if build and build not in device.builds:
        choices = f"Give {' or '.join(device.builds)}." if device.builds else "It has only one."
        raise ValueError(f"there is no build {build!r}. {choices}")
    units = VOLTAGES if device is ScpiSupply else TEMPERATURES
    if device not in (ScpiScanner, Plc) and bench.unit not in units:
        raise ValueError(f"the test's stress.unit must be {' or '.join(units)}.")
    if device is ScpiScanner:
        # With no chamber beside it, the units age at the mildest stress of their truth.
        bench.output = True
        bench.rig.command(min(bench.rig.scenario.truth.points)[0], True)
    return device(bench, build, serial=serial)


def build_scanner(bench: Bench) -> Device:
    """A scanner that watches the units in another device's chamber."""
    scanner = ScpiScanner(bench)
    scanner.fault_prefix = _SCANNER_PREFIX
    return scanner


def fault_names(kind: str, *, scanner: bool = False) -> set[str]:
    beside = LINK_FAULTS | ScpiScanner.faults if scanner else ()
    return {*LINK_FAULTS, *KINDS[kind].faults, *(_SCANNER_PREFIX + name for name in beside)}
