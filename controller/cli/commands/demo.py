import shlex

import typer

from controller.cli.options import DEFAULT_DB, Db, Json, Seed
from controller.cli.output import console
from controller.cli.rehearsal import rehearse, starter_text


def command(seed: Seed = 0, db: Db = DEFAULT_DB, as_json: Json = False) -> None:
    """Run a whole adaptive test on a simulated rig."""
    name, code = rehearse(starter_text("demo"), "demo", db, seed, as_json=as_json)
    if not as_json:
        where = "" if db == DEFAULT_DB else f" --db {shlex.quote(str(db))}"
        console().print(
            f"\nNext: `stepstress show {name}{where}` reads this test back, and "
            "`stepstress init` starts one of your own."
        )
    raise typer.Exit(code)
