"""Fixed plans for a degradation test, and what any steps would tell of the drift."""
