"""Write the API reference from the docstrings, as Markdown that reads the same everywhere."""

import inspect
import re
import textwrap
from functools import cached_property
from pathlib import Path
from typing import Any

from statsmodels.tools.docstring import NumpyDocString

import crossover_kron as ck

PAGE = Path(__file__).resolve().parents[1] / "nbs" / "guide" / "1_reference.md"
# Each part of the page, and the modules whose public names it holds.
PARTS = {
    "The whole job": "analysis",
    "Data": "files guessing reshape carryover datasets",
    "Fitting": "model mixed structures results covstruct",
    "Choosing": "selection",
    "Effects": "effects ordinal",
    "Diagnostics": "diagnostics",
    "Plots": "trial_plots fit_plots effect_plots ordinal_plots",
    "Simulation and planning": "sequences scenario planning study",
    "Errors and warnings": "errors",
}
RETURNED_ONLY = {"Analysis", "Comparison", "CrossoverResults", "Study"}
OPENING = """<!-- Generated from the docstrings by tools/reference.py. Edit those. -->

# API reference

Use `import crossover_kron as ck`. The names on this page, and the flags that
`crossover-kron --help` lists, are the public interface: a program written against them keeps
working in later releases. Everything else is internal.
In Jupyter, `ck.analyse?` shows one entry."""


def prose(lines: list[str]) -> str:
    """Turn a docstring's text into Markdown, with its examples in fences."""
    blocks = re.split(r"\n\s*\n", textwrap.dedent("\n".join(lines)).strip())
    text = "\n\n".join(
        f"```pycon\n{block}\n```"
        if block.startswith(">>>")
        else re.sub(r":\w+:(?=`)", "", block).replace("``", "`")
        for block in blocks
    )
    return text.replace("```\n\n```pycon\n", "")


def signature(name: str, item: Any) -> str:
    """Return a call with its defaults, wrapped to the page."""
    bare = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(item).parameters.values()
        if parameter.name != "self"
    ]
    call = textwrap.fill(f"{name}{inspect.Signature(bare)}", 88, subsequent_indent="    ")
    return f"```python\n{call}\n```"


def sections(item: Any) -> list[str]:
    """Return the paragraphs of a NumPy docstring."""
    parsed = NumpyDocString(inspect.getdoc(item) or "")
    found = [prose(parsed["Summary"]), prose(parsed["Extended Summary"])]
    for title in ("Parameters", "Attributes", "Returns", "Warns", "Raises"):
        bullets = []
        for name, kind, lines in parsed[title]:
            head = " ".join([f"**{name}**"] * bool(name) + [f"`{kind}`"] * bool(kind))
            body = textwrap.indent(prose(lines), "  ").lstrip()
            bullets.append(f"- {head}: {body}" if body else f"- {head}")
        found += [f"*{title}*", "\n".join(bullets)] * bool(bullets)
    for title in ("Notes", "Examples"):
        found += [f"*{title}*", prose(parsed[title])] * bool(parsed[title])
    return [paragraph for paragraph in found if paragraph]


def entry(name: str, item: Any) -> list[str]:
    """Describe a public name, and the members that the package gives it."""
    found = [f"### {name}"]
    if inspect.isclass(item) and issubclass(item, Exception):
        found.append(f"A kind of `{item.__base__.__name__}`.")  # type: ignore[union-attr]
    elif name not in RETURNED_ONLY:
        found.append(signature(f"ck.{name}", item))
    found += sections(item)
    if not inspect.isclass(item) or name == "KroneckerCovStruct":  # its methods are statsmodels'
        return found
    own = [vars(base) for base in item.__mro__[::-1] if base.__module__.startswith(ck.__name__)]
    members = {key: value for each in own for key, value in each.items() if key[0] != "_"}
    properties = [
        f"- **{key}**: {textwrap.indent(prose(doc.splitlines()), '  ').lstrip()}"
        for key, value in members.items()
        if isinstance(value, property | cached_property) and (doc := inspect.getdoc(value))
    ]
    found += ["*Properties*", "\n".join(properties)] * bool(properties)
    for key in members:
        if inspect.isroutine(method := getattr(item, key)) and callable(method):
            found += [f"#### {name}.{key}", signature(key, method), *sections(method)]
    return found


def render() -> str:
    """Return the page. A public name from a module that `PARTS` lacks is an error."""
    order = " ".join(PARTS.values()).split()
    items = {name: getattr(ck, name) for name in ck.__all__}
    modules = {name: item.__module__.rpartition(".")[2] for name, item in items.items()}
    names = sorted(items, key=lambda name: (order.index(modules[name]), name.lower()))
    contents, body = ["| part | names |", "| --- | --- |"], []
    for title, held in PARTS.items():
        here = [name for name in names if modules[name] in held.split()]
        contents.append(f"| {title} | {', '.join(f'[{n}](#{n.lower()})' for n in here)} |")
        body += [f"## {title}", *(text for name in here for text in entry(name, items[name]))]
    return "\n\n".join([OPENING, "\n".join(contents), *body]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8", newline="\n")
