"""The test file: its tables, and the mistakes that it can hold."""
