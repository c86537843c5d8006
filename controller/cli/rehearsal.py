"""What `demo`, `init` and `simulate` share."""

from importlib.resources import files
from pathlib import Path


def starter_text(name: str) -> str:
    """The commented test file that `init` writes and `demo` runs."""
    import tomli_w

    text = files("controller.cli").joinpath("starter.toml").read_text(encoding="utf-8")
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
