"""A plan in words and tables, for the terminal and for reports."""

import math
from collections.abc import Iterator

from controller.design.plan import Alternative, Comparison, GuessedDrift, Plan
from controller.model.specification import Target
from controller.report.blocks import Block, Caution, Table, Title
from controller.report.text.demonstration import demonstration_blocks
from controller.report.text.middle_level import middle_level_text
from controller.text import number, quantity, symbol

_MEANINGS = {
    "C": "variance of ln life",
    "D": "determinant of the information",
    "A": "sum of the variances",
    "E": "largest variance in any direction",
}
_MOST_LISTED = 4
# Limits this many times apart say nothing.
_OPEN = 1e6


def plan_blocks(plan: Plan) -> Iterator[Block]:
    if plan.demonstration:
        yield from demonstration_blocks(plan, plan.demonstration)
        return
    method = "Bayesian" if plan.bayes else plan.method
    title = f"{plan.name}: {method} plan for {plan.units:,} units, {_time(plan, plan.duration)}"
    yield Title(title)
    if plan.bayes:
        yield from patterns(plan, plan.bayes)
    yield from ("", steps_table(plan), "")
    yield from expectations(plan)
    if plan.degradation:
        yield guessed_drift(plan, plan.degradation)
    yield from ("", "If life is these many times the guess:", sensitivity_table(plan))
    if plan.alternatives:
        yield from ("", alternatives_table(plan))
    if plan.middle_level:
        yield from ("", middle_level_text(vars(plan.middle_level), plan.stress_unit))
    if plan.warnings:
        yield ""
    for warning in plan.warnings:
        yield Caution(warning)


def steps_table(plan: Plan) -> Table:
    by_time = plan.method != "failure-step"
    headings = ["From", "To", "Expected failures"] if by_time else ["From about", "To", "Failures"]
    outcomes = [f"{step.expected_failures:,.{int(by_time)}f}" for step in plan.steps]
    if plan.degradation:
        headings[-1], outcomes = "Way to the threshold", [*map(_percent, plan.degradation.reached)]
    withdraws = any(step.withdraw for step in plan.steps)
    rows = [
        [
            quantity(step.stress, plan.stress_unit, 6),
            _time(plan, step.start),
            _time(plan, step.end),
            outcome,
            *[str(step.withdraw)] * withdraws,
        ]
        for step, outcome in zip(plan.steps, outcomes, strict=True)
    ]
    return Table(["Stress", *headings, *["Then withdraw"] * withdraws], rows)


def expectations(plan: Plan) -> Iterator[str]:
    target, unit = Target.parse(plan.target), plan.time_unit
    if target.fit_hours:
        span = f" over {_time(plan, target.value)}" * (target.kind == "reliability")
        name, unit = f"Failure rate{span}", "FIT"
    elif target.kind == "reliability":
        name, unit = f"Reliability for {_time(plan, target.value)}", ""
    else:
        name = "Mean life" if target.kind == "mean" else f"{plan.target.upper()} life"
    bounds = plan.interval
    estimate, lower, upper = (
        quantity(value, unit) for value in (bounds.estimate, bounds.lower, bounds.upper)
    )
    yield f"{name} at use, by the guess: {estimate}"
    if plan.precision < _OPEN:
        yield f"Expected 95% interval: {lower} to {upper} (upper/lower {number(plan.precision, 3)})"
    else:
        yield "Expected 95% interval: open"
    if not plan.degradation:
        yield f"Chance of no estimate: {_percent(plan.chance_of_no_estimate)}"
    coding = "" if plan.criterion == "C" else f", {plan.coding} coding"
    meaning = f"{_MEANINGS[plan.criterion]} per unit{coding}"
    if target.kind == "reliability" and not (target.fit_hours or plan.degradation):
        meaning = meaning.replace("ln life", "the reliability")
    yield f"Criterion {plan.criterion}: {number(plan.value, 6)} ({meaning})"


def guessed_drift(plan: Plan, drift: GuessedDrift) -> str:
    noise = f"a noise of {number(drift.measurement_noise)}"
    if drift.noise == "proportional" or drift.relative:
        of = "change" if drift.noise == "proportional" else "baseline"
        noise = f"a noise of {number(100 * drift.measurement_noise)}% of the {of}"
    model = f"a path with {noise}" if drift.model == "path" else f"a {drift.model} process"
    return (
        f"The drift is taken to be {model}, an exponent of {number(drift.exponent)} and a sigma of "
        f"{number(plan.shape)}, measured every {_time(plan, drift.every, 3)}. The keys "
        "measurement_noise, exponent and sigma under [model] change that guess."
    )


def sensitivity_table(plan: Plan) -> Table:
    lasts, counts = plan.method == "failure-step", not plan.degradation
    rows = [
        [
            *(f"× {f:g}" if f >= 1 else f"÷ {1 / f:g}" for f in (row.lowest, row.highest)),
            _percent(row.efficiency),
            number(row.precision, 3) if row.precision < _OPEN else "open",
            *[_percent(row.chance_of_no_estimate)] * counts,
            *[_time(plan, row.duration, 4)] * lasts,
        ]
        for row in plan.sensitivity
    ]
    headings = ["Lowest level", "Highest level", "Efficiency", "Upper/lower"]
    return Table([*headings, *["No estimate"] * counts, *["Lasts about"] * lasts], rows)


def alternatives_table(plan: Plan) -> Table:
    def steps(other: Alternative) -> str:
        if len(other.stresses) > _MOST_LISTED:
            return f"{len(other.stresses)} steps"
        by_time = plan.method != "failure-step"
        amounts = [_time(plan, d, 4) for d in other.durations] if by_time else other.failures
        return ", ".join(
            f"{amount if by_time else f'{amount:.0f}'} at {quantity(stress, plan.stress_unit, 6)}"
            for amount, stress in zip(amounts, other.stresses, strict=True)
        )

    rows = [
        (other.name, steps(other), number(other.value, 6), number(other.ratio))
        for other in plan.alternatives
    ]
    return Table(("Compared with", "Steps", plan.criterion, "Units needed, ×"), rows)


def patterns(plan: Plan, bayes: Comparison) -> Iterator[Block]:
    yield (
        f"Prior reliability for {_time(plan, bayes.reference_time, 4)} at use: mean "
        f"{number(bayes.prior_mean, 5)}, variance {number(bayes.prior_variance, 5)}. Each pattern "
        f"is stretched until {_percent(bayes.survival)} survive it. A higher score is better."
    )
    rows = [
        (
            pattern.kind + ("" if pattern.allowed else " *"),
            " ".join(
                number(s, 6) for s in pattern.stresses[: 1 if pattern.kind == "fixed" else None]
            ),
            _time(plan, pattern.duration, 4),
            number(pattern.score),
            number(pattern.preposterior_score),
            number(pattern.preposterior_variance),
        )
        for pattern in bayes.patterns
    ]
    stresses = f"Stresses {symbol(plan.stress_unit)}".rstrip()
    headings = ("Pattern", stresses, "Lasts", "Score at guess", "Mean score", "Mean variance")
    yield from ("", Table(headings, rows))
    if not all(pattern.allowed for pattern in bayes.patterns):
        yield "* Longer than the duration, or outside the safety limits."
    yield "The plan is the best allowed pattern that uses enough levels to fit the relation."


def _time(plan: Plan, value: float, digits: int = 6) -> str:
    return quantity(value, plan.time_unit, digits)


def _percent(share: float) -> str:
    if not math.isfinite(share):
        return number(share)
    return "< 0.1%" if share < 0.001 else f"{number(100 * share, 2 if share < 0.1 else 3)}%"
