"""Write the API reference from the docstrings: an index by task, and a Markdown page a name."""

import inspect
import re
import textwrap
from functools import cached_property
from pathlib import Path
from typing import Any

from statsmodels.tools.docstring import NumpyDocString

import crossover_kron as ck

PAGE = Path(__file__).resolve().parents[1] / "nbs" / "guide" / "1_reference.md"
FOLDER = PAGE.with_name("reference")
# Each task, and its names in the order of use. A name is shown once the package has it.
TASKS = {
    "Analyse a trial": (
        "analyse Analysis analyse_outcomes Outcomes bioequivalence BioequivalenceReport "
        "AnalysisPlan form"
    ),
    "Read and arrange data": (
        "read_trial guess_columns wide_to_long expand_sequence add_carryover summarise "
        "example_trial fetch_dataset"
    ),
    "Fit a model": (
        "CrossoverGEE CrossoverREML CrossoverResults Kronecker Pooled Fixed KroneckerCovStruct"
    ),
    "Choose between models": "compare_structures compare_models Comparison",
    "Estimate effects": "treatment_contrasts marginal_means effect_curves category_probabilities",
    "Check a fit": "residuals influence empirical_correlation proportional_odds_test",
    "Draw": (
        "plot_design plot_profiles plot_forest plot_curves plot_categories plot_correlation "
        "plot_diagnostics plot_ranking plot_power"
    ),
    "Plan and simulate": (
        "standard_design Scenario power sample_size randomise simulate_trial run_study Study"
    ),
    "Handle errors": "TrialError FitError DatasetUnavailableError TrialWarning",
}
RETURNED_ONLY = {"Analysis", "Comparison", "CrossoverResults", "Outcomes", "Study"}
GENERATED = "<!-- Generated from the docstrings by tools/reference.py. Edit those. -->"
OPENING = """# API reference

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
    found = [f"# {name}"]
    if inspect.isclass(item) and issubclass(item, Exception):
        found.append(f"A kind of `{item.__bases__[-1].__name__}`.")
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
            found += [f"## {key}", signature(key, method), *sections(method)]
    return found


def tasks() -> dict[str, list[str]]:
    """Return the public names of each task. One that `TASKS` lacks is an error."""
    if missing := set(ck.__all__) - set(" ".join(TASKS.values()).split()):
        raise LookupError(f"Give {sorted(missing)} a task in TASKS, in tools/reference.py.")
    return {task: [n for n in names.split() if n in ck.__all__] for task, names in TASKS.items()}


def table(names: list[str], folder: str) -> str:
    """Return a table of links to some names' pages, each with its docstring's first sentence."""
    rows = ["| name | in brief |", "| --- | --- |"]
    for name in names:
        summary = " ".join(sections(getattr(ck, name))[0].split()).replace("|", "\\|")
        rows.append(f"| [{name}]({folder}{name}.md) | {summary} |")
    return "\n".join(rows)


def render() -> dict[Path, str]:
    """Return the index and every name's page."""
    pages = {PAGE: [OPENING]}
    for task, names in tasks().items():
        pages[PAGE] += [f"## {task}", table(names, f"{FOLDER.name}/")]
        for name in names:
            others = ", ".join(f"[{other}]({other}.md)" for other in names if other != name)
            footer = f"*{task}*, in the [API reference](../{PAGE.name}), also has {others}."
            pages[FOLDER / f"{name}.md"] = [*entry(name, getattr(ck, name)), footer]
    return {path: "\n\n".join([GENERATED, *parts]) + "\n" for path, parts in pages.items()}


if __name__ == "__main__":
    rendered = render()
    FOLDER.mkdir(exist_ok=True)
    for stale in FOLDER.glob("*.md"):
        stale.unlink()
    for path, text in rendered.items():
        path.write_text(text, encoding="utf-8", newline="\n")
