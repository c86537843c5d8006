"""The errors that reach users, split by whose fault they are."""


class StepstressError(Exception):
    """The base of the errors below. Its text names the place, the cause and the cure."""

    exit_code = 3


class InputError(StepstressError, ValueError):
    """A file, an option or a request is wrong.

    It is a `ValueError` too, and its `problems` holds one sentence for each mistake.
    """

    exit_code = 2

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class RigError(StepstressError):
    """An instrument, or the link to it, failed."""


class StorageError(StepstressError):
    """The database cannot be read or written."""
