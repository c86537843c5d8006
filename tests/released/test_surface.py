"""What a release offered is still there. The descriptions in *.txt are never edited."""

from pathlib import Path

import pytest

from tests.released.surface import PARTS

RELEASES = sorted(Path(__file__).parent.glob("*.txt"))


def released(section):
    """Each (subject, item) that any release lists in this section."""
    for release in RELEASES:
        current = None
        for line in release.read_text(encoding="utf-8").splitlines():
            if line.startswith("["):
                current = line.strip("[]")
            elif current == section:
                subject, items = line.split(": ", 1)
                yield from ((subject, item) for item in items.split())


@pytest.mark.parametrize("part", PARTS, ids=lambda part: part.__name__)
def test_nothing_released_is_removed_or_renamed(part, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("STEPSTRESS_TOKEN", raising=False)
    promised = set(released(part.__name__))
    assert promised
    assert sorted(promised - set(part())) == []
