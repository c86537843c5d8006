from controller.cli.operator_options import By, Port, Url, Why
from controller.cli.options import DEFAULT_DB, Db, Json, Name


def command(
    name: Name,
    why: Why,
    by: By = None,
    db: Db = DEFAULT_DB,
    port: Port = None,
    url: Url = None,
    as_json: Json = False,
) -> None:
    """Make a test's rig safe, and end the test for good."""
    from controller.cli import client

    client.command("abort", name, by, why, client.Target(db, url, port), as_json=as_json)
