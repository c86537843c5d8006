"""Simulated units and chamber, and emulators of instruments."""
