"""commands.md: each command with its arguments and flags, from the typer app."""

import inspect
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, get_args, get_origin

import typer
from typer.main import get_command

from controller.cli.main import build_app
from controller.cli.options.files import with_file_options
from controller.cli.options.model import with_model_options
from docs.tools.reference import markdown
from docs.tools.reference.markdown import Entry, Parts, SaidOnce, code, described, heading

_COLUMNS = ("Flag", "Meaning")
_FEWEST_COMMANDS_TO_SHARE = 4


def parts() -> Parts:
    app = build_app()
    commands = _commands(app)
    entries = _entries_by_command(app)
    groups = {
        "Model flags": _added_by(with_model_options),
        "File flags": _added_by(with_file_options),
    }
    grouped = {entry for group in groups.values() for entry in group}
    uses = Counter(entry for each in entries.values() for entry in each if entry not in grouped)
    common = [entry for entry, count in uses.items() if count >= _FEWEST_COMMANDS_TO_SHARE]

    said, shared, sections = SaidOnce(_COLUMNS), [], []
    for title, group in ({"Common flags": sorted(common)} | groups).items():
        shared += [heading(2, title), *said.shared_table(title, group)]
    for name, command in commands.items():
        title = code(name)
        about, _, example = (command.help or "").partition("Example: ")
        text = described(f"The command {name}", about)
        text += f" Example: {code(example.strip())}" if example else ""
        sections += [heading(2, title), _usage(name, command), markdown.paragraph(text)]
        sections += said.table(title, entries[name])
    return {"commands": [*shared, *sections]}


def _commands(app: typer.Typer) -> dict[str, Any]:
    group: Any = get_command(app)
    return dict(group.commands)


def _entries_by_command(app: typer.Typer) -> dict[str, list[Entry]]:
    functions = {each.name: each.callback for each in app.registered_commands if each.callback}
    return {name: _entries(command, functions[name]) for name, command in _commands(app).items()}


def _added_by(decorate: Callable[[Callable[..., None]], Callable[..., None]]) -> list[Entry]:
    """List the flags that an option group gives to a command that has no other."""
    app, function = typer.Typer(add_completion=False), decorate(lambda: None)
    app.command()(function)
    return _entries(get_command(app), function)


def _entries(command: Any, function: Callable[..., Any]) -> list[Entry]:
    # The choices come from the annotations, since releases of typer keep them in different places.
    signature = inspect.signature(function).parameters
    return [_entry(each, signature[each.name].annotation, command.name) for each in command.params]


def _entry(parameter: Any, annotation: Any, command: str) -> Entry:
    if parameter.param_type_name == "argument":
        name = written = parameter.metavar.strip("[].")
    else:
        name = parameter.opts[0]
        flags = ", ".join([*parameter.opts, *parameter.secondary_opts])
        written = f"{flags} {parameter.metavar}" if parameter.metavar else flags
    sentences = [described(f"{name} of the command {command}", parameter.help)]
    if not parameter.metavar and (values := list(_choices_in(annotation))):
        sentences.append(f"It takes {markdown.choices(values)}.")
    if parameter.required and parameter.param_type_name == "option":
        sentences.append("Required.")
    elif parameter.default is not False and parameter.default not in (None, ""):
        sentences.append(f"Default: {code(str(parameter.default))}.")
    return Entry(name, (code(written), " ".join(sentences)))


def _choices_in(annotation: Any) -> Iterator[object]:
    arguments: Sequence[Any] = get_args(annotation)
    if get_origin(annotation) is Literal:
        yield from arguments
    else:
        for argument in arguments:
            yield from _choices_in(argument)


def _usage(name: str, command: Any) -> str:
    arguments = (each.metavar for each in command.params if each.param_type_name == "argument")
    return code(" ".join(["stepstress", name, *arguments]))
