"""Chamber and monitor protocols, their events, and one module per instrument."""
