"""The rules that pick the next step. No I/O and no clock."""
