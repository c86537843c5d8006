"""From a grid to a history."""
