from typing import Any

from controller.cli.options.common import DEFAULT_DB, Db, Json
from controller.cli.output import console, print_json
from controller.text import quantity


def command(db: Db = DEFAULT_DB, as_json: Json = False) -> None:
    """List the tests in a database."""
    from controller.cli.views.summary import print_table
    from controller.store.reading import list_tests

    tests = list_tests(db)
    if as_json:
        print_json(tests)
    elif tests:
        header = ["Name", "Mode", "State", "Started (UTC)", "Time", "Failed"]
        print_table(header, map(_row, tests), words={0, 1, 2, 3})
    else:
        console().print(f"{db} holds no tests yet.")


def _row(test: dict[str, Any]) -> list[str]:
    orphan = test["mode"] == "live" and test["state"] == "running" and not test["active"]
    return [
        test["name"],
        test["mode"],
        test["state"] + (", with no process" if orphan else ""),
        test["created"][:16].replace("T", " "),
        quantity(test["time"], test["time_unit"]),
        "–" if test["failures"] is None else f"{test['failures']} of {test['unit_count']}",
    ]
