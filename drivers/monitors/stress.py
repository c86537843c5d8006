"""What a monitor can tell of the stress, from a chamber that is polled at another pace."""

import math

from drivers.base import Context

_OLDEST_READING_S = 10.0
"""How long a lone reading is allowed between its sampling and its arrival."""


class StressWatch:
    """Call `look` often, and whenever the answer matters."""

    def __init__(self, context: Context, earlier: float) -> None:
        """`earlier` is a time in an earlier process, so every reading was sampled after it."""
        self._context = context
        self.on_since = math.inf
        """Since when the stress has been on without a break, as far as is known."""
        self.unheard = self._off = False
        self.confirmed_until = -math.inf
        self._reading_at = earlier
        self._run_began = -math.inf

    @property
    def on(self) -> bool:
        return self.on_since < math.inf

    def look(self) -> bool:
        """Whether the stress has gone off since the last look, even if it is back."""
        context, was_unheard = self._context, self.unheard
        began, self._run_began = self._run_began, context.applied_since()
        self.unheard = context.unheard()
        off = not (self.unheard or context.applied())
        restarted = self._run_began != began
        if (reading_at := context.applied_at()) > self._reading_at:
            # Readings from after a break say nothing of the sweeps before it.
            if not restarted:
                self._confirm(reading_at, last=was_unheard and off)
            self._reading_at = reading_at
        was_off, self._off = self._off, off
        if off or restarted:
            self.on_since = math.inf
        if not off:
            self.on_since = min(self.on_since, context.clock())
        return (off or restarted) and not was_off

    def _confirm(self, reading_at: float, *, last: bool) -> None:
        # A reading may be older than it looks, but not older than the arrival of the one before.
        sampled_after = self._reading_at
        if last or reading_at == math.inf:
            sampled_after = max(sampled_after, reading_at - _OLDEST_READING_S)
        self.confirmed_until = max(self.confirmed_until, sampled_after)
