"""Plans whose steps end after set numbers of failures."""
