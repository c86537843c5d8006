import pytest

from controller.errors import InputError
from controller.files.options import ReadOptions
from controller.files.tables.histories import read_history


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Read a units file and a profile from their text or bytes. In text, " / " ends a line."""
    monkeypatch.chdir(tmp_path)

    def run(units, profile=None, **options):
        paths = []
        for name, content in (("units.csv", units), ("profile.csv", profile)):
            if isinstance(content, str):
                content = (content.replace(" / ", "\n") + "\n").encode()
            if content is not None:
                (tmp_path / name).write_bytes(content)
            paths.append(None if content is None else name)
        return read_history(*paths, ReadOptions(**options))

    return run


@pytest.fixture
def refusal(read):
    """The message with which such files are refused."""

    def run(*files, **options):
        with pytest.raises(InputError) as error:
            read(*files, **options)
        return str(error.value)

    return run
