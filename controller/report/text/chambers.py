"""What one, two and three chambers would achieve, in a sentence and in a table."""

import math

from controller.design.plan import ChamberCount, Plan
from controller.policies.aim import precision_of
from controller.report.blocks import Block, TextTable
from controller.report.text.expected import ratio_cell
from controller.text import listed, number

_COUNTS = {1: "one", 2: "two", 3: "three"}
_WORTH_TELLING = 0.95
"""More chambers are advised if they need less than this share of the units."""


def chambers_in_brief(plan: Plan) -> list[Block]:
    rows = plan.by_chambers
    if all(_life_ratio(row) == ratio_cell(math.inf) for row in rows):
        return []
    first, *others = rows
    each = [f"{_life_ratio(first)} in {_chambers(first)}"]
    if not plan.groups and first.conditions != tuple(step.condition for step in plan.steps):
        # Otherwise its figure would seem to contradict that of the plan above.
        each[0] += f" ({_best_plan(plan, first)})"
    each += [f"{_life_ratio(row)} in {_COUNTS[row.chambers]}" for row in others]
    text = f"The best fixed plans give life an upper/lower of {listed(each)}."
    if first.chambers > 1:
        return [f"{text} No steps in one chamber give an estimate."]
    least = min(row.ratio for row in rows)
    if not least < _WORTH_TELLING:
        return [f"{text} More chambers gain little or nothing."]
    best = next(row for row in rows if _WORTH_TELLING * row.ratio <= least)
    flags = "" if plan.groups else f": see --method constant --chambers {best.chambers}"
    saving = f"{_chambers(best)} need {number(100 * best.ratio, 2)}% of the units of one"
    return [f"{text} At constant stress, {saving}{flags}."]


def chambers_in_full(plan: Plan) -> list[Block]:
    rows = [
        (
            str(row.chambers),
            _best_plan(plan, row),
            _life_ratio(row),
            number(row.ratio, 3) if math.isfinite(row.ratio) else "–",
        )
        for row in plan.by_chambers
    ]
    headings = ("Chambers", "Best fixed plan", "Life, upper/lower", "Units needed, ×")
    return [TextTable(headings, rows)] if rows else []


def _best_plan(plan: Plan, row: ChamberCount) -> str:
    stresses = [plan.in_words(condition) for condition in row.conditions]
    if not row.units:
        return f"steps: {', then '.join(stresses)}"
    return ", ".join(f"{units:,} at {at}" for units, at in zip(row.units, stresses, strict=True))


def _chambers(row: ChamberCount) -> str:
    return f"{_COUNTS[row.chambers]} {'chamber' if row.chambers == 1 else 'chambers'}"


def _life_ratio(row: ChamberCount) -> str:
    return ratio_cell(precision_of(math.sqrt(row.variance)))
