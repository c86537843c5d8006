"""Plans whose steps end at set times."""
