"""Seeded tests under injected faults, checked against the record that each rig keeps."""
