"""The types of the document that `stepstress study --json` prints."""

from typing import NotRequired, TypedDict

from controller.design.document_types import SectionDocument


class ScoreDocument(TypedDict):
    """A figure from a study's runs."""

    value: float | None
    """The figure."""
    error: float | None
    """Its Monte Carlo standard error."""


class UncappedDocument(TypedDict):
    """The first `runs` of a case were made again without `max_moves`."""

    max_moves: int
    """The cap that was lifted."""
    runs: int
    """How many runs were made again."""
    cost: ScoreDocument
    """The factor on the units that would make up for the cap."""
    rmse: ScoreDocument
    """As above, without the cap."""
    precision: ScoreDocument
    """As above, without the cap."""
    moves: ScoreDocument
    """As above, without the cap."""


class CaseDocument(TypedDict):
    policy: str
    """The case's policy."""
    units: int
    """Its count of units."""
    duration: float
    """Its duration."""
    guess_lowest: float
    """Its factor on the guess at the lowest level."""
    guess_highest: float
    """The same at the highest level."""
    best_variance: float | None
    """The large-sample variance of the best fixed plan of rising steps that knows the truth."""
    best_constant_variance: float | None
    """The same for the best plan of constant stresses."""
    rmse: ScoreDocument
    """The root mean square error."""
    median_error: ScoreDocument
    """The median size of the error."""
    bias: ScoreDocument
    """The mean error."""
    efficiency: ScoreDocument
    """`best_variance` over the mean squared error."""
    coverage: ScoreDocument
    """The share of 95% intervals that hold the truth."""
    precision: ScoreDocument
    """The median of the upper limit over the lower."""
    no_estimate: ScoreDocument
    """The share of runs with no estimate, or an infinite mean. The six above leave them out."""
    time: ScoreDocument
    """The mean time taken."""
    failures: ScoreDocument
    """The mean count of failures."""
    moves: ScoreDocument
    """The mean count of changes of stress."""
    without_max_moves: NotRequired[UncappedDocument]
    """Under a cap on the changes, the first runs again without it."""


class StudyDocument(TypedDict):
    """`study` prints this. Errors are those of ln of the target life at use."""

    name: str
    """The test's name."""
    runs: int
    """The dry runs of each case."""
    seed: int
    """The study's seed."""
    time_unit: str
    """The unit of every time."""
    stress_unit: str | None
    """The unit of the stress."""
    use: float | None
    """The use stress. Null under a use profile."""
    use2: NotRequired[float]
    """The second stress in use."""
    stress2_unit: NotRequired[str | None]
    """The unit of the second stress."""
    target: str
    """The life that was scored."""
    true_life: float
    """Its true value at use."""
    results: list[CaseDocument]
    """The scores of each case."""
    middle_level: SectionDocument | None
    """What it costs to test at a third level."""
    warnings: list[str]
    """Sentences about the study."""
