"""Many dry runs at once, to compare policies."""
