"""Format 0002: the journal may hold degradation tests, whose measurements a view unpacks."""

from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    columns = ", ".join(
        f"json_extract(rows.value, '$[{place}]') AS \"{name}\""
        for place, name in enumerate(("unit", "at", "value", "stress", "mark"))
    )
    op.execute(
        f"CREATE VIEW measurements AS SELECT name AS test, events.seq AS event, time, {columns} "
        "FROM events JOIN tests ON tests.id = test_id, json_each(data, '$.rows') AS rows "
        "WHERE kind = 'measured'"
    )
