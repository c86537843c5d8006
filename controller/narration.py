"""Facts in plain words, for the terminal, alerts and event logs."""

from collections.abc import Mapping
from typing import Any

from controller.config.spec import Spec
from controller.core.state.facts import Fact
from controller.text import quantity

SAFE_OUTCOMES = {
    "confirmed": "The rig reads back as safe.",
    "unverified": "The safe state was sent, but the rig has not read it back. Check it yourself.",
    "undelivered": "The safe state has not reached the rig, which may still be under stress. "
    "Switch it off yourself.",
    "refused": "The rig is still on although it was told to be safe. Switch it off yourself.",
}


def describe(fact: Fact, spec: Spec) -> str | None:
    """One line about a fact, or None for bookkeeping. It may hold users' text: escape it."""
    data, unit = fact.data, fact.data.get("unit")

    def time(value: float) -> str:
        return quantity(value, spec.time_unit, 5)

    match fact.kind:
        case "started":
            return f"Started with {len(spec.units)} units."
        case "step":
            stress = quantity(data["stress"], spec.stress.unit, 6)
            where = "" if f" {stress} for " in data["reason"] else f" at {stress}"
            return f"Step {data['step']}{where}. {data['reason']}"
        case "failed":
            when = f"at {time(data['at'])}"
            if "since" in data:
                when = f"between {time(data['since'])} and {time(data['at'])}"
            cause = f" ({data['cause']})" if "cause" in data else ""
            return f"Unit {unit} failed {when}{cause}.{_author(data)}"
        case "withdrawn" if data.get("planned"):
            return f"Unit {unit} is withdrawn as planned: take it off test."
        case "withdrawn":
            return f"Unit {unit} was withdrawn at {time(data['at'])}.{_author(data)}"
        case "retracted":
            return f"The last entry for unit {unit} is void.{_author(data)}"
        case "note":
            return f"Note{f' on unit {unit}' if unit else ''} by {data['by']}: {data['why']}"
        case "alarm":
            return f"Alarm from the rig: {data.get('cause', 'no cause given').rstrip('.')}."
        case "rejected":
            return f"Rejected a message: {data['reason'].rstrip('.')}."
        case "paused":
            return data["reason"] if "by" in data else f"Paused. {data['reason']}"
        case "resumed":
            return f"Resumed{_author(data).replace(' By', ' by', 1) or '.'}"
        case "ended":
            return data["reason"] if "by" in data else f"{data['state'].title()}. {data['reason']}"
        case "inspection":
            return "An inspection is due."
        case "safe":
            return SAFE_OUTCOMES[data["outcome"]]
        case "link":
            state = "connected" if data["up"] else "out of reach"
            if data.get("misconfigured"):
                state = "not set up as needed"
            return f"The {data['role']} is {state}: {' '.join(data['text'].splitlines())}"
        case "gap":
            span = f"{time(data['start'])} to {time(data['end'])}"
            return f"No data from the {data['source']} from {span}."
        case "anchor" if data["why"] == "host_clock_step":
            return "The host's clock was changed. The test's clock is not affected."
        case "warning" | "rig_clock":
            return data["text"]
    return None


def needs_attention(fact: Fact) -> bool:
    """Whether someone who is not watching should be told."""
    if fact.kind == "safe":
        return bool(fact.data["outcome"] != "confirmed")
    if fact.kind == "withdrawn":
        return bool(fact.data.get("planned"))
    return fact.kind in ("alarm", "paused", "resumed", "ended", "inspection", "warning")


def _author(data: Mapping[str, Any]) -> str:
    if "by" not in data:
        return ""
    return f" By {data['by']}: {data['why']}" if data.get("why") else f" By {data['by']}."
