"""Read each key's help from the docstring under its field.

pydantic can do that too, but it would read the source whenever a command starts.
"""

import ast
import inspect
import sys
import threading
from functools import cache
from itertools import pairwise

from pydantic import BaseModel

# Some releases of Python 3.11 raise SystemError if two threads parse source at once.
_PARSING = threading.Lock()


def help_of(table: type[BaseModel], key: str) -> str:
    """A field that is declared again without a docstring keeps that of its base."""
    for base in table.__mro__:
        if text := field_docstrings(base.__module__).get((base.__name__, key)):
            return text
    return table.model_fields[key].description or ""


def first_paragraph(docstring: str | None) -> str:
    return " ".join(inspect.cleandoc(docstring or "").partition("\n\n")[0].split())


@cache
def field_docstrings(module: str) -> dict[tuple[str, str], str]:
    """Give them by class and field. A plug-in that was installed without its source has none."""
    try:
        with _PARSING:
            tree = ast.parse(inspect.getsource(sys.modules[module]))
    except (KeyError, OSError, TypeError):
        return {}
    docstrings = {}
    for table in (node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)):
        for pair in pairwise(table.body):
            match pair:
                case ast.AnnAssign(target=ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                    docstrings[table.name, key] = first_paragraph(text)
    return docstrings
