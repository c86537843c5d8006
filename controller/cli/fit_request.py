"""What `stepstress fit` was asked for, and the document that answers it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from controller.api import fitting
from controller.errors import InputError
from controller.files.tables.histories import Recorded
from controller.model.specification import Model, Target, Use
from controller.stats.bayes.analysis import bayes_document
from controller.stats.bayes.dirichlet import DEFAULT_STRENGTH
from controller.stats.comparison import compare
from controller.stats.conditions import checked_stress
from controller.stats.fit import Fit, fit
from controller.stats.history import History, for_cause
from controller.stats.mle.intervals import IntervalRule
from controller.text import jsonable

_MOST_CAUSES = 12


@dataclass(frozen=True, kw_only=True)
class Request:
    recorded: Recorded
    model: Model
    estimator: Literal["mle", "least_squares", "bayes"]
    use: Use | None
    targets: tuple[Target, ...]
    rule: IntervalRule
    cause: str | None
    compare: bool
    residuals: bool
    guess: tuple[tuple[float, float], ...]
    strength: float | None

    def __post_init__(self) -> None:
        if self.model.degradation and self.estimator != "mle":
            raise InputError("A degradation fit takes no other --estimator. Leave that out.")
        if self.model.degradation and self.residuals:
            raise InputError(
                "--residuals is for lives. For a degradation fit, --report draws each unit's path "
                "with the fit."
            )
        if self.estimator != "bayes":
            if self.guess or self.strength is not None:
                raise InputError("--guess and --prior-strength need --estimator bayes.")
        elif not isinstance(self.use, tuple) or len(self.guess) < 2:
            raise InputError(
                "--estimator bayes needs --use and two guessed lives, as in --guess 85=1300 "
                "--guess 125=20."
            )
        elif self.residuals or self.rule.method != "lr":
            raise InputError("--estimator bayes takes neither --residuals nor --interval.")
        elif any(target.fit_hours for target in self.targets):
            raise InputError("--estimator bayes gives no FIT. Ask for the mean life.")
        elif self.model.by_cause:
            raise InputError("--estimator bayes cannot fit by cause. Pick one with --cause.")
        if self.model.by_cause and (self.compare or self.residuals):
            raise InputError("--compare and --residuals are for one cause. Pick it with --cause.")

    @cached_property
    def history(self) -> History:
        whole = self.recorded.history
        return whole if self.cause is None else fitting.of_cause(whole, self.cause)

    @cached_property
    def fit(self) -> Fit:
        """Not for the Bayesian estimator, which fits no relation."""
        return self._fit(self.history)

    def document(self) -> dict[str, Any]:
        document = self._bayes(self.history) if self.estimator == "bayes" else self.fit.to_json()
        document |= {"time_unit": self.recorded.time_unit, "notes": list(self.recorded.notes)}
        if self.compare:
            # The fit may have taken unknown exposure otherwise than it is stored.
            bayes = self.estimator == "bayes"
            document["comparison"] = (
                compare(self.history, self.model) if bayes else self.fit.compare()
            )
        if self.residuals:
            document["residuals"] = None if self.fit.reason else _residual_rows(self.fit)
        if self.cause is not None:
            document["cause"] = self.cause
        elif self.estimator == "mle" and not (self.model.by_cause or self.model.degradation):
            self._add_causes(document)
        return document

    def _add_causes(self, document: dict[str, Any]) -> None:
        causes = fitting.causes_of(self.history)
        if len(causes) > _MOST_CAUSES:
            document["warnings"].append(
                f"The failures have {len(causes):,} causes, too many to fit each. Pick one with "
                "--cause."
            )
        elif causes:
            fits = {cause: self._fit(for_cause(self.history, cause)) for cause in causes}
            document["causes"] = {cause: each.to_json() for cause, each in fits.items()}
            if unnamed := self.history.failures - sum(f.history.failures for f in fits.values()):
                document["warnings"].append(
                    f"{unnamed:,} of the failures have no cause. The fit for each cause takes "
                    "them to be of another."
                )

    def _fit(self, history: History) -> Fit:
        assert self.estimator != "bayes"
        return fit(
            history,
            self.model,
            use=self.use,
            targets=self.targets,
            rule=self.rule,
            estimator=self.estimator,
            time_unit=self.recorded.time_unit,
        )

    def _bayes(self, history: History) -> dict[str, Any]:
        document = bayes_document(
            history,
            self.model,
            use=checked_stress(self.model, self.use or ())[0],
            guess=self.guess,
            strength=DEFAULT_STRENGTH if self.strength is None else self.strength,
            targets=self.targets,
            rule=self.rule,
        )
        # With no use stress the checks quote no figure of maximum likelihood.
        return document | {"checks": jsonable(fit(history, self.model).checks)}


def parse_use(text: str | None) -> tuple[float, ...] | None:
    try:
        return None if text is None else tuple(map(float, text.split(",")))
    except ValueError:
        raise InputError(
            f"--use is {text!r}. Give a number without its unit, or one for each stress, such "
            "as 40,12."
        ) from None


def parse_guess(text: str) -> tuple[float, float]:
    try:
        stress, life = map(float, text.split("="))
    except ValueError:
        raise InputError(f"--guess is {text!r}. Give STRESS=LIFE, as in 85=1300.") from None
    return stress, life


def _residual_rows(fit: Fit) -> list[dict[str, Any]]:
    history, residuals = fit.history, fit.residuals()
    columns = {
        "unit": history.names,
        "count": history.count.tolist(),
        "time": history.time.tolist(),
        "status": ["failed" if failed else "survived" for failed in history.failed],
        "standardised": residuals.standardised.tolist(),
        "cox_snell": residuals.cox_snell.tolist(),
    }
    if fit.use is not None:
        columns["time_at_use"] = fit.equivalent_times()[0].tolist()
    rows = zip(*columns.values(), strict=True)
    return jsonable([dict(zip(columns, row, strict=True)) for row in rows])
