"""What `demo`, `init` and `simulate` share."""

from importlib.resources import files
from pathlib import Path


def starter_text(name: str, *, degradation: bool = False) -> str:
    """The commented test file that `init` writes and `demo` runs, or the demo of drift."""
    import tomli_w

    file = "degradation.toml" if degradation else "starter.toml"
    text = files("controller.cli").joinpath(file).read_text(encoding="utf-8")
    return text.replace('name = "lot-7"\n', tomli_w.dumps({"name": name}))


def rehearse(text: str, source: str, db: Path, seed: int, *, as_json: bool) -> tuple[str, int]:
    """Narrate one dry run. Returns its stored name and the exit code."""
    from controller.cli.views.progress import Narrator
    from controller.cli.views.summary import print_outcome
    from controller.runtime.dryrun import DryRun

    narrator = Narrator(stderr=as_json, every_failure=False)
    dry_run = DryRun(text, source, db, seed, [narrator])
    with narrator:
        name = dry_run.run()
    return name, print_outcome(db, name, as_json=as_json)
