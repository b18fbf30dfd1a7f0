"""Record what the installed release offers: python record.py VERSION writes VERSION.json."""

import inspect
import json
import runpy
import sys
import warnings
from pathlib import Path

import crossover_kron as ck
from crossover_kron._cli import make_parser

HERE = Path(__file__).parent


def arguments(function):
    """List a function's arguments: name, kind and default."""
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, repr(p.default)] for p in parameters]


def interface():
    """Describe each public name: its module, its arguments, and a class's members and bases."""
    found = {}
    for name in ck.__all__:
        thing = getattr(ck, name)
        entry = found[name] = {"module": thing.__module__, "calls": {}, "members": [], "bases": []}
        if not inspect.isclass(thing):
            entry["calls"][""] = arguments(thing)
            continue
        entry["bases"] = [b.__name__ for b in thing.__mro__ if b.__module__ == "builtins"]
        if issubclass(thing, Exception):
            entry["bases"] = [base.__name__ for base in thing.__mro__]
            continue
        if name not in ("Analysis", "CrossoverResults"):  # which users do not construct
            entry["calls"][""] = arguments(thing)
        members = {*dir(thing), *getattr(thing, "__dataclass_fields__", ())}
        entry["members"] = sorted(member for member in members if member[0] != "_")
        for member in entry["members"]:
            if inspect.isroutine(method := getattr(thing, member, None)):
                entry["calls"][member] = arguments(method)
    return found


def flags():
    """Map each flag of the command to the number of values that it takes."""
    actions = make_parser()._actions
    return {flag: a.nargs for a in actions for flag in a.option_strings or [a.dest]}


def tables():
    """Run the users' programs, and return their tables as plain lists."""
    made = {}
    with warnings.catch_warnings(action="ignore", category=ck.TrialWarning):
        for program in ("program.py", "whole_study.py"):
            made |= runpy.run_path(str(HERE / program))["tables"]
    return {k: json.loads(t.to_json(orient="split", double_precision=13)) for k, t in made.items()}


if __name__ == "__main__":
    record = {"interface": interface(), "flags": flags(), "tables": tables()}
    parts = [
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        for part, entries in record.items()
    ]
    (HERE / f"{sys.argv[1]}.json").write_text("{" + "},\n".join(parts) + "}}\n")
