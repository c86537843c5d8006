"""Documents as text for the terminal."""
