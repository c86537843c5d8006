"""The policy that plans the rest of the test at every step."""
