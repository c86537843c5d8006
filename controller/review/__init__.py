"""Recorded tests verified, refitted and pooled."""
