"""The parts of the state machine that face the rig."""
