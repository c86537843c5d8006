"""Flags that several commands take together, and get as one keyword."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

Command = Callable[..., None]


def option_group(
    keyword: str, options: Mapping[str, Any], gather: Callable[..., object], **defaults: object
) -> Callable[[Command], Command]:
    """A decorator that adds `options` to a command. `gather` gets those that were given."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            flags = {name: arguments.pop(name) for name in options}
            given = {
                name: tuple(value) if isinstance(value, list) else value
                for name, value in flags.items()
                if value is not None
            }
            command(**arguments, **{keyword: gather(**given)})

        signature = inspect.signature(command, eval_str=True)
        parameters = [p for p in signature.parameters.values() if p.name != keyword] + [
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=defaults.get(name), annotation=kind
            )
            for name, kind in options.items()
        ]
        # Typer reads both.
        run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate
