"""Export the package and its tests from the notebooks, clean those, and render the pages.

The pages are the README and the API reference. Solutions, and cells marked `#| code-fold: true`,
get the metadata that folds them in JupyterLab. With --check, fail if anything changed. The README
takes the outputs stored in nbs/index.ipynb, so run that notebook first if they are stale.
"""

import argparse
import json
import re
import subprocess
import sys
from pathlib import Path

import course
import nbformat
from nbconvert import MarkdownExporter

ROOT = Path(__file__).resolve().parents[1]
PACKAGE, FIGURES = ROOT / "crossover_kron", ROOT / "nbs" / "figures"


def notebooks() -> list[Path]:
    """Return every notebook."""
    return [p for p in (ROOT / "nbs").rglob("*.ipynb") if ".ipynb_checkpoints" not in p.parts]


def fold(path: Path) -> None:
    """Write into a notebook what JupyterLab should fold."""
    notebook = json.loads(path.read_text(encoding="utf-8"))
    if (cells := course.folded(notebook["cells"])) != notebook["cells"]:
        nbformat.write(nbformat.from_dict(notebook | {"cells": cells}), path)  # type: ignore[no-untyped-call]


def snapshot() -> dict[Path, bytes]:
    """Return the contents of every file that a sync may write."""
    guide = ROOT / "nbs" / "guide"
    pages = [ROOT / "README.md", guide / "1_reference.md", *guide.glob("reference/*.md")]
    paths = [*PACKAGE.rglob("*.py"), *notebooks(), *FIGURES.glob("*"), *pages]
    return {path: path.read_bytes() for path in paths}


def render_readme() -> None:
    """Write README.md and its pictures from nbs/index.ipynb."""
    notebook = nbformat.read(ROOT / "nbs" / "index.ipynb", as_version=4)  # type: ignore[no-untyped-call]
    notebook.metadata["language_info"] = {"name": "python"}  # names the code blocks' language
    for cell in notebook.cells:
        if cell.source.startswith("#| echo: false"):
            cell.metadata["transient"] = {"remove_source": True}
        for output in cell.get("outputs", []):
            output.get("data", {}).pop("text/html", None)
    exporter = MarkdownExporter()  # type: ignore[no-untyped-call]
    text, resources = exporter.from_notebook_node(
        notebook, {"unique_key": "readme", "output_files_dir": "figures"}
    )
    for name, picture in resources["outputs"].items():
        (ROOT / "nbs" / name).parent.mkdir(exist_ok=True)
        (ROOT / "nbs" / name).write_bytes(picture)
    # Links are relative to nbs/ in the notebook, and to the root in the README.
    text = re.sub(r"\]\((?!https?:|#)", "](nbs/", text).replace("](nbs/../", "](")
    text = re.sub(r"\n{3,}", "\n\n", re.sub(r"(?m)[ \t]+$", "", text)).strip()
    text = text.replace("![png]", "![The example's picture]")
    header = "<!-- Generated from nbs/index.ipynb. Edit that notebook. -->"
    (ROOT / "README.md").write_text(f"{header}\n\n{text}\n", encoding="utf-8", newline="\n")


def main() -> int:
    """Regenerate everything, and list what changed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="fail if anything was out of step")
    check = parser.parse_args().check
    before = snapshot()
    for path in [*PACKAGE.rglob("*.py"), *FIGURES.glob("readme_*")]:
        path.unlink()
    for path in notebooks():
        fold(path)
    for command in ("nbdev-clean", "nbdev-export"):
        subprocess.run([Path(sys.executable).with_name(command)], cwd=ROOT, check=True)
    render_readme()
    subprocess.run([sys.executable, ROOT / "tools" / "reference.py"], check=True)
    after = snapshot()
    changed = sorted(path for path in before | after if before.get(path) != after.get(path))
    for path in changed:
        print(f"{'was out of step' if check else 'updated'}: {path.relative_to(ROOT)}")
    print(f"{len(after)} files checked against the notebooks, {len(changed)} changed.")
    return int(check and bool(changed))


if __name__ == "__main__":
    sys.exit(main())
