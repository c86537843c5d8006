"""The supplies that are known by their answer to *IDN?, and do not keep to SCPI.

The commands and ranges follow PyMeasure's drivers for the Siglent SPD and the Aim-TTi PL, and the
bit of each Siglent output follows labgrid's.
"""

import re

from drivers.chambers.supplies.described import Commands

_HIGHEST_VOLTS = {
    "SPD1168X": 16.0,
    "SPD1305X": 30.0,
    "SPD3303": 32.0,
    "PL068": 6.0,
    "PL155": 15.0,
    "PL303": 30.0,
    "PL601": 60.0,
}


def highest_volts(name: str) -> float | None:
    return next((volts for model, volts in _HIGHEST_VOLTS.items() if f" {model}" in name), None)


def ready_commands(name: str, channel: int) -> Commands | None:
    """With two decimals, which the coarsest model of each family keeps."""
    if re.search(r" SPD(1168|1305|3303)", name):
        return Commands(
            set_voltage="CH{channel}:VOLT {value}",
            read_voltage="CH{channel}:VOLT?",
            measure_voltage="MEAS:VOLT? CH{channel}",
            switch_on="OUTP CH{channel},ON",
            switch_off="OUTP CH{channel},OFF",
            read_output="SYST:STAT?",
            output_bit=min(3 + channel, 31),
            set_current="CH{channel}:CURR {value}",
            read_current="CH{channel}:CURR?",
            measure_current="MEAS:CURR? CH{channel}",
            decimals=2,
        )
    if re.match(r"THURLBY.THANDAR|AIM.?TTI", name, re.IGNORECASE):
        return Commands(
            set_voltage="V{channel} {value}",
            read_voltage="V{channel}?",
            measure_voltage="V{channel}O?",
            switch_on="OP{channel} 1",
            switch_off="OP{channel} 0",
            read_output="OP{channel}?",
            set_current="I{channel} {value}",
            read_current="I{channel}?",
            measure_current="I{channel}O?",
            decimals=2,
        )
    return None
