"""The chain of digests that shows whether a journal row was edited or removed."""

import hashlib
import json


def link(previous: str, *columns: object) -> str:
    """The digest of a row, which also vouches for every row before it."""
    return hashlib.sha256(json.dumps([previous, *columns]).encode()).hexdigest()


def origin(mode: str, created: str, version: str, seed: int | None, test_file: str | None) -> str:
    """Where a test's chain starts. The name is left out: a dry run yields it to a live test."""
    return link("", mode, created, version, seed, test_file)
