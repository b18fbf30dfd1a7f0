"""Fold a chapter's solutions, and keep a still picture of its controls.

JupyterLab reads folding from a cell's metadata, and the site from its tags. Both are derived from
what an author writes: a "## Exercises" section, and the directive `#| code-fold: true`.

Run All Cells ends by selecting the last cell, which unfolds the section that it is in. So each
chapter has a last section after its solutions, with the id "next".
"""

import re
from pathlib import Path
from typing import Any

Cell = dict[str, Any]
SOLUTIONS = "### Solutions"
NUMBER = re.compile(r"\*\*(\d+)\.\*\* *")
WIDGET = "application/vnd.jupyter.widget-view+json"


def label(path: Path) -> str:
    """Return a chapter's number as the syllabus gives it, such as Tutorial 3."""
    kind = {"tutorials": "Tutorial", "theory": "Theory"}.get(path.parent.name)
    return f"{kind} {int(path.name.partition('_')[0])}" if kind else ""


def text_of(cell: Cell) -> str:
    """Return a cell's source."""
    return "".join(cell["source"])


def markdown_cell(text: str, name: str) -> Cell:
    """Return a markdown cell with the given id."""
    return {"cell_type": "markdown", "id": name, "metadata": {}, "source": text}


def says(cell: Cell, pattern: str) -> bool:
    """Tell whether a cell is markdown with a line that starts with the pattern."""
    return cell["cell_type"] == "markdown" and bool(re.search(f"(?m)^{pattern}", text_of(cell)))


def asks_to_fold(cell: Cell) -> bool:
    """Tell whether a cell has the directive."""
    return cell["cell_type"] == "code" and "#| code-fold: true" in text_of(cell).splitlines()


def with_heading(cells: list[Cell]) -> list[Cell]:
    """Return the cells, with the solutions under a heading that has a cell to itself."""
    start = next((k for k, cell in enumerate(cells) if says(cell, "## Exercises")), len(cells))
    for k, cell in enumerate(cells[start:], start):
        if says(cell, f"{SOLUTIONS}$"):
            before, _, after = (part.strip() for part in text_of(cell).partition(SOLUTIONS))
            if not before and not after:
                break
            parts = {cell["id"]: before, "solutions": SOLUTIONS, "solution-1": after}
            split = [markdown_cell(text, name) for name, text in parts.items() if text]
            return [*cells[:k], *split, *cells[k + 1 :]]
        if asks_to_fold(cell) or NUMBER.match(text_of(cell)):
            return [*cells[:k], markdown_cell(SOLUTIONS, "solutions"), *cells[k:]]
    return cells


def solutions(cells: list[Cell]) -> range:
    """Return the places of the solutions' heading and of the cells under it."""
    start = next((k for k, cell in enumerate(cells) if text_of(cell) == SOLUTIONS), len(cells))
    later = (k for k in range(start + 1, len(cells)) if says(cells[k], "#{1,3} "))
    return range(start, next(later, len(cells)))


def folded(cells: list[Cell]) -> list[Cell]:
    """Return the cells with the metadata that folds them in JupyterLab, and no other folding."""
    cells, found = with_heading(cells), []
    under = solutions(cells)
    for k, cell in enumerate(cells):
        metadata = dict(cell["metadata"])
        for key in ("jupyter", "jp-MarkdownHeadingCollapsed"):
            metadata.pop(key, None)
        if k == under.start:
            metadata["jp-MarkdownHeadingCollapsed"] = True
        elif k not in under and asks_to_fold(cell):
            metadata["jupyter"] = {"source_hidden": True}
        found.append(cell | {"metadata": metadata})
    return found


def in_details(cells: list[Cell]) -> list[Cell]:
    """Return the cells for a web page, where each solution unfolds by itself.

    A solution starts at its number in bold. If none has one, each code cell ends a solution.
    """
    cells = with_heading(cells)
    under = solutions(cells)
    inside = cells[under.start + 1 : under.stop]
    starts = [k for k, cell in enumerate(inside) if NUMBER.match(text_of(cell))]
    starts = starts or [k for k in range(1, len(inside)) if inside[k - 1]["cell_type"] == "code"]
    starts, found = sorted({0, *starts}) if inside else [], []
    for count, (start, stop) in enumerate(zip(starts, [*starts[1:], None], strict=False), 1):
        group: list[Cell] = [cell | {"metadata": {}} for cell in inside[start:stop]]
        if number := NUMBER.match(text_of(group[0])):
            count, group[0]["source"] = int(number[1]), text_of(group[0])[number.end() :]
        opening = f'<details class="solution"><summary>Solution {count}</summary>'
        found += [markdown_cell(opening, f"open-{start}"), *group]
        found.append(markdown_cell("</details>", f"close-{start}"))
    return [*cells[: under.start], *found, *cells[under.stop :]]


def make_still(notebook: Any) -> None:
    """In a notebook that has just run, replace each `interact` by what it first drew."""
    widgets = notebook["metadata"].pop("widgets", {})
    models = widgets.get("application/vnd.jupyter.widget-state+json", {}).get("state", {})
    for cell in notebook["cells"]:
        if "outputs" not in cell:
            continue
        outputs = []
        for output in cell["outputs"]:
            view = output.get("data", {}).pop(WIDGET, {})
            state = models.get(view.get("model_id"), {}).get("state", {})
            if "widget-interact" in state.get("_dom_classes", ()):
                canvas = state["children"][-1].removeprefix("IPY_MODEL_")
                outputs += models[canvas]["state"]["outputs"]
            else:
                outputs.append(output)
        cell["outputs"] = outputs
