"""Maximum likelihood for one history."""
