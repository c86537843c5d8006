"""Judge an entry by hand before it is saved. docs/reference/operation.md lists the rules."""
