"""Our top-level packages have common names, which a user's own files can take."""

import os
import sys
import warnings
from importlib.util import find_spec

_PACKAGES = ("controller", "drivers", "sim_rig")


def check_on_import() -> None:
    """Nothing works without `controller`. Fits and plans need neither of the others."""
    if problem := shadowing(("controller",)):
        # With this name, `python -m stepstress` prints the message without a traceback.
        raise ImportError(problem, name="stepstress")
    if problem := shadowing():
        warnings.warn(f"{problem} Until then, no test can be run or simulated.", stacklevel=3)


def require_all_packages() -> None:
    if problem := shadowing():
        raise ImportError(problem, name="stepstress")


def shadowing(names: tuple[str, ...] = _PACKAGES) -> str:
    """A sentence for each package that Python would take from elsewhere. It imports none."""
    # pathlib would take longer to import than all the rest of `import stepstress`.
    home = os.path.dirname(os.path.dirname(__file__))  # noqa: PTH120
    return " ".join(
        f"{found} hides stepstress's own package {name!r}. Rename it, along with your imports of "
        "it, or move it out of the folders that Python searches."
        for name in names
        if (found := _location(name))
        and os.path.realpath(found) != os.path.realpath(f"{home}/{name}")
    )


def _location(name: str) -> str | None:
    spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
    return next(iter(spec.submodule_search_locations or ()), spec.origin) if spec else None
