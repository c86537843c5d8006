"""Read tests back. Safe at any time, also while another process runs them."""

import difflib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Row, case, exists, func, select

from controller.config.groups import member_name
from controller.core.state.facts import Fact, Sample
from controller.errors import InputError, StorageError
from controller.spans import Span
from controller.store.database import Database
from controller.store.document_types import DamagedDocument, OverviewDocument
from controller.store.names import names_of_members, stored_names
from controller.store.programme import RecordedProgramme
from controller.store.recorded import RecordedTest
from controller.store.tables import events, heads, readings, tests
from controller.text import jsonable

_SAMPLE_COLUMNS = [readings.c[name] for name in Sample._fields]
_UNCACHED = {"compiled_cache": None}
"""For a query whose form follows its data. The cache would keep every form."""


def list_names(db: Path, mode: str | None = None) -> list[str]:
    """Oldest first."""
    with Database(db) as database, database.transaction() as connection:
        rows = connection.execute(select(tests.c.name, tests.c.mode).order_by(tests.c.id))
        return [row.name for row in rows if mode in (None, row.mode)]


def list_members(db: Path, name: str, mode: str | None = None) -> list[str]:
    """The stored names of a test's groups, oldest first. A test without groups has none."""
    with Database(db) as database, database.transaction() as connection:
        return names_of_members(connection, name, mode)


def require_test(db: Path, name: str) -> None:
    """Raise the InputError that suggests a name, unless a test has this one."""
    with Database(db) as database, database.transaction() as connection:
        if not names_of_members(connection, name):
            find_test(connection, db, name)


def stored_name(db: Path, name: str, group: str | None) -> str:
    """Give the name under which one group is stored. Without a group it is the test's own."""
    if group is None:
        return name
    member = member_name(name, group)
    # Where there is none, loading it says why.
    return member if member in list_members(db, name) else load_test(db, name, group).name


def list_tests(db: Path) -> list[OverviewDocument | DamagedDocument]:
    """An overview of each test, oldest first. A damaged one does not hide the others."""
    with Database(db) as database, database.transaction() as connection:
        rows = connection.execute(select(tests).order_by(tests.c.id)).all()
        names = [stored.whole for stored in stored_names(connection)]
    return [_overview(db, name, rows[names.index(name)]) for name in dict.fromkeys(names)]


def _overview(
    db: Path, name: str, row: Row[*tuple[Any, ...]]
) -> OverviewDocument | DamagedDocument:
    try:
        return jsonable(load_test(db, name).overview())
    except StorageError as error:
        return DamagedDocument(
            name=name,
            mode=row.mode,
            state="damaged",
            reason=str(error),
            active=False,
            created=row.created,
            time=None,
            end=None,
            time_unit=None,
            stress_unit=None,
            unit_count=None,
            failures=None,
        )


def occupant(db: Path, chamber: str) -> str | None:
    """A live test that has not ended, and whose units are therefore still in that chamber."""
    later = events.alias()
    ended = exists().where(later.c.test_id == tests.c.id, later.c.kind == "ended")
    placed = later.c.test_id == tests.c.id, later.c.kind.in_(("started", "amended"))
    latest = select(func.json_extract(later.c.data, "$.chamber")).where(*placed)
    there = latest.order_by(later.c.seq.desc()).limit(1).scalar_subquery() == chamber
    query = select(tests.c.name).where(tests.c.mode == "live")
    with Database(db) as database, database.transaction() as connection:
        return connection.scalar(query.where(there, ~ended))


def load_test(db: Path, name: str, group: str | None = None) -> RecordedTest:
    """Reads the events and the latest few readings, so it is quick however long the test ran.

    A test with groups comes as a `RecordedProgramme`, unless one `group` is asked for.
    """
    with Database(db) as database, database.transaction() as connection:
        members = names_of_members(connection, name)
        if group is not None and member_name(name, group) in members:
            return _load(connection, db, member_name(name, group))
        if members:
            whole = RecordedProgramme.of(name, [_load(connection, db, each) for each in members])
            return whole if group is None else whole.member(group)
        test = _load(connection, db, name)
    if group is not None:
        raise InputError(f"{name} has no groups. Leave out --group.")
    return test


def _load(connection: Connection, db: Path, name: str) -> RecordedTest:
    row = find_test(connection, db, name)
    try:
        facts = _facts(connection, row.id, after=0)
        sealed = sum(fact.data["readings"] for fact in facts if fact.kind == "segment")
        unsealed = list(_samples(connection, row.id, sealed, None))
        return RecordedTest.restore(db, row._asdict(), facts, unsealed)
    except (ValueError, LookupError, TypeError) as error:
        raise _damaged(db, name, error) from error


class JournalTail(NamedTuple):
    test_file: str
    """As the test started with it."""
    facts: list[Fact]
    digest: str
    """Of its last fact."""


def read_tail(db: Path, name: str, after: int) -> JournalTail:
    """Read the facts that follow number `after`."""
    with Database(db) as database, database.transaction() as connection:
        row = find_test(connection, db, name)
        try:
            facts = _facts(connection, row.id, after)
        except (ValueError, LookupError, TypeError) as error:
            raise _damaged(db, name, error) from error
        digest = connection.scalar(select(heads.c.digest).where(heads.c.test_id == row.id))
        return JournalTail(row.test_file, facts, str(digest))


def _facts(connection: Connection, test_id: int, after: int) -> list[Fact]:
    last = connection.scalar(select(heads.c.seq).where(heads.c.test_id == test_id))
    query = select(events.c.seq, events.c.time, events.c.kind, events.c.data)
    query = query.where(events.c.test_id == test_id, events.c.seq > after).order_by(events.c.seq)
    facts = [Fact.parse(*event) for event in connection.execute(query)]
    if not last or not (facts[-1].seq if facts else after) == after + len(facts) == last:
        raise ValueError("events are missing")
    return facts


def _damaged(db: Path, name: str, error: Exception) -> StorageError:
    return StorageError(
        f"Database {db}: the journal of {name} is damaged ({error}). `stepstress replay` "
        "finds the place; go on from the latest backup."
    )


def read_samples(db: Path, name: str, after: int = 0, up_to: int | None = None) -> Iterator[Sample]:
    """Stream the readings with after < seq <= up_to."""
    with Database(db) as database, database.transaction() as connection:
        yield from _samples(connection, find_test(connection, db, name).id, after, up_to)


def held_quantity(db: Path, name: str, spans: Sequence[Span]) -> tuple[float, float, float] | None:
    """The least, the mean and the most of the readings' `stress2`, at these times under stress."""
    if not spans:
        return None
    value = readings.c.stress2
    with Database(db) as database, database.transaction() as connection:
        of_test = readings.c.test_id == find_test(connection, db, name).id
        query = select(func.min(value), func.avg(value), func.max(value))
        counted = query.where(of_test, readings.c.output, _read_within(spans))
        least, mean, most = connection.execute(counted, execution_options=_UNCACHED).one()
    return None if mean is None else (least, mean, most)


def _read_within(spans: Sequence[Span]) -> ColumnElement[bool]:
    """A bisection, as SQLite refuses a long chain of alternatives."""
    time, middle = readings.c.time, len(spans) // 2
    if not middle:
        return time.between(*spans[0])
    earlier, later = _read_within(spans[:middle]), _read_within(spans[middle:])
    return case((time < spans[middle][0], earlier), else_=later)


def find_test(connection: Connection, db: Path, name: str) -> Row[*tuple[Any, ...]]:
    """The row in `tests`, or an InputError that suggests a name."""
    # A name that cannot be encoded is in no database.
    known = name.encode(errors="replace").decode()
    if row := connection.execute(select(tests).where(tests.c.name == known)).first():
        return row
    names = [stored.whole for stored in stored_names(connection)]
    if name in names:
        raise UnknownTestError(f"{name} has several groups. Name one of them, as in {name}.GROUP.")
    near = difflib.get_close_matches(name, names, n=1)
    hint = f"Did you mean {near[0]!r}?" if near else "`stepstress list` shows its tests."
    raise UnknownTestError(f"{db} holds no test named {name!r}. {hint}")


class UnknownTestError(InputError):
    """No test has that name."""


def _samples(
    connection: Connection, test_id: int, after: int, up_to: int | None
) -> Iterator[Sample]:
    query = select(*_SAMPLE_COLUMNS).where(readings.c.test_id == test_id, readings.c.seq > after)
    if up_to is not None:
        query = query.where(readings.c.seq <= up_to)
    return map(Sample._make, connection.execute(query.order_by(readings.c.seq)))
