"""The state machine of a test. It does no I/O and reads no clock."""
