"""The stepstress daemon and its mathematics. Programs import `stepstress` instead."""
