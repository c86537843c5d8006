"""Redirected output in a legacy code page, and commands to paste into each shell."""

import io
import shlex
import sys
from types import SimpleNamespace

import pytest

from controller.cli.main import main
from controller.cli.output import prepare_streams
from drivers import shell
from tests.support import ROOT

FISH = ROOT / "examples/fish"


def redirect(monkeypatch, name, encoding):
    """Returns a function that gives what was written."""
    stream = io.TextIOWrapper(io.BytesIO(), encoding, newline="\n", write_through=True)
    monkeypatch.setattr(sys, name, stream)
    return lambda: stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "cp932"])
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (
            ["fit", FISH / "units.csv", "--profile", FISH / "profile.csv", "--use", 10],
            "exponential",
        ),
        (["fit", "--help"], "--shape-trend"),
    ],
    ids=["fit", "help"],
)
def test_a_command_runs_to_its_end(monkeypatch, encoding, arguments, words):
    written = redirect(monkeypatch, "stdout", encoding)
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    assert not stop.value.code
    assert words in written().lower()
    assert "\\u" not in written() and "\\x" not in written()


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("utf-8", "−40 °C, γ Σ, 炉 \\udcff\n"),
        ("cp1252", "-40 °C, gamma Sigma, \\u7089 \\udcff\n"),
        ("ascii", "-40 degC, gamma Sigma, \\u7089 \\udcff\n"),
    ],
)
def test_a_missing_character_is_spelled_out(monkeypatch, encoding, expected):
    written = redirect(monkeypatch, "stderr", encoding)
    prepare_streams()
    print("−40 °C, γ Σ, 炉 \udcff", file=sys.stderr)
    assert written() == expected


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(shell, "sys", SimpleNamespace(platform="win32"))
    for variable in ("PROMPT", "MSYSTEM"):
        monkeypatch.delenv(variable, raising=False)


@pytest.mark.parametrize(
    ("word", "cmd", "powershell"),
    [
        (r"C:\lab\lot-7.db", r"C:\lab\lot-7.db", r"C:\lab\lot-7.db"),
        ("Lot 7 (R&D)", '"Lot 7 (R&D)"', '"Lot 7 (R&D)"'),
        ("85,3.3", '"85,3.3"', '"85,3.3"'),
        ("%TEMP% & it's", '^"^%TEMP^% ^& it\'s^"', "'%TEMP% & it''s'"),
        (r"\\pc\c$\a.db", r"\\pc\c$\a.db", r"'\\pc\c$\a.db'"),
    ],
)
def test_words_are_quoted_for_the_shell_in_use(windows, monkeypatch, word, cmd, powershell):
    assert shell.quote(word) == powershell
    monkeypatch.setenv("PROMPT", "$P$G")
    assert shell.quote(word) == cmd
    monkeypatch.setenv("MSYSTEM", "MINGW64")
    assert shlex.split(shell.quote(word)) == [word]


def test_powershell_is_told_to_call_a_quoted_program(windows):
    assert shell.command_line(r"C:\my lab\stepstress", "init") == r'& "C:\my lab\stepstress" init'


def test_init_suggests_a_command_that_windows_reads(windows, cli):
    assert cli("init", "lot 7.toml").out.endswith('stepstress simulate "lot 7.toml"\n')
