"""The commands of power supplies."""
