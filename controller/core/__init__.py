"""The test file, the state machine and the safety rules. No I/O and no clock."""
