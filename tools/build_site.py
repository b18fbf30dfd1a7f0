"""Build the site into _site from the notebooks' stored outputs. Any warning is an error."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PARTS = {"Tutorials": "tutorials/*", "Theory": "theory/*", "Guide": "guide/*"}
WINGS = ["core", "layout", "io", "formulas", "estimands", "display", "simulation", "workflow"]
WINGS += ["checks", "report"]

SETTINGS = {
    "project": "crossover_kron",
    "author": "the crossover_kron developers",
    "copyright": "2026",
    "extensions": ["myst_nb", "sphinx-mathjax-offline"],
    "html_theme": "sphinx_book_theme",
    "html_title": "crossover_kron",
    "html_theme_options": {"use_download_button": True},
    "html_context": {"default_mode": "light"},
    "html_static_path": ["_static"],
    "html_css_files": ["site.css"],
    "nb_execution_mode": "off",
    "nb_render_markdown_format": "myst",
    "myst_enable_extensions": ["dollarmath"],
    "myst_heading_anchors": 4,
    "myst_title_to_header": False,
}

# Nothing is clipped: code and long cells wrap, and the page is as wide as the window allows.
CSS = """
.bd-page-width { max-width: 100rem; }
.bd-main .bd-content .bd-article-container { max-width: 62rem; min-width: 0; }
.bd-sidebar-secondary { flex-shrink: 0; width: 12rem; }
.bd-article span.math { overflow: visible; }
.cell_output table.dataframe { font-size: 0.82em; margin-block: 0.7em; }
.cell_output table.dataframe :is(td, th) { text-align: right; padding: 0.2em 0.5em; }
.cell_output .output.text_html { overflow-x: auto; }
.bd-article pre { white-space: pre-wrap; overflow-wrap: anywhere; font-size: 0.78em; }
.bd-article :is(li, p, td) > code { overflow-wrap: anywhere; }
.bd-article .ck-doc .ck-raw { font-size: 0.75em; }
.bd-article .ck-doc figcaption { color: inherit; font-weight: 400; }
.bd-article table.table { font-size: 0.92em; }
"""


def toctree(entries: list[str], caption: str = "") -> str:
    """Return a part of the sidebar."""
    options = [f":caption: {caption}"] * bool(caption) + [":glob:", ":hidden:"]
    return "\n".join(["```{toctree}", *options, "", *entries, "```\n"])


def contents(page: Path) -> str:
    """Return the pages under a page. In the sidebar, each wing of the source unfolds."""
    if page.name == "index.ipynb":
        source = ["api/00_index", *(f"api/{wing}/00_index" for wing in WINGS)]
        parts = [toctree([pages], caption) for caption, pages in PARTS.items()]
        return "".join([*parts, toctree(source, "Source")])
    if page.name != "00_index.ipynb":
        return ""
    return toctree(["*", "*/*"] if page.parent.name == "core" else ["*"])


def for_readers(path: Path, extra: str) -> None:
    """Remove nbdev's directives from a copy of a notebook, and add any extra markdown."""
    notebook = json.loads(path.read_text(encoding="utf-8"))
    for cell in notebook["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            cell["source"] = source.replace("../CONTRIBUTING.md)", "guide/9_contributing.md)")
            continue
        cell["source"] = re.sub(r"(?m)^#\|.*\n?", "", source)
        if not cell["source"].strip():
            cell["metadata"]["tags"] = ["remove-cell"]
        elif source.startswith("#| echo: false"):
            cell["metadata"]["tags"] = ["remove-input"]
        elif source.startswith("#| code-fold: true"):
            cell["metadata"]["tags"] = ["hide-input"]
    if extra:
        notebook["cells"].append(
            {"cell_type": "markdown", "id": "contents", "metadata": {}, "source": extra}
        )
    notebook["metadata"]["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    path.write_text(json.dumps(notebook), encoding="utf-8")


def main() -> int:
    """Copy the notebooks aside, prepare them, and run Sphinx."""
    shutil.rmtree(ROOT / "_site", ignore_errors=True)
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch) / "source"
        shutil.copytree(
            ROOT / "nbs", source, ignore=shutil.ignore_patterns("tests", ".*", "*.html")
        )
        shutil.copy(ROOT / "CONTRIBUTING.md", source / "guide" / "9_contributing.md")
        for path in source.rglob("*.ipynb"):
            for_readers(path, contents(path))
        (source / "_static").mkdir()
        (source / "_static" / "site.css").write_text(CSS)
        (source / "conf.py").write_text("".join(f"{k} = {v!r}\n" for k, v in SETTINGS.items()))
        built = Path(scratch) / "html"
        sphinx = [
            sys.executable,
            "-m",
            "sphinx",
            "-q",
            "-W",
            "--keep-going",
            "-d",
            f"{scratch}/cache",
        ]
        status = subprocess.run([*sphinx, source, built]).returncode
        if not built.exists():
            return status
        shutil.copytree(built, ROOT / "_site")  # even after a warning, so that it can be looked at
    print("The site is in _site/index.html.")
    return status


if __name__ == "__main__":
    sys.exit(main())
