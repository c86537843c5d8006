"""Pick and join the runs of a batch: a dataclass of arrays that all lead with the run."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from controller.arrays import Bools, Ints

Rows = Ints | Bools | slice
Batched = TypeVar("Batched")
Item = TypeVar("Item", bound=np.generic)


def take(batch: Batched, rows: Rows) -> Batched:
    """Some of the runs in a dataclass of arrays."""
    parts: dict[str, Any] = {
        name: value[rows] if isinstance(value, np.ndarray) else take(value, rows)
        for name, value in vars(batch).items()
    }
    return type(batch)(**parts)


def join(batches: Sequence[Batched]) -> Batched:
    """The runs of several batches, one after another."""
    parts: dict[str, Any] = {}
    for name, first in vars(batches[0]).items():
        values = [getattr(batch, name) for batch in batches]
        parts[name] = np.concatenate(values) if isinstance(first, np.ndarray) else join(values)
    return type(batches[0])(**parts)


def pick(values: NDArray[Item], columns: Ints) -> NDArray[Item]:
    """One column of `values` for each run."""
    return values[np.arange(len(values)), columns]
