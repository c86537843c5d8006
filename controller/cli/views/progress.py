"""What the terminal shows while a test runs."""

import textwrap
from collections.abc import Sequence
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from controller.cli.output import console
from controller.core.limits import StressLimits
from controller.core.machine import SELF_LIFTING
from controller.core.requirement import requirement_document
from controller.core.state.facts import Fact, Sample
from controller.core.state.ledger import Ledger
from controller.model.conditions import Condition, condition_of
from controller.narration import describe, how_to_approve, needs_attention, stay_in_words
from controller.report.reporting import Reporting
from controller.report.text.estimates import answer_in_brief, answers, headline_key, target_label
from controller.report.text.requirement import claim, percent, progress_in_words
from controller.stats.document_types import FitDocument, RequirementDocument
from controller.stats.requirement.ageing import unknowns
from controller.text import number, printable, quantity, with_full_stop
from drivers.shell import quote

_TIME_WIDTH = 11
_NOT_REACHED = "This has not reached the chamber, which is out of reach."
_END_A_STAY = ("step", "proposal", "steered", "amended", "paused", "ended")
"""After any of these but a step, the next step is told in full wherever it is."""


class Narrator:
    """A `Listener` that prints a line for each event, above a progress bar.

    A change of stress has one line, with the estimate then. With `details` it has the policy's
    reason too, and the steps that only stayed at a level share a line when the last is over.
    """

    def __init__(
        self,
        *,
        stderr: bool,
        every_failure: bool,
        details: bool = False,
        within: "tuple[Narrator, str] | None" = None,
    ) -> None:
        """The narrator of a group is `within` that of its test, and shares its screen."""
        self._stderr, self._groups = stderr, dict[str, Narrator]()
        self._whole = within[0] if within else self
        self._group = within[1] if within else None
        self._console: Console = self._whole._console if within else console(stderr=stderr)
        self._skipped = () if every_failure else ("failed", "link")
        self._every_failure, self._details = every_failure, details
        self._reason_told: str | None = None
        self._level: Condition | None = None
        self._stays: list[int] = []
        self._fit: Fact | None = None
        self._failures_told = 0
        self._read: Sample | None = None
        self._leaving = self._chamber_lost = False
        self._has_named_target = self._policy_has_warned = False
        self._bar: Progress = self._whole._bar if within else self._new_bar()
        self._task = self._bar.add_task("Connecting", total=1.0)

    def _new_bar(self) -> Progress:
        return Progress(
            BarColumn(bar_width=24),
            TaskProgressColumn(),
            TextColumn("{task.description}", markup=False),
            console=self._console,
            transient=True,
            disable=not self._console.is_terminal,
            refresh_per_second=4,
        )

    def _teller_of(self, ledger: Ledger) -> "Narrator":
        if (group := ledger.spec.group) is None or group == self._group:
            return self
        if group not in self._groups:
            self._bar.update(self._task, visible=False)
            style = {"every_failure": self._every_failure, "details": self._details}
            self._groups[group] = Narrator(stderr=self._stderr, within=(self, group), **style)
        return self._groups[group]

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def committed(self, name: str, ledger: Ledger, facts: Sequence[Fact]) -> None:
        self._teller_of(ledger)._narrate(ledger, facts)

    def _narrate(self, ledger: Ledger, facts: Sequence[Fact]) -> None:
        for fact in facts:
            self._leaving |= fact.kind == "paused" and fact.data["cause"] == "interrupted"
            if fact.kind == "link" and fact.data["role"] == "chamber":
                self._chamber_lost = not fact.data["up"]
            if fact.kind == "fit":
                self._fit = fact
            elif fact.kind == "step" and _condition(fact) == self._level:
                self._stay(fact, ledger)
            elif self._is_told(fact, ledger):
                previous_level = self._level
                if fact.kind in _END_A_STAY:
                    self._end_stay(fact, ledger)
                if fact.kind == "step":
                    self._tell_move(fact, previous_level, ledger)
                else:
                    self._tell(fact, ledger)
        # A dry run is read afterwards, when the fits between its moves are of no interest.
        if self._every_failure:
            self._tell_fit(ledger)
        self.update(ledger, ledger.time, self._read)

    def failed(self, name: str, message: str) -> None:
        """The command prints the error on its way out, which for one group may be weeks away."""
        if self._groups:
            self._print(printable(f"{name} has stopped: {message}"), "yellow")

    def update(self, ledger: Ledger, now: float, read: Sample | None) -> None:
        spec, teller = ledger.spec, self._teller_of(ledger)
        teller._read, parts = read, [spec.group] if spec.group else []
        parts.append(f"{quantity(now, spec.time_unit)} of {number(ledger.end)}")
        if read is not None:
            parts += [_stress_in_words(read, ledger, limits) for limits in ledger.limits.stresses]
        if ledger.staging:
            parts.append("keeping the units dry")
        parts += spec.response.part(Reporting).live_counts(ledger)
        if ledger.state != "running":
            parts.append(ledger.state)
        self._bar.update(teller._task, completed=now / ledger.end, description=" · ".join(parts))

    def _stay(self, step: Fact, ledger: Ledger) -> None:
        self._stays.append(step.data["step"])
        # A live test stays for weeks, so it still tells what new data have done to the fit.
        if self._fit and self._every_failure:
            reporting = ledger.spec.response.part(Reporting)
            is_news = reporting.is_news(self._fit.data["fit"], self._failures_told)
            # With a known slope, time alone moves the answer.
            if is_news or ledger.spec.model.slope is not None:
                self._tell_fit(ledger)
        self._fit = None

    def _is_told(self, fact: Fact, ledger: Ledger) -> bool:
        if fact.kind != "warning":
            return fact.kind not in self._skipped
        if fact.data.get("from_policy") and not self._every_failure:
            # In a dry run, a forecast that comes and goes would repeat itself within a screen.
            is_first, self._policy_has_warned = not self._policy_has_warned, True
            return is_first
        # The result that follows the end has the failed checks.
        return not (fact.data.get("check") and ledger.ended)

    def _end_stay(self, fact: Fact, ledger: Ledger) -> None:
        if self._details and self._stays and self._level is not None:
            self._write(fact, stay_in_words(self._stays, self._level, ledger.spec), ledger)
        self._stays, self._level = [], _condition(fact) if fact.kind == "step" else None

    def _tell_move(self, step: Fact, previous_level: Condition | None, ledger: Ledger) -> None:
        condition = _condition(step)
        if previous_level is None:
            way = "to" if step.data["step"] > 1 else "start at"
        else:
            way = _direction(previous_level, condition)
        level = ledger.spec.in_words(condition)
        sentences = [f"Step {step.data['step']}: {way} {level}.", self._take_fit(ledger)]
        if self._chamber_lost:
            sentences.append(_NOT_REACHED)
        if self._details:
            sentences.append(step.data["reason"])
        self._write(step, " ".join(filter(None, sentences)), ledger, "bold")

    def _tell_fit(self, ledger: Ledger) -> None:
        if (fit := self._fit) and (text := self._take_fit(ledger)):
            self._write(fit, text, ledger)

    def _take_fit(self, ledger: Ledger) -> str:
        """Put the latest fit into words, once."""
        fact, self._fit = self._fit, None
        if fact is None or not fact.time:
            return ""
        fit: FitDocument = fact.data["fit"]
        spec, self._failures_told = ledger.spec, fit["failures"]
        tally = spec.response.part(Reporting).running_tally(fit)
        tally = f"In all groups, {tally[0].lower()}{tally[1:]}" if self._group else tally
        if standing := _counted_requirement(ledger):
            tally += f" Requirement: {progress_in_words(standing)}."
            # The fit's 95% limit would seem to contradict a verdict at another confidence.
            if standing["bound"] is not None:
                shown = claim(standing["target"], standing["bound"], spec.time_unit, 3)
                confidence = percent(standing["confidence"], 6)
                return f"{tally} So far it shows {shown}, with {confidence} confidence."
        if fit.get("unphysical"):
            return f"{tally} No estimate yet: so far, life seems to grow with stress."
        if not answers(fit):
            is_new, self._reason_told = fit["reason"] != self._reason_told, fit["reason"]
            why = f" {fit['reason']}" if is_new and (self._details or self._every_failure) else ""
            return f"{tally} No estimate yet.{why}"
        name = target_label(headline_key(fit), spec.time_unit).text
        if not self._whole._has_named_target:
            self._whole._has_named_target = True
            legend = (
                f"Estimates are at {spec.use_in_words}, with 95% confidence intervals in brackets."
            )
            self._write(fact, legend, ledger)
        return f"{tally} {name}: {answer_in_brief(fit, spec.time_unit)}."

    def _tell(self, fact: Fact, ledger: Ledger) -> None:
        if text := self._line(fact, ledger):
            self._write(fact, text, ledger, "yellow" if _alarming(fact) else None)

    def _write(self, fact: Fact, text: str, ledger: Ledger, style: str | None = None) -> None:
        time = quantity(round(fact.time, 6), ledger.spec.time_unit)
        text = f"{self._group}: {text}" if self._group else text
        self._print(self._fold(f"{time:>{_TIME_WIDTH}}  {printable(text)}"), style)

    def _fold(self, line: str) -> str:
        """A terminal gets whole words beside the column of times, and a log one line an event."""
        if not self._console.is_terminal:
            return line
        return textwrap.fill(
            line,
            self._console.width,
            subsequent_indent=" " * (_TIME_WIDTH + 2),
            break_long_words=False,
            break_on_hyphens=False,
        )

    def _print(self, line: str, style: str | None) -> None:
        # A closed terminal must not stop the test: rich would exit on a broken pipe.
        try:
            self._console.print(line, style=style, soft_wrap=True)
        except (OSError, SystemExit):
            self._console.quiet = True

    def _line(self, fact: Fact, ledger: Ledger) -> str | None:
        if not (text := describe(fact, ledger.spec)):
            return None
        sequel = "" if self._leaving else _outlook(fact, ledger)
        if self._chamber_lost and fact.kind in ("steered", "approval"):
            sequel = f" {_NOT_REACHED}"
        return with_full_stop(text) + sequel if sequel else text


def _condition(step: Fact) -> Condition:
    return condition_of(step.data["stress"], step.data.get("stress2"))


def _direction(before: Condition, after: Condition) -> str:
    """One stress may rise while the other falls."""
    changes = [new - old for old, new in zip(before, after, strict=True)]
    if min(changes) >= 0:
        return "up to"
    return "down to" if max(changes) <= 0 else "to"


def _stress_in_words(read: Sample, ledger: Ledger, limits: StressLimits) -> str:
    if (measured := read.stresses[limits.index]) is None:
        return f"no {limits.quantity or 'second stress'} read"
    running = ledger.steps and ledger.state == "running"
    wanted = ledger.steps[-1].condition[limits.index] if running else measured
    if abs(measured - wanted) > limits.tolerance:
        return f"{limits.in_words(measured, 4)} measured, {limits.in_words(wanted, 6)} wanted"
    return limits.in_words(measured, 4)


def _counted_requirement(ledger: Ledger) -> RequirementDocument | None:
    """A verdict that takes a fit is too slow for this thread, and waits for the end anyway."""
    return None if unknowns(ledger.spec.life_model) else requirement_document(ledger, ())


def _outlook(fact: Fact, ledger: Ledger) -> str:
    """Say what happens next, where the operator might otherwise wait in vain."""
    if fact.kind == "paused" and fact.data["cause"] not in SELF_LIFTING:
        return f" To go on: stepstress resume {quote(ledger.spec.name)}"
    if fact.kind == "proposal" and needs_attention(fact):
        return f" {how_to_approve(ledger.spec.name)}"
    chamber_is_back = fact.kind == "link" and fact.data["up"] and fact.data["role"] == "chamber"
    if chamber_is_back and ledger.pause_cause in SELF_LIFTING:
        return " (The test goes on in a few seconds, once the rig has resent its events.)"
    return ""


def _alarming(fact: Fact) -> bool:
    return fact.kind != "ended" and needs_attention(fact)
