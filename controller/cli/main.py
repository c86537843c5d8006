"""The `stepstress` command. Heavy libraries load inside the commands, so that help is quick."""

import importlib
import pkgutil
import sys
from collections.abc import Callable
from functools import lru_cache
from typing import Annotated

import typer

from controller.cli import commands
from controller.cli.help import with_sections
from controller.cli.output import failure_document, prepare_streams, print_failure, print_json
from controller.errors import InputError, StepstressError

# Help lists the commands in the order of a test's life.
_ORDER = (
    *("demo", "init", "schema", "check", "plan", "simulate", "study", "emulate"),
    *("run", "serve", "start", "pause", "resume", "amend", "steer", "approve"),
    *("finish", "abort", "record", "next"),
    *("fit", "import", "list", "show", "compare", "replay", "report", "export", "backup"),
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("stepstress"))
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Plan, run and review adaptive step-stress accelerated life tests.

    Start with `stepstress demo`.
    """


def build_app(wanted: str | None = None) -> typer.Typer:
    """The whole command line, or only the command `wanted` where there is one of that name."""
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    # A trailing underscore keeps a module's name clear of Python's own.
    modules = {m.name.rstrip("_"): m.name for m in pkgutil.iter_modules(commands.__path__)}
    names = [wanted] if wanted in modules else sorted(modules, key=_ORDER.index)
    for name in names:
        module = importlib.import_module(f"{commands.__name__}.{modules[name]}")
        sections = getattr(module, "HELP_SECTIONS", None)
        app.command(name, cls=with_sections(sections) if sections else None)(module.command)
    return app


@lru_cache(len(_ORDER))
def _parser(wanted: str) -> Callable[..., object]:
    """Typer reads every annotation each time that an app is called."""
    return typer.main.get_command(build_app(wanted))


def main(arguments: list[str] | None = None) -> None:
    """Run one command and exit with its code."""
    arguments = (sys.argv[1:] if arguments is None else arguments) or ["--help"]
    prepare_streams()
    try:
        _parser(arguments[0])(arguments, prog_name="stepstress")
    except StepstressError as error:
        print_failure(error, as_json="--json" in arguments)
        sys.exit(error.exit_code)
    except SystemExit as stop:
        # The parser has already said what is wrong.
        if stop.code == InputError.exit_code and "--json" in arguments:
            print_json(failure_document(InputError("Wrong usage. Standard error has the details.")))
        raise
