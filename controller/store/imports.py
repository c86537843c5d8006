"""Histories that were recorded elsewhere, stored as one fact."""

import time
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from controller.core.consistency import check_name
from controller.core.facts import Fact
from controller.errors import InputError
from controller.stats.history import History, Profile
from controller.stats.model import Model, ShapeTrend
from controller.stats.relations import Relation
from controller.store.database import Database
from controller.store.journal import Journal
from controller.text import jsonable

Use = float | tuple[float, float] | None


def store_import(
    db: Path,
    name: str,
    history: History,
    model: Model,
    *,
    use: Use,
    time_unit: str | None,
    by: str,
    source: str,
    notes: tuple[str, ...] = (),
) -> None:
    """Add a history, and the model to fit it with, as a finished test."""
    if not 1 <= len(name) <= 100:
        raise InputError("A test's name needs 1 to 100 characters.")
    for _, sentence in check_name(name):
        raise InputError(f"The name {name!r} will not do: {sentence}")
    data = {
        "history": history,
        "model": asdict(model),
        "use": use,
        "time_unit": time_unit,
        "by": by,
        "source": source,
        "notes": notes,
    }
    with Database(db, create=True) as database:
        fact = Fact(1, 0.0, "imported", jsonable(data))
        Journal.create(database, name, "imported", [fact], wall=time.time())


def unpack_import(fact: Fact) -> tuple[History, Model, Use]:
    units, model, use = dict(fact.data["history"]), dict(fact.data["model"]), fact.data["use"]
    history = History.build(
        Profile.build(**_arrays(units.pop("profile"))),
        names=tuple(units.pop("names")),
        cause=tuple(units.pop("cause")),
        setpoints=tuple(units.pop("setpoints")),
        **_arrays(units),
    )
    if isinstance(model["shape_trend"], dict):
        model["shape_trend"] = ShapeTrend(**model["shape_trend"])
    relations = tuple(Relation(**relation) for relation in model.pop("relations"))
    return (
        history,
        Model(relations=relations, **model),
        tuple(use) if isinstance(use, list) else use,
    )


def _arrays(columns: dict[str, Any]) -> dict[str, Any]:
    """JSON's null becomes NaN again."""
    return {
        name: np.array(column, dtype=float) if isinstance(column, list) else column
        for name, column in columns.items()
    }
