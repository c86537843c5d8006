"""Drivers that watch the units."""
