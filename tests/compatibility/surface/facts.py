"""The public surface as flat facts, and the rule by which a later one keeps an earlier one's promises."""

import json
import sys
import tempfile
from pathlib import Path

import typer

from tests.compatibility.surface.commands import command_facts
from tests.compatibility.surface.names import python_facts, setting_facts
from tests.compatibility.surface.outputs import output_facts


def declared():
    from scalix.cli.main import build

    return dict([*python_facts(), *setting_facts(), *command_facts(typer.main.get_command(build()))])


def written():
    with tempfile.TemporaryDirectory() as folder:
        return dict(output_facts(Path(folder)))


def breaks(old, new):
    """Offers may be added, and demands dropped or eased. Nothing else may change."""
    found = []
    for fact, was in old.items():
        if not _is_demand(fact) and new.get(fact) != was:
            found.append(f"{fact} was {was!r}, and is {repr(new[fact]) if fact in new else 'gone'}")
    for fact, now in new.items():
        subject, _, demand = fact.rpartition(": ")
        if demand == "required" and fact not in old and _owner(subject) in old:
            found.append(f"{subject} is now required")
        elif (subject in old or f"{subject}: default" in old) and _is_tighter(demand, old.get(fact), now):
            found.append(f"{subject} must now be {demand} {now}")
    return found


def _is_demand(fact):
    return fact.endswith((": required", ": at least", ": at most"))


def _is_tighter(demand, was, now):
    return demand in ("at least", "at most") and (
        was is None or (now > was if demand == "at least" else now < was)
    )


def _owner(parameter):
    """The function or command that takes it."""
    return parameter.rpartition("(")[0] or parameter.partition(" -")[0].partition(" argument ")[0]


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps(written()), "utf-8")
