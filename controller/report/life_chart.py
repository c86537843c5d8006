"""Life at use with its interval, as it was known after each step."""

import numpy as np

from controller.report import charts
from controller.report.charts import Json
from controller.store.recorded import RecordedTest
from controller.text import number, quantity

_MOST_FITS = 300
_REACH = 300.0
"""Early estimates are wild. The axis stops this factor away from the latest."""


def life_figure(test: RecordedTest) -> Json:
    """The mean life of each journaled fit. A triangle marks an end that is open or off scale."""
    fits = [
        (fact.time, *(use["mean"][key] for key in ("estimate", "lower", "upper")))
        for fact in test.facts
        if fact.kind == "fit" and (use := fact.data["fit"]["use"]) and use["mean"]["estimate"]
    ]
    if not fits or test.spec is None:
        return charts.blank("No estimate yet." if test.spec else "An imported test has one fit.")
    table = np.array(fits, dtype=float)[charts.spaced(np.arange(len(fits)), _MOST_FITS)]
    time, estimate = table[:, 0], table[:, 1]
    lower, upper = np.nan_to_num(table[:, 2], nan=0.0), np.nan_to_num(table[:, 3], nan=np.inf)
    low = max(lower.min() / 1.2, estimate[-1] / _REACH)
    high = min(upper.max() * 1.2, estimate[-1] * _REACH)
    unit = test.time_unit
    labels = [
        f"{quantity(value, unit, 3)} ({_end(least)} to {_end(most)}) at {quantity(when, unit)}"
        for when, value, least, most in table.tolist()
    ]
    dots = charts.marks("Estimate", time, estimate, charts.BLUE, "circle", labels)
    bars = np.column_stack((lower, upper, time * np.nan)).clip(low, high)
    above, below = time[upper > high], time[lower < low]
    beyond = charts.marks(
        "Open or off scale",
        np.append(above, below),
        np.repeat([high, low], [above.size, below.size]),
        charts.GREY,
        "triangle-up-open",
    )
    beyond["marker"]["symbol"] = ["triangle-up"] * above.size + ["triangle-down"] * below.size
    traces = [
        charts.line("95% interval", time.repeat(3), bars.ravel(), charts.GREY, width=1.5),
        dots | {"cliponaxis": True},
        beyond | {"hoverinfo": "skip"},
    ]
    use = quantity(test.spec.stress.use, test.stress_unit, 6)
    return charts.figure(
        traces,
        charts.axis("Time", unit, rangemode="tozero"),
        charts.log_axis(f"Mean life at {use}", unit, low, high),
    )


def _end(value: float) -> str:
    return "open" if np.isnan(value) else number(value, 3)
