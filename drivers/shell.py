"""Write a command so that the user can paste it into their own shell."""

import os
import re
import shlex
import subprocess
import sys
from typing import Literal

Shell = Literal["posix", "cmd", "powershell"]


def current_shell() -> Shell:
    """On Windows, Git Bash sets MSYSTEM and cmd.exe sets PROMPT."""
    windows = sys.platform == "win32" and "MSYSTEM" not in os.environ
    if not windows:
        return "posix"
    return "cmd" if "PROMPT" in os.environ else "powershell"


def quote(word: str) -> str:
    shell = current_shell()
    if shell == "posix":
        return shlex.quote(word)
    # The shell is only a guess, so a form that both of Windows's shells read is preferred.
    if re.fullmatch(r"[\w./:\\-]+", word):
        return word
    if not re.search(r'["“”„$`%]|\\$', word):
        return f'"{word}"'
    if shell == "powershell":
        return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"
    return re.sub(r'[()%!^"<>&|]', r"^\g<0>", subprocess.list2cmdline([word]))


def command_line(program: str, *arguments: str) -> str:
    line = " ".join(map(quote, (program, *arguments)))
    # PowerShell would take a quoted program for a string to print.
    called = current_shell() == "powershell" and quote(program) != program
    return f"& {line}" if called else line
