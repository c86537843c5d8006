"""Expected information, optimality criteria and fixed plans. No I/O and no clock."""
