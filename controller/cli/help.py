"""Help that lists a command's flags by job."""

from collections.abc import Mapping
from typing import Any

from typer.core import TyperCommand


def with_sections(sections: Mapping[str, str]) -> type[TyperCommand]:
    """`sections` gives the flags under each title. The last title takes all others."""

    class Sectioned(TyperCommand):
        def format_options(self, ctx: Any, formatter: Any) -> None:
            records = {max(p.opts, key=len): p.get_help_record(ctx) for p in self.get_params(ctx)}
            flags = {title: names.split() for title, names in sections.items()}
            listed = {name for names in flags.values() for name in names}
            others = [name for name in records if name not in listed]
            flags[list(flags)[-1]] += [name for name in others if name.startswith("-")]
            arguments = {"Arguments": [name for name in others if not name.startswith("-")]}
            for title, names in (arguments | flags).items():
                with formatter.section(title):
                    formatter.write_dl([record for name in names if (record := records[name])])

    return Sectioned
