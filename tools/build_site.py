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
    "html_js_files": ["search.js"],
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
.bd-article div.math { flex-direction: row; overflow: auto hidden; }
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
# The source's pages come last in a search, and a result quotes the article and not the menus.
SEARCH = """document.addEventListener("DOMContentLoaded", () => {
  if (typeof Search === "undefined") return;
  Scorer.score = ([page, , , , score]) => score - (page.startsWith("api/") ? 1000 : 0);
  const textOf = Search.htmlToText;
  const article = '<article class="bd-article"';
  Search.htmlToText = (html, anchor) =>
    textOf(html.replace('role="main"', "").replace(article, '$& role="main"'), anchor);
});
"""
TABLES = """# The stored results of the simulations that this chapter shows.
import pathlib
import tempfile

RESULTS = tempfile.mkdtemp()
for name, text in {tables!r}.items():
    pathlib.Path(RESULTS, name).write_text(text, encoding="utf-8")"""


def toctree(entries: list[str], caption: str = "") -> str:
    """Return a part of the sidebar."""
    options = [f":caption: {caption}"] * bool(caption) + [":glob:", ":hidden:"]
    return "\n".join(["```{toctree}", *options, "", *entries, "```\n"])


def numbered(folder: Path) -> list[str]:
    """List a part's chapters, each under the number that the syllabus gives it."""
    entries = []
    for path in sorted(folder.glob("*.ipynb")):
        first = course.text_of(json.loads(path.read_text(encoding="utf-8"))["cells"][0])
        title = first.splitlines()[0].removeprefix("# ")
        entries.append(f"{course.label(path).split()[1]}. {title} <{folder.name}/{path.stem}>")
    return entries


def contents(page: Path) -> str:
    """Return the pages under a page. In the sidebar, each subpackage of the source unfolds."""
    if page.name == "index.ipynb":
        source = ["api/00_index", *(f"api/{subpackage}/00_index" for subpackage in SUBPACKAGES)]
        parts = [toctree(numbered(page.with_name(x.lower())), x) for x in ("Tutorials", "Theory")]
        return "".join([*parts, toctree(["guide/*"], "Guide"), toctree(source, "Source")])
    if page.name != "00_index.ipynb":
        return ""
    return toctree(["*", "*/*"] if page.parent.name in ("core", "report") else ["*"])


def for_readers(path: Path, extra: str = "", in_print: bool = False) -> None:
    """Turn the directives in a copy of a notebook into tags, and add any extra markdown.

    Print cannot unfold a cell, and later cells use its names, so there all the code is shown.
    """
    notebook = json.loads(path.read_text(encoding="utf-8"))
    cells = course.folded([cell for cell in notebook["cells"] if cell["id"] != "next"])
    for cell in cells:
        source = course.text_of(cell)
        if cell["cell_type"] == "markdown":
            # JupyterLab's name for a heading keeps its capitals, and MyST's does not.
            source = re.sub(r"\]\(#[^)]*\)", lambda link: link[0].lower(), source)
            cell["source"] = source.replace("../CONTRIBUTING.md)", "guide/contributing.md)")
            continue
        cell["source"] = re.sub(r"(?m)^#\|.*\n?", "", source)
        if not cell["source"].strip():
            cell["metadata"]["tags"] = ["remove-cell"]
        elif source.startswith("#| echo: false") and not in_print:
            cell["metadata"]["tags"] = ["remove-input"]
        elif "jupyter" in cell["metadata"] and not in_print:
            cell["metadata"]["tags"] = ["hide-input"]
    notebook["cells"] = course.in_details(cells)
    if extra:
        notebook["cells"].append(course.markdown_cell(extra, "contents"))
    notebook["metadata"]["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    path.write_text(json.dumps(notebook), encoding="utf-8")


def for_download(path: Path) -> dict[str, Any]:
    """Return a notebook as it is in the book, with any stored results that it reads inside it."""
    notebook: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
    cells, reads = notebook["cells"], re.compile(r'f?"(?:\.\./)*results/')
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    if reads.search(text := "\n".join(map(course.text_of, code))):
        files = [
            x
            for x in (ROOT / "nbs" / "results").glob("*.csv")
            if re.search(rf'["/]{x.stem}[".]', text)
        ]
        source = TABLES.format(
            tables={x.name: x.read_text(encoding="utf-8") for x in sorted(files)}
        )
        for cell in code:
            cell["source"] = reads.sub('f"{RESULTS}/', course.text_of(cell))
        hidden = {"jupyter": {"source_hidden": True}}
        cells.insert(
            1, code[0] | {"id": "results", "metadata": hidden, "source": source, "outputs": []}
        )
    return notebook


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
    (source / "_static" / "search.js").write_text(SEARCH)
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
        for path in (sources := built / "_sources").rglob("*.ipynb"):
            original = ROOT / "nbs" / path.relative_to(sources)
            path.write_text(json.dumps(for_download(original), indent=1), encoding="utf-8")
        shutil.copytree(built, ROOT / "_site")  # even after a warning, so that it can be looked at
    print("The site is in _site/index.html.")
    return status


if __name__ == "__main__":
    sys.exit(main())
