"""Read a page of the manual, and follow it as a user would.

- The lines of each `sh` block are run in a copy of examples/: `cd`, `cp` and `stepstress`.
- A command must exit with 0, unless its comment says "exits with N".
- `emulate` and `serve` keep running until the page ends. Ports 5020 to 5029 stand for free ones.
- A `text` block right after an `sh` block is an excerpt of what that block prints. Its lines must
  occur in order. Spacing is ignored, so a long line may be wrapped. Numbers may differ by 1%.
- `<!-- varies -->` before a `text` block ignores its numbers, as those of a live run vary.
- `<!-- not run -->` before a block skips it.
"""

import math
import os
import re
import shlex
import shutil
import subprocess
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from tests.forking import forked
from tests.support import ROOT, STEPSTRESS, free_ports_in_a_row

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(DOCS.rglob("*.md"))]
WORKED_PAGES = [page for page in PAGES if page.parent.name in ("start", "guides")]

_BLOCK = re.compile(r"^(?:<!-- ([a-z ]+) -->\n+)?```(\w*)\n(.*?)^```\n+", re.S | re.M)
_NUMBER = re.compile(r"(\d+(?:,\d{3})*(?:\.\d+)?(?:e-\d+)?)")
_PORT = re.compile(r"\b502(\d)\b")


@dataclass
class Block:
    language: str
    text: str
    mark: str | None
    follows_a_block: bool


def blocks(page, language=None):
    result, previous_end = [], None
    for match in _BLOCK.finditer(page.read_text(encoding="utf-8")):
        mark, tag, text = match.groups()
        result.append(Block(tag, text, mark, match.start() == previous_end))
        previous_end = match.end()
    return [block for block in result if language in (None, block.language)]


def command_lines(block):
    return [line for line in block.text.replace("\\\n", " ").splitlines() if line.strip()]


def _same_word(shown, printed, varies):
    ours, theirs = _NUMBER.split(shown), _NUMBER.split(printed)
    if ours[::2] != theirs[::2]:
        return False
    numbers = ([float(text.replace(",", "")) for text in parts[1::2]] for parts in (ours, theirs))
    return varies or all(math.isclose(a, b, rel_tol=0.01) for a, b in zip(*numbers, strict=True))


def line_not_printed(excerpt, printed):
    """The first line of the excerpt that the output lacks, if there is one."""
    words, position = printed.split(), 0
    for line in excerpt.text.splitlines():
        shown = line.split()
        for start in range(position, len(words) - len(shown) + 1):
            pairs = zip(shown, words[start:], strict=False)
            if all(_same_word(ours, theirs, excerpt.mark == "varies") for ours, theirs in pairs):
                position = start + len(shown)
                break
        else:
            return line
    return None


class Terminal(ExitStack):
    """A user's terminal in a copy of examples/. Leaving it stops what runs in the background."""

    def __init__(self, cli, folder):
        super().__init__()
        self.cli = cli
        self.folder = folder
        self.background = []
        self.first_port = free_ports_in_a_row(10)
        for path in Path(shutil.copytree(ROOT / "examples", folder / "examples")).rglob("*.toml"):
            path.write_text(self._on_free_ports(path.read_text(encoding="utf-8")), encoding="utf-8")

    def follow(self, page):
        printed = None
        for block in blocks(page):
            if block.language == "text" and block.follows_a_block and printed is not None:
                missing = line_not_printed(block, printed)
                assert missing is None, f"{page.name} shows\n{missing}\nwhich is not in\n{printed}"
            printed = None
            if block.language == "sh" and block.mark != "not run":
                printed = "".join(map(self.enter, command_lines(block)))

    def enter(self, line):
        """Run one line, and return what it printed."""
        program, *arguments = shlex.split(self._on_free_ports(line), comments=True)
        if program == "cd":
            os.chdir(*arguments)
            return ""
        if program == "cp":
            shutil.copy(*arguments)
            return ""
        assert program == "stepstress", line
        if arguments[0] == "serve":
            # Only with --json does it say on standard output that it is ready.
            kept = [word for word in arguments if word != "--open"]
            return self._start([*kept, "--port", "0", "--json"])
        if arguments[0] == "emulate":
            return self._start(arguments)
        outcome = self.cli(*arguments)
        stated = re.search(r"#.*exits with (\d)", line)
        assert outcome.code == (int(stated[1]) if stated else 0), (line, outcome.out, outcome.err)
        return self._on_printed_ports(outcome.out + outcome.err)

    def _start(self, arguments):
        process = forked([*STEPSTRESS, *arguments], stdout=subprocess.PIPE, encoding="utf-8")
        self.enter_context(process)
        self.callback(process.terminate)
        self.background.append(process)
        first_line = process.stdout.readline()
        assert first_line, arguments
        return self._on_printed_ports(first_line)

    def _on_free_ports(self, text):
        return _PORT.sub(lambda port: str(self.first_port + int(port[1])), text)

    def _on_printed_ports(self, text):
        for digit in range(10):
            text = text.replace(f":{self.first_port + digit}", f":502{digit}")
        return text
