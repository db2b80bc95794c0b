"""Facts about the public Python names and the settings."""

import dataclasses
import enum
import inspect
import typing

import scalix
import scalix_api

PROTOCOLS = ("__len__", "__iter__", "__enter__", "__exit__", "__aenter__", "__aexit__")


def python_facts():
    for package in (scalix, scalix_api):
        for name in package.__all__:
            yield from facts_of(f"{package.__name__}.{name}", getattr(package, name))


def facts_of(name, thing, within=()):
    yield name, "exists"
    if not inspect.isclass(thing):
        yield from _signature(name, thing) if callable(thing) else ()
    elif issubclass(thing, enum.Enum):
        yield from ((f"{name}.{member.name}", member.value) for member in thing)
        yield from _bases(name, thing)
    elif issubclass(thing, Exception):
        yield from _bases(name, thing)
    elif not hasattr(thing, "model_fields"):
        yield from _class(name, thing, (*within, thing))


def setting_facts(section=None, prefix="setting "):
    for name, field in (section or scalix.Config).model_fields.items():
        if hasattr(type(field.default), "model_fields"):
            yield from setting_facts(type(field.default), f"{prefix}{name}.")
            continue
        yield f"{prefix}{name}: default", repr(field.default)
        for limit in field.metadata:
            for bound, word in (("ge", "least"), ("gt", "least"), ("le", "most"), ("lt", "most")):
                if hasattr(limit, bound):
                    yield f"{prefix}{name}: at {word}", getattr(limit, bound)


def _class(name, cls, within):
    if len(within) == 1:  # the others are only ever handed to the user
        yield from _signature(name, cls)
    hints = []
    if dataclasses.is_dataclass(cls):
        yield from ((f"{name}.{field.name}", "exists") for field in dataclasses.fields(cls))
        hints += typing.get_type_hints(cls).items()
    for member in dir(cls):
        value = inspect.getattr_static(cls, member)
        if member in PROTOCOLS or (isinstance(value, property) and member[0] != "_"):
            yield f"{name}.{member}", "exists"
        elif member[0] != "_" and inspect.isroutine(value):
            yield f"{name}.{member}", "coroutine" if inspect.iscoroutinefunction(value) else "method"
            yield from _signature(f"{name}.{member}", getattr(cls, member))
            hints.append((f"{member}()", _returned(getattr(cls, member))))
    for member, hint in hints:
        for record in _records(hint):
            if record not in within and record.__name__ not in (*scalix.__all__, *scalix_api.__all__):
                yield from _class(f"{name}.{member}", record, (*within, record))


def _signature(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for index, p in enumerate(parameters):
        if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD):
            yield f"{name}({p.name}): position", index
        if p.kind in (p.KEYWORD_ONLY, p.POSITIONAL_OR_KEYWORD):
            yield f"{name}({p.name}): keyword", "exists"
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            yield f"{name}: {p.kind.description}", "exists"
        elif p.default is p.empty:
            yield f"{name}({p.name}): required", True
        else:
            yield f"{name}({p.name}): default", repr(p.default)


def _bases(name, cls):
    for base in cls.__mro__[1:]:
        if base.__module__ == "builtins" or base.__name__ in scalix_api.__all__:
            yield f"{name}: is a {base.__name__}", "exists"


def _returned(function):
    try:
        return typing.get_type_hints(function).get("return")
    except NameError:  # a type that is imported only for the type checker
        return None


def _records(hint):
    if dataclasses.is_dataclass(hint):
        yield hint
    for argument in typing.get_args(hint):
        yield from _records(argument)
