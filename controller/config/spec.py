"""A valid test file, and what follows from it. `validation` reads one and finds its mistakes."""

import hashlib
import math
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any

from pydantic import PrivateAttr, model_validator

from controller.config.checking import Checking
from controller.config.life_points import with_slope_point
from controller.config.tables import MAX_UNITS as MAX_UNITS
from controller.config.tables import OFF as OFF
from controller.config.tables import SpecTables
from controller.design.limits import Limits
from controller.design.problem import GuessPoint, Problem
from controller.model.conditions import Condition
from controller.model.requirement import Requirement
from controller.model.responses import response_tables
from controller.model.specification import Model, ShapeTrend, Target, UseProfile
from controller.model.warm_units import as_tested
from controller.text import quantities

_SIMULATED_READINGS = 1500
_KIND_FOR_TWO_STRESSES = "lookahead"


class Spec(SpecTables):
    """This is a valid test file, or one group's part of it. Times are in `time_unit`."""

    _whole: "Spec | None" = PrivateAttr(None)
    _group: str | None = PrivateAttr(None)

    @model_validator(mode="before")
    @classmethod
    def _with_default_policy(cls, data: Any) -> Any:
        if not isinstance(data, dict) or not isinstance(policy := data.get("policy", {}), dict):
            return data
        for key, response in response_tables().items():
            if data.get(key) is not None:
                return data | {"policy": {"kind": response.part(Checking).default_policy} | policy}
        if data.get("stress2") is not None:
            return data | {"policy": {"kind": _KIND_FOR_TWO_STRESSES} | policy}
        return data

    @property
    def default_policy(self) -> str:
        return _KIND_FOR_TWO_STRESSES if self.stress2 else self.checking.default_policy

    def as_member(self, group: str, **changes: Any) -> "Spec":
        """Make the one-chamber test of a group, which differs from the whole in these keys."""
        keys = {key: getattr(self, key) for key in Spec.model_fields}
        member = Spec.model_construct(self.model_fields_set, **keys | changes)
        member._whole, member._group = self, group
        return member

    @property
    def whole(self) -> "Spec":
        """For a member this is the test of all the groups. Any other test is its own whole."""
        return self._whole or self

    # Pydantic is slow to find a private attribute, and the machine asks for this at each reading.
    @cached_property
    def group(self) -> str | None:
        """This is the name of a member's group. Any other test has none."""
        return self._group

    @property
    def checking(self) -> Checking:
        return self.response.part(Checking)

    @property
    def use(self) -> float | Condition | UseProfile:
        """This is the use profile if there is one, and otherwise each use stress."""
        return self.stress.profile or (self.use_condition if self.stress2 else self.stress.use)

    @property
    def use_condition(self) -> Condition:
        return tuple(table.use for table in self.stress_tables.values())

    @property
    def use_in_words(self) -> str:
        """These words for the use stress follow "at"."""
        return "use" if self.stress.use_profile else self.in_words(self.use_condition)

    def in_words(self, condition: Condition) -> str:
        return quantities(condition, (table.unit for table in self.stress_tables.values()), 6)

    @property
    def target(self) -> Target:
        return Target.parse(self.policy.target, self.time_unit)

    @property
    def required(self) -> Requirement | None:
        if (table := self.requirement) is None:
            return None
        text, allowed = table.demonstrate, table.allow_failures
        return Requirement.parse(text, self.time_unit, table.confidence, allowed)

    @property
    def checked_by_hand(self) -> bool:
        return self.inspection is not None or self.measured_by_hand

    @property
    def measured_by_hand(self) -> bool:
        return (self.monitor or {}).get("driver") == "manual"

    @property
    def simulated_reading_interval(self) -> float:
        return self.simulation.reading_interval or self.duration / _SIMULATED_READINGS

    @property
    def measurement_interval(self) -> float:
        """A unit's measurements are stored this far apart. It is infinite if none are taken."""
        return self.checking.measurement_interval(self)

    @property
    def stresses(self) -> list[float]:
        """These are all the values of the first stress that the policy may ask for."""
        return [*self.stress.levels, *(step.stress for step in self.policy.steps)]

    @property
    def level_conditions(self) -> list[Condition]:
        """These are the levels, or with two stresses the allowed pairs of them, in order."""
        if self.stress2 and self.stress.pairs:
            return sorted(map(tuple, self.stress.pairs))
        return sorted(product(*(table.levels for table in self.stress_tables.values())))

    @property
    def conditions(self) -> list[Condition]:
        """These are all that the policy may ask for, in order: the levels and its own steps."""
        stresses = len(self.stress_tables)
        steps = (step.condition for step in self.policy.steps if len(step.condition) == stresses)
        return sorted({*self.level_conditions, *steps})

    @property
    def shape(self) -> float:
        """This is the guessed or known shape or sigma."""
        return self.checking.guessed_shape(self)

    @property
    def life_model(self) -> Model:
        table, trend = self.model, None
        if table.shape_trend:
            use = as_tested(self.relations, self.use_condition)[0]
            trend = ShapeTrend(table.shape_trend, use, max(self.whole.stress.levels))
        first, *further = self.relations
        relations = (first.with_slope(table.slope, table.slope_sd), *further)
        model = Model(table.life, relations, None, table.exposure, trend, table.by_cause)
        return self.checking.completed_model(self, replace(model, population=table.population))

    @property
    def limits(self) -> Limits:
        """These are the first stress's."""
        return self.stress_limits[0]

    @property
    def stress_limits(self) -> tuple[Limits, ...]:
        return tuple(
            Limits(table.max_move or math.inf, self.safety.min_dwell, table.ramp_rate or math.inf)
            for table in self.stress_safety.values()
        )

    @property
    def guess(self) -> tuple[GuessPoint, ...]:
        """Beside a second slope, a known first one must be spelled out as one more point."""
        points = with_slope_point(self, self.model.guess) if self.stress2 else self.model.guess
        return tuple(GuessPoint(point.condition, point.life) for point in points)

    @property
    def problem(self) -> Problem:
        """Planners and policies see only this, which leaves out the simulation's truth."""
        problem = Problem(
            model=self.life_model.uniform,
            population=self.model.population,
            conditions=tuple(self.level_conditions),
            use=as_tested(self.relations, self.use_condition),
            units=len(self.units),
            duration=self.duration,
            guess=self.guess,
            shape=self.shape,
            criterion=self.policy.criterion,
            target=self.target,
            stress_limits=self.stress_limits,
            stop_failures=self.stop.failures,
            stop_precision=self.stop.precision,
            time_unit=self.time_unit,
            watched=not self.checked_by_hand,
            use_profile=self.stress.profile and as_tested(self.relations, self.stress.profile),
            max_moves=math.inf if self.policy.max_moves is None else self.policy.max_moves,
        )
        return self.checking.completed_problem(self, problem)

    @cached_property
    def withdrawal_order(self) -> list[str]:
        """The units are shuffled in a fixed way, so that withdrawals favour no lot or shelf."""
        return sorted(
            self.units, key=lambda unit: hashlib.sha256(f"{self.name}/{unit}".encode()).digest()
        )
