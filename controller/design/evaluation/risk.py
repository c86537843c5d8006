"""The chance that a schedule ends with no estimate, which asymptotic variance cannot see."""

import numpy as np

from controller.arrays import Floats


def chance_of_no_estimate(failures: Floats, units: int, levels_needed: int) -> Floats:
    """`failures` (..., levels) is each unit's chance to fail at each level, in the order of use.

    With a known slope, any failure gives one.
    A line has no estimate if all the failures lie at the first or at the last level that any unit
    saw. A parabola has none if they lie at one level, at two neighbours, or at the first and the
    last. This is exact for a memoryless life and a stress that moves one way.
    """
    if failures.shape[-1] < levels_needed:
        return np.ones(failures.shape[:-1])
    never = np.maximum(1 - failures.sum(axis=-1, keepdims=True), 0.0)

    def within(share: Floats) -> Floats:
        return np.minimum(share, 1.0) ** units

    def at_both(one: Floats, other: Floats, rest: Floats | float) -> Floats:
        alone = within(rest + one) + within(rest + other)
        return (within(rest + one + other) - alone + within(np.asarray(rest))).sum(axis=-1)

    none = within(never)
    if levels_needed == 1:
        return none[..., 0]
    only_at = within(never + failures) - none
    first, last = failures[..., :1], failures[..., -1:]
    # Once every unit has failed, the level of that moment is the last that any unit saw.
    if levels_needed == 3:
        total = only_at.sum(axis=-1) + at_both(failures[..., :-1], failures[..., 1:], never)
        total += at_both(first, last, never) + at_both(first, failures[..., 2:-1], 0.0)
    else:
        total = only_at[..., 0] + only_at[..., -1] + within(failures[..., 1:-1]).sum(axis=-1)
    return np.clip(total + none[..., 0], 0.0, 1.0)
