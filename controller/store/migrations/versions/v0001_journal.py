"""Format 0001: tests, their events and readings, and views that unpack the events."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_VIEWS = {
    "commands": ("command", "seq stress output"),
    "decisions": ("decision", "step as_of action stress duration rule reason"),
    "failures": ("failed", "unit at since cause"),
    "segments": ("segment", "start end stress assumed readings low high"),
    "fits": (
        "fit",
        "as_of fit.status fit.failures fit.use.mean.estimate fit.use.mean.lower "
        "fit.use.mean.upper fit",
    ),
}


def _test_id() -> sa.Column[int]:
    return sa.Column("test_id", sa.Integer, sa.ForeignKey("tests.id"), primary_key=True)


def upgrade() -> None:
    op.create_table(
        "tests",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("name", sa.Text, nullable=False, unique=True),
        sa.Column("mode", sa.Text, nullable=False),
        sa.Column("created", sa.Text, nullable=False),
        sa.Column("version", sa.Text, nullable=False),
        sa.Column("seed", sa.Integer),
        sa.Column("test_file", sa.Text),
    )
    op.create_table(
        "events",
        _test_id(),
        sa.Column("seq", sa.Integer, primary_key=True),
        sa.Column("time", sa.Float, nullable=False),
        *(sa.Column(n, sa.Text, nullable=False) for n in ("recorded", "kind", "data", "digest")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "readings",
        _test_id(),
        sa.Column("seq", sa.Integer, primary_key=True),
        sa.Column("time", sa.Float, nullable=False),
        sa.Column("stress", sa.Float, nullable=False),
        sa.Column("stress2", sa.Float),
        sa.Column("output", sa.Boolean),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "heads",
        _test_id(),
        sa.Column("seq", sa.Integer, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
    )
    for view, (kind, paths) in _VIEWS.items():
        columns = ", ".join(
            f"json_extract(data, '$.{path}') AS \"{path.rpartition('.')[2]}\""
            for path in paths.split()
        )
        op.execute(
            f"CREATE VIEW {view} AS SELECT name AS test, events.seq AS event, time, {columns} "
            f"FROM events JOIN tests ON tests.id = test_id WHERE kind = '{kind}'"
        )
    op.execute(
        "CREATE VIEW candidates AS SELECT name AS test, events.seq AS event, "
        "json_extract(data, '$.step') AS step, json_extract(value, '$.stress') AS stress, "
        "json_extract(value, '$.duration') AS duration, "
        "json_extract(value, '$.criterion') AS criterion "
        "FROM events JOIN tests ON tests.id = test_id, json_each(data, '$.candidates') "
        "WHERE kind = 'decision'"
    )
