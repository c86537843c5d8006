"""Tests that any driver should pass. They apply stress, so use an emulator or an empty rig."""

from drivers.conformance.chamber import verify_chamber
from drivers.conformance.monitor import verify_monitor

__all__ = ["verify_chamber", "verify_monitor"]
