"""What a user can say about data files that the files leave open."""

from dataclasses import dataclass
from typing import Literal

from controller.model.relations import STRESS_COLUMNS


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read data files. Each member is a keyword. A clean file needs none of them."""

    time_unit: str | None = None
    """The unit wanted: s, min, h, d, years or cycles. Columns that name another are converted."""
    stress_unit: str | None = None
    """The unit wanted. A column that names another is converted, or refused if it cannot be."""
    stress2_unit: str | None = None
    """The same for the second stress."""
    stress3_unit: str | None = None
    """The same for the third stress."""
    columns: tuple[str, ...] = ()
    """Each `ROLE=HEADER` or `ROLE=POSITION`, for a column whose header does not tell its role."""
    failed: tuple[str, ...] = ()
    """The status codes that mean failed, where the file does not tell."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark: "point" or "comma"."""
    dates: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year: "dmy", "mdy" or "ymd"."""
    start: str | None = None
    """The date and time that is time 0."""
    sheet: str | None = None
    """The workbook's sheet of units."""
    profile_sheet: str | None = None
    """The workbook's sheet of stress against time."""
    encoding: str | None = None
    """The code page of text files that are not Unicode."""
    resolution: float | None = None
    """Stresses closer than this count as one level."""
    relations: tuple[str, ...] = ()
    """The relations to be fitted, which the stress columns must suit. `fit` sets this itself."""
    destructive: bool = False
    """If so, each value is of another specimen. `fit` sets this itself too."""
    reference_units: tuple[str, ...] = ()
    """These units were not aged, so they need no stress. `fit` sets this as well."""


def wanted_units(options: ReadOptions) -> dict[str, str | None]:
    """By the role of the stress."""
    units = (options.stress_unit, options.stress2_unit, options.stress3_unit)
    return dict(zip(STRESS_COLUMNS, units, strict=True))
