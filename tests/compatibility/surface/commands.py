"""Facts about the commands, their arguments and their flags."""

import enum
import typing

KINDS = {bool: "switch", int: "integer", float: "number"}


def command_facts(command, name="scalix"):
    yield name, "exists"
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from command_facts(subcommand, f"{name} {word}")
    hints = typing.get_type_hints(command.callback) if command.params else {}
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    for p in command.params:
        spellings = [f"argument {arguments.index(p) + 1}"] if p in arguments else p.opts + p.secondary_opts
        for spelling in spellings:
            yield from _parameter(f"{name} {spelling}", p, list(_leaves(hints[p.name])))


def _parameter(name, p, types):
    yield name, next((KINDS[each] for each in types if each in KINDS), "text")
    if p.required:
        yield f"{name}: required", True
    else:
        yield f"{name}: default", str(getattr(p.default, "value", p.default))
    if p.multiple or p.nargs == -1:
        yield f"{name}: repeatable", "exists"
    for variable in [p.envvar] if isinstance(p.envvar, str) else p.envvar or []:
        yield f"{name}: ${variable}", "exists"
    for choices in (each for each in types if isinstance(each, enum.EnumType)):
        yield from ((f"{name}: {choice.value}", "exists") for choice in choices)
    for bound, word in (("min", "least"), ("max", "most")):
        if (limit := getattr(p, bound, getattr(getattr(p, "type", None), bound, None))) is not None:
            yield f"{name}: at {word}", limit


def _leaves(hint):
    yield hint
    for argument in typing.get_args(hint):
        yield from _leaves(argument)
