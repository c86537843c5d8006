"""The tables as the latest migration leaves them. docs/reference/database.md describes them."""

from sqlalchemy import Boolean, Column, Float, ForeignKey, Integer, MetaData, Table, Text

metadata = MetaData()

tests = Table(
    "tests",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", Text, nullable=False, unique=True),
    Column("mode", Text, nullable=False),
    Column("created", Text, nullable=False),
    Column("version", Text, nullable=False),
    Column("seed", Integer),
    Column("test_file", Text),
)

events = Table(
    "events",
    metadata,
    Column("test_id", Integer, ForeignKey("tests.id"), primary_key=True),
    Column("seq", Integer, primary_key=True),
    Column("time", Float, nullable=False),
    Column("recorded", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("data", Text, nullable=False),
    Column("digest", Text, nullable=False),
    sqlite_with_rowid=False,
)

readings = Table(
    "readings",
    metadata,
    Column("test_id", Integer, ForeignKey("tests.id"), primary_key=True),
    Column("seq", Integer, primary_key=True),
    Column("time", Float, nullable=False),
    Column("stress", Float, nullable=False),
    Column("stress2", Float),
    Column("output", Boolean),
    sqlite_with_rowid=False,
)

heads = Table(
    "heads",
    metadata,
    Column("test_id", Integer, ForeignKey("tests.id"), primary_key=True),
    Column("seq", Integer, nullable=False),
    Column("digest", Text, nullable=False),
)
