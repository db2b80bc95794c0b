"""Help as Unix tools print it: plain text, bare switches, and a word in capitals for each value."""

import enum
import inspect
import textwrap
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from typer.core import TyperCommand, TyperGroup

WIDEST_PAGE, WIDEST_TERM = 100, 26  # characters
PLACEHOLDERS = {int: "N", float: "NUMBER", Path: "PATH"}  # for an option that names none
GENERAL = "Options"


class _Plain:
    """Typer's own pages change with its version, and show Python's types."""

    def collect_usage_pieces(self: Any, context: Any) -> list[str]:
        if isinstance(self, TyperGroup):
            return ["COMMAND", "[ARGUMENT]..."]
        demanded = [_term(self, p) for p in self.params if p.required and not _is_argument(p)]
        return ["[OPTION]...", *(_term(self, p) for p in self.params if _is_argument(p)), *demanded]

    def format_help(self: Any, context: Any, formatter: Any) -> None:
        self.format_usage(context, formatter)
        for paragraph in inspect.cleandoc(self.help or "").split("\n\n"):
            formatter.write(f"\n{textwrap.fill(paragraph, formatter.width)}\n")
        sections: dict[str, list[tuple[str, str]]] = {"Commands": [], "Arguments": []}
        for name in self.list_commands(context) if isinstance(self, TyperGroup) else ():
            if not (command := self.commands[name]).hidden:
                sections["Commands"].append((name, inspect.cleandoc(command.help or "").split("\n\n")[0]))
        for p in self.get_params(context):
            if not p.hidden:
                title = "Arguments" if _is_argument(p) else getattr(p, "rich_help_panel", None) or GENERAL
                sections.setdefault(title, []).append((_term(self, p), _meaning(p)))
        indent = 4 + min(WIDEST_TERM, max(len(term) for rows in sections.values() for term, _ in rows))
        for title, rows in sections.items():
            if rows:
                formatter.write(
                    f"\n{title}:\n" + "".join(_row(*row, indent, formatter.width) for row in rows)
                )


class Command(_Plain, TyperCommand):
    pass


class Group(_Plain, TyperGroup):
    pass


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _term(command: Any, parameter: Any) -> str:
    names = ", ".join(sorted(parameter.opts + parameter.secondary_opts, key=lambda name: name[:2] == "--"))
    if getattr(parameter, "is_flag", False):
        return names
    types = list(_types(typing.get_type_hints(command.callback)[parameter.name]))
    word = parameter.metavar or "|".join(_choices(types))
    if not _is_argument(parameter):
        return f"{names} {word or next((PLACEHOLDERS[t] for t in types if t in PLACEHOLDERS), 'TEXT')}"
    word = word or parameter.name.upper()
    word = f"{word.removesuffix('...')}..." if parameter.nargs == -1 else word
    return word if parameter.required else f"[{word}]"


def _meaning(parameter: Any) -> str:
    default, remarks = parameter.default, []
    if isinstance(parameter.show_default, str):
        remarks.append(f"default: {parameter.show_default}")
    elif parameter.show_default and default is not None and not isinstance(default, bool):
        remarks.append(f"default: {getattr(default, 'value', default)}")
    if parameter.envvar:
        remarks.append(f"${parameter.envvar}")
    return f"{parameter.help or ''} [{'; '.join(remarks)}]" if remarks else parameter.help or ""


def _row(term: str, meaning: str, indent: int, width: int) -> str:
    margin = " " * indent
    text = textwrap.fill(
        meaning, width, initial_indent=margin, subsequent_indent=margin, break_on_hyphens=False
    )
    fits = len(term) + 4 <= indent
    return (f"  {term}".ljust(indent) + text[indent:] if fits else f"  {term}\n{text}").rstrip() + "\n"


def _types(hint: Any) -> Iterator[Any]:
    yield hint
    for argument in typing.get_args(hint):
        yield from _types(argument)


def _choices(types: list[Any]) -> Iterator[str]:
    for each in types:
        if isinstance(each, enum.EnumType):
            yield from (str(member.value) for member in typing.cast(list[enum.Enum], each))
        elif isinstance(each, str):  # a Literal's
            yield each
