"""Print the tutorials and the theory as _book/crossover_kron.pdf, from their stored outputs.

Sphinx makes one long page, MathJax sets its maths, and Chromium, Chrome or Edge prints it. The
contents need page numbers, so it is printed again until they stay where they are.
"""

import io
import logging
import re
import sys
import tempfile
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import build_site
import course
from browser import NO_CHROMIUM, find_chromium, new_page, visit
from playwright.sync_api import Page
from pypdf import PdfReader, PdfWriter
from pypdf.generic import NameObject, TextStringObject

import crossover_kron as ck

PDF = build_site.ROOT / "_book" / "crossover_kron.pdf"
# Each part of the book, and the files that it holds.
PARTS = {
    "The course": ["guide/0_syllabus.md"],
    "Tutorials": ["tutorials/*.ipynb"],
    "Theory": ["theory/*.ipynb"],
    "Back matter": ["guide/4_differences.md", "guide/6_glossary.md", "guide/7_references.md"],
}
FRONT = f"""# Crossover trials with repeated measures

Tutorials and theory, with exercises

The book of `crossover_kron` {ck.__version__}. Each chapter is a notebook that you can run and
change. The source notebooks, the API reference and the other pages that it names are in the
package's repository, and on its site.
"""

CSS = """
@page { size: A4; margin: 20mm 19mm; @bottom-center { content: counter(page); font: 9pt serif; } }
@page :first { @bottom-center { content: none; } }
html { print-color-adjust: exact; }
body { font: 10.5pt/1.42 Charter, "Liberation Serif", Georgia, serif; margin: 0; width: 172mm; }
div.body { min-width: 0; max-width: none; }
div.related, div.footer, a.headerlink { display: none; }
h1, h2, h3, h4, summary { font-family: Carlito, Calibri, sans-serif; break-after: avoid; }
h1 { font-size: 21pt; line-height: 1.15; break-before: page; margin: 0 0 0.7em; color: #0b4670; }
h2 { font-size: 14pt; margin: 1.1em 0 0.4em; color: #0b4670; }
#cover { padding-top: 70mm; }
#cover h1 { font-size: 32pt; break-before: auto; }
#cover h1 + p { font-size: 16pt; margin-bottom: 100mm; }
#contents a { display: flex; gap: 0.4em; margin: 0.2em 0; color: inherit; }
#contents i { flex: 1; border-bottom: 1px dotted #999; margin-bottom: 0.35em; }
a { color: #0b5c94; text-decoration: none; }
p { margin: 0.55em 0; orphans: 3; widows: 3; }
code, pre { font-family: "DejaVu Sans Mono", monospace; }
code { font-size: 0.82em; }
pre { font-size: 7.6pt; line-height: 1.3; white-space: pre-wrap; overflow-wrap: anywhere;
      margin: 0; padding: 0.5em 0.7em; orphans: 3; widows: 3; }
div.cell div.cell_output .output { border: 0; background: none; margin-top: 0.4em; }
div.cell div.cell_output .output .highlight { background: none; }
div.cell div.cell_output .output.stderr { background: #fdf3e1; }
div.cell_output, div.cell_output div { overflow: visible !important; }
img { max-width: 100%; max-height: 85mm; object-fit: contain; }
.cell_output > img { display: block; margin: 0.4em auto; }
img, tr, figure, div.math, table.dataframe { break-inside: avoid; }
table.docutils { font-size: 9.5pt; margin: 0.7em 0; }
table.docutils p { margin: 0.15em 0; }
div.cell_output table.dataframe { font: 9pt Carlito, Calibri, sans-serif; table-layout: auto; }
table.dataframe { border-collapse: collapse; margin: 0.5em 0;
                  border: 0; border-block: 1px solid #555; }
table.dataframe thead { border-bottom: 1px solid #aaa; }
div.cell_output table.dataframe :is(td, th) { padding: 0.1em 0.6em; border: 0; text-align: right; }
.ck-doc { zoom: 0.9; }
div.body .ck-doc td:not(:first-child) { text-align: right; }
blockquote { margin: 0.8em 0; padding: 0.1em 1em; border-left: 3px solid #0b4670; }
.solution > summary { list-style: none; font-weight: 700; margin-top: 0.9em; }
"""

# Make the long page a book: a cover, contents, numbered chapters, and the solutions at the back.
BIND = """parts => {
  const body = document.querySelector("div.body");
  const all = (s, e = body) => [...e.querySelectorAll(s)];
  const add = (parent, tag, properties) =>
    parent.appendChild(Object.assign(document.createElement(tag), properties));
  all("a.headerlink").forEach(link => link.remove());
  // A report's headings are not the book's.
  all(".cell_output :is(h1, h2, h3, h4, [role=heading])").forEach(heading => {
    heading.setAttribute("role", "presentation");
    heading.style.breakBefore = "auto";
  });
  // A report's technical part stays folded, as it is on the screen.
  all(".ck-doc details:not([open]) > :not(summary)").forEach(part => part.remove());
  const cover = body.querySelector("section"), chapters = all(".toctree-wrapper > section");
  cover.id = "cover";
  // Sphinx has put each chapter one level below the cover.
  all(".toctree-wrapper :is(h2, h3, h4):not([role])").forEach(heading => {
    const higher = document.createElement(`h${heading.tagName[1] - 1}`);
    higher.append(...heading.childNodes);
    heading.replaceWith(higher);
  });
  const contents = add(body, "section", {id: "contents", innerHTML: "<h1>Contents</h1>"});
  const answers = document.createElement("section");
  add(answers, "h1", {id: "answers", textContent: "Solutions to the exercises"});
  const list = (title, id) => {
    const line = add(contents, "a", {href: `#${id}`});
    add(line, "span", {textContent: title}), add(line, "i"), add(line, "span", {className: "page"});
  };
  for (const [part, names] of parts) {
    add(contents, "h2", {textContent: part}).setAttribute("role", "presentation");
    if (part === "Back matter")
      body.append(answers), list(answers.firstChild.textContent, "answers");
    for (const [name, label] of names) {
      const chapter = chapters.shift(), heading = chapter.querySelector("h1");
      document.getElementById(`document-${name}`).remove();
      heading.id = `document-${name}`;  // its section may start on the page before
      body.append(chapter);
      const title = (label ? `${label}. ` : "") + heading.textContent;
      if (label) heading.prepend(`${label}. `);
      list(title, heading.id);
      const solutions = all("details.solution", chapter);
      if (!solutions.length) continue;
      add(answers, "h2", {textContent: title, id: `answers-${name}`});
      add(add(solutions[0].parentNode, "p"), "a", {
        href: `#answers-${name}`, textContent: "The solutions are at the back of the book."});
      solutions.forEach(solution => { solution.open = true; answers.append(solution) });
    }
  }
  // A formula or a table that is wider than the page is set smaller.
  for (const box of all("mjx-container[display] > mjx-math, table")) {
    const {left, width} = box.getBoundingClientRect();
    const room = body.getBoundingClientRect().right - left;
    if (width > room + 1) box.style.zoom = 0.98 * room / width;
  }
  return all("mjx-merror").map(error => error.textContent);
}"""
HEADINGS = """() => [...document.querySelectorAll("div.body :is(h1, h2, h3, h4):not([role])")].map(
  heading => [heading.id, heading.textContent])"""
NUMBER_PAGES = """pages => document.querySelectorAll("#contents a").forEach(
  line => line.lastChild.textContent = pages[decodeURIComponent(line.hash.slice(1))])"""


def chapters(source: Path) -> dict[str, list[Path]]:
    """Return the files of each part, in order."""
    return {
        part: [path for pattern in patterns for path in sorted(source.glob(pattern))]
        for part, patterns in PARTS.items()
    }


def unlink(path: Path, book: set[Path]) -> None:
    """Turn each link to a page that is not in the book into its words."""

    def words(link: re.Match[str]) -> str:
        return link[0] if (path.parent / link[2]).resolve() in book else link[1]

    pattern = r"\[([^][]+)\]\((?!https?:)([^()\s#]+\.(?:md|ipynb))(?:#[^()\s]*)?\)"
    path.write_text(re.sub(pattern, words, path.read_text(encoding="utf-8")), encoding="utf-8")


def print_pages(page: Page) -> bytes:
    """Print, and write into the contents where each chapter fell, until that is true."""
    pages: dict[str, int] = {}
    for _ in range(4):
        pdf = page.pdf(prefer_css_page_size=True, print_background=True, outline=True, tagged=True)
        reader = PdfReader(io.BytesIO(pdf))
        found = {
            name.removeprefix("/"): (reader.get_destination_page_number(place) or 0) + 1
            for name, place in reader.named_destinations.items()
        }
        if found == pages:
            return pdf
        page.evaluate(NUMBER_PAGES, pages := found)
    sys.exit("The page numbers did not settle.")


def bookmarks(item: Any) -> Iterator[Any]:
    """Yield the bookmarks under one, in the order of the book."""
    child = item.get("/First")
    while child is not None:
        yield (child := child.get_object())
        yield from bookmarks(child)
        child = child.get("/Next")


def with_titles(pdf: bytes, headings: list[list[str]]) -> PdfWriter:
    """Give each bookmark its heading's words, which Chromium doubles at the top of a page."""
    logging.getLogger("pypdf").setLevel(logging.ERROR)  # it notes that the copy has more objects
    book = PdfWriter(clone_from=io.BytesIO(pdf))
    for mark, (_, title) in zip(bookmarks(book.get_outline_root()), headings, strict=True):
        mark[NameObject("/Title")] = TextStringObject(title)
    return book


def check_contents(book: PdfReader, headings: list[list[str]]) -> None:
    """Stop unless each chapter's heading is on the page that the contents give for it."""

    def letters(text: str) -> str:
        return re.sub(r"\W", "", unicodedata.normalize("NFKC", text))

    contents = letters(book.pages[1].extract_text())
    for title in (letters(text) for name, text in headings if re.match("document-|answers$", name)):
        number = re.search(rf"{title}(\d+)", contents)
        if not number or title not in letters(book.pages[int(number[1]) - 1].extract_text())[:200]:
            sys.exit(f"The contents give the wrong page for {title}.")


def main() -> int:
    """Build the long page, and print it."""
    if not find_chromium():
        sys.exit(NO_CHROMIUM)
    with tempfile.TemporaryDirectory() as scratch:
        source, built = build_site.copy_notebooks(Path(scratch).resolve()), Path(scratch) / "html"
        parts = chapters(source)
        names = {
            path: path.relative_to(source).with_suffix("").as_posix()
            for paths in parts.values()
            for path in paths
        }
        for path in names:
            if path.suffix == ".ipynb":
                build_site.for_readers(path, in_print=True)
            unlink(path, set(names))
        (source / "book.md").write_text(FRONT + build_site.toctree(list(names.values())), "utf-8")
        settings = {
            "root_doc": "book",
            "include_patterns": ["book.md", *(p for each in PARTS.values() for p in each)],
            "html_theme": "basic",
            "html_title": "Crossover trials with repeated measures",
            "html_theme_options": {"nosidebar": True},
            "pygments_style": "friendly",
        }
        if status := build_site.run_sphinx(source, built, "singlehtml", settings, CSS):
            return status
        with new_page() as page:
            page.emulate_media(media="print")
            visit(page, built / "book.html")
            order = [
                [part, [[names[p], course.label(p)] for p in paths]]
                for part, paths in parts.items()
            ]
            if errors := page.evaluate(BIND, order):
                sys.exit(f"These formulas have errors: {errors}")
            pdf, headings = print_pages(page), page.evaluate(HEADINGS)
    PDF.parent.mkdir(exist_ok=True)
    with_titles(pdf, headings).write(PDF)
    check_contents(book := PdfReader(PDF), headings)
    count = len(book.pages)
    print(f"The book is in {PDF.relative_to(build_site.ROOT)}: {count} pages.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
