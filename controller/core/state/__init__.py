"""The facts of a test, and the state that they fold into."""
