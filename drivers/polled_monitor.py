"""The rules that every polled monitor keeps, so that a driver need only measure."""

import asyncio
from abc import abstractmethod
from collections import Counter
from collections.abc import AsyncIterator, Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from drivers.base import Monitor
from drivers.events import Heartbeat, Memo, RigEvent
from drivers.judge import Judge, Rule
from drivers.links.endpoint import LinkSettings
from drivers.wired import WiredDriver

MAX_CHANNELS = 2000
_MEMO_EVERY_S = 300.0
_RECHECK_S = 1.0
"""A doubtful unit is read again this soon, so that its failure is settled before a step ends."""


def _channels(value: object) -> object:
    """Spell out ranges such as "101:120, 201:220"."""
    if isinstance(value, str):
        try:
            spans = [[int(end) for end in part.split(":", 1)] for part in value.split(",")]
        except ValueError:
            raise ValueError('write ranges as "101:120, 201:220".') from None
        if any(not 0 <= span[-1] - span[0] < MAX_CHANNELS for span in spans[:MAX_CHANNELS]):
            raise ValueError(f"a range must rise, and hold at most {MAX_CHANNELS:,} channels.")
        value = [n for span in spans[: MAX_CHANNELS + 1] for n in range(span[0], span[-1] + 1)]
    numbers = list(value.values()) if isinstance(value, dict) else value
    if not isinstance(numbers, list) or not all(
        type(number) is int and 0 <= number <= 65_535 for number in numbers
    ):
        raise ValueError(
            'give a range such as "101:120", a list of numbers, or a table of unit = number.'
        )
    if not 1 <= len(numbers) <= MAX_CHANNELS:
        raise ValueError(f"give from 1 to {MAX_CHANNELS:,} channels.")
    if repeated := [number for number, times in Counter(numbers).items() if times > 1]:
        raise ValueError(f"{repeated[0]} is listed twice. Give each unit its own.")
    return value


class MonitorSettings(LinkSettings, Rule):
    channels: Annotated[list[int] | dict[str, int], BeforeValidator(_channels)]
    poll_s: float = Field(5.0, ge=0.01, le=86_400)
    settle_s: float = Field(5.0, ge=0, le=86_400)
    debounce: int = Field(3, ge=1, le=100)
    per_unit: dict[str, Rule] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _can_call_a_failure(self) -> Self:
        limits = (self.below, self.above, self.drift_percent)
        if all(limit is None for limit in limits) and self.overload != "failed":
            raise ValueError("say when a unit has failed: give below, above or drift_percent.")
        return self

    def rule_of(self, unit: str) -> Rule:
        values: dict[str, Any] = self.model_dump(include=set(Rule.model_fields))
        if own := self.per_unit.get(unit):
            values |= own.model_dump(exclude_unset=True)
        return Rule.model_construct(**values)


class PolledMonitor(WiredDriver, Monitor):
    """Judges the units only while the stress is on, as an unpowered unit may read as dead."""

    sends_heartbeats = True
    settings: MonitorSettings

    @abstractmethod
    async def identify(self) -> str:
        """Read only."""

    @abstractmethod
    async def sweep(self, channels: Sequence[int]) -> Mapping[int, float]:
        """One value for each channel: infinite for an overload, and NaN for an invalid one."""

    @cached_property
    def channels(self) -> dict[str, int]:
        """By unit."""
        given, units = self.settings.channels, self.context.units
        if isinstance(given, list):
            if len(given) != len(units):
                raise self.wrong(
                    f"`channels` lists {len(given)} for {len(units)} units. Give one for each."
                )
            given = dict(zip(units, given, strict=True))
        if strangers := sorted({*given, *self.settings.per_unit} - set(units)):
            raise self.wrong(f"{strangers[0]!r} is not a unit of this test. Check its spelling.")
        if unwatched := [unit for unit in units if unit not in given]:
            raise self.wrong(f"unit {unwatched[0]!r} has no channel. Add it to `channels`.")
        return given

    @cached_property
    def _judge(self) -> Judge:
        rules = {unit: self.settings.rule_of(unit) for unit in self.channels}
        return Judge(rules, self.settings.debounce, self.context.memory)

    async def verify(self) -> str:
        return f"{len(self.channels)} units on {await self.identify()}"

    async def events(self) -> AsyncIterator[RigEvent]:
        settings, context, judge = self.settings, self.context, self._judge
        on_since: float | None = None
        memo_due, baselines = 0.0, judge.baselines
        while context.check_only:
            yield Heartbeat()
            await asyncio.sleep(settings.poll_s)
        while True:
            start, was_on = context.clock(), context.applied()
            values = await self.sweep(sorted(self.channels.values()))
            end = context.clock()
            if not (was_on and context.applied()):
                on_since = None
                judge.interrupt()
                self.outbox.rearm()
            elif start - (on_since := on_since or start) >= settings.settle_s:
                running = {unit: values[self.channels[unit]] for unit in context.running()}
                for report in judge.judge(running, start, end):
                    self.outbox.post(report)
                self.outbox.set_alarms(judge.alarms, end)
                if judge.baselines != baselines:
                    baselines = judge.baselines
                    yield Memo({"monitor.seen": judge.seen, "monitor.baselines": baselines})
                elif end >= memo_due:
                    memo_due = end + _MEMO_EVERY_S
                    yield Memo({"monitor.seen": judge.seen})
            for event in self.outbox.take_due():
                yield event
            yield Heartbeat()
            if not await self._rest(min(settings.poll_s, _RECHECK_S) if judge.undecided else None):
                on_since = None

    async def _rest(self, seconds: float | None) -> bool:
        """Wait for the next sweep, or until the stress is switched. False if it was."""
        loop, was_on = asyncio.get_running_loop(), self.context.applied()
        deadline = loop.time() + (seconds or self.settings.poll_s)
        while (left := deadline - loop.time()) > 0:
            await asyncio.sleep(min(left, 0.2))
            if self.context.applied() != was_on:
                return False
        return True
