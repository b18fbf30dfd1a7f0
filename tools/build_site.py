"""Build the site into _site from the notebooks' stored outputs. Any warning is an error."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import course
import reference

ROOT = Path(__file__).resolve().parents[1]
PARTS = {"Tutorials": "tutorials/*", "Theory": "theory/*", "Guide": "guide/*"}
SUBPACKAGES = ["messages", "core", "layout", "guess", "io", "formulas", "estimands", "display"]
SUBPACKAGES += ["simulation", "spec", "prepare", "workflow", "checks", "batch", "power", "report"]
SUBPACKAGES += ["form"]

SETTINGS = {
    "project": "crossover_kron",
    "author": "the crossover_kron developers",
    "copyright": "2026",
    "extensions": ["myst_nb", "sphinx-mathjax-offline"],
    "html_static_path": ["_static"],
    "html_css_files": ["site.css"],
    "nb_execution_mode": "off",
    "nb_render_markdown_format": "myst",
    "myst_enable_extensions": ["dollarmath"],
    "myst_heading_anchors": 4,
    "myst_title_to_header": False,
}
THEME = {
    "html_theme": "sphinx_book_theme",
    "html_title": "crossover_kron",
    # Unless navbar_persistent is emptied, the parent theme adds a bar with a second search box and
    # a hidden menu button, which takes the place of the one that a phone shows.
    "html_theme_options": {
        "use_download_button": True,
        "navbar_persistent": [],
        "collapse_navbar": True,
    },
    "html_context": {"default_mode": "light"},
}

# Nothing is clipped: code and long cells wrap, and the page is as wide as the window allows.
CSS = """
.bd-page-width { max-width: 100rem; }
.bd-main .bd-content .bd-article-container { max-width: 62rem; min-width: 0; }
.bd-sidebar-secondary { flex-shrink: 0; width: 12rem; }
.bd-article span.math { display: inline; overflow: visible; }
.bd-article :is(h1, h2, h3, h4, a) { overflow-wrap: break-word; }
.bd-article details.solution { border-left: 3px solid var(--pst-color-border); }
.bd-article details.solution { margin-block: 0.6em; padding-left: 0.8em; }
.bd-article details.solution > summary { cursor: pointer; font-weight: 600; }
@media (max-width: 600px) {
  .bd-article h1 { font-size: 1.9rem; }
  .bd-article h2 { font-size: 1.5rem; }
  .bd-article span.math mjx-container { display: inline-flex; max-width: 100%; }
  .bd-article span.math mjx-container { overflow: auto hidden; padding: 0.15em 2px; }
}
.cell_output table.dataframe { font-size: 0.82em; margin-block: 0.7em; }
.cell_output table.dataframe :is(td, th) { text-align: right; padding: 0.2em 0.5em; }
.cell_output .output.text_html { overflow-x: auto; }
.bd-article pre { white-space: pre-wrap; overflow-wrap: anywhere; font-size: 0.78em; }
.bd-article :is(li, p, td, a) > code { overflow-wrap: anywhere; }
.bd-article .ck-doc .ck-raw { font-size: 0.75em; }
.bd-article .ck-doc figcaption { color: inherit; font-weight: 400; }
.bd-article table.table { font-size: 0.92em; }
"""


def toctree(entries: list[str], caption: str = "") -> str:
    """Return a part of the sidebar."""
    options = [f":caption: {caption}"] * bool(caption) + [":glob:", ":hidden:"]
    return "\n".join(["```{toctree}", *options, "", *entries, "```\n"])


def contents(page: Path) -> str:
    """Return the pages under a page. In the sidebar, each subpackage of the source unfolds."""
    if page.name == "index.ipynb":
        source = ["api/00_index", *(f"api/{subpackage}/00_index" for subpackage in SUBPACKAGES)]
        parts = [toctree([pages], caption) for caption, pages in PARTS.items()]
        return "".join([*parts, toctree(source, "Source")])
    if page.name != "00_index.ipynb":
        return ""
    return toctree(["*", "*/*"] if page.parent.name in ("core", "report") else ["*"])


def for_readers(path: Path, extra: str = "", folded_code: str = "hide-input") -> None:
    """Turn the directives in a copy of a notebook into tags, and add any extra markdown."""
    notebook = json.loads(path.read_text(encoding="utf-8"))
    cells = course.folded(notebook["cells"])
    for cell in cells:
        source = course.text_of(cell)
        if cell["cell_type"] == "markdown":
            cell["source"] = source.replace("../CONTRIBUTING.md)", "guide/contributing.md)")
            continue
        cell["source"] = re.sub(r"(?m)^#\|.*\n?", "", source)
        if not cell["source"].strip():
            cell["metadata"]["tags"] = ["remove-cell"]
        elif source.startswith("#| echo: false"):
            cell["metadata"]["tags"] = ["remove-input"]
        elif "jupyter" in cell["metadata"]:
            cell["metadata"]["tags"] = [folded_code]
    notebook["cells"] = course.in_details(cells)
    if extra:
        notebook["cells"].append(course.markdown_cell(extra, "contents"))
    notebook["metadata"]["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    path.write_text(json.dumps(notebook), encoding="utf-8")


def group_reference(guide: Path) -> None:
    """Give each task of the API reference a page, so that the sidebar unfolds by task."""
    tasks = []
    for k, (task, names) in enumerate(reference.tasks().items()):
        page = f"# {task}\n\n{reference.table(names, '')}\n\n{toctree(names)}"
        (guide / "reference" / f"task-{k}.md").write_text(page, encoding="utf-8")
        tasks.append(f"reference/task-{k}")
    with (guide / reference.PAGE.name).open("a", encoding="utf-8") as index:
        index.write(f"\n{toctree(tasks)}")


def copy_notebooks(scratch: Path) -> Path:
    """Copy the book aside, and return the copy."""
    ignore = shutil.ignore_patterns("tests", ".*", "*.html")
    return Path(shutil.copytree(ROOT / "nbs", scratch / "source", ignore=ignore))


def run_sphinx(source: Path, built: Path, builder: str, settings: dict[str, Any], css: str) -> int:
    """Run Sphinx with some more settings and a style sheet, and return its status."""
    (source / "_static").mkdir()
    (source / "_static" / "site.css").write_text(css)
    lines = [f"{key} = {value!r}\n" for key, value in (SETTINGS | settings).items()]
    (source / "conf.py").write_text("".join(lines))
    options = ["-q", "-W", "--keep-going", "-b", builder, "-d", str(source.with_name("cache"))]
    return subprocess.run([sys.executable, "-m", "sphinx", *options, source, built]).returncode


def main() -> int:
    """Copy the notebooks aside, prepare them, and run Sphinx."""
    shutil.rmtree(ROOT / "_site", ignore_errors=True)
    with tempfile.TemporaryDirectory() as scratch:
        source, built = copy_notebooks(Path(scratch)), Path(scratch) / "html"
        shutil.copy(ROOT / "CONTRIBUTING.md", source / "guide" / "contributing.md")
        for path in source.rglob("*.ipynb"):
            for_readers(path, contents(path))
        group_reference(source / "guide")
        status = run_sphinx(source, built, "html", THEME, CSS)
        if not built.exists():
            return status
        shutil.copytree(built, ROOT / "_site")  # even after a warning, so that it can be looked at
    print("The site is in _site/index.html.")
    return status


if __name__ == "__main__":
    sys.exit(main())
